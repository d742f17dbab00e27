"""How noisy a reading is, from the reading alone."""

import math

import numpy as np

from ctblocks.signal import Array

_ORDER = 6
_MEDIAN_OF_NORMAL = 0.6745


def noise_level(values: Array) -> float:
    """σ of white noise. High differences cancel a smooth current, and their median ignores saturation's corners."""
    differences = np.diff(values, _ORDER)
    differences = differences[np.isfinite(differences)]
    if not differences.size:
        return 0.0
    return float(np.median(abs(differences)) / (_MEDIAN_OF_NORMAL * math.sqrt(math.comb(2 * _ORDER, _ORDER))))
