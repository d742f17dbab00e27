"""A power transformer as three single-phase units, each with a core of two straight lines."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from ctblocks.network.circuit import GROUND, PHASES, Circuit, Probe, Terminal
from ctblocks.network.vector_groups import VectorGroup


@dataclass(frozen=True)
class Cores:
    """The three magnetizing branches. Per unit, i = magnetizing·λ, plus (|λ| − knee)/air_core beyond the knee.

    The first term counts from the remanence, so that a core which carries no current keeps that flux.
    `flux` and `current` are the rated peaks of the first winding, in webers and amperes.
    """

    owner: str
    branches: list[int]
    flux: float
    current: float
    knee: float
    air_core: float
    magnetizing: float
    remanence: Sequence[float]

    def line(self, segment: int, remanence: float) -> tuple[float, float]:
        """The inductance, and the flux at no current, on the segment −1, 0 or 1. No current flows at `remanence`."""
        slope = self.magnetizing + abs(segment) / self.air_core
        intercept = (self.magnetizing * remanence + segment * self.knee / self.air_core) / slope
        return self.flux / (self.current * slope), self.flux * intercept

    def bounds(self, segment: int) -> tuple[float, float]:
        """The fluxes, per unit, between which a segment holds."""
        corners = -math.inf, -self.knee, self.knee, math.inf
        return corners[segment + 1], corners[segment + 2]

    def probes(self) -> list[Probe]:
        """Of the fluxes, per unit."""
        return [Probe("flux", ((branch, 1 / self.flux),)) for branch in self.branches]


def add_windings(
    circuit: Circuit,
    name: str,
    buses: Sequence[str],
    voltages: Sequence[float],
    rating: float,
    group: VectorGroup,
    impedance: complex,
) -> tuple[list[int], float, float]:
    """Add the windings and the magnetizing branches. Return the latter, and their rated peak flux and current.

    Each unit has a node whose voltage is the first winding's emf. Its current law is the balance of ampere-turns.
    """
    sides = group.first, group.second
    rated = [voltage / (1 if side == "D" else math.sqrt(3)) for side, voltage in zip(sides, voltages, strict=True)]
    for number, (bus, side, volts, winding) in enumerate(zip(buses, sides, rated, group.windings(), strict=True)):
        neutral: Hashable = GROUND if side == "YN" else (name, "neutral", number)
        ends = [
            {
                Terminal(bus, (winding.start + unit) % 3): 1.0,
                neutral if winding.end is None else Terminal(bus, (winding.end + unit) % 3): -1.0,
                (name, "core", unit): -winding.polarity * volts / rated[0],
            }
            for unit in PHASES
        ]
        half = impedance / 2 * volts**2 / (rating / 3)
        circuit.add(name, ends, half.real, half.imag / circuit.omega)
    # The cores set these branches' inductance as they go in and out of saturation.
    branches = circuit.add(name, [{(name, "core", unit): 1.0} for unit in PHASES], inductance=0.0)
    return branches, math.sqrt(2) * rated[0] / circuit.omega, math.sqrt(2) * rating / 3 / rated[0]
