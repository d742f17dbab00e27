"""What a recorder does to a signal: sampling and rounding it, and its faults."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from ctblocks.diagram import Context, Figure, Port, SampledBlock
from ctblocks.errors import InputError
from ctblocks.inputs.settings import Amperes, Hertz, Number, Seconds
from ctblocks.numerics.waveforms import resample
from ctblocks.signal import Signal, peak


class RecorderBlock(SampledBlock):
    inputs = {"signal": Port("Any signal")}
    outputs = {"recorded": Port("Of the same kind")}


Stage = RecorderBlock  # Its name in version 0.1


class Adc(RecorderBlock):
    """A converter: it samples, adds its offset, rounds to its bits and clips at ±`full_scale`."""

    type = "adc"
    figures = {"clipped": Figure("Samples that were clipped", "%")}

    full_scale: Amperes = Field(gt=0, description="The largest value, in the signal's unit")
    bits: int = Field(16, ge=2, le=32, description="Resolution, the sign included")
    offset: Amperes = Field(0.0, description="Added to every value, in the signal's unit")
    sample_rate: Hertz | None = Field(None, gt=0, description="A rate below the scenario's; nothing is filtered")

    def run(self, context: Context, signal: Signal) -> Signal:
        if self.sample_rate:
            if self.sample_rate * np.diff(signal.time).min() > 1.001:
                raise InputError("the converter's rate is above its signal's", "Raise the scenario's 'sample_rate'")
            count = int((signal.time[-1] - signal.time[0]) * self.sample_rate + 1e-6) + 1
            time = np.minimum(signal.time[0] + np.arange(count) / self.sample_rate, signal.time[-1])
            signal = replace(signal[:0], time=time, values=resample(signal, time))
        largest = 2 ** (self.bits - 1) - 1
        counts = np.round((signal.values + self.offset) / self.full_scale * largest)
        context.report(clipped=100 * np.mean(abs(counts) > largest))
        return signal.with_values(np.clip(counts, -largest, largest) * self.full_scale / largest)


class Impulses(RecorderBlock):
    """Adds spikes of one sample, of either sign, at random times."""

    type = "impulses"
    figures = {"count": Figure("Spikes that were added")}

    rate: Hertz = Field(ge=0, description="Mean number of spikes a second")
    size: Number = Field(0.5, ge=0, description="Their height over the signal's peak")

    def run(self, context: Context, signal: Signal) -> Signal:
        hit = _at_random(context, signal, self.rate)
        context.report(count=int(hit.sum()))
        signs = context.random.choice([-1, 1], len(signal))
        return signal.with_values(signal.values + hit * signs * self.size * context.keep("peak", peak(signal.values)))


class Dropouts(RecorderBlock):
    """Loses runs of samples at random times. A lost sample is missing, not zero."""

    type = "dropouts"
    figures = {"lost": Figure("Samples that were lost", "%")}

    rate: Hertz = Field(ge=0, description="Mean number of dropouts a second")
    length: Seconds = Field(0.001, gt=0, description="Length of each")

    def run(self, context: Context, signal: Signal) -> Signal:
        began = np.maximum.accumulate(np.where(_at_random(context, signal, self.rate), signal.time, -np.inf))
        lost = signal.time - began < self.length - 1e-12
        context.report(lost=100 * lost.mean())
        return signal.with_values(np.where(lost, np.nan, signal.values))


def _at_random(context: Context, signal: Signal, rate: float) -> np.ndarray:
    return context.random.random(len(signal)) < rate * np.diff(signal.time, prepend=signal.time[0])
