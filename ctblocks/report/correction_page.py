"""A corrected record, for people."""

from collections.abc import Sequence
from typing import Any

from ctblocks.estimators.estimate import Estimate
from ctblocks.report.charts import Chart, estimated_paths
from ctblocks.report.page import Page, Tone
from ctblocks.report.waveforms import traces_of
from ctblocks.signal import peak
from ctblocks.tables import Table, shown

_MOST_CHARTS = 12
_PARAMETERS = {
    "knee_current": "Symmetrical current at the knee",
    "loop_time_constant": "L/R of the loop",
    "slope": "Slope",
}


def notable(estimates: Sequence[Estimate]) -> list[Estimate]:
    """Those that saturated, then those in doubt. A lone one always counts."""
    found = [each for each in estimates if each.saturated.any() or not each.trusted or len(estimates) == 1]
    return sorted(found, key=lambda each: not each.saturated.any())


def channel_table(estimates: Sequence[Estimate]) -> Table:
    rows = []
    for estimate in estimates:
        intervals = estimate.intervals
        saturated = f"{intervals[0][0]:.4f} to {intervals[-1][1]:.4f} s" if intervals else "no"
        peaks = [shown(peak(values), estimate.unit) for values in (estimate.measured, estimate.values)]
        rows.append([estimate.name, saturated, *peaks, shown(estimate.trusted)])
    return Table("Channels", ("Channel", "Saturated", "Peak measured", "Peak corrected", "Trusted"), rows)


def correction_page(title: str, estimates: Sequence[Estimate], notes: Sequence[str], settings: dict[str, Any]) -> Page:
    drawn = (notable(estimates) or list(estimates[:3]))[:_MOST_CHARTS]
    return Page(
        title,
        *_headline(estimates),
        [
            f"{each.name}: {text}"
            for each in notable(estimates)
            for text in (each.verdict, each.failure, *each.doubts)
            if text
        ],
        [
            channel_table(estimates),
            _findings(estimates),
            Table("Notes on the input", ("Note",), [[each] for each in notes]),
        ],
        settings,
        "These are the arguments of 'ctblocks correct', with the CT file written out.",
        charts=[Chart(each.name, traces_of([each]), each.intervals) for each in drawn],
        paths=[path for each in drawn for path in estimated_paths(each)],
    )


def _headline(estimates: Sequence[Estimate]) -> tuple[Tone, str]:
    if any(each.failure for each in estimates):
        return "bad", "A solver failed."
    saturated = [each.name for each in estimates if each.saturated.any()]
    found = (
        f"Saturation was found and corrected in {', '.join(saturated)}." if saturated else "No saturation was found."
    )
    unsure = [each.name for each in estimates if not each.trusted]
    return ("unsure", f"{found} The result is unsure for {', '.join(unsure)}.") if unsure else ("good", found)


def _findings(estimates: Sequence[Estimate]) -> Table:
    rows = []
    for each in (each for each in estimates if each.saturated.any()):
        figures, units = each.figures, {"knee_current": each.unit, "loop_time_constant": "s"}
        found: list[tuple[Any, ...]] = [
            ("Time to saturate", figures.get("time_to_saturate"), None, "s"),
            ("Remanence", each.remanence, figures.get("remanence_std"), ""),
            *(
                (_PARAMETERS[name], *known.values(), units.get(name, ""))
                for name, known in figures.get("parameters", {}).items()
            ),
            ("Noise", figures.get("noise"), None, each.unit),
            ("Recorder's offset", figures.get("offset"), None, each.unit),
        ]
        rows += [
            (each.name, what, shown(value, unit), shown(std, unit).strip("-"))
            for what, value, std, unit in found
            if value is not None
        ]
    return Table("What the record shows", ("Channel", "Quantity", "Value", "Standard deviation"), rows)
