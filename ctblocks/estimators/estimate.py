"""What every estimator returns."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ctblocks.signal import Array, Signal

# A core counts as saturated while it takes this share of the current's peak in that cycle.
SATURATED_SHARE = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate(Signal):
    """The corrected current, with the `measured` one on the same scale.

    `doubts` are reasons not to trust it, `failure` says that a solver failed, and `figures` are the method's own.
    """

    method: str
    measured: Array
    saturated: NDArray[np.bool_]
    std: Array | None = None
    flux: Array | None = None
    remanence: float | None = None
    doubts: tuple[str, ...] = ()
    failure: str | None = None
    figures: dict[str, Any] = field(default_factory=dict)

    @property
    def intervals(self) -> list[tuple[float, float]]:
        """First and last time of each saturated stretch."""
        return [(float(self.time[run.start]), float(self.time[run.stop - 1])) for run in runs(self.saturated)]

    @property
    def trusted(self) -> bool:
        return not self.doubts and self.failure is None

    def summary(self) -> dict[str, Any]:
        return {
            "method": self.method,
            "unit": str(self.kind),
            "saturated": bool(self.saturated.any()),
            "trusted": self.trusted,
            "remanence": self.remanence,
            **self.figures,
            "warnings": self.doubts,
            "failure": self.failure,
            "intervals": self.intervals,
        }


def runs(mask: NDArray[np.bool_]) -> list[slice]:
    """Each unbroken stretch of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(start, stop) for start, stop in zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True)]


def cycle_peaks(time: Array, current: Array, frequency: float, floor: float) -> Array:
    """The peak of the current in each sample's cycle and the two beside it, taken as `floor` at least."""
    cycles = ((time - time[0]) * frequency).astype(np.intp)
    starts = np.flatnonzero(np.diff(cycles, prepend=-1))
    peaks = np.pad(np.fmax(np.fmax.reduceat(abs(current), starts), floor), 1)
    nearby = np.maximum.reduce([peaks[:-2], peaks[1:-1], peaks[2:]])
    return np.repeat(nearby, np.diff(starts, append=len(time)))


def saturated_samples(time: Array, current: Array, lost: Array, frequency: float, floor: float) -> NDArray[np.bool_]:
    """Where the current `lost` in the core matters beside the peak of `current`, taken as `floor` at least."""
    return abs(lost) > SATURATED_SHARE * cycle_peaks(time, current, frequency, floor)
