"use strict";
// Only the extremes of what is in view are drawn, so a long record zooms as fast as a short one.
const BUCKETS = 1200;
const CONFIG = { responsive: true, displaylogo: false, modeBarButtonsToRemove: ["select2d", "lasso2d", "autoScale2d", "sendChartToCloud"] };
const data = JSON.parse(document.getElementById("data").textContent);

const arrays = data.arrays.map((array) => {
  if (array.step) return Float64Array.from({ length: array.length }, (_, at) => array.first + at * array.step);
  const text = atob(array.bytes), bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new (array.wide ? Float64Array : Float32Array)(bytes.buffer);
});

// Plotly reads tags in labels, and names from files must stay text.
const plain = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);

function firstFrom(times, time) {
  let low = 0, high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < time) low = middle + 1; else high = middle;
  }
  return low;
}

// With side 0 the trace itself, and with 1 or -1 the upper or lower edge of its band.
function inView(trace, side, range) {
  const times = arrays[trace.time], values = arrays[trace.values], band = side ? arrays[trace.band] : null;
  const start = Math.max(firstFrom(times, range[0]) - 1, 0), stop = Math.min(firstFrom(times, range[1]) + 1, times.length);
  const valueAt = (at) => (side ? values[at] + side * band[at] : values[at]);
  const width = Math.max(Math.ceil((stop - start) / BUCKETS), 1), x = [], y = [];
  for (let first = start; first < stop; first += width) {
    let lowest = first, highest = first;
    for (let at = first + 1; at < Math.min(first + width, stop); at++) {
      if (valueAt(at) < valueAt(lowest) || isNaN(valueAt(lowest))) lowest = at;
      if (valueAt(at) > valueAt(highest) || isNaN(valueAt(highest))) highest = at;
    }
    for (const at of new Set([Math.min(lowest, highest), Math.max(lowest, highest)])) {
      if (side && isNaN(valueAt(at))) continue;
      x.push(times[at]);
      y.push(valueAt(at));
    }
  }
  return { x, y };
}

// Logic signals lie one above another, 1.5 apart.
function lanes(count) {
  const tickvals = Array.from({ length: 2 * count }, (_, at) => 1.5 * (at >> 1) + (at & 1));
  return { tickvals, ticktext: tickvals.map((_, at) => `${at & 1}`), tickfont: { size: 8 }, range: [-0.3, 1.5 * count - 0.2], zeroline: false };
}

function drawWaveforms(element, chart) {
  const heights = chart.panels.map((_, at) => (at ? 150 : 300)), total = heights.reduce((sum, each) => sum + each);
  const layout = {
    height: total + 60, margin: { l: 70, r: 210, t: 24, b: 44 }, hovermode: "x", shapes: [], annotations: [],
    xaxis: { title: { text: "Time (s)" }, anchor: `y${heights.length}`, range: [...chart.range], showspikes: true, spikemode: "across", spikethickness: 1 },
  };
  const parts = [];
  let top = 1;
  chart.panels.forEach((panel, at) => {
    const suffix = at ? at + 1 : "", bottom = top - heights[at] / total;
    layout[`yaxis${suffix}`] = { domain: [Math.max(bottom + 18 / total, 0), top], title: { text: plain(panel.label), font: { size: 12 } }, fixedrange: true, ...(panel.label === "Logic" ? lanes(panel.traces.length) : {}) };
    layout[`legend${suffix}`] = { x: 1.01, y: top, yanchor: "top", tracegroupgap: 0, font: { size: 11 } };
    top = bottom;
    for (const trace of panel.traces) {
      const common = { yaxis: `y${suffix}`, legend: `legend${suffix}`, mode: "lines", name: plain(trace.label), legendgroup: `${parts.length}` };
      const edge = { ...common, line: { width: 0 }, showlegend: false, hoverinfo: "skip" };
      if (trace.band !== null) parts.push([trace, 1, edge], [trace, -1, { ...edge, fill: "tonexty", fillcolor: `${trace.colour}40` }]);
      parts.push([trace, 0, { ...common, line: { color: trace.colour, width: trace.width } }]);
    }
  });
  const across = { yref: "paper", y0: 0, y1: 1 };
  for (const [x0, x1] of chart.intervals) layout.shapes.push({ ...across, type: "rect", x0, x1, fillcolor: "#e69f0022", line: { width: 0 }, layer: "below" });
  chart.trips.forEach(([name, x], at) => {
    layout.shapes.push({ ...across, type: "line", x0: x, x1: x, line: { color: "#b00020", dash: "dash", width: 1.5 } });
    layout.annotations.push({ x, y: 1, yref: "paper", yshift: -15 * at, xanchor: "left", yanchor: "bottom", showarrow: false, bgcolor: "white", text: `${plain(name)} trips`, font: { color: "#b00020" } });
  });
  Plotly.newPlot(element, parts.map(([trace, side, style]) => ({ ...style, ...inView(trace, side, chart.range) })), layout, { ...CONFIG, doubleClick: "reset" });
  element.on("plotly_relayout", () => {
    const views = parts.map(([trace, side]) => inView(trace, side, element.layout.xaxis.range));
    Plotly.restyle(element, { x: views.map((view) => view.x), y: views.map((view) => view.y) });
  });
}

data.charts.forEach((chart, at) => drawWaveforms(document.getElementById(`waveforms${at}`), chart));
if (data.paths.length) {
  const traces = data.paths.map((path) => ({ x: arrays[path.current], y: arrays[path.flux], name: plain(path.label), mode: "lines", line: { color: path.colour, width: 1.2 } }));
  const axes = { xaxis: { title: { text: "Magnetizing current (secondary A)" } }, yaxis: { title: { text: "Flux (Wb)" } } };
  Plotly.newPlot("paths", traces, { height: 360, margin: { l: 70, r: 210, t: 30, b: 44 }, showlegend: true, ...axes }, CONFIG);
}
data.planes.forEach((plane, at) => {
  const traces = plane.lines.map((line) => {
    const x = arrays[line.x], style = x.length > 1 ? { mode: "lines", line: { color: line.colour, width: 1.5 } } : { mode: "markers", marker: { color: "#b00020", size: 11, symbol: "x" } };
    return { x, y: arrays[line.y], name: plain(line.label), ...style };
  });
  const axis = (text) => ({ title: { text }, ...(plane.log ? { type: "log", dtick: "D2", minorloglabels: "complete" } : { rangemode: "tozero" }) });
  const layout = { height: 400, margin: { l: 70, r: 20, t: 70, b: 50 }, title: { text: plain(plane.title), x: 0, y: 0.96, font: { size: 15 } }, showlegend: true, legend: { orientation: "h", y: 1, yanchor: "bottom" } };
  Plotly.newPlot(`plane${at}`, traces, { ...layout, xaxis: axis(plane.x_label), yaxis: { ...axis(plane.y_label), ...(plane.square ? { scaleanchor: "x" } : {}) } }, CONFIG);
});
// A chart that was drawn while folded away has no width yet.
for (const fold of document.querySelectorAll("details")) {
  fold.addEventListener("toggle", () => fold.open && fold.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.Plots.resize(plot)));
}
