"""The discrete part of a DAE: values that are held between events, and what changes them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from ctblocks.signal import Array


@dataclass(frozen=True, eq=False)
class Discrete:
    """What one `Events` may change at an event. The arrays are the simulator's own memory, so change them in place.

    The next crossing is where a watched expression leaves the range from `low` to `high`. `crossed` is +1 for each
    that has just left it upwards, −1 for each that has left it downwards, and 0 for the others.
    """

    held: Array
    states: Array
    low: Array
    high: Array
    crossed: Array


class Events(ABC):
    """Add one to a DAE with `Dae.add_events`.

    `held` is a column of symbols for the equations, and `watched` a column of expressions. `states` are the unknowns
    that an event may set: they start from what `start` gives them, and need no `initially` row.
    """

    name: str
    held: ca.SX
    watched: ca.SX
    states: Sequence[ca.SX] = ()

    @abstractmethod
    def start(self, time: float, now: Discrete) -> float:
        """Fill `now` for the start of a run. Return the time at which `switch` is due, or infinity."""

    @abstractmethod
    def switch(self, time: float, now: Discrete) -> float:
        """Change `now` at a crossing, or at the time that was asked for. Return the next such time."""


class Comparator(Events):
    """Holds 1 from where a value rises above zero until it falls below −`hysteresis`, and else 0."""

    def __init__(self, name: str, value: ca.SX, hysteresis: float = 0.0) -> None:
        self.name, self.held, self.watched, self._hysteresis = name, ca.SX.sym(name), ca.SX(value), hysteresis

    def start(self, time: float, now: Discrete) -> float:
        return self.switch(time, now)

    def switch(self, time: float, now: Discrete) -> float:
        above = now.crossed[0] > 0
        now.held[0], now.low[0], now.high[0] = (1, -self._hysteresis, np.inf) if above else (0, -np.inf, 0)
        return np.inf
