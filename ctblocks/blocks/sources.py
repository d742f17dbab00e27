"""Currents that are not faults."""

import math
from typing import Annotated

import casadi as ca
import numpy as np
from pydantic import Field

from ctblocks.diagram import Context, ContinuousBlock, Port
from ctblocks.inputs.settings import Amperes, Degrees, Hertz, Number, Seconds
from ctblocks.numerics.dae import Dae
from ctblocks.numerics.waveforms import Swing, add_swings, pulse
from ctblocks.signal import PRIMARY_CURRENT

_SATURATION, _CORNER = 1.2, 0.02  # A power transformer's, in rated peak fluxes


class Source(ContinuousBlock):
    outputs = {"current": Port("The primary current", (PRIMARY_CURRENT,))}

    start: Seconds = Field(0.0, ge=0, description="Time before which there is no current")
    frequency: Hertz | None = Field(None, gt=0, le=1e4, description="Of the fundamental, if not the scenario's")


class Harmonics(Source):
    """A sum of sinusoids: i = Σ √2·currents[h]·sin(h·ωτ + angles[h]), where τ counts from `start`.

    Order 0 is a direct current. Add it to a fault with a `sum` block.
    """

    type = "harmonics"

    currents: dict[Annotated[int, Field(ge=0, le=100)], Amperes] = Field(
        min_length=1, description="Rms current by order, such as {1: 1 kA, 5: 200 A}"
    )
    angles: dict[int, Degrees] = Field(default_factory=dict, description="Angle at `start` by order")

    def equations(self, dae: Dae, context: Context) -> ca.SX:
        omega, total = 2 * math.pi * (self.frequency or context.frequency), 0
        for order, current in self.currents.items():
            wave = Swing(self.start, math.sqrt(2) * current, math.radians(self.angles.get(order, 0)))
            with dae.scope(str(order)):
                swings = [Swing(0.0), wave if order else Swing(self.start, offset=current)]
                total += add_swings(dae, swings, max(order, 1) * omega)
        return total


class Inrush(Source):
    """A power transformer switched in at a voltage zero. Current flows while its flux is past saturation.

    In rated peak fluxes, flux = (1 + remanence)·exp(−τ/decay) − cos(ωτ), and the current is in proportion to what
    lies above 1.2.
    """

    type = "inrush"

    peak: Amperes = Field(description="The first peak, if it did not decay; its sign is the current's")
    remanence: Number = Field(0.6, ge=-0.5, le=1, description="The power transformer's, which widens the pulses")
    decay: Seconds = Field(0.3, gt=0, description="Time constant of the flux's offset")

    def inceptions(self) -> tuple[float, ...]:
        return (self.start,)

    def equations(self, dae: Dae, context: Context) -> ca.SX:
        omega = 2 * math.pi * (self.frequency or context.frequency)
        swing = Swing(self.start, 1, -np.pi / 2, 1 + self.remanence, 1 / self.decay)
        excess = add_swings(dae, [Swing(0.0, offset=self.remanence), swing], omega) - _SATURATION
        rounded = pulse(ca, excess, _CORNER)
        return dae.parameter("slope", self.peak / (2 + self.remanence - _SATURATION)) * rounded
