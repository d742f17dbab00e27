"""The checks that a diagram's wires make sense, and the order that they put its blocks in."""

import itertools
from collections.abc import Collection, Mapping
from typing import Any

from ctblocks.diagram.block import Block, ContinuousBlock, Names, Netlist, NetlistBlock, Port
from ctblocks.diagram.ends import End, Group, Wire, find_ends, parse_wires, written_wires
from ctblocks.diagram.phases import Phases
from ctblocks.errors import InputError, Location, located, suggest
from ctblocks.signal import Kind

__all__ = ["End", "Group", "Wire", "Wiring", "find_ends", "parse_wires", "written_wires"]


class Wiring:
    """A diagram's graph once it has passed every check, with each three-phase wire as three.

    What a block has `upstream` must be solved before it or with it, so feedback wires do not count.
    """

    def __init__(
        self,
        blocks: Mapping[str, Block],
        wires: list[Wire],
        locations: Mapping[str, Location | None],
        fed: Collection[End] = (),
    ) -> None:
        """`fed` are inputs that something outside will connect."""
        self.phases = Phases(blocks, wires)
        self.blocks, self.wires, self._fed = self.phases.blocks, self.phases.strands, fed
        self.locations = {name: locations[name.partition(".")[0]] for name in self.blocks}
        self.netlists: dict[str, Netlist] = {}
        self._check_ports()
        self.feedback = [wire for wire in self.wires if self._input(wire).feedback]
        self._feeders = {name: self._peers(name) for name in self.blocks}
        for wire in self.wires:
            self._feeders[wire.target.block] += [wire.source.block] * (not self._input(wire).feedback)
        self.upstream = {name: self._upstream(name) for name in self.blocks}
        self._check_loops()
        self.kinds = self._infer_kinds()
        self._check_kinds()

    def link(self, frequency: float) -> None:
        """Follow the names in the blocks' parameters. Unlike the wires, they can only be checked in a whole diagram."""
        declared = {name.partition(".")[0]: block for name, block in self.blocks.items()}
        for name, block in self.blocks.items():
            with located(self.locations[name]):
                for other in (other for other in block.given_names(Names.BLOCK) if other not in declared):
                    raise InputError(f"{name}: there is no block named '{other}'", suggest(other, declared))
                try:
                    self.blocks[name] = block.linked(declared)
                except InputError as error:
                    raise InputError(f"{name}: {error.cause}", error.remedy) from None
        joined = {name: block for name, block in self.blocks.items() if isinstance(block, NetlistBlock)}
        for kind in dict.fromkeys(block.netlist for block in joined.values()):
            own = {name: block for name, block in joined.items() if block.netlist is kind}
            self.netlists |= dict.fromkeys(own, kind(own, self.locations, frequency))
        for wire in self.feedback:
            for name in (name for name in self.loop_of(wire) if self.blocks[name].looks_ahead()):
                raise InputError(
                    f"'{name.partition('.')[0]}' uses later samples, so it cannot be in the loop to '{wire.target}'",
                    "Put one that does not in its place, such as the method 'causal', or feed the loop from before it",
                    self.locations[name],
                )

    def loop_of(self, wire: Wire) -> list[str]:
        """The blocks that lead to a feedback wire from any block with a feedback input."""
        driven, before = {each.target.block for each in self.feedback}, self.upstream[wire.source.block]
        return [name for name in self.blocks if name in {wire.source.block, *before} and self.upstream[name] & driven]

    def sources(self, block: str, port: str) -> list[End]:
        return [wire.source for wire in self.wires if wire.target == (block, port)]

    def gather(
        self, block: str, values: Mapping[End, Any], fed_back: Mapping[End, Any] | None = None
    ) -> dict[str, Any]:
        """A block's inputs by port: a list where the port takes many, None where it is unconnected.

        Feedback inputs are taken from `fed_back`, and left out without it.
        """
        inputs = {}
        for name, port in self.blocks[block].inputs.items():
            if not port.phases and (known := fed_back if port.feedback else values) is not None:
                given = [known[source] for source in self.sources(block, name)]
                inputs[name] = given if port.many else next(iter(given), None)
        return inputs

    def feeders(self, block: str) -> list[str]:
        return list(self._feeders[block])

    def _peers(self, block: str) -> list[str]:
        """The blocks of one netlist all drive each other."""
        netlists = {name: each.netlist for name, each in self.blocks.items() if isinstance(each, NetlistBlock)}
        return [name for name, netlist in netlists.items() if netlist is netlists.get(block)]

    def is_continuous(self, block: str) -> bool:
        return isinstance(self.blocks[block], ContinuousBlock)

    def _input(self, wire: Wire) -> Port:
        return self.blocks[wire.target.block].inputs[wire.target.port]

    def _check_ports(self) -> None:
        for index, wire in enumerate(self.wires):
            given, taken = self.blocks[wire.source.block].outputs[wire.source.port].part, self._input(wire).part
            if not _part_fits(given, taken):
                ports = self.blocks[wire.target.block].inputs
                fitting = [name for name, port in ports.items() if _part_fits(given, port.part)]
                raise InputError(
                    f"'{wire.source.block}' gives {_carried(given)}, but '{wire.target}' takes {_carried(taken)}",
                    f"Did you mean '{wire.target.block}.{fitting[0]}'?" if fitting else "Connect another block",
                    wire.location,
                )
            earlier = [other.source for other in self.wires[:index] if other.target == wire.target]
            if wire.source in earlier or (earlier and not self._input(wire).many):
                cause = f"'{wire.target}' is already fed by '{earlier[0].block}'"
                raise InputError(cause, "Remove one wire, or name another input", wire.location)
        for name, block in self.blocks.items():
            for label, port in block.inputs.items():
                if not port.optional and not any(self._is_fed(name, each) for each in port.phases or [label]):
                    # A port that none of three phases feeds is told of once.
                    owner = name.partition(".")[0]
                    shown = name if any(self._is_fed(each, label) for each in self.phases.names(owner)) else owner
                    remedy = f"Add a line such as '- SOURCE -> {shown}.{label}' under 'connect'"
                    raise InputError(f"the input '{shown}.{label}' is not connected", remedy, self.locations[name])

    def _is_fed(self, name: str, label: str) -> bool:
        owner, inputs = name.partition(".")[0], self.blocks[name].inputs
        # From outside, a set feeds its phases unless they are named themselves.
        sets = [
            whole
            for whole, port in inputs.items()
            if label in port.phases and not any((owner, each) in self._fed for each in port.phases)
        ]
        return bool(self.sources(name, label)) or any((owner, each) in self._fed for each in (label, *sets))

    def _upstream(self, name: str) -> set[str]:
        found, waiting = set(), self.feeders(name)
        while waiting:
            if (feeder := waiting.pop()) not in found:
                found.add(feeder)
                waiting += self.feeders(feeder)
        return found

    def _check_loops(self) -> None:
        for name in self.blocks:
            if name in self.upstream[name] and not self.is_continuous(name):
                loop = self._loop_through(name)
                joins = set(itertools.pairwise(loop))
                last = [wire for wire in self.wires if (wire.source.block, wire.target.block) in joins][-1]
                raise InputError(
                    f"the loop {' -> '.join(loop)} passes through the sampled block '{name}'",
                    "Remove one of its wires. Such a loop may only close at a feedback input, like a breaker's trip",
                    last.location,
                )

    def _loop_through(self, name: str) -> list[str]:
        paths, seen = [[name]], set()
        for path in paths:
            for feeder in self.feeders(path[0]):
                if feeder == name:
                    return [name, *path]
                if feeder not in seen:
                    seen.add(feeder)
                    paths.append([feeder, *path])
        return []

    def _input_kinds(self, name: str, kinds: Mapping[End, Kind]) -> dict[str, Kind]:
        wires = [wire for wire in reversed(self.wires) if wire.target.block == name]
        return {wire.target.port: kinds[wire.source] for wire in wires if wire.source in kinds}

    def _infer_kinds(self) -> dict[End, Kind]:
        kinds: dict[End, Kind] = {}
        # Each pass carries a kind at least one block further, round loops too.
        for _ in self.blocks:
            before = dict(kinds)
            for name, block in self.blocks.items():
                with located(self.locations[name]):
                    found = block.output_kinds(self._input_kinds(name, kinds))
                kinds.update({End(name, port): kind for port, kind in found.items() if kind is not None})
            if kinds == before:
                break
        return kinds

    def _check_kinds(self) -> None:
        for wire in self.wires:
            accepted, kind = self._input(wire).kinds, self.kinds.get(wire.source)
            if accepted and kind and not any(kind.fits(wanted) for wanted in accepted):
                offered = [end for end, other in self.kinds.items() if any(other.fits(wanted) for wanted in accepted)]
                offered = [end for end in offered if not self.blocks[end.block].outputs[end.port].phases]
                offered.sort(key=lambda end: end.block != wire.source.block)
                raise InputError(
                    f"'{wire.source}' gives {kind}, but '{wire.target}' takes {' or '.join(map(str, accepted))}",
                    f"Did you mean '{offered[0]}'?" if offered else "Connect a signal of that kind",
                    wire.location,
                )
        for name, block in self.blocks.items():
            wires = [wire for wire in self.wires if wire.target.block == name and wire.target.port in block.alike]
            known = [(wire, self.kinds[wire.source]) for wire in wires if wire.source in self.kinds]
            for (first, usual), (wire, kind) in itertools.pairwise(known):
                if not (kind.fits(usual) or usual.fits(kind)):
                    cause = f"'{name}' is given {usual} by '{first.source}', and {kind} by '{wire.source}'"
                    raise InputError(cause, "Connect signals of one kind", wire.location)


def _part_fits(given: type | None, taken: type | None) -> bool:
    return given is taken or (given is not None and taken is not None and issubclass(given, taken))


def _carried(part: type | None) -> str:
    noun = part.__name__.lower() if part else "signal"
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"
