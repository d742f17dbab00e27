// The panel on the right: the selected block, wire or blocks, or else the scenario's own settings.
import { deleteSelected, duplicateSelected, edit, enter } from "./editing.js";
import { Fields, TextBox } from "./fields.js";
import { h, sentence, state } from "./state.js";

const button = (label, onClick, title) => h("button", { className: "small", onClick, title }, label);
const errors = (texts) => texts.map((text) => h("p", { key: text, className: "error boxed", role: "alert" }, sentence(text)));
const deleting = () => !state.inside.length && button("Delete", deleteSelected, "Delete");
const duplicating = () => !state.inside.length && button("Duplicate", duplicateSelected, "Ctrl+D");

function Heading({ form }) {
  if (form.block === null) return h("header", null, h("h2", null, "Scenario"), h("p", { className: "help" }, "Click a block to see its values, or a wire to see its signal."));
  const [summary, ...more] = form.help.replace(/`/g, "").split("\n\n");
  return h("header", { className: form.family },
    h("div", { className: "row" },
      h(TextBox, { className: "title", "aria-label": "Block name", title: "Type to rename", value: form.block, give: (to) => edit("rename", { name: form.block, to }) }),
      form.kind === "subsystem" && button("Open", () => enter([...state.inside, form.block])), duplicating(), deleting()),
    h("p", { className: "help", title: more.join("\n\n") || undefined }, h("b", null, form.kind), " ", summary));
}

function Wire({ edge }) {
  return h("header", null,
    h("div", { className: "row" }, h("h2", null, "Wire"), deleting()),
    h("p", null, ["bus", "on"].includes(edge.style) ? `${edge.source} – ${edge.target}` : edge.name.replace("->", "→")),
    edge.style === "set" && h("p", { className: "help" }, "It carries three phases."), errors(edge.problem ? [edge.problem] : []));
}

function Bus({ node }) {
  return h("header", { className: node.family },
    h("div", { className: "row" }, h(TextBox, { className: "title", "aria-label": "Bus name", title: "Type to rename", value: node.title, give: (to) => edit("rename", { name: node.name, to }) }), deleting()),
    h("p", { className: "help" }, h("b", null, "bus"), " Drag a network block's square terminal onto it."));
}

const Phases = ({ node }) => h("label", { className: "row help" },
  h("input", { type: "checkbox", checked: node.phases, onChange: ({ target }) => edit("show_phases", { name: node.name, shown: target.checked }) }), "Show a port for each phase");

export function Form() {
  const { view: { form, nodes, edges }, selected, wires, inside } = state, edge = edges.find(({ name }) => name === wires[0]);
  const panel = (...children) => h("aside", { id: "form", key: form.block, className: "scrolls" }, ...children);
  if (edge) return panel(h(Wire, { edge }));
  if (selected.length > 1) return panel(h("header", null, h("div", { className: "row" }, h("h2", null, `${selected.length} blocks`), duplicating(), deleting())));
  const node = nodes.find(({ name }) => name === selected[0]);
  if (node?.role === "bus") return panel(h(Bus, { node, key: node.name }));
  return panel(
    h(Heading, { form }), node?.name === form.block && node.phases !== null && !inside.length && h(Phases, { node }), errors(form.errors),
    form.notes.map((text) => h("p", { key: text, className: "note" }, text)),
    h("fieldset", { disabled: inside.length > 0 || state.view.unreadable }, h(Fields, { block: form.block, fields: form.fields })),
    form.assumptions.length > 0 && h("section", null, h("h3", null, "Assumed"), form.assumptions.map((text) => h("p", { key: text, className: "help" }, sentence(text)))));
}
