"""A scenario's result, for people."""

import itertools
from pathlib import Path

import numpy as np

from ctblocks.diagram import Result
from ctblocks.diagram.ends import Main
from ctblocks.errors import Doubt, texts_of
from ctblocks.estimators.estimate import Estimate, runs, saturated_samples
from ctblocks.outputs.tables import Table, shown
from ctblocks.report.canvas import PALETTE
from ctblocks.report.charts import Chart, MagneticPath, estimated_paths
from ctblocks.report.one_line import one_line_svg
from ctblocks.report.page import Page, Tone
from ctblocks.report.relays import relay_headline, relay_planes, relay_sentences, relay_signals, relay_trips
from ctblocks.report.waveforms import Trace, traces_of
from ctblocks.signal import Logic, Signal, peak

_MOST_EVENTS = 100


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
        if values.get(label) is not None and not label.endswith("_before") and name in result.diagram.blocks
    ]
    columns = 3 if any(row[2] for row in rows) else 2
    return Table("Figures", ("Figure", "Value", "Uncorrected")[:columns], [row[:columns] for row in rows])


def event_table(result: Result) -> Table:
    """It is empty if the relays' own sentences say it all."""
    events = result.events if any("trip" not in result.figures.get(each.block, ()) for each in result.events) else ()
    rows = [(f"{1e3 * each.time:.2f} ms", each.block, each.what) for each in events[:_MOST_EVENTS]]
    rows += [("", "", f"and {len(events) - len(rows)} more")] * (len(events) > len(rows))
    return Table("Sequence of events", ("Time", "Block", "Event"), rows)


def page_of(result: Result) -> Page:
    estimates = [signal for signal in result.signals.values() if isinstance(signal, Estimate)]
    findings = [*result.failures, *relay_sentences(result)]
    findings += [f"{each.name}: {text}" for each in estimates for text in (each.verdict, *each.doubts)]
    warnings = texts_of(result.notes, assumed=False)
    findings += [f"Check: {text}" for text in warnings if not any(text in finding for finding in findings)]
    headline, expected = _headline(result, estimates), None
    if relay_sentences(result) and not result.failures:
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
    traces = traces_of(_currents(result)) + _flux_traces(result, estimates) + _relay_traces(result)
    tripped = relay_trips(result)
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
        one_line=one_line_svg(result.diagram.blocks, result.diagram.wires),
        events=event_table(result),
    )


def _headline(result: Result, estimates: list[Estimate]) -> tuple[Tone, str]:
    unmet = [each.figure for each in result.verdicts if not each.holds]
    if result.failures:
        return "bad", "A solver failed." if any(each.failure for each in estimates) else "The run failed."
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
    mains = [Main(name, next(iter(block.outputs))) for name, block in result.diagram.blocks.items() if block.outputs]
    signals = result.signals_into(scope) if scope else [each for end in mains for each in result.signals_of(end)]
    return [
        signal
        for signal in signals
        if signal.unit != "Wb"
        and (isinstance(signal, Logic) or "trip" not in result.figures.get(signal.name.partition(".")[0], ()))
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
    colours = itertools.cycle(PALETTE[::-1] if estimates else PALETTE)
    return [
        Trace("Flux", "Wb", each.name, each.time, each.values, next(colours))
        for each in fluxes
        if np.isfinite(each.values).any()
    ]


def _relay_traces(result: Result) -> list[Trace]:
    return [
        Trace(relay, signal.unit, label, signal.time, signal.values, colour)
        for relay, signals in relay_signals(result).items()
        for (label, signal), colour in zip(signals.items(), PALETTE, strict=False)
    ]
