// The bar along the top, and the keys that do the same.
import { fit, zoomBy } from "./canvas.js";
import { deleteSelected, duplicateSelected, edit, finishTyping, save, select } from "./editing.js";
import { cancel, run, runIfLive } from "./running.js";
import { React, h, state, update } from "./state.js";

export const Brand = () => h("a", { className: "brand", href: "#", title: "The first screen" }, h("img", { src: "icon.svg", alt: "" }), "ctblocks");

export function Progress() {
  const { label, done, total } = state.job;
  return h("span", { className: "progress" }, h("span", { className: "slow" }, "Solvers compile on first use."), `${label}…`, h("progress", total ? { value: done, max: total } : {}), h("button", { onClick: cancel }, "Cancel"));
}

function pressRun() {
  finishTyping();
  update({ pane: "results" });
  run();
}

export function onKey(event) {
  if (!state.view || state.dialog || state.report) return;
  const key = (event.ctrlKey || event.metaKey ? "ctrl+" : "") + (event.shiftKey ? "shift+" : "") + event.key?.toLowerCase();
  const chosen = state.selected.length + state.wires.length > 0, isTyping = event.target.matches("input:not([type=range]), textarea, select");
  const anywhere = { "ctrl+s": () => save(), "ctrl+enter": pressRun };
  const onDiagram = {
    "ctrl+z": () => edit("undo"), "ctrl+y": () => edit("redo"), "ctrl+shift+z": () => edit("redo"), escape: () => select([]),
    "ctrl+a": () => select(state.view.nodes.map(({ name }) => name)),
    ...(chosen && { "ctrl+d": duplicateSelected, delete: deleteSelected, backspace: deleteSelected }),
  };
  const action = anywhere[key] ?? (!isTyping && Object.hasOwn(onDiagram, key) && onDiagram[key]);
  if (!action) return;
  event.preventDefault();
  action();
}

export function Toolbar() {
  const { view, job, live, inside } = state, locked = inside.length > 0;
  const button = (label, onClick, title, more) => h("button", { onClick, title, ...more }, label);
  const group = (...buttons) => h("span", { className: "group" }, ...buttons);
  const goLive = ({ target }) => {
    update({ live: target.checked, pane: "results" });
    runIfLive();
  };
  return h("header", { id: "toolbar" },
    h(Brand),
    h("span", { className: "file", title: view.file }, h("b", null, view.title), h("span", { className: "quiet" }, view.is_new ? "not saved yet" : view.file + (view.is_changed ? ", changed" : ""))),
    job && h(Progress),
    group(button("▶ Run", pressRun, "Ctrl+Enter", { className: "primary", disabled: Boolean(job) && !live, "aria-label": "Run" })),
    h("label", { className: "switch", title: "Run again after every change, and give the numbers sliders" }, h("input", { type: "checkbox", checked: live, onChange: goLive }), "Live"),
    group(button("Undo", () => edit("undo"), "Ctrl+Z", { disabled: locked || !view.can_undo }), button("Redo", () => edit("redo"), "Ctrl+Y", { disabled: locked || !view.can_redo })),
    group(
      button("−", () => zoomBy(0.8), "Zoom out", { "aria-label": "Zoom out" }), button("+", () => zoomBy(1.25), "Zoom in", { "aria-label": "Zoom in" }),
      button("Fit", fit, "Show the whole diagram"), button("Tidy", () => edit("tidy")?.then(fit), "Lay the blocks out again", { disabled: locked })),
    group(button("Save", () => save(), "Ctrl+S", { className: view.is_changed ? "due" : undefined }), button("Save as…", () => update({ dialog: {} }))));
}

export function SaveDialog() {
  const own = React.useRef(), close = () => update({ dialog: null });
  React.useEffect(() => {
    own.current.showModal();
    own.current.querySelector("input").select();
  }, []);
  const onSubmit = (event) => {
    event.preventDefault();
    save(event.target.elements.file.value);
  };
  return h("dialog", { ref: own, onClose: close }, h("form", { onSubmit },
    h("h2", null, "Save the scenario"),
    h("label", null, "File name", h("input", { name: "file", required: true, autoComplete: "off", defaultValue: state.view.file.split(/[\\/]/).at(-1) })),
    state.dialog.error && h("p", { className: "error", role: "alert" }, state.dialog.error),
    h("div", { className: "row" }, h("button", { type: "button", onClick: close }, "Cancel"), h("button", { className: "primary" }, "Save"))));
}
