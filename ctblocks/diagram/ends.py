"""The ends of wires, and the text that names them."""

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ctblocks.diagram.block import PHASES, Block
from ctblocks.errors import InputError, Location, suggest


class End(NamedTuple):
    """One phase of a port that takes whatever it is given, a set or not, is the port `PORT.a`."""

    block: str
    port: str

    def __str__(self) -> str:
        return f"{self.block}.{self.port}"


class Main(End):
    """A main port that was named by its block alone."""

    __slots__ = ()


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
    """Read `block` or `block.port`, with `.a`, `.b` or `.c` after either for one phase."""
    name, _, port = text.partition(".")
    if name not in blocks:
        raise InputError(f"there is no block named '{name}'", suggest(name, blocks))
    ports = blocks[name].inputs if direction == "input" else blocks[name].outputs
    if not ports:
        raise InputError(f"'{name}' has no {direction}", "Check the direction of the arrow")
    words = port.split(".")
    if port not in ports and (phase := next((word for word in reversed(words) if word in PHASES), None)):
        words.remove(phase)
        return [
            _phase_of(end, phase, blocks, direction) for end in find_ends(".".join([name, *words]), blocks, direction)
        ]
    if port and port not in ports:
        raise InputError(f"'{name}' has no {direction} named '{port}'", suggest(port, ports))
    label = port or next(iter(ports))
    return inner if isinstance(inner := ports[label], list) else [(End if port else Main)(name, label)]


def _phase_of(end: End, phase: str, blocks: Mapping[str, Block | Group], direction: str) -> End:
    port = getattr(blocks[end.block], f"{direction}s").get(end.port)
    if port is None or port.part:
        raise InputError(f"'{end}' has no phase '{phase}'", f"Leave out '.{phase}'")
    return End(end.block, port.phases[PHASES.index(phase)] if port.phases else f"{end.port}.{phase}")
