"""Gates, timers and latches for logic signals, and the comparator that makes one."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ctblocks.diagram import Context, Figure, Port, SampledBlock
from ctblocks.inputs.settings import Number, Seconds
from ctblocks.signal import LOGIC, Array, Logic, Signal

Truth = NDArray[np.bool_]


def in_any(rows: Truth) -> Truth:
    """For each sample, whether any row holds."""
    return np.logical_or.reduce(rows)


def held_for(time: Array, condition: Truth, delay: float) -> Truth:
    """Where the condition has been true, with no break, for `delay`."""
    begins = condition & ~np.concatenate([[False], condition[:-1]])
    return condition & (time - np.maximum.accumulate(np.where(begins, time, -np.inf)) >= delay - 1e-9)


def _since(sets: Truth, resets: Truth) -> Truth:
    """True from each set until the next reset, which wins if they come together."""
    last_set, last_reset = (np.maximum.accumulate(np.where(each, np.arange(len(each)), -1)) for each in (sets, resets))
    return last_set > last_reset


def timed(time: Array, condition: Truth, pickup: float, dropout: float) -> Truth:
    """True once the condition has held for `pickup`, until it has failed for `dropout`."""
    return _since(held_for(time, condition, pickup), held_for(time, ~condition, dropout))


def _together(signals: Sequence[Logic]) -> tuple[Array, list[Truth]]:
    """At the times of whichever has the most samples."""
    time = max(signals, key=len).time
    return time, [signal.at(time) for signal in signals]


class LogicBlock(SampledBlock):
    inputs = {"input": Port("A logic signal", (LOGIC,))}
    outputs = {"output": Port("0 or 1", (LOGIC,))}
    figures = {
        "rises": Figure("Whether the output is ever 1"),
        "time": Figure("When it first is, from the start of the run", "s", least=True),
    }

    def output(self, context: Context, time: Array, values: Truth) -> Logic:
        edges = (signal := Logic(time, values)).edges
        context.report(rises=bool(edges.size), time=float(edges[0]) if edges.size else None)
        for number, edge in enumerate(edges):
            if edge > time[0]:
                context.log(edge, "falls" if number % 2 else "rises")
        return signal


class Gate(LogicBlock):
    inputs = {"inputs": Port("Any number of logic signals", (LOGIC,), many=True)}


class And(Gate):
    """1 while all its inputs are."""

    type = "and"

    def run(self, context: Context, inputs: list[Logic]) -> Logic:
        time, values = _together(inputs)
        return self.output(context, time, np.logical_and.reduce(values))


class Or(Gate):
    """1 while any of its inputs is."""

    type = "or"

    def run(self, context: Context, inputs: list[Logic]) -> Logic:
        time, values = _together(inputs)
        return self.output(context, time, np.logical_or.reduce(values))


class Not(LogicBlock):
    """1 while its input is 0."""

    type = "not"

    def run(self, context: Context, input: Logic) -> Logic:
        return self.output(context, input.time, input.values == 0)


class Timer(LogicBlock):
    """Rises once its input has been 1 for `pickup`, and falls once it has been 0 for `dropout`."""

    type = "timer"

    pickup: Seconds = Field(0.0, ge=0, description="Delay of the rise")
    dropout: Seconds = Field(0.0, ge=0, description="Delay of the fall")

    def run(self, context: Context, input: Logic) -> Logic:
        return self.output(context, input.time, timed(input.time, input.values > 0, self.pickup, self.dropout))


class Latch(LogicBlock):
    """1 from when `set` is until `reset` is. If both are, it is 0."""

    type = "latch"
    inputs = {"set": Port("Makes it 1", (LOGIC,)), "reset": Port("Makes it 0", (LOGIC,), optional=True)}

    def run(self, context: Context, set: Logic, reset: Logic | None) -> Logic:
        time, values = _together([set, Logic(set.time, 0 * set.time) if reset is None else reset])
        return self.output(context, time, _since(*values))


class Comparator(LogicBlock):
    """1 from the first sample above `level` until one is at or below `level` − `hysteresis`. A missing one holds it."""

    type = "comparator"
    inputs = {"input": Port("Any signal")}

    level: Number = Field(description="In the signal's unit")
    hysteresis: Number = Field(0.0, ge=0, description="In the signal's unit")

    def run(self, context: Context, input: Signal) -> Logic:
        values = input.values
        return self.output(context, input.time, _since(values > self.level, values <= self.level - self.hysteresis))
