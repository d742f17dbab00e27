// The page as a whole.
import { Canvas } from "./canvas.js";
import { edit, enter, fetchView, follow, open, watch } from "./editing.js";
import { Form } from "./form.js";
import { Home } from "./home.js";
import { Palette } from "./palette.js";
import { inTurn } from "./requests.js";
import { Results } from "./results.js";
import { React, createRoot, h, state, subscribe, update } from "./state.js";
import { Brand, SaveDialog, Toolbar, onKey } from "./toolbar.js";

const WATCH_EVERY = 1500; // ms
const banner = (tone, ...children) => h("div", { className: `banner ${tone}`, role: "status" }, ...children);

function Trail() {
  const { inside, session, view } = state;
  const step = (name, depth) => h(React.Fragment, { key: depth }, h("button", { className: "link", onClick: () => enter(inside.slice(0, depth)) }, name), "›");
  return banner("plain", [view.title, ...inside.slice(0, -1)].map(step), h("b", null, inside.at(-1)), h("span", { className: "gap" }),
    inside.length === 1 && h("button", { className: "small", title: "A shipped subsystem is first copied into your folder", onClick: () => open({ subsystem: [session, inside[0]] }) }, "Edit its file"));
}

function Divider() {
  const drag = ({ buttons, clientY, currentTarget: { parentElement } }) => {
    const { bottom, height } = parentElement.getBoundingClientRect();
    if (buttons) parentElement.style.setProperty("--results", `${Math.min(Math.max((100 * (bottom - clientY)) / height, 5), 90)}%`);
  };
  return h("div", { id: "divider", title: "Drag to share the height", onPointerDown: (event) => event.currentTarget.setPointerCapture(event.pointerId), onPointerMove: drag });
}

function Editor() {
  const { view, inside, dialog } = state;
  return h("div", { id: "editor" },
    h(Toolbar), h(Palette),
    h("main", null,
      view.conflict && banner("bad", "Another program has changed this file. Yours will not be saved over it.", h("span", { className: "gap" }),
        h("button", { className: "small", onClick: () => edit("reload") }, "Load theirs"), h("button", { className: "small", onClick: () => update({ dialog: {} }) }, "Save mine as…")),
      inside.length > 0 && h(Trail), h(Canvas), h(Divider), h(Results)),
    h(Form), dialog && h(SaveDialog));
}

function Report() {
  const { page, folder } = state.report;
  return h("div", { id: "report" },
    h("header", { id: "toolbar" }, h(Brand), h("span", { className: "file quiet" }, `Written to ${folder}`),
      h("a", { className: "button", href: page, target: "_blank" }, "Open in a tab"), h("button", { className: "primary", onClick: () => update({ report: null }) }, "Back")),
    h("iframe", { src: page, title: "Report" }));
}

function Toast({ toast }) {
  React.useEffect(() => {
    const timer = setTimeout(() => update({ toast: null }), toast.tone === "bad" ? 9000 : 3500);
    return () => clearTimeout(timer);
  }, [toast]);
  return h("div", { id: "toast", className: toast.tone, role: "alert", onClick: () => update({ toast: null }) }, toast.text);
}

let changes = 0;
const listeners = new Set(), listen = (listener) => (listeners.add(listener), () => listeners.delete(listener));
subscribe(() => {
  changes++;
  for (const listener of listeners) listener();
});

function App() {
  React.useSyncExternalStore(listen, () => changes);
  const { view, home, report, toast, offline, session } = state;
  document.title = view ? `${view.is_changed ? "• " : ""}${view.title} – ctblocks` : "ctblocks";
  return h(React.Fragment, null,
    view ? h(Editor) : home && session === null && h(Home),
    report && h(Report), toast && h(Toast, { toast }),
    offline && h("div", { id: "offline", role: "alert" }, "The editor's server has ended. Start it again with 'ctblocks edit'. What is not saved can still be copied from the YAML pane."));
}

createRoot(document.getElementById("app")).render(h(App));
addEventListener("hashchange", () => follow(location.hash));
addEventListener("keydown", onKey);
addEventListener("focus", () => state.view && inTurn(() => fetchView(true)));
addEventListener("beforeunload", (event) => state.view?.is_changed && event.preventDefault());
// A file that misses the place for it must not replace the page.
for (const name of ["dragover", "drop"]) addEventListener(name, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
setInterval(watch, WATCH_EVERY);
follow(location.hash);
