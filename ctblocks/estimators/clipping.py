"""Samples that the recorder has clipped."""

import numpy as np
from numpy.typing import NDArray

from ctblocks.estimators.estimate import runs
from ctblocks.signal import Signal


def clipped_samples(signal: Signal, frequency: float) -> NDArray[np.bool_]:
    """Runs at the record's largest or smallest value that are longer than a rounded peak would give."""
    values, clipped = signal.values, np.zeros(len(signal), dtype=bool)
    levels = np.unique(values[np.isfinite(values)])
    if len(levels) < 32:
        return clipped
    resolution, largest = np.diff(levels).min(), abs(levels).max()
    for limit in (levels[0], levels[-1]):
        flat = runs(values == limit) if abs(limit) > 0.5 * largest else []
        rounded = np.sqrt(8 * resolution / largest) / (2 * np.pi * frequency)
        long = [run for run in flat if signal.time[run.stop - 1] - signal.time[run.start] > 1.5 * rounded]
        if sum(run.stop - run.start for run in long) >= 3:
            clipped |= values == limit
    return clipped


def clipping_doubts(signal: Signal, frequency: float) -> list[str]:
    """For a method that takes every sample as it is."""
    if not (count := clipped_samples(signal, frequency).sum()):
        return []
    return [f"the recorder clipped {count} samples, which this method takes as real. The window method bridges them."]
