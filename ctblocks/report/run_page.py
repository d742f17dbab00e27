"""A scenario's result, for people."""

import itertools
from pathlib import Path

import numpy as np

from ctblocks.diagram import Result
from ctblocks.diagram.wiring import End
from ctblocks.errors import Doubt, texts_of
from ctblocks.estimators.estimate import Estimate, runs, saturated_samples
from ctblocks.outputs.tables import Table, shown
from ctblocks.report.canvas import PALETTE
from ctblocks.report.charts import Chart, MagneticPath, estimated_paths
from ctblocks.report.page import Page, Tone
from ctblocks.report.relays import relay_headline, relay_planes, relay_sentences
from ctblocks.report.waveforms import Trace, traces_of
from ctblocks.signal import Signal, peak


def write_report(result: Result, path: Path) -> None:
    page_of(result).write(path)


def notebook_html(result: Result) -> str:
    return page_of(result).notebook_html(_currents(result))


def figure_table(result: Result) -> Table:
    """A figure with a `_before` twin shares its row."""
    rows = [
        (
            f"{name}.{label}",
            shown(values[label], figure.unit),
            shown(values.get(f"{label}_before"), figure.unit).strip("-"),
        )
        for name, values in result.figures.items()
        for label, figure in result.blocks[name].figures.items()
        if values.get(label) is not None and not label.endswith("_before")
    ]
    columns = 3 if any(row[2] for row in rows) else 2
    return Table("Figures", ("Figure", "Value", "Uncorrected")[:columns], [row[:columns] for row in rows])


def page_of(result: Result) -> Page:
    estimates = [signal for signal in result.signals.values() if isinstance(signal, Estimate)]
    trips = {name: figures.get("time") for name, figures in result.figures.items() if "trip" in figures}
    findings = [*result.failures, *relay_sentences(result)]
    findings += [f"{each.name}: {text}" for each in estimates for text in (each.verdict, *each.doubts)]
    warnings = texts_of(result.notes, assumed=False)
    findings += [f"Check: {text}" for text in warnings if not any(text in finding for finding in findings)]
    headline, expected = _headline(result, estimates), None
    if trips and not result.failures:
        # That a misoperation was expected does not make it good news.
        expected = (headline[0] if headline[0] != "good" else "plain", headline[1]) if result.verdicts else None
        headline = relay_headline(result, doubtful=_is_doubtful(result, estimates))
    rows = [
        (each.figure, each.condition, shown(each.value, each.unit), "holds" if each.holds else "FAILS")
        for each in result.verdicts
    ]

    cores = [(end.block, signal) for end, signal in result.signals.items() if end.port == "magnetizing"]
    paths = [MagneticPath(name, current.values, result[f"{name}.flux"].values) for name, current in cores]
    intervals = [interval for name, current in cores for interval in _saturated(result[name], current)]
    traces = traces_of(_currents(result)) + _flux_traces(result, estimates) + _relay_traces(result, list(trips))
    tripped = [(name, time) for name, time in trips.items() if time is not None]
    chart = Chart("Waveforms", traces, intervals or [span for each in estimates for span in each.intervals], tripped)
    return Page(
        result.name,
        *headline,
        findings,
        [Table("Expectations", ("Figure", "Expected", "Value", ""), rows), figure_table(result)],
        result.diagram.keys(),
        "Save this as a file, and give it to 'ctblocks run'.",
        result.diagram.settings.description,
        [chart] if traces else [],
        paths or [path for each in estimates for path in estimated_paths(each)],
        result.diagram.svg(),
        planes=relay_planes(result),
        expected=expected,
        assumptions=texts_of(result.notes, assumed=True),
    )


def _headline(result: Result, estimates: list[Estimate]) -> tuple[Tone, str]:
    unmet = [each.figure for each in result.verdicts if not each.holds]
    if result.failures:
        return "bad", "A solver failed."
    if unmet:
        return "bad", f"Not as expected: {', '.join(unmet)}."
    done = "Every expectation holds" if result.verdicts else "The run finished"
    if not all(each.trusted for each in estimates):
        return "unsure", f"{done}, but an estimator is unsure."
    return ("unsure", f"{done}, but an input is in doubt.") if _is_doubtful(result, estimates) else ("good", f"{done}.")


def _is_doubtful(result: Result, estimates: list[Estimate]) -> bool:
    return any(note.kind is Doubt for note in result.notes) or not all(each.trusted for each in estimates)


def _currents(result: Result) -> list[Signal]:
    """What the first scope shows or, with none, every block's main output."""
    scope = next((name for name, block in result.blocks.items() if block.type == "scope"), None)
    ends = [wire.source for wire in result.diagram.wires if wire.target.block == scope]
    ends = ends or [End(name, next(iter(block.outputs), "")) for name, block in result.blocks.items()]
    signals = [result.signals[end] for end in ends if end in result.signals]
    return [
        signal
        for signal in signals
        if signal.unit != "Wb" and "trip" not in result.figures.get(signal.name.partition(".")[0], ())
    ]


def _saturated(secondary: Signal, magnetizing: Signal) -> list[tuple[float, float]]:
    time, whole = secondary.time, secondary.values + magnetizing.values
    mask = saturated_samples(time, whole, magnetizing.values, secondary.frequency or 60, 0.1 * peak(whole))
    return [(time[run.start], time[run.stop - 1]) for run in runs(mask)]


def _flux_traces(result: Result, estimates: list[Estimate]) -> list[Trace]:
    shown_already = {each.name for each in estimates}
    fluxes = [
        signal for end, signal in result.signals.items() if signal.unit == "Wb" and end.block not in shown_already
    ]
    colours = itertools.cycle(PALETTE[::-1])
    return [
        Trace("Flux", "Wb", each.name, each.time, each.values, next(colours))
        for each in fluxes
        if np.isfinite(each.values).any()
    ]


def _relay_traces(result: Result, relays: list[str]) -> list[Trace]:
    return [
        Trace(relay, signal.unit, port, signal.time, signal.values, colour)
        for relay in relays
        for port, colour in zip(list(result.blocks[relay].outputs)[1:], PALETTE, strict=False)
        if (signal := result.signals.get(End(relay, port))) is not None and (port != "travel" or signal.values.any())
    ]
