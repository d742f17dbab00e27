"""The scope's picture: currents, errors and flux over time."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ctblocks.estimators.estimate import Estimate
from ctblocks.inputs.text import printable
from ctblocks.numerics.waveforms import resample
from ctblocks.report.canvas import PALETTE, figure_file
from ctblocks.signal import PRIMARY_CURRENT, Array, Logic, Signal, peak

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TRUTH_COLOUR = "#B5B5B5"
_LANE = 1.5
_QUANTITIES = {"A": "Current", "V": "Voltage", "Wb": "Flux", "": "Value"}


@dataclass(frozen=True, eq=False)
class Trace:
    """A line in the panel for `quantity` and `unit`, with a band of half-width `band` about it."""

    quantity: str
    unit: str
    label: str
    time: Array
    values: Array
    colour: str
    band: Array | None = None

    @property
    def width(self) -> float:
        return 4 if self.colour == _TRUTH_COLOUR else 1.2


def panels_of(traces: Sequence[Trace]) -> dict[tuple[str, str], list[Trace]]:
    panels: dict[tuple[str, str], list[Trace]] = {}
    for trace in traces:
        panels.setdefault((trace.quantity, trace.unit), []).append(trace)
    return panels


def traces_of(signals: Sequence[Signal]) -> list[Trace]:
    """A lone primary current that is not an estimate, or a lone set, is the truth that errors are taken against."""
    plain = [signal for signal in signals if signal.kind == PRIMARY_CURRENT and not isinstance(signal, Estimate)]
    truths = {"": plain[0]} if len(plain) == 1 and len(signals) > 1 else {}
    if [each.name[-1:] for each in plain] == [*"abc"] and sum(each.unit == "A" for each in signals) > 3:
        truths = {each.name[-1]: each for each in plain}
    # Each unit's panel starts the colours again, so that a phase has one colour in all.
    palettes, traces = {signal.unit: itertools.cycle(PALETTE) for signal in signals}, []
    for signal in (signal for signal in signals if not isinstance(signal, Logic)):
        truth, colours = truths.get("", truths.get(signal.name[-1:])), palettes[signal.unit]
        if isinstance(signal, Estimate):
            traces += _estimate_traces(signal, truth, next(colours), next(colours))
            continue
        if plain and signal.unit == "A" and signal.side == "secondary" and signal.ratio:
            label, signal = f"{signal.name} × ratio", signal.referred_to("primary")
        else:
            label = f"true ({signal.name})" if signal is truth else signal.name
        colour = _TRUTH_COLOUR if signal is truth else next(colours)
        traces.append(Trace(_quantity(signal), signal.unit, label, signal.time, signal.values, colour))
    return traces + _lanes([signal for signal in signals if isinstance(signal, Logic)])


def _lanes(signals: Sequence[Logic]) -> list[Trace]:
    """Logic signals one below another, with upright edges."""
    traces = []
    for lane, (signal, colour) in enumerate(zip(signals, itertools.cycle(PALETTE))):
        corners = np.concatenate([signal.time[:1], np.repeat(signal.edges, 2), signal.time[-1:]])
        levels = np.arange(len(corners), dtype=np.float64) // 2 % 2 + _LANE * (len(signals) - 1 - lane)
        traces.append(Trace("Logic", "", signal.name, corners, levels, colour))
    return traces


def _quantity(signal: Signal) -> str:
    name = _QUANTITIES.get(signal.unit, "Value")
    return (
        f"{signal.side} {name}".capitalize()
        if signal.side == "primary" or (signal.side and signal.unit == "A")
        else name
    )


def _estimate_traces(estimate: Estimate, truth: Signal | None, after: str, before: str) -> list[Trace]:
    time, name, band = estimate.time, estimate.name, None if estimate.std is None else 1.96 * estimate.std
    traces = [
        Trace(_quantity(estimate), estimate.unit, f"measured ({name})", time, estimate.measured, before),
        Trace(_quantity(estimate), estimate.unit, f"corrected ({name})", time, estimate.values, after, band),
    ]
    if truth is not None:
        true = resample(truth, time)
        traces += [
            Trace("Error before", "A", name, time, estimate.measured - true, before),
            Trace("Error after", "A", name, time, estimate.values - true, after, band),
        ]
    if estimate.flux is not None:
        traces.append(Trace("Flux", "Wb", f"estimated ({name})", time, estimate.flux, after))
    if estimate.relative_flux is not None:
        traces.append(Trace("Flux / knee", "", f"estimated ({name})", time, estimate.relative_flux, after))
    return traces


def draw_waveforms(path: Path, signals: Sequence[Signal], title: str) -> None:
    panels = panels_of(traces_of(signals))
    heights = [3.0] + [1.25] * (len(panels) - 1)
    time_unit, time_scale = ("ms", 1e3) if max(signal.time[-1] for signal in signals) < 2 else ("s", 1.0)
    with figure_file(path, 10, 0.8 + sum(heights) + 0.3 * len(heights)) as figure:
        # Fixed margins, as working them out takes longer than a whole correction.
        figure.set_layout_engine(None)
        inch, gap = 1 / figure.get_figheight(), 0.4 / (sum(heights) / len(heights))
        figure.subplots_adjust(left=0.09, right=0.98, bottom=0.55 * inch, top=1 - 0.65 * inch, hspace=gap)
        rows = figure.subplots(len(panels), 1, sharex=True, squeeze=False, height_ratios=heights)[:, 0]
        for axes, traces in zip(rows, panels.values(), strict=True):
            _draw_panel(axes, traces, time_scale, legend=axes is rows[0] or len(traces) > 1)
        rows[-1].set_xlabel(f"Time ({time_unit})")
        figure.suptitle(printable(title), x=0.01, ha="left", fontweight="bold")
        figure.align_ylabels()


def _draw_panel(axes: "Axes", traces: list[Trace], time_scale: float, *, legend: bool) -> None:
    large = any(peak(trace.values) >= 2000 for trace in traces)
    prefix, scale = ("k", 1e-3) if large and traces[0].unit else ("", 1.0)
    lines = []
    for trace in traces:
        time, values = trace.time * time_scale, trace.values * scale
        lines += axes.plot(time, values, color=trace.colour, linewidth=trace.width)
        if trace.band is not None:
            band = trace.band * scale
            axes.fill_between(time, values - band, values + band, color=trace.colour, alpha=0.25, linewidth=0)
    axes.set_ylabel(traces[0].quantity + (f" ({prefix}{printable(traces[0].unit)})" if traces[0].unit else ""))
    axes.margins(x=0)
    if traces[0].quantity == "Logic":
        axes.set_yticks(
            [_LANE * lane + level for lane in range(len(traces)) for level in (0, 1)], [*"01" * len(traces)], size=7
        )
    if legend or traces[0].quantity == "Logic":
        labels = [printable(trace.label) for trace in traces]
        axes.legend(lines, labels, loc="lower right", bbox_to_anchor=(1, 0.98), ncols=min(len(lines), 5))
