"""Blocks that write a file, named after the block, when the results are saved."""

from dataclasses import replace
from typing import Literal

from pydantic import Field

from ctblocks.diagram import Context, Port, SampledBlock
from ctblocks.numerics.waveforms import resample
from ctblocks.records import Record, write_comtrade, write_csv
from ctblocks.report.waveforms import draw_waveforms
from ctblocks.signal import Signal


class Sink(SampledBlock):
    inputs = {"signals": Port("Any number of signals", many=True)}


class Scope(Sink):
    """Draws NAME.png. An estimator's output brings its measured current and flux, and its error beside the truth."""

    type = "scope"

    title: str | None = Field(None, description="Heading, if not the scenario's name")

    def run(self, context: Context, signals: list[Signal]) -> None:
        context.save(".png", lambda path: draw_waveforms(path, signals, self.title or context.title))


class CsvWriter(Sink):
    """Writes NAME.csv: `time`, then a column a signal, at the first signal's times."""

    type = "csv"

    def run(self, context: Context, signals: list[Signal]) -> None:
        columns = {signal.name: signal.values for signal in _on_one_time_base(signals)}
        context.save(".csv", lambda path: write_csv(path, {"time": signals[0].time} | columns))


class ComtradeWriter(Sink):
    """Writes the record NAME.cfg and NAME.dat, with a channel a signal, at the first signal's times."""

    type = "comtrade"

    revision: Literal[1999, 2013] = Field(1999, description="Year of the standard")
    format: Literal["ascii", "binary", "binary32", "float32"] = Field("binary", description="How samples are stored")

    def run(self, context: Context, signals: list[Signal]) -> None:
        record = Record.from_signals(_on_one_time_base(signals), frequency=context.frequency, station=context.title)
        context.save(".cfg", lambda path: write_comtrade(path, record, revision=self.revision, data_format=self.format))


def _on_one_time_base(signals: list[Signal]) -> list[Signal]:
    time = signals[0].time
    return [replace(signal[:0], time=time, values=resample(signal, time)) for signal in signals]
