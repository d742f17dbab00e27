"""The network as branches between nodes. Each branch obeys

    Σ incidence·v = R·i + (L·i)' + u − e,    C·u' = i

where the sum is over the nodes' voltages, and R, L and C may couple the three branches of one element.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ctblocks.signal import Array

PHASES = (0, 1, 2)
GROUND = None
# The nodes that a branch meets, each with its incidence: 1 where its current comes from, and −1 where it goes
Ends = Mapping[Hashable, float]


class Terminal(NamedTuple):
    """The node of one phase of a bus."""

    bus: str
    phase: int


class Probe(NamedTuple):
    """A quantity to follow: a weighted sum over nodes for a voltage, and else over branches."""

    quantity: Literal["current", "voltage", "flux", "closed"]
    weights: tuple[tuple[int, float], ...]


@dataclass(frozen=True, eq=False)
class Coupled:
    """Branches that share their matrices. `emf` holds peak phasors, with cos(ωt) at angle zero."""

    branches: slice
    resistance: Array
    inductance: Array | None
    capacitance: Array | None
    emf: ArrayLike


class Circuit:
    def __init__(self, omega: float) -> None:
        self.omega = omega
        self.nodes: dict[Hashable, int] = {}
        self.ends: list[Ends] = []
        self.owners: list[str] = []
        self.groups: list[Coupled] = []

    def add(
        self,
        owner: str,
        ends: Sequence[Ends],
        resistance: Array | float = 0.0,
        inductance: Array | float | None = None,
        capacitance: Array | None = None,
        emf: ArrayLike = 0.0,
    ) -> list[int]:
        """Add branches, and return their numbers. A plain number stands for that much in each, with no coupling."""
        first, identity = len(self.ends), np.eye(len(ends))
        for each in ends:
            self.ends.append({node: share for node, share in each.items() if node is not GROUND})
            for node in self.ends[-1]:
                self.nodes.setdefault(node, len(self.nodes))
        self.owners += [owner] * len(ends)
        resistance = np.dot(identity, resistance)
        inductance = None if inductance is None else np.dot(identity, inductance)
        self.groups.append(Coupled(slice(first, len(self.ends)), resistance, inductance, capacitance, emf))
        return list(range(first, len(self.ends)))

    def incidence(self) -> Array:
        matrix = np.zeros((len(self.nodes), len(self.ends)))
        for branch, ends in enumerate(self.ends):
            for node, share in ends.items():
                matrix[self.nodes[node], branch] = share
        return matrix

    def current_into(self, owner: str, node: Hashable, sign: float = 1.0) -> Probe:
        """What an element draws from a node."""
        own = [branch for branch, name in enumerate(self.owners) if name == owner and node in self.ends[branch]]
        return Probe("current", tuple((branch, sign * self.ends[branch][node]) for branch in own))

    def voltage(self, node: Hashable) -> Probe:
        return Probe("voltage", ((self.nodes[node], 1.0),))


def terminals(bus: str) -> list[Terminal]:
    return [Terminal(bus, phase) for phase in PHASES]


def joining(starts: Sequence[Hashable], ends: Sequence[Hashable] = (GROUND,) * 3) -> list[Ends]:
    """A branch for each phase, whose current flows from its start to its end."""
    return [{start: 1.0, end: -1.0} for start, end in zip(starts, ends, strict=True)]


def transposed(positive: float, zero: float) -> Array:
    """The phase matrix of sequence values: (zero + 2·positive)/3 on the diagonal, and (zero − positive)/3 off it."""
    return positive * np.eye(3) + (zero - positive) / 3
