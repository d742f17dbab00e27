"""A short circuit on one phase."""

import math
from typing import Self

import casadi as ca
from pydantic import Field, model_validator

from ctblocks.diagram import Context, ContinuousBlock, Port
from ctblocks.numerics.dae import Dae
from ctblocks.numerics.waveforms import Swing, add_swings, next_zero
from ctblocks.settings import Amperes, Degrees, Hertz, Number, Seconds, SettingError
from ctblocks.signal import PRIMARY_CURRENT


class Fault(ContinuousBlock):
    """Load current, then a fault through an R-L impedance, until a breaker opens at a current zero.

    i = √2·current·sin(ωτ + angle − atan(X/R)) + D·exp(−ωτ/(X/R)), where τ counts from `start` and D keeps the
    current continuous. With neither `angle` nor `offset`, the offset is full and positive.
    """

    type = "fault"
    outputs = {"current": Port("The primary current", (PRIMARY_CURRENT,))}

    current: Amperes = Field(ge=0, description="Symmetrical rms fault current")
    load: Amperes = Field(0.0, ge=0, description="Rms current before the fault")
    x_over_r: Number = Field(10.0, gt=0, description="X/R of the faulted circuit")
    start: Seconds = Field(0.0, ge=0, description="Time of inception")
    angle: Degrees | None = Field(None, description="Angle of the driving voltage at inception; 0 is a rising zero")
    offset: Number | None = Field(None, ge=-1, le=1, description="DC offset over the peak, instead of `angle`")
    power_factor: Number = Field(0.9, ge=0, le=1, description="Lagging power factor of the load")
    clear: Seconds | None = Field(None, gt=0, description="The current stops at its first zero after this time")
    frequency: Hertz | None = Field(None, gt=0, le=1e4, description="Frequency, if not the scenario's")

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.angle is not None and self.offset is not None:
            raise SettingError("'angle' and 'offset' say the same thing", "Give only one of them", path=("offset",))
        if self.clear is not None and self.clear <= self.start:
            cause = f"the fault is cleared at {self.clear:g} s, before it starts at {self.start:g} s"
            raise SettingError(cause, "Give 'clear' as a time from the start of the run", path=("clear",))
        return self

    def swings(self, omega: float) -> list[Swing]:
        lag = math.atan(self.x_over_r)
        if self.angle is not None:
            angle = math.radians(self.angle)
        else:
            angle = lag - math.asin(1.0 if self.offset is None else self.offset)
        load = Swing(0.0, math.sqrt(2) * self.load, angle - math.acos(self.power_factor) - omega * self.start)
        fault = load.followed_by(self.start, omega, math.sqrt(2) * self.current, angle - lag, omega / self.x_over_r)
        return [load, fault] if self.clear is None else [load, fault, Swing(next_zero(fault, self.clear, omega))]

    def equations(self, dae: Dae, context: Context) -> ca.SX:
        omega = 2 * math.pi * (self.frequency or context.frequency)
        return add_swings(dae, self.swings(omega), omega)
