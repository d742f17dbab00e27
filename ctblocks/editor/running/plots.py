"""A chart's lines for the page to draw, with the run before it as a ghost."""

from typing import Any

import numpy as np

from ctblocks.report.canvas import PALETTE
from ctblocks.report.charts import Chart, Plane, extremes, merged_intervals
from ctblocks.report.waveforms import Trace, panels_of
from ctblocks.signal import Array, peak

_MOST_POINTS = 4000
_UNSEEN = 1e-3  # Of the peak, which is under a pixel


def plot_of(
    shown: Chart | Plane, ghost: Chart | Plane | None, span: tuple[float, float] | None = None
) -> dict[str, Any]:
    """`span` is the stretch of time in view, of which a long signal gives only its extremes."""
    if isinstance(shown, Plane):
        return _plane(shown, ghost if isinstance(ghost, Plane) else None)
    earlier = panels_of(ghost.traces) if isinstance(ghost, Chart) else {}
    panels = []
    for key, traces in panels_of(shown.traces).items():
        ghosts = [old for old in earlier.get(key, ()) if not any(_look_alike(old.values, new.values) for new in traces)]
        lines = [_trace(each, span) | {"ghost": True, "band": None} for each in ghosts] + [
            _trace(each, span) for each in traces
        ]
        panels.append({"quantity": key[0], "unit": key[1], "lines": lines})
    thinned = any(len(each.time) > _MOST_POINTS for each in shown.traces)
    return {
        "panels": panels,
        "intervals": merged_intervals(shown.intervals),
        "trips": shown.trips,
        "thinned": thinned,
        "end": max(each.time[-1] for each in shown.traces),
    }


def _look_alike(old: Array, new: Array) -> bool:
    """A ghost that would lie under its line is left out."""
    return len(old) == len(new) and np.allclose(
        old, new, rtol=0, atol=_UNSEEN * np.nan_to_num(peak(new)), equal_nan=True
    )


def _kept(values: Array) -> np.ndarray:
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    return np.union1d(extremes(values, -(-2 * len(values) // _MOST_POINTS)), [0, len(values) - 1])


def _trace(trace: Trace, span: tuple[float, float] | None) -> dict[str, Any]:
    start, stop = np.searchsorted(trace.time, span) if span else (0, len(trace.time))
    start = max(start - 1, 0)
    kept = start + _kept(trace.values[start : stop + 1])
    line = {
        "label": trace.label,
        "colour": trace.colour,
        "width": trace.width,
        "x": trace.time[kept],
        "y": trace.values[kept],
    }
    return line | {"band": None if trace.band is None else trace.band[kept]}


def _plane(plane: Plane, ghost: Plane | None) -> dict[str, Any]:
    colours = ("#000000",) * bool(plane.title) + PALETTE  # A relay's first line is its characteristic.
    lines = [
        {"label": line.label, "colour": colours[at % len(colours)], "width": 1.5, "ghost": each is ghost}
        | {"x": line.x[kept], "y": line.y[kept]}
        for each in ([ghost] if ghost else []) + [plane]
        for at, line in enumerate(each.lines)
        if each is plane
        or not any(_look_alike(line.y, other.y) and _look_alike(line.x, other.x) for other in plane.lines)
        for kept in [_kept(line.y)]
    ]
    return {
        "lines": lines,
        "xLabel": plane.x_label,
        "yLabel": plane.y_label,
        "log": plane.log,
        "square": plane.square,
        "title": plane.title,
    }
