"""A scenario that may be unfinished: its blocks and wires as far as they go, and all that is wrong with it.

The command line stops at the first error. Here each block and wire is tried alone, by the same code.
"""

import copy
from collections import abc
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from ctblocks.diagram.block import BLOCKS, Block
from ctblocks.diagram.diagram import Diagram, RunSettings
from ctblocks.diagram.ends import End, Main, Wire, find_ends
from ctblocks.diagram.parameters import with_parameters
from ctblocks.diagram.scenario import SECTIONS, build_block, ports_of
from ctblocks.diagram.wiring import Wiring
from ctblocks.editor.text.connections import Pair, pairs_in
from ctblocks.errors import CtblocksError, InputError, Location, Note, located, noting
from ctblocks.inputs.yaml_file import KeyPath, Mapping, locate, parse_keys, parse_yaml
from ctblocks.studies.scenario import check_keys


class Link(NamedTuple):
    """A wire as it is drawn. A subsystem's port is one end, whatever it stands for."""

    source: End
    target: End

    def __str__(self) -> str:
        return f"{self.source} -> {self.target}"


class Problem(NamedTuple):
    """`path` leads to the field at fault, from the top of the file."""

    error: CtblocksError
    path: KeyPath = ()
    link: Link | None = None
    unfed: End | None = None

    @property
    def block(self) -> str | None:
        return str(self.path[1]) if self.path[:1] == ("blocks",) and self.path[1:] else None


@dataclass
class Entry:
    """An entry under `blocks`, with any `$name` filled in. It has a `block` only if nothing is wrong with it."""

    keys: abc.Mapping[str, Any]
    kind: type[Block] | None
    block: Block | None = None
    notes: list[Note] = field(default_factory=list)


class Draft:
    """Raises an `InputError` only for text that is not YAML with keys. `parameters` are an outer scenario's."""

    def __init__(self, text: str, path: Path, parameters: abc.Mapping[str, Any] | None = None) -> None:
        self.text, self.path = text, path
        self.keys = Mapping(Location(path)) if parse_yaml(text, path) is None else parse_keys(text, path)
        if parameters:
            self.keys = self.keys.without()
            self.keys["parameters"] = self.section("parameters").without()
            self.keys["parameters"].update(parameters)
        self.problems: list[Problem] = []
        self.links: list[Link] = []
        self.diagram, self.wiring = Diagram(), Wiring({}, [], {})
        with noting(quietly=True):
            with self._noting_problem(()):
                RunSettings.from_mapping(self.keys.without(*SECTIONS))
            self.entries = {name: self._add_block(name) for name in self.section("blocks")}
            self._add_wires()
            self._check_inputs()
            self._check_expectations()
            if self.keys.get("blocks") and not self.problems:
                with self._noting_problem(()):
                    check_keys(self.keys)

    def section(self, key: str) -> Mapping:
        content = self.keys.get(key)
        return content if isinstance(content, Mapping) else Mapping()

    def of_type(self, kind: str) -> list[str]:
        return [name for name, entry in self.entries.items() if entry.keys.get("type") == kind]

    def ports(self, name: str, direction: str) -> abc.Mapping[str, Any]:
        """A block's inputs or outputs. A subsystem's each give the ports inside that they stand for."""
        owner = self.diagram.named.get(name)
        return {} if owner is None else owner.inputs if direction == "input" else owner.outputs

    def end_of(self, written: str, direction: str) -> End:
        """In one spelling, where `ct.a` and `ct.secondary.a` are the same."""
        name, _, port = written.partition(".")
        if port and name in self.diagram.blocks:
            with suppress(InputError):  # It is among the problems.
                return find_ends(written, self.diagram.named, direction)[0]
        if port or not (ports := self.ports(name, direction)):
            return End(name, port)
        main = Main(name, next(iter(ports)))
        return self.wiring.phases.settled(main) if direction == "output" and name in self.diagram.blocks else main

    def link_of(self, source: str, target: str) -> Link:
        return Link(self.end_of(source, "output"), self.end_of(target, "input"))

    def written(self, end: End, direction: str) -> str:
        """A main port goes by its block's name, unless that could mean its phase A."""
        is_plain = not getattr(self.diagram.blocks.get(end.block), "bare_is_phase_a", False)
        return end.block if is_plain and end == self.end_of(end.block, direction) else str(end)

    def strands(self, output: str) -> list[End]:
        """The one or three signals that an output gives in a run."""
        try:
            return self.wiring.phases.ends(find_ends(output, self.diagram.named, "output")[0], "output")
        except InputError:
            return []

    def owner(self, name: str) -> str | None:
        """The entry of that name, or the subsystem that holds a block of that name."""
        if name in self.entries:
            return name
        return next(
            (each for each in self.entries if each in self.diagram.groups and name.startswith(f"{each}-")), None
        )

    def refusal(self, link: Link) -> str | None:
        """Why this wire cannot be added."""
        return self.diagram.refusal(str(link))

    @contextmanager
    def _noting_problem(self, path: KeyPath, link: Link | None = None, unfed: End | None = None) -> Iterator[None]:
        try:
            with located(locate(self.keys, path)):
                yield
        except CtblocksError as error:
            inner = getattr(error, "path", ())
            if path[:1] == ("blocks",):  # An error inside a subsystem starts with the name of a block in there.
                inner = inner[1:] if inner[:1] == path[1:] else ()
            elif not (path or inner):  # A network's error tells its block only by the line.
                places = self.section("blocks").locations
                inner = next((("blocks", name) for name in places if places[name] == error.location), ())
            self.problems.append(Problem(error, (*path, *inner), link, unfed))

    def _add_block(self, name: str) -> Entry:
        keys, location = self.section("blocks")[name], locate(self.keys, ("blocks", name))
        entry = Entry(keys, BLOCKS.get(str(keys.get("type")))) if isinstance(keys, Mapping) else Entry({}, None)
        with self._noting_problem(("blocks", name)), noting() as entry.notes:
            alone = self.keys.without()
            alone["blocks"] = self.section("blocks").without(*(each for each in self.section("blocks") if each != name))
            keys = with_parameters(alone, {})["blocks"][name]
            entry.keys = keys if isinstance(keys, Mapping) else {}
            block = build_block(name, keys)
            block.output_kinds({})  # A record is read only now.
            self.diagram.add(location, **{name: block})
            entry.block = block
        if entry.block is None and entry.kind and name not in self.diagram.named:
            self.diagram.blocks[name], self.diagram.locations[name] = _unfinished(entry.kind), location
        return entry

    def _add_wires(self) -> None:
        lines = self.keys.get("connect")
        numbered = enumerate(lines if isinstance(lines, list) else ())
        written = [(index, pair) for index, line in numbered for pair in pairs_in(line)]
        # A block of no known type has no ports, which is not the wire's fault.
        portless = {
            name
            for name, entry in self.entries.items()
            if not entry.block and not self.ports(name, "input") and not self.ports(name, "output")
        }
        waiting = [each for each in written if not portless & {end.partition(".")[0] for end in each[1]}]
        try:
            self._connect(waiting)
            waiting = []
        except InputError:
            self._connect([])
        # A wire from one phase can fit only once a later wire has brought a set.
        while len(refused := [each for each in waiting if not self._can_connect(each)]) < len(waiting):
            waiting = refused
        for index, pair in waiting:
            with self._noting_problem(("connect", index), self.link_of(*pair)):
                self._connect([(index, pair)])
        self.links = [self.link_of(*pair) for _, pair in written]

    def _can_connect(self, wire: tuple[int, Pair]) -> bool:
        try:
            self._connect([wire])
        except InputError:
            return False
        return True

    def _connect(self, wires: list[tuple[int, Pair]]) -> None:
        """All of them, or none."""
        trial = copy.copy(self.diagram)
        for index, pair in wires:
            trial.connect(" -> ".join(pair), location=locate(self.keys, ("connect", index)))
        self.wiring, self.diagram = self._wiring(trial.wires), trial

    def _wiring(self, wires: list[Wire], unfed: abc.Set[End] = frozenset()) -> Wiring:
        fed = {End(name, port) for name, block in self.diagram.blocks.items() for port in block.inputs}
        return Wiring(self.diagram.blocks, wires, self.diagram.locations, fed - unfed)

    def _check_inputs(self) -> None:
        drawn = {link.target for link in self.links} - {wire.target for wire in self.diagram.wires}
        with self._noting_problem(("inputs",)):
            drawn |= {end for ends in ports_of(self.keys, self.diagram).inputs.values() for end in ends}
        for name, block in self.diagram.blocks.items():
            singles = {phase for port in block.inputs.values() for phase in port.phases}
            for label, port in block.inputs.items():
                ends = {End(name, each) for each in (label, *port.phases)}
                is_fed = all(self.wiring.sources(*each) for each in self.wiring.phases.ends(End(name, label), "input"))
                if not (port.optional or label in singles or is_fed):
                    with self._noting_problem(("blocks", self.owner(name) or name), unfed=End(name, label)):
                        self._wiring(self.diagram.wires, ends - drawn)

    def _check_expectations(self) -> None:
        for figure, condition in self.section("expect").items():
            with self._noting_problem(("expect", figure)):
                self.diagram.expect(figure, condition)


@cache
def _unfinished(kind: type[Block]) -> Block:
    """It stands in for a block with bad parameters, so that its wires can still be checked."""
    stand_in: Any = type(kind.__name__, (kind,), {"__module__": __name__, "output_kinds": Block.output_kinds})
    return stand_in.model_construct()
