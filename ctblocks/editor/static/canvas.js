// The diagram: dragging, wiring and selecting on React Flow, each passed on as an edit.
import { edit, enter, select } from "./editing.js";
import { Flow } from "./flow.js";
import { ask, tellRefusal } from "./requests.js";
import { fitted, flowEdges, flowNodes, nodeTypes } from "./shapes.js";
import { React, h, state, subscribe, update } from "./state.js";

export const DRAGGED_BLOCK = "application/x-ctblocks-type";
const ZOOM = { min_zoom: 0.1, max_zoom: 2.5 };

let flow = null, frame = null, shown = {}, viewport = { x: 0, y: 0, zoom: 1 }, moves = {}, drawing = null, reported = [];
// Until the user pans, zooms or places a block, the view keeps the whole diagram in sight.
let fitting = true;
// React Flow fits the view to the first nodes that it gets. On an empty canvas they must stay where they are dropped.
let held = null;

const same = (some, others) => some.length === others.length && some.every((name) => others.includes(name));

function look(at) {
  viewport = at;
  flow.values.viewport = { ...at, asked: performance.now() };
  update({});
}

export function fit() {
  [fitting, held] = [true, null];
  if (frame && state.view) look(fitted(state.view, frame.clientWidth, frame.clientHeight));
}

export function zoomBy(factor) {
  const zoom = Math.min(Math.max(viewport.zoom * factor, ZOOM.min_zoom), ZOOM.max_zoom), [x, y] = middle();
  [fitting, held] = [false, null];
  look({ x: frame.clientWidth / 2 - zoom * x, y: frame.clientHeight / 2 - zoom * y, zoom });
}

const middle = () => [(frame.clientWidth / 2 - viewport.x) / viewport.zoom, (frame.clientHeight / 2 - viewport.y) / viewport.zoom];

// With no place, it goes to the right of the selected block, or of the last one.
export async function addBlock(kind, at = null) {
  const { nodes } = state.view, last = nodes.find((node) => node.name === state.selected[0]) ?? nodes.at(-1);
  fitting = !at;
  held = at && !nodes.length ? viewport : null;
  await edit("add", { kind, at: at ?? (last ? [last.x + last.width + 116, last.y + last.height / 2] : middle()) });
  // Where there is no room it goes above or below, which may be off the screen.
  if (state.view?.nodes.some((node) => state.selected.includes(node.name) && !isInSight(node))) fit();
}

function isInSight({ x, y, width, height }) {
  const { zoom } = viewport, left = viewport.x + zoom * x, top = viewport.y + zoom * y;
  return Math.min(left, top, frame.clientWidth - left - zoom * width, frame.clientHeight - top - zoom * height) >= 0;
}

const on = {
  viewport(at) {
    const wanted = held ?? (fitting && state.view ? fitted(state.view, frame.clientWidth, frame.clientHeight) : at);
    if (["x", "y", "zoom"].some((key) => Math.abs(wanted[key] - at[key]) > 1e-3)) look(wanted);
    else viewport = at;
  },
  drop: ({ data, position }) => addBlock(String(data), [position.x, position.y]),
  node_moved({ node_id, position }) {
    if (!Object.keys(moves).length) queueMicrotask(sendMoves);
    moves[node_id] = [position.x, position.y];
  },
  selection_changed({ nodes }) {
    // React Flow repeats itself, and lags behind a selection that is made here. Neither is the user's doing.
    const wasInStep = same(reported, state.selected), isNews = !same(nodes, reported);
    reported = nodes;
    if (isNews && !same(nodes, state.selected) && (wasInStep || nodes.length)) select(nodes);
  },
  edge_clicked({ edge_id }) {
    const edge = state.view.edges.find(({ name }) => name === edge_id || name === edge_id.slice(0, -2));
    select([], [edge.name]);
    if (["signal", "set", "logic"].includes(edge.style)) update({ signal: edge.source_end, pane: "results" });
  },
  async connection_validation_requested({ request_id, node_id, handle_id, handle_type }) {
    const is_output = handle_type === "source", { session, view } = state;
    drawing = { node: node_id, end: handle_id, is_output };
    const answer = (refusals) => flow.send({
      type: "connection_validation_result", request_id,
      results: view.nodes.flatMap((node) => (is_output ? node.left : node.right).map(({ end }) => (
        { node_id: node.name, handle_id: end, handle_type: is_output ? "target" : "source", reason: refusals[end] }))),
    });
    // A quick hand need not wait for the answer, as the edit is checked again.
    answer({});
    answer((await ask("refusals", { session, end: handle_id, is_output }).catch(tellRefusal))?.refusals ?? {});
  },
  edge_added({ edge }) {
    drawing = null;
    connect(edge.sourceHandle, edge.targetHandle);
  },
};

async function sendMoves() {
  const places = moves;
  [moves, fitting] = [{}, false];
  await edit("move", { places });
  redraw();
}

async function connect(source, target) {
  await edit("connect", { source, target });
  redraw();
}

// React Flow shows a move or a wire at once, so it has to be told if that was refused.
function redraw() {
  shown = {};
  update({});
}

// A wire that is let go on a port that refuses it, or anywhere on a block, still asks, and so is told why not.
function finishWire({ clientX, clientY }) {
  const under = document.elementFromPoint(clientX, clientY), started = drawing;
  if (started) setTimeout(() => {
    if (drawing !== started) return;
    drawing = null;
    const port = under?.closest(`.react-flow__handle.${started.is_output ? "target" : "source"}`)?.dataset.handleid;
    const node = under?.closest(".react-flow__node")?.dataset.id, end = port ?? (node === started.node ? null : node);
    if (end) connect(...(started.is_output ? [started.end, end] : [end, started.end]));
  });
}

let version = 0;
subscribe(() => {
  const { view, selected, wires, inside } = state;
  if (!view) return void (flow = null);
  if (!flow) {
    const editing = { editable: true, enable_connect: !inside.length, enable_multiselect: true, has_connection_validators: true };
    flow = new Flow({ ...editing, ...ZOOM, drop_types: [DRAGGED_BLOCK], show_minimap: false, color_mode: "light" }, on);
    [shown, fitting, held, reported] = [{}, true, null, []];
  }
  const scene = JSON.stringify([view.nodes, view.edges]), { values } = flow;
  if (scene !== shown.scene) {
    Object.assign(values, { node_types: nodeTypes(view.nodes), nodes: flowNodes(view, selected), _node_update_count: ++version });
    if (fitting && frame) queueMicrotask(fit);
  }
  if (scene !== shown.scene || wires !== shown.wires) values.edges = flowEdges(view, wires).map((edge) => ({ ...edge, version }));
  if (selected !== shown.selected) {
    for (const { name } of view.nodes) flow.send({ type: "patch_node_props", node_id: name, patch: { selected: selected.includes(name) } });
  }
  shown = { scene, wires, selected };
});

export function Canvas() {
  const own = React.useRef();
  React.useEffect(() => {
    frame = own.current;
    const watcher = new ResizeObserver(() => fitting && fit());
    watcher.observe(frame);
    addEventListener("mouseup", finishWire, true);
    return () => {
      watcher.disconnect();
      removeEventListener("mouseup", finishWire, true);
    };
  }, []);
  const nodeAt = ({ target }) => state.view.nodes.find(({ name }) => name === target.closest(".react-flow__node")?.dataset.id);
  const isPane = ({ target }) => target.matches(".react-flow__pane");
  const letGo = () => ([fitting, held] = [false, null]);
  return h("div", {
    id: "canvas", ref: own, onWheelCapture: letGo,
    onPointerMoveCapture: (event) => event.buttons && letGo(),
    onClick: (event) => isPane(event) && select([]),
    onDoubleClickCapture: (event) => (nodeAt(event)?.kind === "subsystem" ? enter([...state.inside, nodeAt(event).name]) : isPane(event) && letGo()),
  },
  flow?.element(),
  !state.view.nodes.length && h("p", { className: "hint" }, "Drag blocks here from the left: a fault, a ct, an estimator and a scope make a start. Then drag from each block's output to the next block."));
}
