"""A channel's estimate, free of the recorder's offset, and the estimates that no method makes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ctblocks.ct.model import CtModel
from ctblocks.estimators.estimate import Estimate
from ctblocks.estimators.noise import recorder_noise
from ctblocks.estimators.reading import require_current, secondary_current
from ctblocks.estimators.window.screening import padding, recorder_offset
from ctblocks.signal import Array, Signal


def noise_of(values: Array) -> float:
    present = values[np.isfinite(values)]
    return recorder_noise(present) if len(present) > 16 else 0.0


def without_offset(signal: Signal, frequency: float) -> Array:
    """Zeros that the recorder wrote before it had samples stay zeros."""
    padded = padding(signal, frequency) if np.any(signal.values) else np.zeros(len(signal), dtype=bool)
    live = signal[np.isfinite(signal.values) & ~padded]
    if len(live) < 2:
        return signal.values
    cycles = (live.time - live.time[0]) * frequency
    quarter = live.values[cycles <= 0.25]
    # A quarter of a sinusoid spans 15 % of it or more. Otherwise the event began within the first cycle.
    if np.ptp(quarter) < 0.1 * np.ptp(live.values[cycles <= 1]):
        offset = quarter.mean() * (abs(quarter.mean()) > 3 * np.ptp(quarter))
    else:
        offset = recorder_offset(cycles, live.values, noise_of(live.values))
    return signal.values - ~padded * offset


def cycle_mean(time: Array, values: Array, frequency: float, first: float = -0.5, last: float = 0.5) -> Array:
    """About each sample, from `first` to `last` cycles after it. A missing sample counts as zero."""
    total = np.append(0, np.cumsum(np.nan_to_num(values)))
    low, high = np.searchsorted(time, time + first / frequency), np.searchsorted(time, time + last / frequency, "right")
    return (total[high] - total[low]) / (high - low)


@dataclass(frozen=True, eq=False)
class Current:
    """`true` is the corrected current and `read` the measured one, each about its own zero."""

    estimate: Estimate
    frequency: float

    @cached_property
    def read(self) -> Array:
        return without_offset(self.estimate.with_values(self.estimate.measured), self.frequency)

    @cached_property
    def true(self) -> Array:
        return without_offset(self.estimate, self.frequency) if self.is_changed else self.read

    @cached_property
    def is_changed(self) -> bool:
        return not np.array_equal(self.estimate.values, self.estimate.measured, equal_nan=True)

    @cached_property
    def noise(self) -> float:
        return noise_of(self.estimate.measured)

    @cached_property
    def std(self) -> Array:
        """A method that states none may be off by as much as it changed."""
        stated = self.estimate.std
        return np.hypot(self.noise, self.true - self.read) if stated is None else stated


@dataclass(frozen=True, eq=False, kw_only=True)
class PlainEstimate(Estimate):
    """A channel that is dead, left as measured, or rebuilt from others. `said` is its verdict."""

    said: str

    @property
    def verdict(self) -> str:
        return self.said + " This is unsure: see the warnings." * bool(self.doubts)

    @classmethod
    def as_measured(cls, signal: Signal, ct: CtModel | None, said: str, **parts: Any) -> Self:
        """In primary amperes wherever the CT or the record gives a ratio, as every method has it."""
        require_current(signal)
        signal = secondary_current(signal, ct) if ct else signal
        shown = signal.referred_if_known("primary")
        std = np.where(np.isnan(shown.values), np.nan, noise_of(shown.values))
        never = np.zeros(len(shown), dtype=bool)
        return cls(**vars(shown), measured=shown.values, saturated=never, std=std, said=said, **parts)
