"""The kinds of block. A subclass with a `type` can be named in a scenario."""

import builtins
import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, Self

from ctblocks.diagram.context import Context
from ctblocks.errors import Location, Note
from ctblocks.inputs.plugins import register
from ctblocks.inputs.settings import Settings
from ctblocks.numerics.dae import Dae
from ctblocks.signal import LOGIC, Array, Kind, Signal

BLOCKS: dict[str, type["Block"]] = {}
PHASES = ("a", "b", "c")


@dataclass(frozen=True)
class Port:
    """An input or output of a block.

    An input takes any of `kinds`, or any signal if there are none. An output gives its one kind, or else that of the
    main input. A port with a `part` carries an object of that class instead of a signal. An `optional` input may stay
    unconnected, and an `optional` output is computed only when it is connected.

    A port with `phases` carries a set, and names the block's ports for its three phases: see `three_phase`. An input
    that `gathers` takes a set as three of its many signals. A continuous block's `feedback` input takes a logic signal
    that may come from a sampled block which the block itself feeds.
    """

    help: str
    kinds: tuple[Kind, ...] = ()
    part: type | None = None
    optional: bool = False
    many: bool = False
    phases: tuple[str, ...] = ()
    gathers: bool = False
    feedback: bool = False

    @property
    def takes_logic(self) -> bool:
        return LOGIC in self.kinds


def three_phase(name: str, port: Port, prefix: str | None = None) -> dict[str, Port]:
    """A port for a set, and then one for each phase, named PREFIXa to PREFIXc. By default the prefix is `NAME_`."""
    names = tuple((f"{name}_" if prefix is None else prefix) + phase for phase in PHASES)
    singles = {each: replace(port, help=f"Phase {each[-1].upper()} of `{name}`") for each in names}
    return {name: replace(port, phases=names), **singles}


class Names(Enum):
    """Marks a parameter that holds a name, or a tuple of them, as in `bus: Annotated[str | None, Names.NODE]`."""

    NODE = "node"
    BLOCK = "block"


@dataclass(frozen=True)
class Figure:
    """A number or a yes/no that a block reports, and that `expect` can test.

    Of three phases' values, the block as a whole reports the largest in size or, with `least`, the smallest.
    """

    help: str
    unit: str = ""
    least: bool = False


class Block(Settings):
    """Its fields are its parameters. The first input and the first output are its main ports."""

    type: ClassVar[str]
    inputs: ClassVar[dict[str, Port]] = {}
    outputs: ClassVar[dict[str, Port]] = {}
    figures: ClassVar[dict[str, Figure]] = {}
    alike: ClassVar[tuple[str, ...]] = ()  # Inputs whose signals must all be of one kind
    bare_is_phase_a: ClassVar[bool] = False  # In a diagram with no three-phase wire, as in version 0.1

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "type" in vars(cls):
            # A user's block takes the place of a shipped one, whichever was imported first.
            earlier = BLOCKS.get(cls.type, cls)
            if cls.__module__.startswith("ctblocks.") and not earlier.__module__.startswith("ctblocks."):
                BLOCKS[cls.type] = cls
                register(BLOCKS, cls.type, earlier, "block")
            else:
                register(BLOCKS, cls.type, cls, "block")

    @classmethod
    def description(cls) -> str:
        return inspect.cleandoc(cls.__doc__ or cls.type)

    @classmethod
    def family(cls) -> str:
        families: dict[builtins.type, str] = {ContinuousBlock: "continuous", SampledBlock: "sampled", PartBlock: "part"}
        return next(name for base, name in families.items() if issubclass(cls, base))

    @classmethod
    @cache
    def named_fields(cls, what: Names | None = None) -> tuple[str, ...]:
        """The parameters that name nodes, or those that name blocks; by default both."""
        marks = [what] if what else [*Names]
        return tuple(name for name, field in cls.model_fields.items() if any(each in marks for each in field.metadata))

    def given_names(self, what: Names) -> tuple[str, ...]:
        """The nodes or the blocks that its parameters name, in their order."""
        values = (getattr(self, field, None) for field in self.named_fields(what))
        return tuple(name for value in values if value for name in ((value,) if isinstance(value, str) else value))

    def renamed(self, rename: Callable[[str], str]) -> Self:
        """With other names for the nodes and blocks that its parameters name."""
        given = {field: value for field in self.named_fields() if (value := getattr(self, field))}
        changes = {key: rename(old) if isinstance(old, str) else tuple(map(rename, old)) for key, old in given.items()}
        return self.model_copy(update=changes) if changes else self

    def linked(self, blocks: Mapping[str, "Block"]) -> Self:
        """The block that runs in its place, with whatever it takes from the blocks that it names filled in."""
        return self

    def looks_ahead(self) -> bool:
        """Whether an output depends on later samples of an input, which bars the block from a feedback loop."""
        return False

    def combined(self, phases: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        """The figures of the block as a whole, from those of its three phases. NaN and None do not count."""
        found = {name: [each[name] for each in phases if _is_number(each.get(name))] for name in self.figures}
        return {name: (min if self.figures[name].least else max)(own, key=abs) for name, own in found.items() if own}

    def output_kinds(self, inputs: Mapping[str, Kind]) -> dict[str, Kind | None]:
        """What each output measures, given what is known so far about the inputs."""
        passed = inputs.get(next(iter(self.inputs), ""))
        passed = Kind("") if passed == LOGIC else passed
        return {name: port.kinds[0] if port.kinds else passed for name, port in self.outputs.items() if not port.part}

    def system_frequency(self) -> float | None:
        """The power frequency that this block implies for the whole diagram."""
        return None

    def input_files(self) -> tuple[Path, ...]:
        """What it reads, which no output may replace."""
        return ()

    def notes(self) -> list[Note]:
        """What was assumed and warned of as its parameters were read."""
        return [note for _, value in self if isinstance(value, Settings) for note in getattr(value, "notes", ())]

    def inceptions(self) -> tuple[float, ...]:
        """The times at which it starts a fault, or another event that a relay's time is counted from."""
        return ()


class ContinuousBlock(Block):
    """Contributes equations. Connected ones are solved as one DAE, so they may form loops.

    `equations(dae, context, **inputs)` takes an expression for each input. It returns the main output's expression,
    or a dict by port, in which an optional output is a function that makes the expression.
    """

    equations: ClassVar[Callable[..., Any]]

    def label(self, signal: Signal, inputs: Mapping[str, Any]) -> Signal:
        """Add what is known about an output. By default it keeps the main input's ratio."""
        main = inputs.get(next(iter(self.inputs), ""))
        first = next(iter(main), None) if isinstance(main, list) else main
        return signal if first is None else replace(signal, ratio=first.ratio)


class Netlist(ABC):
    """Writes the equations of all the blocks that name it. Making one checks how they are joined."""

    @abstractmethod
    def __init__(
        self, blocks: Mapping[str, "NetlistBlock"], locations: Mapping[str, Location | None], frequency: float
    ) -> None: ...

    @abstractmethod
    def equations(
        self, dae: Dae, edges: Mapping[str, Mapping[str, Any]], outputs: Iterable[tuple[str, str]]
    ) -> list[Any]:
        """An expression for each (block, port) of `outputs`. `edges` are the feedback inputs, by block and port."""

    @abstractmethod
    def report(self, contexts: Mapping[str, Context], time: Array) -> None:
        """Tell each block's figures and events, once the equations are solved for these times."""


class NetlistBlock(ContinuousBlock):
    """Is joined to others of its `netlist` by the nodes that it names. Its only inputs are feedback ones."""

    netlist: ClassVar[builtins.type[Netlist]]


class SampledBlock(Block):
    """Takes and gives whole signals.

    `run(context, **inputs)` takes a signal for each input, a list for a port that takes many, and None for an
    unconnected one. It returns the main output, a dict by port, or nothing.
    """

    run: ClassVar[Callable[..., Any]]


class PartBlock(Block):
    """Plugs into another block, which is handed what `part()` returns."""

    def part(self) -> object:
        return self


def by_port(block: Block, given: object) -> dict[str, Any]:
    """What a block returned, as a dict by output port."""
    if isinstance(given, dict):
        return given
    return {} if given is None else {next(name for name, port in block.outputs.items() if not port.phases): given}


def _is_number(value: object) -> bool:
    return value is not None and value == value
