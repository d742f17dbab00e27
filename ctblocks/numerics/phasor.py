"""Phasors of a sampled waveform."""

import numpy as np
from numpy.typing import NDArray

from ctblocks.signal import Array


def full_cycle_phasor(time: Array, values: Array, frequency: float, harmonic: int = 1) -> NDArray[np.complex128]:
    """The rms phasor over the cycle that ends at each sample, with cos(ωt) at angle zero.

    It is NaN where that cycle is not whole. The rate need not be a multiple of the frequency.
    """
    missing = np.isnan(values)
    turned = np.where(missing, 0, values) * np.exp(-2j * np.pi * harmonic * frequency * time)
    integral = np.concatenate([[0], np.cumsum(np.diff(time) * (turned[1:] + turned[:-1]) / 2)])
    start = time - 1 / frequency
    phasor = np.sqrt(2) * frequency * (integral - np.interp(start, time, integral))
    gaps = np.concatenate([[0], np.cumsum(missing)])
    first = np.searchsorted(time, start + 1e-9 / frequency) - 1
    return np.where((first >= 0) & (gaps[1:] == gaps[np.maximum(first, 0)]), phasor, np.nan)


def cosine_phasor(time: Array, values: Array, frequency: float, harmonic: int = 1) -> NDArray[np.complex128]:
    """The same from the cosine filter alone, now and a quarter period earlier. That filter is blind to a ramp."""
    whole, omega = full_cycle_phasor(time, values, frequency, harmonic), 2 * np.pi * harmonic * frequency
    earlier = time - np.pi / (2 * omega)
    before = np.interp(earlier, time, whole, left=np.nan) * np.exp(1j * omega * earlier)
    return ((whole * np.exp(1j * omega * time)).real + 1j * before.real) * np.exp(-1j * omega * time)
