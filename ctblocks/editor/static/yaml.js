// The scenario's text. It follows the diagram, and the diagram follows it as it is typed.
import { edit } from "./editing.js";
import { React, classes, h, newGesture, state } from "./state.js";

const PAUSE = 300, LINE = 18; // ms without a key, and pixels

export function Yaml() {
  const { view, inside, line } = state, [typed, setTyped] = React.useState(null), own = React.useRef(), pending = React.useRef({}).current;
  const send = async () => {
    const { text, gesture } = pending;
    clearTimeout(pending.timer);
    if (text === undefined) return;
    pending.text = undefined;
    await edit("type", () => ({ text, gesture, revision: state.view.revision }));
    setTyped((now) => (now === text ? null : now));
  };
  const onChange = ({ target: { value } }) => {
    setTyped(value);
    clearTimeout(pending.timer);
    Object.assign(pending, { text: value, timer: setTimeout(send, PAUSE) });
  };
  React.useEffect(() => void (line && own.current.scrollTo({ top: LINE * (line.number - 3) })), [line]);
  const text = typed ?? view.text, lines = text.split("\n"), wrong = new Set(view.problems.map((each) => each.line));
  const [first, last] = view.form.lines ?? [];
  return h("div", { id: "yaml", className: "scrolls", ref: own },
    h("div", { className: "sheet", style: { minWidth: `${Math.max(...lines.map((each) => each.length)) + 10}ch` } },
      lines.map((_, at) => h("div", { key: at, className: classes("line", wrong.has(at + 1) && "wrong", at + 1 >= first && at + 1 <= last && "chosen") }, at + 1)),
      h("textarea", {
        "aria-label": "YAML", "aria-busy": typed !== null, value: text, readOnly: inside.length > 0, spellCheck: false, wrap: "off", onChange, onBlur: send,
        onFocus: () => (pending.gesture = newGesture()),
      })));
}
