// One field of a form: a box to type in, a choice, a slider, or a group of others.
import { Curve } from "./curve.js";
import { edit } from "./editing.js";
import { latestOnly } from "./requests.js";
import { React, classes, h, newGesture, sentence, state } from "./state.js";

const setValue = (block, { path }, value, gesture = null) => edit("set", { block, path, value, gesture });
const slideTo = latestOnly(setValue);

// It gives its value on Enter or as it loses the focus, and until the answer comes it shows what was typed.
export function TextBox({ value, give, ...attributes }) {
  const [typed, setTyped] = React.useState(null), given = React.useRef(null);
  const finish = async () => {
    if (typed === null || typed === given.current) return;
    given.current = typed;
    if (typed !== value) await give(typed);
    given.current = null;
    setTyped((now) => (now === typed ? null : now));
  };
  return h("input", {
    ...attributes, value: typed ?? value, spellCheck: false, autoComplete: "off", onChange: ({ target }) => setTyped(target.value),
    onBlur: finish, onKeyDown: ({ key }) => (key === "Enter" ? finish() : key === "Escape" && setTyped(null)),
  });
}

function Slider({ block, field }) {
  const { slider } = field, [held, setHeld] = React.useState(null), gesture = React.useRef(null), range = React.useRef(slider);
  // The range stays while the value is within it, so that the knob does not jump.
  const { low, high, unit } = range.current, within = slider.unit === unit && slider.value >= low && slider.value < high;
  if (held === null && !within) range.current = slider;
  const move = ({ target: { value } }) => {
    setHeld(value);
    slideTo(block, field, `${Number(Number(value).toPrecision(6))} ${unit}`, (gesture.current ??= newGesture()));
  };
  React.useEffect(() => void (gesture.current || setHeld(null)), [field]);
  const letGo = () => {
    gesture.current = null;
    if (Number(held) === slider.value) setHeld(null);
  };
  return h("input", {
    type: "range", "aria-label": `${field.label} slider`, min: range.current.low, max: range.current.high, step: range.current.step,
    value: held ?? slider.value, onChange: move, onPointerUp: letGo, onKeyUp: letGo, onBlur: letGo,
  });
}

function Choice({ field, give, ...attributes }) {
  const choices = [...new Set([...field.choices, field.value])].filter(Boolean);
  const empty = field.default ? `(${field.default})` : field.required ? "" : "(none)";
  return h("select", { ...attributes, value: field.value, className: field.value ? undefined : "unset", onChange: ({ target }) => give(target.value) },
    !(field.required && field.value) && h("option", { value: "" }, empty), choices.map((choice) => h("option", { key: choice }, choice)));
}

function Group({ block, field }) {
  const [chosen, choose] = React.useState(null), wrong = (each) => each.error || each.fields.some(wrong);
  const [first] = React.useState(field.is_open), open = Boolean(wrong(field)) || (chosen ?? (first || field.is_open));
  return h("details", { open, "data-group": field.label },
    h("summary", { title: field.help, onClick: (event) => (event.preventDefault(), choose(!open)) }, field.label),
    field.error && h("p", { className: "error" }, sentence(field.error)),
    open && field.path[0] === "expect" && h("p", { className: "help" }, field.help),
    open && h(Fields, { block, fields: field.fields }));
}

function Field({ block, field }) {
  const id = field.path.join("."), give = (value) => setValue(block, field, value);
  if (field.is_group) return h(Group, { block, field });
  if (field.button) return h("button", { className: "small", onClick: () => give(field.button === "add" ? "{}" : "") }, field.label);
  const limits = field.limits ? sentence(field.limits) : "", from = field.parameter && `Set by the scenario's parameter ${field.parameter}`;
  const help = [field.help.replace(/`/g, "").replace(/\.$/, ""), limits, from].filter(Boolean).join(". ");
  const common = { id, give, "aria-invalid": Boolean(field.error) };
  return h(React.Fragment, null,
    h("div", { className: classes("field", field.error && "wrong") },
      h("label", { htmlFor: id }, field.label, field.unit && h("span", { className: "quiet" }, ` ${field.unit}`)),
      field.choices.length
        ? h(Choice, { ...common, field })
        : h(TextBox, { ...common, value: field.value, placeholder: field.default || (field.required ? "required" : ""), list: `${id} list`, title: field.value }),
      field.suggestions.length > 0 && h("datalist", { id: `${id} list` }, field.suggestions.map((each) => h("option", { key: each, value: each }))),
      field.slider && (field.slider.pinned || state.live) && h(Slider, { block, field }),
      field.error ? h("p", { className: "error", role: "alert" }, sentence(field.error)) : help && !field.curve && h("p", { className: "help" }, help)),
    field.curve && h(Curve, { curve: field.curve }),
    h(Fields, { block, fields: field.fields }));
}

export const Fields = ({ block, fields }) => fields.map((field) => h(Field, { key: `${field.path.join(".")} ${field.label}`, block, field }));
