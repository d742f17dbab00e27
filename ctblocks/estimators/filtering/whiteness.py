"""Whether what smoothing takes from a reading is white, as a recorder's noise is and a current's ringing is not."""

import casadi as ca

from ctblocks.numerics.program import Program

_LAGS, _MEMORY = 12, 48  # Samples: a cycle and four cycles of the slowest recorder


class Whiteness:
    """`correlation` is the sum of the squared autocorrelations, as in the test of Box and Pierce (1970).

    It is about lags / (2 memory) = 0.125 for white noise, and lags / 2 = 6 for a tone.
    """

    def __init__(self, program: Program) -> None:
        self.program, self._history, self._products = program, program.variable(_LAGS), program.variable(_LAGS + 1)
        self._unseen = program.variable()  # The share of the memory that no sample has filled, which counts against
        self.correlation = ca.sumsqr(self._products[1:] / ca.fmax(self._products[0], 1e-30)) + self._unseen

    def restart(self) -> None:
        self.program.assign((self._history, 0), (self._products, 0), (self._unseen, 1))

    def take(self, value: ca.SX) -> None:
        latest = ca.vertcat(value, self._history)
        self.program.assign(
            (self._products, self._products + (value * latest - self._products) / _MEMORY),
            (self._history, latest[:-1]),
            (self._unseen, self._unseen * (1 - 1 / _MEMORY) * (self._unseen > 1e-6)),  # Denormal numbers are slow.
        )
