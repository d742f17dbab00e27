"""When a switch's poles move. They close at a time, and each opens at a zero of its own current."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ctblocks.signal import Array

Poles = frozenset[int]
ALL_POLES = Poles({0, 1, 2})


@dataclass(frozen=True, eq=False)
class Orders:
    """What a switch is told. `trips` are logic signals' edges, each with the poles that it opens."""

    closed: bool
    closes: float | None = None
    opens: float | None = None
    closing: Poles = ALL_POLES
    opening: Poles = ALL_POLES
    trips: Sequence[tuple[Array, Poles]] = ()
    delay: float = 0.0
    dead_times: Sequence[float] = ()


class Action(IntEnum):
    """Those of one instant are done in this order."""

    CLOSE = 0
    RECLOSE = 1
    TRIP = 2
    OPEN = 3
    PART = 4
    INTERRUPT = 5
    HOLD_OPEN = 6


class Switch:
    """One run of a breaker, or of a short circuit's arcs.

    `arcing` holds, for each pole that waits for a current zero, the time since when. `log` is what has happened.
    """

    def __init__(self, orders: Orders) -> None:
        self.orders, self.closed = orders, set(ALL_POLES if orders.closed else ())
        self.arcing: dict[int, float] = {}
        self.log: list[tuple[float, Action, Poles]] = []
        self._told, self._dead_times = set[int](), list(orders.dead_times)
        timed = (orders.closes, Action.CLOSE, orders.closing), (orders.opens, Action.OPEN, orders.opening)
        self._agenda = [(time, action, poles) for time, action, poles in timed if time is not None]
        self._agenda += [(float(time), Action.TRIP, poles) for edges, poles in orders.trips for time in edges[::2]]
        heapq.heapify(self._agenda)

    @property
    def due(self) -> float:
        return self._agenda[0][0] if self._agenda else math.inf

    def act(self) -> None:
        """Do what is due next."""
        time, action, poles = heapq.heappop(self._agenda)
        if action is Action.TRIP:
            self._tell(time, poles | self._tripping(time), self.orders.delay)
        elif action is Action.OPEN:
            self._tell(time, poles, 0.0)
        elif action is Action.PART:
            if parting := poles & self._told & self.closed:
                self.arcing = dict.fromkeys(parting, time) | self.arcing
                self.log.append((time, action, parting))
        elif action is Action.RECLOSE and self._tripping(time):
            self.log.append((time, Action.HOLD_OPEN, poles))
            self._dead_times.clear()
            self._tell(time, ALL_POLES, self.orders.delay)
        else:
            self.closed |= poles
            self.arcing, self._told = {}, set()
            self._dead_times = self._dead_times[action is Action.RECLOSE :]
            self.log.append((time, action, poles))
            self._tell(time, self._tripping(time), self.orders.delay)

    def interrupt(self, time: float, pole: int) -> None:
        """The dead time counts from the last pole's current zero."""
        self.closed.remove(pole)
        del self.arcing[pole]
        self.log.append((time, Action.INTERRUPT, Poles({pole})))
        if self._dead_times and not self._told & self.closed:
            heapq.heappush(self._agenda, (time + self._dead_times[0], Action.RECLOSE, Poles(self._told)))

    def _tripping(self, time: float) -> Poles:
        high = (poles for edges, poles in self.orders.trips if np.searchsorted(edges, time, "right") % 2)
        return Poles().union(*high)

    def _tell(self, time: float, poles: Poles, delay: float) -> None:
        """A recloser leaves only one pole open alone, and only if it will close that again."""
        if not poles & self.closed - self._told:
            return
        if self.orders.dead_times and (len(self._told | poles) > 1 or not self._dead_times):
            poles = ALL_POLES
        self._agenda = [each for each in self._agenda if each[1] is not Action.RECLOSE]
        self._agenda.append((time + delay, Action.PART, poles))
        heapq.heapify(self._agenda)
        self._told |= poles
