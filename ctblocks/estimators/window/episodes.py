"""Cutting a long or very dense stretch into windows, so that time and memory stay in proportion to its length."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ctblocks.estimators.estimate import runs
from ctblocks.signal import Array, Signal, peak

LONGEST_WINDOW = 130  # Cycles
_MARGIN, _OVERLAP = 5, 3
_DENSEST = 200  # Samples a cycle
# Shares of a cycle's peak: distortion worth a fit, and that which a steady load may have
_DISTORTED, _LOAD_DISTORTION = 0.006, 0.05
_QUIET = 0.01


class Episode(NamedTuple):
    """The samples to fit, and those among them whose results are kept."""

    fitted: slice
    kept: slice


def episodes(signal: Signal, frequency: float, noise: float, harmless: float) -> list[Episode]:
    """A long stretch is fitted only about its distorted cycles. A cycle that peaks under `harmless` does not count."""
    cycles = ((signal.time - signal.time[0]) * frequency).astype(np.intp)
    count = int(cycles[-1]) + 1
    edges, whole = np.searchsorted(cycles, np.arange(count + 1)), slice(0, len(signal))
    shapes = [_shape(signal[start:stop], frequency, noise) for start, stop in pairwise(edges)]
    peaks, distortion = np.array(shapes).T
    steady = (abs(np.diff(peaks, prepend=0)) < 0.03 * peaks) & (abs(np.diff(distortion, prepend=0)) < 0.01)
    steady[0] = steady[min(1, count - 1)]
    active = (peaks > harmless) & (distortion > np.where(steady, _LOAD_DISTORTION, _DISTORTED))
    if count <= LONGEST_WINDOW:
        # Noise can hide distortion from this test, but not from the fit.
        return [Episode(whole, whole)] if active.any() or noise > _QUIET * peaks.max() else []
    found = []
    for run in runs(np.convolve(active, np.ones(2 * _MARGIN + 1), "same") > 0):
        pieces = int(np.ceil((run.stop - run.start) / (LONGEST_WINDOW - 2 * _OVERLAP)))
        cuts = np.linspace(run.start, run.stop, pieces + 1).round().astype(int)
        for start, stop in pairwise(cuts):
            fitted = slice(edges[max(start - _OVERLAP, run.start)], edges[min(stop + _OVERLAP, run.stop)])
            found.append(Episode(fitted, slice(edges[start], edges[stop])))
    return found


def _shape(cycle: Signal, frequency: float, noise: float) -> tuple[float, float]:
    """Its peak, and over that the rms of what is neither fundamental, nor a sloping offset, nor noise."""
    cycle = cycle[np.isfinite(cycle.values)]
    if len(cycle) < 7 or not (size := peak(cycle.values)) > 0:
        return 0.0, 0.0
    angle = 2 * np.pi * frequency * (cycle.time - cycle.time[0])
    basis = np.column_stack([np.cos(angle), np.sin(angle), np.ones(len(cycle)), angle])
    left = np.sum((cycle.values - basis @ np.linalg.lstsq(basis, cycle.values)[0]) ** 2) / (len(cycle) - 4)
    return size, np.sqrt(max(left - noise**2 * (1 + 5 * np.sqrt(2 / len(cycle))), 0)) / size


def thinned(signal: Signal, frequency: float) -> tuple[Array, Array, int]:
    """Times and values with at most about 200 samples a cycle, and how many samples each is the mean of."""
    group = max(int(1 / (np.median(np.diff(signal.time)) * frequency * _DENSEST) + 0.5), 1)
    if group == 1:
        return signal.time, signal.values, 1
    whole = len(signal) // group * group
    time, values = (each[:whole].reshape(-1, group).mean(axis=1) for each in (signal.time, signal.values))
    return time, values, group
