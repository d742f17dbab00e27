"""A sampled waveform that knows what it measures."""

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctblocks.errors import InputError
from ctblocks.units import Ratio

Array = NDArray[np.float64]
Side = Literal["primary", "secondary"]
_UNIT_NAMES = {"A": "amperes", "V": "volts", "Wb": "webers", "": "a plain number", "logic": "a logic signal"}


class Kind(NamedTuple):
    """What a signal measures: an SI unit, and the side of the CT where that is known."""

    unit: str
    side: Side | None = None

    def __str__(self) -> str:
        unit = _UNIT_NAMES.get(self.unit, self.unit)
        return f"{self.side} {unit}" if self.side else unit

    def fits(self, other: "Kind") -> bool:
        """Whether it can be given where `other` is wanted.

        A side that is not known fits either. A logic signal serves as a plain number, but not the other way round.
        """
        same_unit = self.unit == other.unit or (self.unit, other.unit) == ("logic", "")
        return same_unit and (self.side == other.side or None in (self.side, other.side))


PRIMARY_CURRENT = Kind("A", "primary")
SECONDARY_CURRENT = Kind("A", "secondary")
BURDEN_VOLTAGE = Kind("V", "secondary")
PRIMARY_VOLTAGE = Kind("V", "primary")
FLUX = Kind("Wb")
LOGIC = Kind("logic")


@dataclass(frozen=True, eq=False)
class Signal:
    """Values in an SI unit at rising times in seconds. NaN marks a missing sample.

    `ratio` is that of the CT which the signal came through, and `frequency` the power system's, where known.
    """

    time: Array
    values: Array
    unit: str = "A"
    side: Side | None = "primary"
    name: str = ""
    ratio: Ratio | None = None
    frequency: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "time", np.asarray(self.time, dtype=np.float64))
        object.__setattr__(self, "values", np.asarray(self.values, dtype=np.float64))
        if self.time.ndim != 1 or self.time.shape != self.values.shape:
            raise InputError(
                f"a signal has times of shape {self.time.shape} and values of shape {self.values.shape}",
                "Give two one-dimensional arrays of the same length",
            )
        if not np.all(np.diff(self.time) > 0):
            raise InputError("a signal's times do not rise from each sample to the next", "Sort them and drop repeats")

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, samples: slice | NDArray[np.bool_]) -> "Signal":
        return replace(self.with_values(self.values), time=self.time[samples], values=self.values[samples])

    @property
    def kind(self) -> Kind:
        return Kind(self.unit, self.side)

    def with_values(self, values: Array) -> "Signal":
        """A plain signal, even from a subclass: what that adds would not hold for other values."""
        return Signal(self.time, values, self.unit, self.side, self.name, self.ratio, self.frequency)

    @property
    def has_ratio(self) -> bool:
        """Whether it is a current that can be referred to either side."""
        return self.unit == "A" and self.side is not None and self.ratio is not None

    def referred_if_known(self, side: Side) -> "Signal":
        """As `referred_to`, or unchanged where no ratio allows that."""
        return self.referred_to(side) if self.has_ratio else self

    def referred_to(self, side: Side) -> "Signal":
        """The same current as seen on one side of an ideal CT."""
        if side == self.side:
            return self
        if self.unit != "A" or self.side is None or self.ratio is None:
            cause = f"'{self.name}' is in {self.kind}, with no ratio that turns it into {side} amperes"
            raise InputError(cause, "Give a 'ratio' where it comes from" if self.unit == "A" and self.side else "")
        factor = self.ratio.turns if side == "primary" else 1 / self.ratio.turns
        return replace(self.with_values(self.values * factor), side=side)


@dataclass(frozen=True, eq=False)
class Logic(Signal):
    """0 or 1. Each value holds until the next sample, and is never interpolated. A missing value is 0.

    `port` is the output that it came from, such as `trip`, where its name does not tell.
    """

    values: NDArray[Any]
    unit: str = ""
    side: Side | None = None
    port: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", np.asarray(self.values) >= 0.5)
        super().__post_init__()

    def __getitem__(self, samples: slice | NDArray[np.bool_]) -> "Logic":
        return replace(self, time=self.time[samples], values=self.values[samples])

    @property
    def kind(self) -> Kind:
        return LOGIC

    @property
    def edges(self) -> Array:
        """The times at which it changes, rising and falling in turn. It counts as 0 before its first sample."""
        return self.time[np.diff(self.values, prepend=0) != 0]

    def at(self, time: Array) -> NDArray[np.bool_]:
        """Whether it is 1 at each of these times, which may differ from its own by rounding."""
        return np.searchsorted(self.edges, time + 1e-9) % 2 == 1


class ThreePhase(NamedTuple):
    """The signals that a three-phase wire carries."""

    a: Signal
    b: Signal
    c: Signal

    @property
    def time(self) -> Array:
        return self.a.time

    @property
    def values(self) -> Array:
        """A row for each phase."""
        return np.array([phase.values for phase in self])


def rms(values: Array) -> float:
    """Root mean square of the samples that are not missing."""
    present = values[~np.isnan(values)]
    return float(np.sqrt(np.mean(present**2))) if present.size else float("nan")


def peak(values: np.ndarray) -> float:
    """Largest size among the samples that are not missing."""
    return float(np.fmax.reduce(abs(values), axis=None, initial=np.nan))
