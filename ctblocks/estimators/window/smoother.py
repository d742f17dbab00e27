"""Process noise: what the current does beside its model, as the circuit about the fit would pass it on.

With w the charge that it adds to the reading, and g the core's slope, the departure is u = w′ + g·(w + lag·w′).
Both u and w′ tie each sample to the last one only, so the least-squares problem in w is tridiagonal.
"""

from functools import partial

import numpy as np

from ctblocks.numerics.regression import WhiteNoise
from ctblocks.signal import Array


class Smoother:
    """The first rows of a miss are samples at `angle`. `process` is the variance of u there."""

    def __init__(self, angle: Array, slope: Array, lag: float, process: Array, white: WhiteNoise) -> None:
        from scipy.linalg import lapack  # Slow to import, and few records need it

        step = np.diff(angle, prepend=2 * angle[0] - angle[1])
        # The trapezoidal rule where it does not ring, and backward Euler where it would
        passing = (1 + slope * np.maximum(lag - step / 2, 0)) / step
        self.white, self._count, self._spread = white, len(angle), np.sqrt(process)
        self._rate = 1 / (step * white.sigma[: self._count])
        self._now, self._last = (passing + slope) / self._spread, passing / self._spread
        diagonal = self._rate**2 + self._now**2 + np.append((self._rate**2 + self._last**2)[1:], 0)
        self._pivots, below, _ = lapack.dpttrf(diagonal, -(self._rate**2 + self._now * self._last)[1:])
        self._solve = partial(lapack.dpttrs, self._pivots, below)

    @property
    def log_determinant(self) -> float:
        return self.white.log_determinant + float(np.log(self._pivots / self._now**2).sum())

    def whitened(self, misses: Array) -> Array:
        """What is left of them, and then u, each over its σ."""
        count = self._count
        whole = np.zeros((*misses.shape[1:], len(misses) + count))
        np.divide(misses.T, self.white.sigma, out=whole[..., :-count])
        left, departure = whole[..., :count], whole[..., -count:]
        pull = left * self._rate
        pull[..., :-1] -= pull[..., 1:].copy()
        charge = self._solve(pull.T)[0].T
        left -= self._rate * np.diff(charge, prepend=0)
        np.multiply(self._now, charge, out=departure)
        departure[..., 1:] -= self._last[1:] * charge[..., :-1]
        return whole.T

    def departure(self, misses: Array) -> Array:
        """The likeliest u."""
        return self.whitened(misses)[-self._count :] * self._spread
