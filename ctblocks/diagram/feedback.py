"""Loops that close through a feedback input, such as from a relay to the breaker that feeds it.

The blocks of the loop run with the logic signals as far as they are known, and then again with those that came out,
until they come out as they went in. If no block looks ahead, each pass is right up to the first edge that it changes.
"""

from collections.abc import Mapping

import numpy as np

from ctblocks.diagram.ends import End
from ctblocks.signal import Array, Logic

MOST_PASSES = 200


class Feedback:
    """`edges` are what the feedback inputs are given. Up to `settled` they are final, so the passes come to an end."""

    def __init__(self, sources: list[End]) -> None:
        self.edges: dict[End, Array] = {source: np.empty(0) for source in sources}
        self.settled = -np.inf

    def update(self, found: Mapping[End, Logic]) -> bool:
        """Take in a pass's signals. Return whether another pass is needed."""
        revised = {end: self._revised(known, found[end].edges) for end, known in self.edges.items()}
        changes = np.concatenate([np.empty(0), *(np.setxor1d(revised[end], self.edges[end]) for end in revised)])
        if changes.size:
            self.edges, self.settled = revised, changes.min()
        return bool(changes.size)

    def disagreeing(self, found: Mapping[End, Logic]) -> list[End]:
        """The signals whose past the later passes changed. The solver's own error may move an edge by one sample."""
        return [
            end
            for end, known in self.edges.items()
            if len(known) != len(edges := found[end].edges)
            or np.any(abs(np.searchsorted(found[end].time, known) - np.searchsorted(found[end].time, edges)) > 1)
        ]

    def _revised(self, known: Array, found: Array) -> Array:
        past, future = known[known <= self.settled], found[found > self.settled]
        # Rises and falls must still take turns where the two meet.
        return np.concatenate([past, future[(len(past) + len(found) - len(future)) % 2 :]])
