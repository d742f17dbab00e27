// The pane under the diagram: scopes and figures, or the YAML, and what is wrong.
import { select } from "./editing.js";
import { Plot } from "./plot.js";
import { isStale, writeResults } from "./running.js";
import { classes, h, sentence, state, update } from "./state.js";
import { Yaml } from "./yaml.js";

function Problems() {
  const { view: { problems }, failure, pane } = state;
  const show = ({ block, line }) => {
    if (block) select([block]);
    update({ line: line && { number: line }, pane: block || !line ? pane : "yaml" });
  };
  if (!problems.length) return failure && h("div", { id: "problems", role: "alert" }, h("p", null, `The run failed: ${failure}`));
  return h("div", { id: "problems", className: "scrolls" }, problems.map((problem, at) => h("button", { key: at, onClick: () => show(problem) },
    problem.line && h("span", { className: "quiet" }, `Line ${problem.line}  `), problem.text)));
}

function Figures() {
  const { results, before } = state, earlier = new Map(before?.figures.map(([name, value]) => [name, value]));
  const changed = results.figures.some(([name, value]) => earlier.has(name) && earlier.get(name) !== value);
  const blockOf = (name = "") => name.slice(0, name.lastIndexOf(".") + 1);
  const row = ([name, value, uncorrected], at) => [
    blockOf(name) !== blockOf(results.figures[at - 1]?.[0]) && h("tr", { key: "block" },
      h("th", { className: "block" }, blockOf(name).slice(0, -1)), h("th"), changed && h("th", null, at ? "" : "Run before")),
    h("tr", { key: name, "data-figure": name },
      h("td", null, name.slice(blockOf(name).length)), h("td", null, value, uncorrected && h("small", null, `uncorrected ${uncorrected}`)),
      changed && h("td", { className: "quiet" }, earlier.get(name) === value ? "" : earlier.get(name))),
  ];
  return h("div", { id: "figures", className: "scrolls" },
    h("p", { className: `verdict ${results.tone}` }, results.headline),
    results.expectations.map(([name, condition, value, verdict]) => h("p", { key: name, className: `expectation ${verdict}` }, `${name} is ${value}${verdict !== "holds" ? `; expected ${condition}` : /^(true|false)$/.test(condition) ? ", as expected" : `, as expected (${condition})`}`)),
    results.findings.map((text, at) => h("p", { key: at, className: "finding" }, text)),
    results.events.length > 0 && h("table", { className: "events" }, h("tbody", null, results.events.map(([time, block, what], at) => h("tr", { key: at }, h("td", null, time), h("td", null, `${block}: ${what}`))))),
    results.figures.length > 0 && h("table", null, h("tbody", null, results.figures.map(row))),
    results.assumptions.length > 0 && h("details", null, h("summary", null, "Assumptions"), results.assumptions.map((text) => h("p", { key: text, className: "help" }, sentence(text)))));
}

export function Results() {
  const { results, pane, signal, inside, view, job } = state, tabs = results?.tabs ?? [];
  const current = signal ? null : tabs.includes(state.tab) ? state.tab : tabs[0];
  const tab = (label, isOn, changes) => h("button", { key: label, role: "tab", "aria-selected": isOn, onClick: () => update(changes) }, label);
  const what = signal ? { signal: [...inside, signal].join("-") } : { tab: current }, isResults = pane === "results";
  const stale = isStale() && !(state.live && !view.problems.length && !state.failure);
  return h("section", { id: "results" },
    h("div", { className: "tabs", role: "tablist" },
      tab("YAML", !isResults, { pane: "yaml" }),
      tabs.map((name) => tab(name, isResults && name === current, { pane: "results", tab: name, signal: null })),
      !tabs.length && tab("Results", isResults && !signal, { pane: "results", signal: null }),
      signal && tab(`Wire from ${signal}`, isResults, { pane: "results" }),
      h("span", { className: "gap" }),
      stale && h("span", { className: "stale" }, "Changed since this run"),
      results && h("button", { className: "small", disabled: Boolean(job), onClick: writeResults, title: "Write the report, the pictures and the records beside the scenario" }, "Write report")),
    h(Problems),
    !isResults ? h(Yaml)
      : results ? h("div", { className: classes("run", stale && "old") }, h(Plot, { key: JSON.stringify(what), what }), h(Figures))
        : h("p", { className: "hint" }, signal ? "Press Run to see this wire's signal." : "Press Run to see the scopes and the figures."));
}
