"""Measurement noise."""

from typing import Self

from pydantic import Field, model_validator

from ctblocks.diagram import Context, Figure, Port, SampledBlock
from ctblocks.inputs.settings import Decibels, Number, SettingError
from ctblocks.signal import Signal, rms


class Noise(SampledBlock):
    """Adds white Gaussian noise: σ = rms of the whole clean signal / 10^(snr/20).

    In a loop to a breaker, that rms is of the run in which nothing trips.
    """

    type = "noise"
    inputs = {"signal": Port("Any signal")}
    outputs = {"noisy": Port("The same, with noise")}
    figures = {"sigma": Figure("Standard deviation of the noise, in the signal's unit")}

    snr: Decibels | None = Field(None, ge=-100, le=400, description="Signal-to-noise ratio")
    sigma: Number | None = Field(None, ge=0, description="Standard deviation in the signal's unit, instead of `snr`")

    @model_validator(mode="after")
    def _has_one_level(self) -> Self:
        if (self.snr is None) == (self.sigma is None):
            raise SettingError("the noise needs one level", "Give either 'snr' or 'sigma'")
        return self

    def run(self, context: Context, signal: Signal) -> Signal:
        sigma = self.sigma if self.snr is None else context.keep("rms", rms(signal.values)) / 10 ** (self.snr / 20)
        context.report(sigma=sigma)
        return signal.with_values(signal.values + context.random.normal(0, sigma or 0, len(signal)))
