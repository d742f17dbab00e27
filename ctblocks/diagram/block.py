"""The three kinds of block. A subclass with a `type` can be named in a scenario."""

import builtins
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

from ctblocks.errors import Note
from ctblocks.inputs.settings import Settings
from ctblocks.signal import Kind, Signal

BLOCKS: dict[str, type["Block"]] = {}


@dataclass(frozen=True)
class Port:
    """An input or output of a block.

    An input takes any of `kinds`, or any signal if there are none. An output gives its one kind, or else that of the
    main input. A port with a `part` carries an object of that class instead of a signal. An `optional` input may stay
    unconnected, and an `optional` output is computed only when it is connected.
    """

    help: str
    kinds: tuple[Kind, ...] = ()
    part: type | None = None
    optional: bool = False
    many: bool = False


@dataclass(frozen=True)
class Figure:
    """A number or a yes/no that a block reports, and that `expect` can test."""

    help: str
    unit: str = ""


class Block(Settings):
    """Its fields are its parameters. The first input and the first output are its main ports."""

    type: ClassVar[str]
    inputs: ClassVar[dict[str, Port]] = {}
    outputs: ClassVar[dict[str, Port]] = {}
    figures: ClassVar[dict[str, Figure]] = {}
    alike: ClassVar[tuple[str, ...]] = ()  # Inputs whose signals must all be of one kind

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "type" in vars(cls):
            BLOCKS[cls.type] = cls

    @classmethod
    def description(cls) -> str:
        return inspect.cleandoc(cls.__doc__ or cls.type)

    @classmethod
    def family(cls) -> str:
        families: dict[builtins.type, str] = {ContinuousBlock: "continuous", SampledBlock: "sampled", PartBlock: "part"}
        return next(name for base, name in families.items() if issubclass(cls, base))

    def output_kinds(self, inputs: Mapping[str, Kind]) -> dict[str, Kind | None]:
        """What each output measures, given what is known so far about the inputs."""
        passed = inputs.get(next(iter(self.inputs), ""))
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
    return {} if given is None else {next(iter(block.outputs)): given}
