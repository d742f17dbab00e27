"""Wires between ports, and the checks that they make sense."""

import itertools
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ctblocks.diagram.block import Block, ContinuousBlock, Port
from ctblocks.errors import InputError, Location, located, suggest
from ctblocks.signal import Kind


class End(NamedTuple):
    block: str
    port: str

    def __str__(self) -> str:
        return f"{self.block}.{self.port}"


@dataclass(frozen=True)
class Wire:
    source: End
    target: End
    location: Location | None = None


class Group(NamedTuple):
    """A subsystem's ports, each with the ports inside that it stands for."""

    inputs: dict[str, list[End]]
    outputs: dict[str, list[End]]


def parse_wires(text: object, blocks: Mapping[str, Block | Group]) -> Iterator[tuple[End, End]]:
    for source, target in written_wires(text):
        yield from itertools.product(find_ends(source, blocks, "output"), find_ends(target, blocks, "input"))


def written_wires(text: object) -> Iterator[tuple[str, str]]:
    """Read `a -> b -> c.port` or `a, b -> c`."""
    stages = re.split(r"-+>|→", text) if isinstance(text, str) else []
    groups = [[name.strip() for name in stage.split(",")] for stage in stages]
    if len(groups) < 2 or not all(name for group in groups for name in group):
        raise InputError(f"'{text}' is not a connection", "Write it as 'source -> target'")
    for sources, targets in itertools.pairwise(groups):
        for source, target in itertools.product(sources, targets):
            # In the middle of a chain, a.port names the input, and the chain goes on from the main output.
            onward = source if sources is groups[0] else source.partition(".")[0]
            yield onward, target


def find_ends(text: str, blocks: Mapping[str, Block | Group], direction: str) -> list[End]:
    name, _, port = text.partition(".")
    if name not in blocks:
        raise InputError(f"there is no block named '{name}'", suggest(name, blocks))
    ports = blocks[name].inputs if direction == "input" else blocks[name].outputs
    if not ports:
        raise InputError(f"'{name}' has no {direction}", "Check the direction of the arrow")
    if port and port not in ports:
        raise InputError(f"'{name}' has no {direction} named '{port}'", suggest(port, ports))
    port = port or next(iter(ports))
    return inner if isinstance(inner := ports[port], list) else [End(name, port)]


class Wiring:
    """A diagram's graph once it has passed every check."""

    def __init__(
        self,
        blocks: Mapping[str, Block],
        wires: list[Wire],
        locations: Mapping[str, Location | None],
        fed: Collection[End] = (),
    ) -> None:
        """`fed` are inputs that something outside will connect."""
        self.blocks, self.wires, self.locations, self._fed = blocks, wires, locations, fed
        self._check_ports()
        self.upstream = {name: self._upstream(name) for name in blocks}
        self._check_loops()
        self.kinds = self._infer_kinds()
        self._check_kinds()

    def sources(self, block: str, port: str) -> list[End]:
        return [wire.source for wire in self.wires if wire.target == (block, port)]

    def gather(self, block: str, values: Mapping[End, Any]) -> dict[str, Any]:
        """A block's inputs by port: a list where the port takes many, None where it is unconnected."""
        inputs = {}
        for name, port in self.blocks[block].inputs.items():
            given = [values[source] for source in self.sources(block, name)]
            inputs[name] = given if port.many else next(iter(given), None)
        return inputs

    def feeders(self, block: str) -> list[str]:
        return [wire.source.block for wire in self.wires if wire.target.block == block]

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
                if not port.optional and not self.sources(name, label) and (name, label) not in self._fed:
                    remedy = f"Add a line such as '- SOURCE -> {name}.{label}' under 'connect'"
                    raise InputError(f"the input '{name}.{label}' is not connected", remedy, self.locations[name])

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
                    "Remove one of its wires; only continuous blocks may form a loop",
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
                if not kind.fits(usual):
                    cause = f"'{name}' is given {usual} by '{first.source}', and {kind} by '{wire.source}'"
                    raise InputError(cause, "Connect signals of one kind", wire.location)


def _part_fits(given: type | None, taken: type | None) -> bool:
    return given is taken or (given is not None and taken is not None and issubclass(given, taken))


def _carried(part: type | None) -> str:
    noun = part.__name__.lower() if part else "signal"
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"
