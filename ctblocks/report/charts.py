"""The data behind a page's zoomable charts."""

import base64
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ctblocks.estimators.estimate import Estimate
from ctblocks.inputs.text import printable
from ctblocks.report.canvas import PALETTE
from ctblocks.report.waveforms import Trace, panels_of
from ctblocks.signal import Array

_MOST_SAMPLES, _MOST_ON_A_PATH, _MOST_INTERVALS = 2_000_000, 20_000, 150


@dataclass(frozen=True, eq=False)
class Chart:
    """Panels on one time axis. `trips` are (relay, time)."""

    title: str
    traces: list[Trace]
    intervals: list[tuple[float, float]]
    trips: list[tuple[str, float]] = field(default_factory=list)


class MagneticPath(NamedTuple):
    label: str
    current: Array
    flux: Array


class Line(NamedTuple):
    """A line of one point is drawn as a mark."""

    label: str
    x: Array
    y: Array


class Plane(NamedTuple):
    """One quantity against another, such as a relay's characteristic and its trajectory."""

    x_label: str
    y_label: str
    lines: list[Line]
    log: bool = False
    title: str = ""
    square: bool = False  # Both axes on one scale


def estimated_paths(estimate: Estimate) -> list[MagneticPath]:
    if estimate.flux is None or estimate.ratio is None or not estimate.saturated.any():
        return []
    lost = (estimate.values - estimate.measured) / estimate.ratio.turns
    return [MagneticPath(f"estimated ({estimate.name})", lost, estimate.flux)]


def chart_data(charts: list[Chart], paths: list[MagneticPath], planes: Sequence[Plane] = ()) -> dict[str, Any]:
    store = _Store()
    drawn = [
        {
            "label": printable(path.label),
            "colour": colour,
            **{name: store.add(getattr(path, name)[_about_the_peak(path.current)]) for name in ("current", "flux")},
        }
        for path, colour in zip(paths, itertools.cycle(PALETTE))
    ]
    return {
        "charts": [_chart(chart, store) for chart in charts],
        "paths": drawn,
        "planes": [_plane(plane, store) for plane in planes],
        "arrays": store.arrays,
    }


def _plane(plane: Plane, store: "_Store") -> dict[str, Any]:
    lines = []
    for line, colour in zip(plane.lines, itertools.cycle(("black", *PALETTE))):
        kept = extremes(line.y, -(-2 * len(line.y) // _MOST_ON_A_PATH)) if len(line.y) > _MOST_ON_A_PATH else ...
        if len(line.y):
            lines.append(
                {"label": line.label, "colour": colour, "x": store.add(line.x[kept]), "y": store.add(line.y[kept])}
            )
    return plane._asdict() | {"lines": lines, "title": printable(plane.title)}


def _about_the_peak(current: Array) -> slice:
    start = max(int(np.argmax(np.nan_to_num(abs(current)))) - _MOST_ON_A_PATH // 4, 0)
    return slice(start, start + _MOST_ON_A_PATH)


def _chart(chart: Chart, store: "_Store") -> dict[str, Any]:
    panels = [
        {
            "label": printable(f"{quantity} ({unit})" if unit else quantity),
            "traces": [_trace(each, store) for each in traces],
        }
        for (quantity, unit), traces in panels_of(chart.traces).items()
    ]
    span = [min(trace.time[0] for trace in chart.traces), max(trace.time[-1] for trace in chart.traces)]
    trips = [(printable(name), time) for name, time in chart.trips]
    return {"panels": panels, "range": span, "intervals": merged_intervals(chart.intervals), "trips": trips}


def _trace(trace: Trace, store: "_Store") -> dict[str, Any]:
    time, values, band = trace.time, trace.values, trace.band
    if len(time) > _MOST_SAMPLES:
        kept = extremes(values, -(-2 * len(time) // _MOST_SAMPLES))
        time, values, band = time[kept], values[kept], None if band is None else band[kept]
    return {
        "label": printable(trace.label),
        "colour": trace.colour,
        "width": trace.width,
        "time": store.add(time, wide=True),
        "values": store.add(values),
        "band": None if band is None else store.add(band),
    }


def extremes(values: Array, group: int) -> np.ndarray:
    groups = np.nan_to_num(values[: len(values) // group * group]).reshape(-1, group)
    return np.unique(np.arange(len(groups)) * group + np.array([groups.argmin(axis=1), groups.argmax(axis=1)]))


def merged_intervals(intervals: list[tuple[float, float]]) -> list[list[float]]:
    """Overlapping intervals are joined and, if there are very many, the closest too."""
    if not intervals:
        return []
    starts, ends = np.array(sorted(intervals)).T
    ends = np.maximum.accumulate(ends)
    gaps = starts[1:] - ends[:-1]
    apart = gaps > max(np.sort(gaps)[-_MOST_INTERVALS] if len(gaps) > _MOST_INTERVALS else 0, 0)
    return np.column_stack([starts[np.r_[True, apart]], ends[np.r_[apart, True]]]).tolist()


class _Store:
    """Each distinct array once. Even times take no room."""

    def __init__(self) -> None:
        self.arrays: list[dict[str, Any]] = []

    def add(self, values: Array, *, wide: bool = False) -> int:
        step = (values[-1] - values[0]) / max(len(values) - 1, 1)
        if wide and step > 0 and abs(values - values[0] - step * np.arange(len(values))).max() < 1e-3 * step:
            entry: dict[str, Any] = {"first": float(values[0]), "step": float(step), "length": len(values)}
        else:
            with np.errstate(over="ignore"):
                entry = {
                    "bytes": base64.b64encode(values.astype("<f8" if wide else "<f4").tobytes()).decode(),
                    "wide": wide,
                }
        if entry not in self.arrays:
            self.arrays.append(entry)
        return self.arrays.index(entry)
