// A CT's excitation curve, on log-log axes.
import { h } from "./state.js";

const WIDTH = 290, HEIGHT = 142, LEFT = 36, RIGHT = 284, TOP = 14, BOTTOM = 116;
const COLOURS = { "IEEE knee": "#009e73", "IEC knee": "#cc79a7", "10 A": "#d55e00" };

function axis(values, from, to) {
  const low = Math.floor(Math.log10(Math.min(...values))), high = Math.ceil(Math.log10(Math.max(...values)));
  const ticks = Array.from({ length: high - low + 1 }, (_, at) => Number(`1e${low + at}`));
  return [(value) => from + ((to - from) * (Math.log10(value) - low)) / (high - low || 1), ticks];
}

export function Curve({ curve: { known, extrapolated, marks, caption } }) {
  const points = [...known, ...extrapolated];
  if (!points.length) return null;
  const [x, across] = axis(points.map(([current]) => current), LEFT, RIGHT), [y, up] = axis(points.map(([, emf]) => emf), BOTTOM, TOP);
  const line = (part, className) => h("polyline", { className, points: part.map(([current, emf]) => `${x(current)},${y(emf)}`).join(" ") });
  return h("figure", { className: "curve" },
    h("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "Excitation curve" },
      across.map((tick) => h("g", { key: tick }, h("path", { d: `M${x(tick)} ${TOP}V${BOTTOM}` }), h("text", { x: x(tick), y: BOTTOM + 11, textAnchor: tick === across.at(-1) ? "end" : "middle" }, tick))),
      up.map((tick) => h("g", { key: tick }, h("path", { d: `M${LEFT} ${y(tick)}H${RIGHT}` }), h("text", { x: LEFT - 4, y: y(tick) + 3, textAnchor: "end" }, tick))),
      h("text", { x: LEFT, y: 9 }, "Emf (V rms)"),
      h("text", { x: (LEFT + RIGHT) / 2, y: HEIGHT - 3, textAnchor: "middle" }, "Exciting current (A rms)"),
      line(known, "known"), line([...known.slice(-1), ...extrapolated], "extrapolated"),
      Object.entries(marks).map(([label, [current, emf]], at, all) => h("g", { key: label, style: { color: COLOURS[label] } },
        h("circle", { cx: x(current), cy: y(emf), r: 3 }),
        h("text", { className: "mark", x: RIGHT - 4, y: BOTTOM - 5 - 12 * (all.length - 1 - at), textAnchor: "end" }, `${label} ${Number(emf.toPrecision(3))} V`)))),
    h("figcaption", null, caption));
}
