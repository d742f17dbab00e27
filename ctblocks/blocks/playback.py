"""A recorded channel as a source."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from pydantic import Field, PrivateAttr

from ctblocks.analysis.channels_file import Layout
from ctblocks.analysis.correcting import correct_together, sets_of
from ctblocks.diagram import Context, Port, SampledBlock
from ctblocks.errors import InputError
from ctblocks.estimators.methods import Window
from ctblocks.inputs.settings import FilePath, Hertz, Number, Seconds
from ctblocks.records import Channel, Record, read_record
from ctblocks.records.choosing import CORRECTED, sole_channel
from ctblocks.signal import Array, Kind, Side, Signal
from ctblocks.units import Ratio


class Playback(SampledBlock):
    """One channel of a COMTRADE or CSV record. A continuous block is given a cubic spline through its samples.

    With `corrected`, it gives what a CT that did not saturate would have given. That is the channel which
    `ctblocks correct` added, in a record that it wrote. Any other record is corrected first, with no CT data.
    """

    type = "record"
    outputs = {"signal": Port("The channel, in amperes or volts")}

    file: FilePath = Field(description="The record, by a path from the scenario's folder, or example-event")
    channel: str | None = Field(None, description="Name, or number from 1; by default the only current")
    side: Side | None = Field(
        None, description="Side to give the current on, or the one it is on if the file is silent"
    )
    scale: Number = Field(1.0, description="Factor on every value")
    start: Seconds = Field(0.0, ge=0, description="Time in the record that becomes zero")
    end: Seconds | None = Field(None, gt=0, description="Time in the record at which to stop")
    encoding: str | None = Field(None, description="Text encoding, if the detected one is wrong")
    sample_rate: Hertz | None = Field(None, gt=0, description="For a table with no times")
    frequency: Hertz | None = Field(None, gt=0, description="The power frequency, if the file lacks it")
    corrected: bool = Field(False, description="Play the current as corrected for saturation")

    _loaded: tuple[Record, Channel] | None = PrivateAttr(None)

    def output_kinds(self, inputs: Mapping[str, Kind]) -> dict[str, Kind | None]:
        return {"signal": self._played().kind}

    def system_frequency(self) -> float | None:
        return self._load()[0].frequency

    def input_files(self) -> tuple[Path, ...]:
        return self._load()[0].files

    def run(self, context: Context) -> Signal:
        return self._played(_corrected(*self._load(), self.side) if self.corrected else None)

    def _load(self) -> tuple[Record, Channel]:
        if self._loaded is None:
            timing = {"sample_rate": self.sample_rate, "frequency": self.frequency}
            record = read_record(self.file, encoding=self.encoding, **timing)
            self._loaded = record, sole_channel(record, self.channel)
        return self._loaded

    def _played(self, values: Array | None = None) -> Signal:
        record, channel = self._load()
        signal = record.signal(channel)
        signal = signal if values is None else signal.with_values(values)
        signal = replace(signal, time=record.time, unit=signal.unit or "A", side=signal.side or self.side)
        signal = signal[(signal.time >= self.start - 1e-9) & (signal.time <= (self.end or np.inf))]
        if len(signal) < 2:
            cause = f"'start' and 'end' leave fewer than two samples of a record that lasts {record.duration:g} s"
            raise InputError(cause, "Widen them")
        signal = replace(signal, time=signal.time - signal.time[0], values=signal.values * self.scale)
        if signal.unit == "V":
            # Whatever its flag, it may be a burden voltage. To a relay, volts that are primary already need no ratio.
            return replace(signal, side="secondary", ratio=Ratio(1, 1) if signal.side == "primary" else signal.ratio)
        return signal.referred_to(self.side) if self.side else signal


def _corrected(record: Record, channel: Channel, side: Side | None) -> Array:
    """On the side that the channel is on. The currents that it may share a sum with are corrected along with it."""
    names = CORRECTED.format(f"{channel.name} #{channel.number}"), CORRECTED.format(channel.name)
    if stored := next((each for name in names for each in record.analog if each.name == name), None):
        signal = record.signal(stored)
    else:
        currents = [*dict.fromkeys([*record.current_channels(), channel])]
        sets = sets_of(record, currents, Layout())
        if not any(channel in (*one.phases, *one.neutrals) for one in sets):
            currents, sets = [channel], []
        signal = correct_together(record, currents, sets, lambda _: Window()).currents[channel.number].estimate[:]
    own = record.signal(channel)
    if signal.kind == own.kind:
        return signal.values
    if own.unit == "V" or (wanted := own.side or side) is None:
        cause = f"'{signal.name}' is in {signal.kind}, and '{own.name}' in {own.kind}"
        raise InputError(cause, f"Leave out 'corrected', and give 'channel: {signal.name}'")
    return signal.referred_to(wanted).values
