"""Channels on one time base, whatever file they came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Self

import numpy as np

from ctblocks.errors import InputError, Location, suggest
from ctblocks.inputs.text import printable
from ctblocks.records.channel import Channel, StatusChannel, is_magnitude
from ctblocks.records.repairs import counted, listed, quoted
from ctblocks.records.sampling import Stretch, even_stretches
from ctblocks.records.spelling import parse_unit
from ctblocks.signal import Array, Signal


@dataclass(frozen=True, eq=False)
class Record:
    """A recording. `time` and `trigger` are in seconds from the first sample, whose date and time is `start`.

    `files` are the paths that were read, and `repairs` says what had to be mended in them. `header` is the free text
    of a .hdr file, and `clock` the two lines on time zone and clock quality of a 2013 record.
    """

    time: Array
    analog: Sequence[Channel]
    status: Sequence[StatusChannel] = ()
    frequency: float | None = None
    station: str = ""
    device: str = ""
    start: datetime | None = None
    trigger: float | None = None
    file_format: str = ""
    header: str = ""
    clock: tuple[str, str] | None = None
    files: tuple[Path, ...] = ()
    repairs: tuple[str, ...] = ()
    revision: int | None = None

    def __post_init__(self) -> None:
        time = self.time
        if not (len(time) and time[0] == 0 and np.isfinite(time[-1]) and np.all(time[1:] > time[:-1])):
            raise InputError("the times do not rise from each sample to the next", "Check the rates and the times")
        channels: list[Channel | StatusChannel] = [*self.analog, *self.status]
        for channel in channels:
            if channel.values.shape != time.shape:
                cause = f"{quoted(channel.name)} has {len(channel.values)} values for {len(time)} times"
                raise InputError(cause, "Give every channel one value a sample")

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, key: int | str) -> Signal:
        return self.signal(key)

    # Channels count from 1, so a loop over the indices would miss.
    __iter__ = None

    @property
    def duration(self) -> float:
        return float(self.time[-1])

    def stretches(self) -> list[Stretch]:
        """The evenly sampled parts, split at gaps in time and at changes of rate."""
        return even_stretches(self.time)

    def channel(self, key: int | str) -> Channel:
        """An analog channel by its number from 1, or by its name. Letter case counts only to break a tie."""
        place = Location(self.files[0]) if self.files else None
        text = str(key).strip()
        named = [channel for channel in self.analog if channel.name == text] if isinstance(key, str) else []
        if not isinstance(key, str) or (text.isdecimal() and len(text) < 10):
            if 1 <= int(key) <= len(self.analog):
                numbered = self.analog[int(key) - 1]
                if named and numbered not in named and isinstance(key, str):
                    cause = f"'{text}' is the number of one channel and the name of channel {named[0].number}"
                    raise InputError(cause, f"Write 0{text} for the number", place)
                return numbered
            if not named:
                cause = f"there is no channel {key}: the record has {counted(len(self.analog), 'analog channel')}"
                raise InputError(cause, "Channels count from 1, and `ctblocks info` lists them", place)
        named = named or [channel for channel in self.analog if _folded(channel.name) == _folded(text)]
        if len(named) > 1:
            cause = f"channels {listed([channel.number for channel in named])} are all named {quoted(text)}"
            raise InputError(cause, "Choose one by its number", place)
        if not named:
            remedy = suggest(text, (printable(channel.name) for channel in self.analog))
            raise InputError(f"there is no analog channel named {quoted(text)}", remedy if self.analog else "", place)
        return named[0]

    def current_channels(self) -> list[Channel]:
        """The channels in amperes, less those that evidently hold a magnitude instead of a waveform."""
        currents = (channel for channel in self.analog if parse_unit(channel.unit).symbol == "A")
        return [channel for channel in currents if not is_magnitude(channel, self.time)]

    def signal(self, channel: Channel | int | str) -> Signal:
        """A channel in plain amperes or volts, at the instants when it was sampled. No ratio is applied."""
        if not isinstance(channel, Channel):
            channel = self.channel(channel)
        unit = parse_unit(channel.unit)
        time, values = self.time + channel.skew, channel.values * unit.factor
        return Signal(time, values, unit.symbol, channel.side, channel.name, channel.ratio, self.frequency)

    @classmethod
    def from_signals(
        cls, signals: Iterable[Signal], *, frequency: float | None = None, station: str = "ctblocks"
    ) -> Self:
        """A record of signals that share a time base. Its time counts from the first signal's first sample."""
        signals = list(signals)
        if not signals or not len(signals[0]):
            raise InputError("there are no samples to make a record of", "Give at least one signal with samples")
        origin = signals[0].time[0]
        frequency = frequency or next((signal.frequency for signal in signals if signal.frequency), None)
        empty = cls(signals[0].time - origin, (), frequency=frequency, station=station, device="ctblocks")
        plain = (signal.with_values(signal.values) for signal in signals)
        return empty.with_signals(replace(signal, time=signal.time - origin) for signal in plain)

    def with_signals(self, signals: Iterable[Signal]) -> Self:
        """This record with the signals added as further analog channels."""
        added = [
            Channel(number, signal.name, signal.unit, signal.values, signal.ratio, signal.side, self._skew_of(signal))
            for number, signal in enumerate(signals, len(self.analog) + 1)
        ]
        return replace(self, analog=(*self.analog, *added))

    def _skew_of(self, signal: Signal) -> float:
        if len(signal) == len(self):
            delay = signal.time - self.time
            step = float(np.diff(self.time).min(initial=1.0))
            longest = max([step, *(1.001 * abs(channel.skew) for channel in self.analog)])
            if np.ptp(delay) <= 1e-3 * step and abs(delay[0]) < longest:
                return float(delay[0])
        raise InputError(
            f"{quoted(signal.name)} is not sampled at the times of the record",
            "Give it one value for each of them, with NaN where it has none",
        )


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())
