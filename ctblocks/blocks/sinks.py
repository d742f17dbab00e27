"""Blocks that write a file, named after the block, when the results are saved."""

import re
from dataclasses import replace
from typing import Any, Literal

from pydantic import Field

from ctblocks.diagram import Context, Port, SampledBlock
from ctblocks.numerics.waveforms import resample
from ctblocks.records import Record, StatusChannel, write_comtrade, write_csv
from ctblocks.report.waveforms import draw_waveforms
from ctblocks.signal import Logic, Signal


class Sink(SampledBlock):
    inputs = {"signals": Port("Any number of signals and sets", many=True, gathers=True)}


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
    """Writes the record NAME.cfg and NAME.dat, with a channel a signal, at the first signal's times.

    A logic signal becomes a status channel. The trigger is the first fault's inception.
    """

    type = "comtrade"

    revision: Literal[1999, 2013] = Field(1999, description="Year of the standard")
    format: Literal["ascii", "binary", "binary32", "float32"] = Field("binary", description="How samples are stored")

    def run(self, context: Context, signals: list[Signal]) -> None:
        signals, time = _on_one_time_base(signals), signals[0].time
        analog = [each for each in signals if not isinstance(each, Logic)]
        logic = [each for each in signals if isinstance(each, Logic)]
        record = Record.from_signals(analog or signals, frequency=context.frequency, station=context.title)
        record = replace(
            record,
            analog=[replace(each, **_labels(each.name)) for each in record.analog[: len(analog)]],
            status=[_status_channel(number, each) for number, each in enumerate(logic, 1)],
            trigger=next((start - time[0] for start in context.inceptions if time[0] <= start <= time[-1]), None),
        )
        context.save(".cfg", lambda path: write_comtrade(path, record, revision=self.revision, data_format=self.format))


def _status_channel(number: int, signal: Logic) -> StatusChannel:
    """Whoever reads the record looks for the word `trip`."""
    name = f"{signal.name}.{signal.port}" if signal.port == "trip" else signal.name
    return StatusChannel(number, name, signal.values > 0, **_labels(name))


def _labels(name: str) -> dict[str, Any]:
    """The phase and the circuit of a channel that is named as one phase of a set."""
    found = re.fullmatch(r"([^.]+)\.(?:\w+_)?([abc])(?:\.\w+)?", name)
    return {"phase": found[2].upper(), "component": found[1]} if found else {}


def _on_one_time_base(signals: list[Signal]) -> list[Signal]:
    time = signals[0].time
    return [replace(signal[:0], time=time, values=resample(signal, time)) for signal in signals]
