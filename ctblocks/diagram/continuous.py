"""Solving a set of connected continuous blocks as one DAE."""

from collections.abc import Mapping

import casadi as ca

from ctblocks.diagram.calling import call
from ctblocks.diagram.context import Context
from ctblocks.diagram.wiring import End, Wiring
from ctblocks.errors import located
from ctblocks.numerics.dae import Dae
from ctblocks.numerics.waveforms import add_edges, add_samples
from ctblocks.signal import Array, Signal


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
    feeding = (wire.source for wire in wiring.wires if wire.target.block in group and wire not in wiring.feedback)
    return list(dict.fromkeys(source for source in feeding if source.block not in group))


def assemble(
    wiring: Wiring,
    group: list[str],
    contexts: Mapping[str, Context],
    signals: Mapping[End, Signal],
    edges: Mapping[End, Array] | None = None,
) -> tuple[Dae, dict[End, ca.SX]]:
    """Each output is an unknown before any block writes its equations, so that a loop needs no order.

    `edges` are those of the logic signals that are fed back. A netlist takes no others, so it goes first.
    """
    dae, wired, edges = Dae(), {wire.source for wire in wiring.wires}, edges or {}
    wanted = [
        End(name, label)
        for name in group
        for label, port in wiring.blocks[name].outputs.items()
        if not port.phases and (not port.optional or End(name, label) in wired)
    ]
    joined: dict[End, ca.SX] = {}
    for netlist in dict.fromkeys(wiring.netlists[name] for name in group if name in wiring.netlists):
        own = [name for name in group if wiring.netlists.get(name) is netlist]
        outputs, inputs = [end for end in wanted if end.block in own], {n: wiring.gather(n, {}, edges) for n in own}
        with dae.scope(own[0]), located(wiring.locations[own[0]]):
            joined |= zip(outputs, netlist.equations(dae, inputs, outputs), strict=True)
    ports = {end: joined[end] if end in joined else dae.unknown(f"{end.block}:{end.port}") for end in wanted}
    available = dict(ports)
    for source in played_inputs(wiring, group):
        with located(wiring.locations[source.block]):
            available[source] = add_samples(dae, signals[source])
    for name in (name for name in group if name not in wiring.netlists):
        steps = {
            wire.source: add_edges(dae, edges[wire.source]) for wire in wiring.feedback if wire.target.block == name
        }
        block, first = wiring.blocks[name], {"dae": dae, "context": contexts[name]}
        with dae.scope(name), located(wiring.locations[name]):
            given = call(block, "equations", first, wiring.gather(name, available, steps))
            for label, value in given.items():
                if End(name, label) in ports:
                    dae.equation(ports[End(name, label)] - (value() if block.outputs[label].optional else value))
    return dae, ports
