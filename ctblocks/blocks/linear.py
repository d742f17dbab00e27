"""Gains, sums and linear filters."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import casadi as ca
import numpy as np
from pydantic import Field, model_validator

from ctblocks.diagram import Context, ContinuousBlock, Port
from ctblocks.errors import doubt
from ctblocks.inputs.settings import CtRatio, Hertz, Number, SettingError
from ctblocks.numerics.dae import Dae
from ctblocks.signal import Kind, Signal


class OneToOne(ContinuousBlock):
    inputs = {"input": Port("Any signal")}
    outputs = {"output": Port("Of the same kind")}


class Gain(OneToOne):
    """output = factor·input"""

    type = "gain"

    factor: Number = Field(description="The factor; −1 reverses a CT's polarity")

    def equations(self, dae: Dae, context: Context, input: ca.SX) -> ca.SX:
        return dae.parameter("factor", self.factor) * input


class Sum(ContinuousBlock):
    """output = Σ plus − Σ minus. Secondaries of unequal ratios take the first wire's, unless `ratio` gives one."""

    type = "sum"
    inputs = {
        "plus": Port("Signals to add", many=True),
        "minus": Port("Signals to subtract", many=True, optional=True),
    }
    outputs = {"output": Port("Of the same kind")}
    alike = ("plus", "minus")

    ratio: CtRatio | None = Field(None, description="The ratio that a relay applies to the sum, if not the CTs' own")

    def label(self, signal: Signal, inputs: Mapping[str, Any]) -> Signal:
        ratios = [each.ratio for port in self.alike for each in inputs[port] if each.ratio]
        if self.ratio or all(ratios[0].matches(each) for each in ratios):
            return replace(signal, ratio=self.ratio or next(iter(ratios), None))
        if signal.side == "secondary":
            listed = " and ".join(map(str, sorted({*ratios})))
            doubt(
                f"'{signal.name}' adds the secondaries of CTs with the ratios {listed}. Its primary amperes are taken "
                f"at {ratios[0]}, the first wire's ratio. Give the sum the 'ratio' that the relay is set to."
            )
        return replace(signal, ratio=ratios[0])

    def equations(self, dae: Dae, context: Context, plus: list[ca.SX], minus: list[ca.SX]) -> ca.SX:
        return sum(plus) - sum(minus)


class Integrator(OneToOne):
    """output' = factor·input. The output keeps the input's unit, as if the factor were in 1/s, or takes `unit`."""

    type = "integrator"

    factor: Number = Field(1.0, description="Factor on the input")
    initial: Number = Field(0.0, description="The output at the first sample")
    unit: str | None = Field(None, max_length=12, description="The output's unit, such as Wb for a voltage's integral")

    def output_kinds(self, inputs: Mapping[str, Kind]) -> dict[str, Kind | None]:
        return super().output_kinds(inputs) if self.unit is None else {"output": Kind(self.unit)}

    def equations(self, dae: Dae, context: Context, input: ca.SX) -> ca.SX:
        output = dae.unknown("x")
        dae.equation(dae.rate(output) - dae.parameter("factor", self.factor) * input)
        dae.initially(output - dae.parameter("initial", self.initial))
        return output


class TransferFunction(OneToOne):
    """output = numerator(s)/denominator(s)·input, from rest."""

    type = "transfer_function"

    numerator: tuple[Number, ...] = Field(min_length=1, description="Coefficients in s, the highest power first")
    denominator: tuple[Number, ...] = Field(min_length=1, max_length=11, description="The same, of no lower degree")

    @model_validator(mode="after")
    def _is_proper(self) -> Self:
        if not self.denominator[0] or len(self.numerator) > len(self.denominator):
            remedy = "Give a denominator that starts with a non-zero and is no shorter than the numerator"
            raise SettingError("this would differentiate the input", remedy, path=("denominator",))
        return self

    def equations(self, dae: Dae, context: Context, input: ca.SX) -> ca.SX:
        return _add_filter(dae, self.numerator, self.denominator, input, settled=False)


class AntiAlias(OneToOne):
    """A recorder's Butterworth low-pass filter, settled on the first sample. It delays the current a little."""

    type = "anti_alias"

    cutoff: Hertz = Field(gt=0, description="Frequency at which it passes 71 %")
    order: int = Field(2, ge=1, le=8, description="Number of poles")

    def equations(self, dae: Dae, context: Context, input: ca.SX) -> ca.SX:
        angles = np.pi / 2 + np.pi * (np.arange(self.order) + 0.5) / self.order
        denominator = np.poly(2 * np.pi * self.cutoff * np.exp(1j * angles)).real.tolist()
        return _add_filter(dae, denominator[-1:], denominator, input, settled=True)


def _add_filter(
    dae: Dae, numerator: Sequence[float], denominator: Sequence[float], input: ca.SX, *, settled: bool
) -> ca.SX:
    """The controllable form, in a time scaled by the poles' size so that every state is about as large as the input."""
    order = len(denominator) - 1
    below = np.array(denominator) / denominator[0]
    above = np.pad(numerator, (order + 1 - len(numerator), 0)) / denominator[0]
    pace = max((abs(each) ** (1 / power) for power, each in enumerate(below[1:], 1)), default=0) or 1.0
    a, b = (
        [dae.parameter(f"{name}{power}", each / pace**power) for power, each in enumerate(values)]
        for name, values in (("a", below), ("b", above))
    )
    states, speed = [dae.unknown(f"x{number}") for number in range(order)], dae.parameter("pace", pace)
    chain = [input - sum(weight * state for weight, state in zip(a[1:], states, strict=True)), *states]
    for state, source in zip(states, chain, strict=False):
        dae.equation(dae.rate(state) - speed * source)
        dae.initially(dae.rate(state) if settled else state)
    return sum(weight * each for weight, each in zip(b, chain, strict=True))
