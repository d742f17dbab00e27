"""The netlist that joins a diagram's network blocks into one circuit."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, cast

import casadi as ca

from ctblocks.diagram import Context, Names, Netlist, NetlistBlock
from ctblocks.errors import Location, warn
from ctblocks.network.checks import Placed, check_network
from ctblocks.network.circuit import Circuit, Probe
from ctblocks.network.modes import Equations
from ctblocks.network.switchgear import Orders, Switch
from ctblocks.network.switching import SwitchedNetwork, Switchgear
from ctblocks.network.transformer import Cores
from ctblocks.numerics.dae import Dae
from ctblocks.signal import Array


class PowerNetwork(Netlist):
    """Each block adds its branches to `circuit`, and lists its switches, cores and taps here."""

    def __init__(
        self, blocks: Mapping[str, NetlistBlock], locations: Mapping[str, Location | None], frequency: float
    ) -> None:
        self.blocks, self.frequency = cast(Mapping[str, NetworkBlock], blocks), frequency
        self.placed = {name: block.placed(name, locations[name]) for name, block in self.blocks.items()}
        check_network(list(self.placed.values()))
        self.circuit = Circuit(2 * math.pi * frequency)
        self.poles: dict[str, list[int]] = {}
        self.always_open: set[int] = set()
        self.cores: dict[str, Cores] = {}
        self.taps: dict[str, Sequence[Hashable]] = {}
        # A block that names another, as a fault names its line, goes after it.
        for name in sorted(self.blocks, key=lambda name: len(self.blocks[name].given_names(Names.BLOCK))):
            self.blocks[name].build(name, self)
        self._equations = Equations(self.circuit)
        self._check_impedances()

    def _check_impedances(self) -> None:
        """With every switch closed that ever closes, no current may be unlimited."""
        cores = {branch: each.line(0, 0)[0] for each in self.cores.values() for branch in each.branches}
        loops = self._equations.loops_without_impedance(frozenset(self.always_open), cores)
        shares = abs(loops).max(axis=1, initial=0)
        owners = {owner for owner, share in zip(self.circuit.owners, shares, strict=True) if share > 1e-6}
        sources, faults = (
            [each for name, each in self.placed.items() if name in owners and each.type == kind]
            for kind in ("source", "short_circuit")
        )
        if len(sources) > 1:
            sources[1].refuse(f"no impedance lies between it and the source {sources[0]}", "Give one a 'z1' and a 'z0'")
        if sources and faults:
            cause = f"no impedance lies between it and the source {sources[0]}"
            faults[0].refuse(cause, "Give the fault a 'resistance', or the source a 'z1' and a 'z0'")

    def equations(
        self, dae: Dae, edges: Mapping[str, Mapping[str, Any]], outputs: Iterable[tuple[str, str]]
    ) -> list[ca.SX]:
        probes = [self.blocks[name].probe(name, port, self) for name, port in outputs]
        gear = [Switchgear(branches, self.blocks[name].orders(edges[name])) for name, branches in self.poles.items()]
        self.solved = SwitchedNetwork(
            dae, self._equations, gear, frozenset(self.always_open), list(self.cores.values()), probes
        )
        return [self.solved.expressions[probe] for probe in probes]

    def report(self, contexts: Mapping[str, Context], time: Array) -> None:
        for name, switch in zip(self.poles, self.solved.switches, strict=True):
            self.blocks[name].report(contexts[name], switch, self.placed[name], float(time[-1]))
        for cores in self.solved.started_live:
            text = "it is live from the start, so its 'remanence' is not used. Switch it on with a breaker's 'closes'."
            warn(self.placed[cores.owner].told(text))


class NetworkBlock(NetlistBlock):
    """A part of the power network. Its nodes are three-phase buses."""

    netlist = PowerNetwork

    def placed(self, name: str, location: Location | None) -> Placed:
        return Placed(name, self.type, location, self.given_names(Names.NODE))

    def build(self, name: str, network: PowerNetwork) -> None:
        """Add its branches."""

    def probe(self, name: str, port: str, network: PowerNetwork) -> Probe:
        """What an output follows."""
        raise NotImplementedError

    def share_of_line(self) -> float:
        """For a block that names a line: its place along that."""
        raise NotImplementedError

    def caption(self) -> str:
        """Its main values, for the one-line diagram."""
        return ""

    def orders(self, edges: Mapping[str, Any]) -> Orders:
        """For a block with poles: when they move, given the edges of its feedback inputs."""
        raise NotImplementedError

    def report(self, context: Context, switch: Switch, placed: Placed, end: float) -> None:
        """For a block with poles: tell what they did."""


def phase_of(port: str) -> int:
    return "abc".index(port[-1])


def with_prefix(value: float, unit: str) -> str:
    scale, prefix = next(each for each in ((1e6, "M"), (1e3, "k"), (1, "")) if value >= each[0] or each[0] == 1)
    return f"{value / scale:.4g} {prefix}{unit}"
