"""What can be said of each sample before any model: whether it is real, and how noisy the channel is."""

import casadi as ca
import numpy as np

from ctblocks.estimators.filtering.settings import CYCLE, LARGE_CURRENT
from ctblocks.estimators.noise import DIFFERENCE_ORDER
from ctblocks.estimators.reading import IMPOSSIBLE_OVERLOAD
from ctblocks.numerics.program import Program, every

_NOISE_MEMORY = 100  # Samples, which give σ to about 10 %
_QUIET_MEMORY = 10 * CYCLE  # Longer than most ringing lasts
_PEAK_MEMORY = 50 * CYCLE  # Longer than a fault lasts
RESOLUTION = 1e-5  # Of a large current: the rounding of a converter of 16 bits


class Screen:
    """After `take`, `value` is the sample, or NaN if it is missing, impossible or stuck.

    A `clipped` sample repeats the largest size so far. The first of them cannot be told from a real one.
    `noise` counts a rough current too, and `recorder_noise` only what was there while the current was smoothest.
    """

    def __init__(self, program: Program, scale: ca.SX) -> None:
        self.program, self.rated = program, scale / LARGE_CURRENT
        self.value, self.clipped, self._last, self._repeated_for = (program.variable() for _ in range(4))
        self._peak, self._limit, self._count, self._noise = (program.variable() for _ in range(4))
        self._history, self._first = program.variable(DIFFERENCE_ORDER), program.variable()
        self.recorder_noise = program.variable()
        self.noise = ca.fmax(self._noise, RESOLUTION * scale)
        self.noise_known = self._count > DIFFERENCE_ORDER
        self.present = ca.fabs(self.value) < ca.inf
        self.usable = every(self.present, ca.logic_not(self.clipped))

    def restart(self) -> None:
        self.program.assign((self._count, 0), (self._noise, 0), (self._history, np.nan), (self._first, self.value))

    def take(self, angle: ca.SX, sample: ca.SX) -> None:
        size = ca.fabs(sample)
        # An idle channel repeats its offset, and a small current its rounded values.
        repeated = every(sample == self._last, size > self.rated, ca.fabs(sample - self._first) > self.rated)
        # A current at the power frequency leaves the recorder's limit in every cycle.
        real = every(size < IMPOSSIBLE_OVERLOAD * self.rated, repeated * self._repeated_for < CYCLE)
        at_peak = every(real, size >= self._peak, size > 2 * self.rated)
        clipped = every(at_peak, ca.logic_or(repeated, size == self._limit))
        self.program.assign(
            (self.value, ca.if_else(real, sample, np.nan)),
            (self.clipped, clipped),
            (self._limit, ca.if_else(clipped, size, self._limit)),
            (self._peak, ca.if_else(at_peak, size, self._peak * (1 - angle / _PEAK_MEMORY))),
            (self._repeated_for, ca.if_else(repeated, self._repeated_for + angle, 0)),
            (self._last, sample),
        )
        # The noise is the running size of a high difference, which a smooth current hardly has. A corner counts as 3 σ.
        latest = ca.vertcat(ca.if_else(self.clipped, np.nan, self.value), self._history)
        weights = np.poly(np.ones(DIFFERENCE_ORDER))
        sigma = ca.fabs(ca.dot(latest, weights)) / (np.linalg.norm(weights) * np.sqrt(2 / np.pi))
        counted = ca.if_else(self._count < 2 * DIFFERENCE_ORDER, sigma, ca.fmin(sigma, 3 * self.noise))
        with self.program.when(sigma < ca.inf):
            self.program.assign(
                (self._noise, self._noise + (counted - self._noise) / (self._count + 1)),
                (self._count, ca.fmin(self._count + 1, _NOISE_MEMORY)),
            )
        least = ca.fmin(self.noise, self.recorder_noise * (1 + angle / _QUIET_MEMORY))
        settled = self._count > 3 * DIFFERENCE_ORDER
        self.program.assign((self._history, latest[:-1]), (self.recorder_noise, ca.if_else(settled, least, self.noise)))
