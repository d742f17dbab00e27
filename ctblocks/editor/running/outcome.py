"""What the page shows of a run. The words and the figures are those of its report."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ctblocks.diagram import Result
from ctblocks.diagram.ends import End
from ctblocks.estimators.estimate import Estimate
from ctblocks.report.charts import Chart, Line, Plane
from ctblocks.report.run_page import page_of
from ctblocks.report.waveforms import traces_of
from ctblocks.signal import Signal


@dataclass(frozen=True, eq=False)
class Outcome:
    """`tabs` are the scopes, the relays' planes and the B-H path."""

    summary: dict[str, Any]
    tabs: dict[str, Chart | Plane]
    signals: Mapping[End, Signal]

    def chart(self, outputs: list[End]) -> Chart | None:
        signals = [self.signals[end] for end in outputs if end in self.signals]
        return Chart("", traces_of(signals), []) if signals else None


def outcome_of(result: Result) -> Outcome:
    page = page_of(result)
    whole = page.charts[0] if page.charts else Chart("", [], [])
    tabs: dict[str, Chart | Plane] = {}
    for name in (name for name, block in result.diagram.blocks.items() if block.type == "scope"):
        signals = result.signals_into(name)
        estimates = [each for each in signals if isinstance(each, Estimate)]
        intervals = [span for each in estimates for span in each.intervals] if estimates else whole.intervals
        tabs[name] = replace(whole, traces=traces_of(signals), intervals=intervals)
    if whole.traces:
        tabs["All signals"] = whole
    tabs |= {plane.title.split("'")[1] if "'" in plane.title else plane.title: plane for plane in page.planes}
    if page.paths:
        lines = [Line(path.label, path.current, path.flux) for path in page.paths]
        tabs["B-H path"] = Plane("Magnetizing current (secondary A)", "Flux (Wb)", lines)
    expectations, figures = page.tables
    summary = {
        "tone": page.tone,
        "headline": page.headline,
        "findings": page.findings,
        "assumptions": page.assumptions,
        "expectations": expectations.rows,
        "figures": figures.rows,
        "events": page.events.rows if page.events else [],
        "tabs": list(tabs),
    }
    return Outcome(summary, tabs, result.signals)
