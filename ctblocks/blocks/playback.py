"""A recorded channel as a source."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from pydantic import Field, PrivateAttr

from ctblocks.diagram import Context, Port, SampledBlock
from ctblocks.errors import InputError
from ctblocks.records import read_record
from ctblocks.records.choosing import sole_channel
from ctblocks.settings import FilePath, Number, Seconds
from ctblocks.signal import Kind, Side, Signal


class Playback(SampledBlock):
    """One channel of a COMTRADE or CSV record. A continuous block is given a cubic spline through its samples."""

    type = "record"
    outputs = {"signal": Port("The channel, in amperes or volts")}

    file: FilePath = Field(description="The record, by a path from the scenario's folder")
    channel: str | None = Field(None, description="Name, or number from 1; by default the only current")
    side: Side | None = Field(
        None, description="Side to give the current on, or the one it is on if the file is silent"
    )
    scale: Number = Field(1.0, description="Factor on every value")
    start: Seconds = Field(0.0, ge=0, description="Time in the record that becomes zero")
    end: Seconds | None = Field(None, gt=0, description="Time in the record at which to stop")
    encoding: str | None = Field(None, description="Text encoding, if the detected one is wrong")

    _loaded: tuple[Signal, tuple[Path, ...]] | None = PrivateAttr(None)

    def output_kinds(self, inputs: Mapping[str, Kind]) -> dict[str, Kind | None]:
        return {"signal": self._load()[0].kind}

    def system_frequency(self) -> float | None:
        return self._load()[0].frequency

    def input_files(self) -> tuple[Path, ...]:
        return self._load()[1]

    def run(self, context: Context) -> Signal:
        return self._load()[0]

    def _load(self) -> tuple[Signal, tuple[Path, ...]]:
        if self._loaded is None:
            record = read_record(self.file, encoding=self.encoding)
            signal = record.signal(sole_channel(record, self.channel))
            signal = replace(signal, time=record.time, unit=signal.unit or "A", side=signal.side or self.side)
            signal = signal[(signal.time >= self.start - 1e-9) & (signal.time <= (self.end or np.inf))]
            if len(signal) < 2:
                cause = f"'start' and 'end' leave fewer than two samples of a record that lasts {record.duration:g} s"
                raise InputError(cause, "Widen them")
            signal = replace(signal, time=signal.time - signal.time[0], values=signal.values * self.scale)
            if signal.unit == "V":
                signal = replace(signal, side="secondary")  # Whatever its flag, it is taken as a burden voltage.
            elif self.side:
                signal = signal.referred_to(self.side)
            self._loaded = signal, record.files
        return self._loaded
