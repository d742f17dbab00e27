// A chart of the last run, drawn by Plotly.
import { ask, latestOnly, tellRefusal } from "./requests.js";
import { React, h, state } from "./state.js";

const CONFIG = { displayModeBar: false, doubleClick: "autosize" };
const AXIS = { gridcolor: "#e8ecf0", zerolinecolor: "#c9d0d8", automargin: true };
const LAYOUT = {
  margin: { l: 56, r: 10, t: 8, b: 34 }, font: { family: "system-ui, sans-serif", size: 11 }, showlegend: true,
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", tracegroupgap: 0 },
};

let library = null;
const plotly = () => (library ??= new Promise((done) => {
  document.head.append(Object.assign(document.createElement("script"), { src: "libraries/plotly.js", onload: () => done(globalThis.Plotly) }));
}));

// Plotly reads tags in labels, and names from files must stay text.
const plain = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const title = (text) => ({ text: plain(text), standoff: 4 });

function tracesOf(lines, more = {}, scale = 1) {
  return lines.flatMap(({ label, colour, width, ghost, band, y, ...line }) => {
    const x = line.x.map((each) => each * scale), common = { ...more, x, mode: "lines", name: plain(label), legendgroup: label };
    if (ghost) return [{ ...common, y, name: "run before", legendgroup: "ghost", opacity: 0.55, line: { color: colour, width: 1.2, dash: "dot" } }];
    if (x.length === 1) return [{ ...common, y, mode: "markers", marker: { color: "#b00020", size: 10, symbol: "x" } }];
    const edge = (side) => ({ ...common, y: y.map((each, at) => (each === null || band[at] === null ? null : each + side * band[at])), line: { width: 0 }, showlegend: false, hoverinfo: "skip" });
    return [...(band ? [edge(1), { ...edge(-1), fill: "tonexty", fillcolor: `${colour}40` }] : []), { ...common, y, line: { color: colour, width } }];
  });
}

function oneLegendEntryEach(traces) {
  const seen = new Set();
  return traces.map((trace) => (trace.showlegend === false ? trace : { ...trace, showlegend: !seen.has(trace.legendgroup) && Boolean(seen.add(trace.legendgroup)), legendrank: trace.legendgroup === "ghost" ? 2000 : 1000 }));
}

const timeScale = (plot) => (plot.end < 2 ? 1e3 : 1);

function waveforms(plot, panels) {
  const scale = timeScale(plot), across = { yref: "paper", y0: 0, y1: 1 }, share = 1 / panels.length;
  const layout = {
    hovermode: "x", xaxis: { ...AXIS, title: title(scale > 1 ? "Time (ms)" : "Time (s)"), anchor: `y${panels.length}` },
    shapes: [
      ...plot.intervals.map(([from, to]) => ({ ...across, type: "rect", x0: from * scale, x1: to * scale, fillcolor: "#e69f0022", line: { width: 0 }, layer: "below" })),
      ...plot.trips.map(([, time]) => ({ ...across, type: "line", x0: time * scale, x1: time * scale, line: { color: "#b00020", dash: "dash", width: 1.2 } })),
    ],
    annotations: plot.trips.map(([name, time], at) => ({ x: time * scale, y: 1, yref: "paper", yshift: -14 * at, xanchor: "left", yanchor: "top", showarrow: false, bgcolor: "#ffffffcc", text: `${plain(name)} trips`, font: { color: "#b00020" } })),
  };
  panels.forEach(({ quantity, unit }, at) => {
    const label = panels.length > 1 ? unit || quantity : unit ? `${quantity} (${unit})` : quantity;
    layout[`yaxis${at ? at + 1 : ""}`] = { ...AXIS, title: title(label), fixedrange: true, showticklabels: quantity !== "Logic", domain: [Math.max(1 - (at + 1) * share + 0.04 * (at + 1 < panels.length), 0), 1 - at * share] };
  });
  return [panels.flatMap(({ lines }, at) => tracesOf(lines, { yaxis: `y${at ? at + 1 : ""}` }, scale)), layout];
}

function plane(plot) {
  const axis = (text) => ({ ...AXIS, title: title(text), ...(plot.log ? { type: "log" } : { rangemode: "tozero" }) });
  return [tracesOf(plot.lines), { xaxis: axis(plot.xLabel), yaxis: { ...axis(plot.yLabel), ...(plot.square && { scaleanchor: "x" }) } }];
}

// `what` is a tab or a signal. The zoom stays from one run to the next.
export function Plot({ what }) {
  const own = React.useRef(), [plot, setPlot] = React.useState(), [span, setSpan] = React.useState(null), [chosen, choose] = React.useState(null);
  const [load] = React.useState(() => latestOnly(async (values) => setPlot((await ask("plot", values).catch(tellRefusal))?.plot)));
  React.useEffect(() => void load({ session: state.session, ...what, span }), [state.results, span]);
  const names = plot?.panels?.map(({ quantity }) => quantity) ?? [], kept = names.filter((name) => chosen?.includes(name));
  const shown = kept.length ? kept : names.slice(0, 1);

  React.useEffect(() => {
    const element = own.current;
    if (!plot) return undefined;
    const draw = async () => {
      const [traces, layout] = plot.panels ? waveforms(plot, plot.panels.filter(({ quantity }) => shown.includes(quantity))) : plane(plot);
      const Plotly = await plotly(), size = { width: element.clientWidth, height: element.clientHeight };
      if (!element.isConnected || size.height < 10) return;
      await Plotly.react(element, oneLegendEntryEach(traces), { ...LAYOUT, ...layout, ...size, uirevision: "same" }, CONFIG);
      element.removeAllListeners("plotly_relayout");
      element.on("plotly_relayout", () => {
        const { autorange, range } = element.layout.xaxis;
        if (plot.thinned) setSpan(autorange ? null : range.map((time) => time / timeScale(plot)));
      });
    };
    const watcher = new ResizeObserver(draw); // It calls at once, too.
    watcher.observe(element);
    return () => watcher.disconnect();
  }, [plot, shown.join()]);
  React.useEffect(() => ((element) => () => globalThis.Plotly?.purge(element))(own.current), []);

  const chip = (name) => h("button", {
    key: name, "aria-pressed": shown.includes(name),
    onClick: () => choose(shown.includes(name) ? shown.filter((each) => each !== name) : [...shown, name]),
  }, name);
  return h("div", { className: "chart" },
    names.length > 1 && h("div", { className: "chips" }, names.map(chip)),
    plot === null && h("p", { className: "hint" }, "The last run has no signal here. Press Run."),
    h("div", { id: "plot", ref: own, hidden: !plot, title: "" }));
}
