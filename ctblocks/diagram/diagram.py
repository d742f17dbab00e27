"""A diagram: named blocks, the wires between them, and what is expected of a run."""

import copy
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field

from ctblocks.diagram.block import Block
from ctblocks.diagram.context import Context
from ctblocks.diagram.drawing import diagram_svg
from ctblocks.diagram.expect import Expectation, parse_expectation
from ctblocks.diagram.result import Result
from ctblocks.diagram.running import Run
from ctblocks.diagram.subsystem import Subsystem
from ctblocks.diagram.wiring import End, Group, Wire, Wiring, parse_wires
from ctblocks.errors import InputError, Location, located, noting, suggest
from ctblocks.inputs.settings import Hertz, Seconds, Settings
from ctblocks.numerics.simulator import SimulationSettings
from ctblocks.signal import Array, Signal

MAX_SAMPLES = 50_000_000
_USUAL_FREQUENCY = 60.0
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


class Diagram:
    """Takes a scenario's top-level keys, such as `Diagram(sample_rate="4800 Hz", duration="300 ms")`."""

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
            if isinstance(block, Subsystem):
                from ctblocks.diagram.scenario import build_subsystem  # It builds diagrams itself.

                with located(location):
                    self._include(name, *build_subsystem(block))
            else:
                self.blocks[name], self.locations[name] = block, location
        return self

    def _include(self, name: str, inner: "Diagram", ports: Group) -> None:
        def outer(end: End) -> End:
            return End(f"{name}-{end.block}", end.port)

        for label, block in inner.blocks.items():
            self.add(inner.locations[label], **{f"{name}-{label}": block})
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

    def check(self) -> Wiring:
        """Raise an `InputError` for anything that can be found wrong without running."""
        with located(self.location):
            if not self.blocks:
                raise InputError("there are no blocks", "Add some under 'blocks'; 'ctblocks new' writes an example")
            wiring = Wiring(self.blocks, self.wires, self.locations)
            self.frequency()
            continuous = [name for name in self.blocks if wiring.is_continuous(name)]
            if any(wiring.upstream[name] <= {*continuous} for name in continuous):
                self._time_base([])
        return wiring

    def frequency(self) -> float:
        implied = {block.system_frequency(): name for name, block in self.blocks.items()}
        implied.pop(None, None)
        if self.settings.frequency is None and len(implied) > 1:
            listed = " and ".join(f"'{name}' is for {frequency:g} Hz" for frequency, name in implied.items())
            raise InputError(listed, "Give the scenario a 'frequency'")
        return self.settings.frequency or next(iter(implied), None) or _USUAL_FREQUENCY

    def run(self, progress: Callable[[int, int], None] = lambda done, total: None) -> Result:
        """`progress` is told how many of the blocks have run."""
        wiring, settings, frequency = self.check(), self.settings, self.frequency()
        contexts = {name: Context(name, settings.name, frequency, settings.seed) for name in self.blocks}
        for name, context in contexts.items():
            times = {time for feeder in wiring.upstream[name] for time in self.blocks[feeder].inceptions()}
            context.inceptions = tuple(sorted(times))
        with noting() as notes:
            signals = Run(wiring, contexts, self._time_base, settings.simulation).execute(progress)
        figures = {name: context.figures for name, context in contexts.items() if context.figures}
        return Result(
            copy.copy(self),
            signals,
            figures,
            [expectation.judge(figures) for expectation in self.expectations],
            [failure for context in contexts.values() for failure in context.failures],
            [writer for context in contexts.values() for writer in context.writers],
            {name: context.seconds for name, context in contexts.items() if context.seconds},
            (*(note for block in self.blocks.values() for note in block.notes()), *notes),
        )

    def __copy__(self) -> "Diagram":
        other = Diagram(self.settings)
        vars(other).update({name: copy.copy(value) for name, value in vars(self).items()})
        return other

    def input_files(self) -> list[Path]:
        return [*self.files, *(path for block in self.blocks.values() for path in block.input_files())]

    def keys(self) -> dict[str, Any]:
        """A scenario that does the same, with subsystems and CT files written out."""
        blocks = {
            name: {"type": each.type, **each.model_dump(exclude_defaults=True)} for name, each in self.blocks.items()
        }
        return self.settings.model_dump(exclude_defaults=True) | {
            "blocks": blocks,
            "connect": [f"{wire.source} -> {wire.target}" for wire in self.wires],
            "expect": {f"{each.block}.{each.figure}": each.condition for each in self.expectations},
        }

    def svg(self) -> str:
        """A drawing of the blocks and wires."""
        return diagram_svg(self.blocks, self.wires)

    def _repr_svg_(self) -> str:
        return self.svg()

    def _time_base(self, played: list[Signal]) -> Array:
        """The sample times of a DAE that the signals `played` feed."""
        rate, duration = self.settings.sample_rate, self.settings.duration
        if not played:
            if rate is None or duration is None:
                missing = "sample_rate: 4800 Hz" if rate is None else "duration: 300 ms"
                raise InputError(f"'{missing.partition(':')[0]}' is missing", f"Add a line such as '{missing}'")
            return np.arange(_sample_count(duration * rate)) / rate
        start, end = max(signal.time[0] for signal in played), min(signal.time[-1] for signal in played)
        time = played[0].time
        if rate is not None:
            time = start + np.arange(_sample_count(min(end - start + 1 / rate, duration or np.inf) * rate)) / rate
        if duration is not None and start + duration > end + 2 * np.diff(time).max(initial=0):
            cause = f"the duration is {duration:g} s, but '{played[0].name}' lasts only {end - start:g} s"
            raise InputError(cause, "Shorten 'duration', or leave it out")
        return time[(time >= start) & (time <= end + 1e-9) & (time < start + (duration or np.inf) - 1e-12)]


def require_free_name(name: str, taken: Iterable[str], location: Location | None = None) -> None:
    if not re.fullmatch(r"[^\W\d][\w-]{0,63}", name) or name in _RESERVED:
        remedy = f"Use letters, digits, _ and -, a letter first, and none of: {', '.join(_RESERVED)}"
        raise InputError(f"'{name}' cannot be a block's name", remedy, location)
    # Files are named after blocks, and Windows does not tell A from a.
    if name.lower() in map(str.lower, taken):
        raise InputError(f"there is already a block named '{name}'", "Rename one", location)


def _sample_count(samples: float) -> int:
    if not 2 <= samples <= MAX_SAMPLES:
        cause = f"'duration' and 'sample_rate' make {samples:.3g} samples"
        raise InputError(cause, f"Keep to between 2 and {MAX_SAMPLES:,}, and check their units")
    return int(samples + 1e-6)
