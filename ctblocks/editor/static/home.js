// The first screen: a place to drop a record, the folder's scenarios, and the gallery.
import { open } from "./editing.js";
import { correctRecord } from "./running.js";
import { React, classes, h, state } from "./state.js";
import { Brand, Progress } from "./toolbar.js";

function Thumbnail({ boxes, wires }) {
  const right = Math.max(...boxes.map(([x, , width]) => x + width)), bottom = Math.max(...boxes.map(([, y, , height]) => y + height));
  return h("svg", { viewBox: `-30 -30 ${right + 60} ${bottom + 60}`, "aria-hidden": true },
    wires.map((corners, at) => h("polyline", { key: at, points: corners.join(" ") })),
    boxes.map(([x, y, width, height, family], at) => h("rect", { key: `box ${at}`, x, y, width, height, rx: 10, className: family })));
}

const card = (each) => h("button", { key: each.name, className: "card", onClick: () => open({ shipped: each.name }) },
  h(Thumbnail, each), h("b", null, each.title), h("span", null, each.description));

function DropZone() {
  const [ct, setCt] = React.useState(""), [over, setOver] = React.useState(false), picker = React.useRef();
  const take = (files) => files.length && !state.job && correctRecord([...files], ct || null);
  const hover = (isOver) => (event) => {
    event.preventDefault();
    setOver(isOver);
  };
  const onDrop = (event) => {
    hover(false)(event);
    take(event.dataTransfer.files);
  };
  const onChange = ({ target }) => {
    take(target.files);
    target.value = "";
  };
  return h("section", { id: "drop", className: classes("panel", over && "over"), onDragOver: hover(true), onDragLeave: hover(false), onDrop },
    h("h2", null, "Did a CT saturate in my record?"),
    h("p", null, "Drop the record here: a .cfg together with its .dat, a .cff, a table or a .zip. You get a report with the true currents. The record stays on this computer."),
    state.job ? h(Progress) : h("div", { className: "row" },
      h("button", { className: "primary", onClick: () => picker.current.click() }, "Choose files…"),
      h("label", null, "CT ", h("select", { value: ct, onChange: ({ target }) => setCt(target.value) },
        h("option", { value: "" }, "not known"), state.home.cts.map((name) => h("option", { key: name }, name))))),
    h("input", { type: "file", multiple: true, hidden: true, ref: picker, onChange }),
    state.failure && h("p", { className: "error boxed", role: "alert" }, state.failure));
}

export function Home() {
  const { home: { folder, own, unsaved }, cards } = state;
  return h("div", { id: "home" },
    h("header", { id: "toolbar" }, h(Brand), h("span", { className: "file quiet" }, `Working in ${folder}`)),
    h("main", { className: "scrolls" },
      h("div", { className: "starts" },
        h("section", { className: "panel" },
          h("h2", null, "What will this CT do in a fault?"),
          h("p", null, "Draw a fault, a CT and a relay as blocks, press Run and see the scopes. The quickest start is an example below."),
          h("div", { className: "row wraps" },
            h("button", { className: "primary", onClick: () => open({}) }, "Empty diagram"),
            unsaved.map(({ session, file }) => h("a", { key: session, className: "button due", href: `#scenario/${session}` }, `${file} (not saved)`)),
            own.filter((file) => !unsaved.some((each) => each.file === file)).map((file) => h("button", { key: file, onClick: () => open({ file }) }, file)))),
        h(DropZone)),
      h("h2", null, "Start from an example"), h("div", { className: "cards" }, cards.filter((each) => !each.more).map(card)),
      cards.length > 0 ? h("h2", null, "Sweeps and parts") : h("p", { className: "quiet" }, "Loading…"), h("div", { className: "cards" }, cards.filter((each) => each.more).map(card))));
}
