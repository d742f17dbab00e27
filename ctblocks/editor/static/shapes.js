// The server's nodes and edges, as React Flow's.
import { classes, h, sentence } from "./state.js";

const CORNER = "corner";
const rowsOf = (node) => Math.max(node.left.length, node.right.length, 1);
// A type is its ports. React Flow makes a class name of it, so it may hold no space.
const typeOf = (node) => encodeURIComponent(JSON.stringify([node.left, node.right].map((side) => side.map(({ end, help }) => [end, help]))));

export function nodeTypes(nodes) {
  // The shorter side is filled up with unseen handles, so that the main ports are level.
  const handles = (node, side) => Array.from({ length: rowsOf(node) }, (_, row) => ({ id: side[row]?.end ?? ` ${row}`, label: side[row]?.help }));
  const types = nodes.map((node) => [typeOf(node), { inputs: handles(node, node.left), outputs: handles(node, node.right) }]);
  return { [CORNER]: { inputConnectable: false, outputConnectable: false }, ...Object.fromEntries(types) };
}

// A wire has the colour of the block that it leaves. A network's currents and voltages are a source's, and not a bus's.
function familyOf(view, edge) {
  const { family } = view.nodes.find(({ name }) => name === edge.source);
  return ["bus", "on"].includes(edge.style) ? "Network" : family === "Network" ? "Sources" : family;
}

function face(node, fed) {
  if (node.role === "bus") {
    const stubs = ["left", "right"].flatMap((side) => node[side].map(({ end, depth }) => h("i", { key: end, className: side, style: { top: depth } })));
    return h("div", { className: "face", title: "A bus" }, h("span", { className: "name" }, node.title), stubs);
  }
  if (node.role === "port") return h("div", { className: "face" }, h("span", { className: "name" }, node.title));
  const labels = (side, handles) => handles.map(({ end, label, style, depth }) => h("span", { key: side + end, className: classes("label", side, style, side === "left" && style !== "terminal" && fed.has(end) && "fed"), style: { top: depth } }, label));
  return h("div", { className: "face", title: sentence(node.problem) || (node.kind === "subsystem" ? "Double-click to open" : undefined) },
    h("div", { className: "head" }, h("span", { className: "name" }, node.title), h("span", { className: "kind" }, node.kind)),
    labels("left", node.left), labels("right", node.right),
    node.summary && h("span", { className: "summary" }, node.summary),
    node.problem && h("span", { className: "badge" }, "!"));
}

// React Flow's square edge turns only once. A wire that goes round blocks is three edges, joined by unseen nodes.
const goesRound = ({ corners }) => corners[2][0] !== corners[3][0];

export function flowNodes(view, selected) {
  const fed = new Set(view.edges.map((edge) => edge.target_end));
  const sized = (width, height) => ({ width, height, measured: { width, height } });
  const blocks = view.nodes.map((node) => ({
    id: node.name, type: typeOf(node), position: { x: node.x, y: node.y }, ...sized(node.width, node.height),
    label: face(node, fed), selected: selected.includes(node.name), ariaLabel: node.title,
    className: classes(node.role, node.family, node.problem && "wrong"),
    style: { "--rows": rowsOf(node), "--height": `${node.height}px` },
  }));
  const point = (id, [x, y], className) => ({ id, type: CORNER, className, label: "", position: { x, y }, ...sized(1, 1), selectable: false, draggable: false, focusable: false });
  const corners = view.edges.filter(goesRound).flatMap((edge) => [2, 3].map((at) => point(`${edge.name} ${at}`, edge.corners[at], CORNER)));
  const dots = view.edges.flatMap((edge) => edge.junctions.map((at) => point(`${edge.name} ${at}`, at, classes(CORNER, "junction", familyOf(view, edge)))));
  return [...blocks, ...corners, ...dots];
}

export function flowEdges(view, selected) {
  return view.edges.flatMap((edge) => {
    const chosen = selected.includes(edge.name);
    const common = { data: { wire: edge.name }, ariaLabel: edge.name, selectable: false, focusable: false, interactionWidth: 12, zIndex: 0, className: classes(familyOf(view, edge), `${edge.style}-wire`, chosen && "chosen", edge.problem && "wrong") };
    const square = (stepPosition) => ({ ...common, type: "smoothstep", pathOptions: { borderRadius: 0, offset: 0, stepPosition } });
    const start = { source: edge.source, sourceHandle: edge.source_end };
    const end = { id: edge.name, target: edge.target, targetHandle: edge.target_end };
    if (!["bus", "on"].includes(edge.style)) end.markerEnd = { type: "arrowclosed", color: "#46515e", markerUnits: "userSpaceOnUse", width: 22, height: 22 };
    const [[from], [turn]] = edge.corners, [to] = edge.corners.at(-1), [first, second] = [2, 3].map((at) => `${edge.name} ${at}`);
    if (!goesRound(edge)) return [{ ...square((turn - from) / (to - from)), ...start, ...end }];
    return [
      { ...square(1), ...start, id: first, target: first },
      { ...common, type: "straight", id: second, source: first, target: second },
      { ...square(0), source: second, ...end },
    ];
  });
}

// The pan and zoom at which everything shows
export function fitted(view, width, height) {
  const points = [...view.nodes.flatMap((node) => [[node.x, node.y], [node.x + node.width, node.y + node.height]]), ...view.edges.flatMap((edge) => edge.corners)];
  if (!points.length) return { x: 0, y: 0, zoom: 1 };
  const [[left, right], [top, bottom]] = [0, 1].map((axis) => [Math.min, Math.max].map((pick) => pick(...points.map((point) => point[axis]))));
  const zoom = Math.max(Math.min((width - 28) / (right - left), (height - 24) / (bottom - top), 1.1), 0.1);
  return { x: (width - zoom * (left + right)) / 2, y: (height - zoom * (top + bottom)) / 2, zoom };
}
