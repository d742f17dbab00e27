"""Solving a set of connected continuous blocks as one DAE."""

from collections.abc import Mapping
from typing import cast

import casadi as ca

from ctblocks.diagram.block import ContinuousBlock, by_port
from ctblocks.diagram.context import Context
from ctblocks.diagram.wiring import End, Wiring
from ctblocks.errors import located
from ctblocks.numerics.dae import Dae
from ctblocks.numerics.waveforms import add_samples
from ctblocks.signal import Signal


def connected_groups(wiring: Wiring, ready: list[str]) -> list[list[str]]:
    """Split continuous blocks into those that share a DAE, each with the continuous blocks that drive it.

    A driver that an earlier DAE has solved is solved again, which is exact where playing its samples back is not.
    """
    groups: list[set[str]] = []
    for name in ready:
        group, waiting = {name}, [name]
        while waiting:
            drivers = {feeder for feeder in wiring.feeders(waiting.pop()) if wiring.is_continuous(feeder)} - group
            group |= drivers
            waiting += drivers
        touching = [other for other in groups if other & group]
        groups = [other for other in groups if other not in touching] + [group.union(*touching)]
    return [[name for name in wiring.blocks if name in group] for group in groups]


def played_inputs(wiring: Wiring, group: list[str]) -> list[End]:
    """The sampled outputs that feed a group."""
    feeding = (wire.source for wire in wiring.wires if wire.target.block in group)
    return list(dict.fromkeys(source for source in feeding if source.block not in group))


def assemble(
    wiring: Wiring, group: list[str], contexts: Mapping[str, Context], signals: Mapping[End, Signal]
) -> tuple[Dae, dict[End, ca.SX]]:
    """Each output is an unknown before any block writes its equations, so that a loop needs no order."""
    dae, wired = Dae(), {wire.source for wire in wiring.wires}
    ports = {
        End(name, label): dae.unknown(f"{name}:{label}")
        for name in group
        for label, port in wiring.blocks[name].outputs.items()
        if not port.optional or End(name, label) in wired
    }
    available = dict(ports)
    for source in played_inputs(wiring, group):
        with located(wiring.locations[source.block]):
            available[source] = add_samples(dae, signals[source])
    for name in group:
        block = cast(ContinuousBlock, wiring.blocks[name])
        with dae.scope(name), located(wiring.locations[name]):
            given = block.equations(dae, contexts[name], **wiring.gather(name, available))
            for label, value in by_port(block, given).items():
                if End(name, label) in ports:
                    dae.equation(ports[End(name, label)] - (value() if block.outputs[label].optional else value))
    return dae, ports
