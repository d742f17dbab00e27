"""What a diagram holds: named blocks, the wires between them, and what is expected of a run."""

import copy
import re
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from pydantic import Field

from ctblocks.diagram.block import Block
from ctblocks.diagram.drawing import diagram_svg
from ctblocks.diagram.ends import End, Group, Wire, parse_wires
from ctblocks.diagram.expect import Expectation, parse_expectation
from ctblocks.diagram.phases import Phases
from ctblocks.errors import InputError, Location, located, suggest
from ctblocks.inputs.settings import Hertz, Seconds, Settings
from ctblocks.numerics.simulator import SimulationSettings

# These are keys of a scenario and of summary.json, beside the blocks' names.
_RESERVED = ("expect", "simulation", "name", "description", "sample_rate", "duration", "frequency", "seed", "sweep")


class RunSettings(Settings):
    name: str = Field("Scenario", description="A title for figures and records")
    description: str = Field("", description="What the scenario shows")
    sample_rate: Hertz | None = Field(None, gt=0, description="Samples a second; by default, a played record's")
    duration: Seconds | None = Field(None, gt=0, description="Length of the run; by default, a played record's")
    frequency: Hertz | None = Field(None, gt=0, le=1e4, description="Power frequency; by default the CTs', or 60 Hz")
    seed: int = Field(0, ge=0, description="Seed of every random stream")
    simulation: SimulationSettings = Field(
        default_factory=SimulationSettings, description="How the continuous blocks are solved"
    )


class Inside(NamedTuple):
    """What a composite block stands for. `outer_names` are the nodes and blocks of the outer diagram that it uses."""

    graph: "Graph"
    ports: Group
    outer_names: frozenset[str] = frozenset()


class Composite(Block):
    """A block that stands for others, which join the diagram in its place."""

    @abstractmethod
    def inside(self) -> Inside: ...


class Graph:
    """A diagram less the means to run it."""

    def __init__(self, settings: RunSettings | None = None, /, **values: Any) -> None:
        self.settings = settings.with_changes(**values) if settings else RunSettings(**values)
        self.blocks: dict[str, Block] = {}
        self.groups: dict[str, Group] = {}
        self.files: list[Path] = []
        self.wires: list[Wire] = []
        self.expectations: list[Expectation] = []
        self.location: Location | None = None
        self.locations: dict[str, Location | None] = {}

    def add(self, location: Location | None = None, /, **blocks: Block) -> Self:
        for name, block in blocks.items():
            require_free_name(name, self.named, location)
            if not isinstance(block, Block):
                raise InputError(f"'{name}' is not a block", "Give an instance, such as Score()", location)
            if isinstance(block, Composite):
                with located(location):
                    self._include(name, *block.inside())
            else:
                self.blocks[name], self.locations[name] = block, location
        return self

    def _include(self, name: str, inner: "Graph", ports: Group, outer_names: frozenset[str]) -> None:
        def outer(end: End) -> End:
            return end._replace(block=f"{name}-{end.block}")

        for label, block in inner.blocks.items():
            renamed = block.renamed(lambda own: own if own in outer_names else f"{name}-{own}")
            self.add(inner.locations[label], **{f"{name}-{label}": renamed})
        self.wires += [Wire(outer(wire.source), outer(wire.target), wire.location) for wire in inner.wires]
        self.expectations += [replace(each, block=f"{name}-{each.block}") for each in inner.expectations]
        self.groups[name] = Group(*({port: [*map(outer, ends)] for port, ends in side.items()} for side in ports))
        self.files += inner.files

    @property
    def named(self) -> dict[str, Block | Group]:
        return {**self.blocks, **self.groups}

    def connect(self, *lines: str, location: Location | None = None) -> Self:
        """Each line reads like `fault -> ct -> score.estimate` or `fault, ct -> scope`."""
        with located(location):
            self.wires += [Wire(*ends, location) for line in lines for ends in parse_wires(line, self.named)]
        return self

    def expect(self, figure: str, condition: str | float | bool, location: Location | None = None) -> Self:
        with located(location):
            self.expectations.append(parse_expectation(figure, condition, self.blocks, location))
        return self

    def set(self, block: str, /, **changes: Any) -> Self:
        """Change parameters of a block."""
        if block not in self.blocks:
            raise InputError(f"there is no block named '{block}'", suggest(block, self.blocks))
        self.blocks[block] = self.blocks[block].with_changes(**changes)
        return self

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update({name: copy.copy(value) for name, value in vars(self).items()})
        return other

    def input_files(self) -> list[Path]:
        return [*self.files, *(path for block in self.blocks.values() for path in block.input_files())]

    def keys(self) -> dict[str, Any]:
        """A scenario that does the same, with subsystems and CT files written out."""
        blocks = {
            name: {"type": each.type, **each.model_dump(exclude_defaults=True)} for name, each in self.blocks.items()
        }
        wires = Phases(self.blocks, self.wires).wires
        return self.settings.model_dump(exclude_defaults=True) | {
            "blocks": blocks,
            "connect": [f"{wire.source} -> {wire.target}" for wire in wires],
            "expect": {f"{each.block}.{each.figure}": each.condition for each in self.expectations},
        }

    def svg(self) -> str:
        """A drawing of the blocks and wires."""
        return diagram_svg(self.blocks, self.wires)

    def _repr_svg_(self) -> str:
        return self.svg()


def require_free_name(name: str, taken: Iterable[str], location: Location | None = None) -> None:
    if not re.fullmatch(r"[^\W\d][\w-]{0,63}", name) or name in _RESERVED:
        remedy = f"Use letters, digits, _ and -, a letter first, and none of: {', '.join(_RESERVED)}"
        raise InputError(f"'{name}' cannot be a block's name", remedy, location)
    # Files are named after blocks, and Windows does not tell A from a.
    if name.lower() in map(str.lower, taken):
        raise InputError(f"there is already a block named '{name}'", "Rename one", location)
