"""What a block is told about the run, and how it hands back more than signals."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

Kept = TypeVar("Kept")


def named_stream(name: str, *seeds: int) -> np.random.Generator:
    return np.random.default_rng([*seeds, int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])])


@dataclass(frozen=True)
class FileWriter:
    """Writes a block's file into the folder that it is called with."""

    block: str
    suffix: str
    write: Callable[[Path], object]

    def __call__(self, folder: Path) -> object:
        return self.write(folder / f"{self.block}{self.suffix}")


class Event(NamedTuple):
    """A line of the sequence of events."""

    time: float
    block: str
    what: str


@dataclass
class Context:
    """What a block is told about the run, and where it leaves its figures, files and failures."""

    name: str
    title: str
    frequency: float
    seed: int
    figures: dict[str, Any] = field(default_factory=dict)
    writers: list[Callable[[Path], object]] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    seconds: float = 0.0
    inceptions: tuple[float, ...] = ()  # Those of the blocks that feed this one, in order
    events: list[Event] = field(default_factory=list)
    kept: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def random(self) -> np.random.Generator:
        """A stream of the block's own, so that adding a block changes no other."""
        return named_stream(self.name, self.seed)

    def report(self, **figures: Any) -> None:
        self.figures.update(figures)

    def log(self, time: float, what: str) -> None:
        """Add to the run's sequence of events."""
        self.events.append(Event(float(time), self.name, what))

    def keep(self, name: str, value: Kept) -> Kept:
        """The value as it was on the first pass round a feedback loop, in which nothing trips.

        With this, a level that is taken from a whole signal does not look ahead.
        """
        return self.kept.setdefault(name, value)

    def afresh(self) -> "Context":
        """For the next pass round a feedback loop: with what it was told and has kept, and nothing else."""
        return Context(self.name, self.title, self.frequency, self.seed, inceptions=self.inceptions, kept=self.kept)

    def save(self, suffix: str, write: Callable[[Path], object]) -> None:
        """Have `write` called with the path NAME + suffix if the results are saved."""
        self.writers.append(FileWriter(self.name, suffix, write))

    def fail(self, reason: str) -> None:
        """Mark the run as failed, but let it finish."""
        self.failures.append(f"{self.name}: {reason}")
