"""The branches of sources, loads, lines and switches."""

import itertools
import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ctblocks.network.circuit import GROUND, PHASES, Circuit, joining, terminals, transposed
from ctblocks.signal import Array

_SHORTEST = 1e-7  # Of a line's length. A shorter stretch would only add a mode too fast to follow.


class Sequences(NamedTuple):
    """Impedances at the power frequency."""

    positive: complex
    zero: complex

    def matrices(self, omega: float, share: float = 1.0) -> tuple[Array, Array]:
        """Resistance and inductance by phase."""
        resistance = transposed(self.positive.real, self.zero.real)
        return share * resistance, share * transposed(self.positive.imag, self.zero.imag) / omega


class Shunts(NamedTuple):
    """A whole line's sequence capacitances, spread over π sections. `damping` is each one's R·C."""

    positive: float
    zero: float
    sections: int
    damping: float


def add_source(circuit: Circuit, name: str, bus: str, voltage: float, angle: float, impedance: Sequences) -> None:
    """Phase A's emf is √(2/3)·voltage·sin(ωt + angle)."""
    emf = math.sqrt(2 / 3) * voltage * np.exp(1j * (angle - np.pi / 2 - 2 * np.pi / 3 * np.array(PHASES)))
    circuit.add(name, joining((GROUND,) * 3, terminals(bus)), *impedance.matrices(circuit.omega), emf=emf)


def add_load(circuit: Circuit, name: str, bus: str, voltage: float, power: float, power_factor: float) -> None:
    size = voltage**2 * power_factor / power
    reactance = size * math.sqrt(1 - power_factor**2)
    circuit.add(name, joining(terminals(bus)), size * power_factor, reactance / circuit.omega)


def add_line(
    circuit: Circuit,
    name: str,
    buses: Sequence[str],
    impedance: Sequences,
    shunts: Shunts | None,
    taps: dict[str, float],
) -> dict[str, Sequence[Hashable]]:
    """Return the nodes of each tap, which is given by its share of the length.

    A tap always cuts the line, even at an end, so that the equations have one size wherever it lies.
    """
    sections = shunts.sections if shunts else 1
    joints: list[tuple[float, int | str]] = [(number / sections, number) for number in range(1, sections)]
    joints = sorted([*joints, *((place, tap) for tap, place in taps.items())], key=lambda joint: joint[0])
    points = [(0.0, 0), *joints, (1.0, sections)]
    nodes: dict[int | str, Sequence[Hashable]] = {key: [(name, key, phase) for phase in PHASES] for _, key in joints}
    nodes |= {0: terminals(buses[0]), sections: terminals(buses[1])}
    for (start, first), (end, second) in itertools.pairwise(points):
        share = end - start if end - start > _SHORTEST else 0.0
        circuit.add(name, joining(nodes[first], nodes[second]), *impedance.matrices(circuit.omega, share))
    if shunts:
        for number in range(sections + 1):
            capacitance = transposed(shunts.positive, shunts.zero) / sections * (1 if 0 < number < sections else 0.5)
            resistance = shunts.damping * np.linalg.inv(capacitance)
            circuit.add(name, joining(nodes[number]), resistance, capacitance=capacitance)
    return {tap: nodes[tap] for tap in taps}


def add_breaker(circuit: Circuit, name: str, buses: Sequence[str]) -> list[int]:
    return circuit.add(name, joining(terminals(buses[0]), terminals(buses[1])))


def add_short_circuit(circuit: Circuit, name: str, nodes: Sequence[Hashable], resistance: float) -> list[int]:
    """A switch from each phase to one point, and a fourth from there to ground. The fault's type picks among them."""
    point = name, "point"
    return circuit.add(name, joining(nodes, [point] * 3), resistance) + circuit.add(name, [{point: 1.0}])
