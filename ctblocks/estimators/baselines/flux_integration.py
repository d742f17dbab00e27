"""After Kang, Lim, Kang and Crossley (2004): find where saturation sets in, and integrate the flux from there."""

import numpy as np

from ctblocks.ct.curve import magnetizing_curve
from ctblocks.ct.model import CtModel
from ctblocks.estimators.noise import noise_level
from ctblocks.estimators.reading import linked_flux
from ctblocks.signal import Array, Signal, peak

_LARGEST_CORRECTION = 1.5  # Of the reading's peak. A small error in the flux would otherwise draw any current.


def integrate_from_onsets(reading: Signal, ct: CtModel, frequency: float, spacing: float, threshold: float) -> Array:
    """The primary current in secondary amperes.

    A third difference, which cancels the fundamental and an offset, is taken over `spacing` cycles. Where it passes
    `threshold` times the peak against the current, it is the magnetizing current, and the curve gives the flux.
    """
    values, cycle = reading.values, 1 / (frequency * np.median(np.diff(reading.time)))
    stride = max(round(spacing * cycle), 1)
    weights = np.zeros(3 * stride + 1)
    weights[::stride] = np.convolve([1, -2 * np.cos(2 * np.pi * stride / cycle), 1], [1, -1])
    difference = np.convolve(values, weights)[: len(values)] * (np.arange(len(values)) >= 3 * stride)
    size, limit = peak(values), max(threshold * peak(values), 3 * noise_level(values) * np.linalg.norm(weights))
    before = np.roll(values, stride)
    collapsing = (abs(difference) > limit) & (difference * before < 0) & (abs(before) > 0.25 * size)

    grid = ct.saturation_flux * np.linspace(0, 2, 2001)
    drawn, linked, corrected, last = magnetizing_curve(ct, grid), linked_flux(reading, ct), values.copy(), -np.inf
    for onset in np.flatnonzero(collapsing).tolist():
        if onset - last > 0.4 * cycle:
            last, span = onset, slice(max(onset - stride, 0), onset + round(cycle))
            flux = (
                linked[span] - linked[onset] + np.sign(before[onset]) * np.interp(abs(difference[onset]), drawn, grid)
            )
            lost = np.minimum(np.interp(abs(flux), grid, drawn), _LARGEST_CORRECTION * size)
            corrected[span] = values[span] + np.sign(flux) * lost
    return corrected
