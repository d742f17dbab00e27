"""How far a current is from the truth."""

from typing import NamedTuple

import numpy as np

from ctblocks.numerics.phasor import full_cycle_phasor
from ctblocks.signal import Array, peak, rms

# The angle of a phasor that has all but vanished means nothing.
_SMALLEST_PHASOR = 0.1


class Scores(NamedTuple):
    """In percent, and the angle in degrees."""

    nrmse: float
    peak_error: float
    magnitude_error: float
    angle_error: float


def nrmse(estimate: Array, truth: Array) -> float:
    """Rms error over rms truth in percent, over the samples that both have."""
    size = rms(truth[~np.isnan(estimate)])
    return 100 * rms(estimate - truth) / size if size else float("nan")


def score(time: Array, estimate: Array, truth: Array, frequency: float) -> Scores:
    """The phasor errors are the worst over every full cycle in which the truth has a tenth of its largest size."""
    true, estimated = full_cycle_phasor(time, truth, frequency), full_cycle_phasor(time, estimate, frequency)
    counted = abs(true) > _SMALLEST_PHASOR * peak(true)
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = estimated[counted] / true[counted]
        peak_error = 100 * np.divide(peak(estimate - truth), peak(truth))
    return Scores(
        nrmse(estimate, truth), float(peak_error), 100 * peak(abs(ratio) - 1), peak(np.angle(ratio, deg=True))
    )
