"""Short circuits: on one phase, on three, and at a generator."""

import cmath
import math
from collections.abc import Mapping
from typing import Any, Literal, Self

import casadi as ca
from pydantic import Field, model_validator

from ctblocks.diagram import Context, ContinuousBlock, Port, three_phase
from ctblocks.inputs.settings import Amperes, Degrees, Hertz, Number, Seconds, SettingError, Settings
from ctblocks.numerics.dae import Dae
from ctblocks.numerics.waveforms import Swing, add_swings, next_zero
from ctblocks.signal import PRIMARY_CURRENT

_TURN = cmath.rect(1, 2 * math.pi / 3)


class Stage(Settings):
    """A later change of the same current: an evolving fault or, after `clear`, a reclose."""

    start: Seconds = Field(gt=0, description="Time of the change, from the start of the run")
    current: Amperes = Field(ge=0, description="Symmetrical rms current from then on")
    x_over_r: Number | None = Field(None, gt=0, description="X/R from then on, if it changes")
    clear: Seconds | None = Field(None, gt=0, description="The current stops at its first zero after this time")


class Inception(ContinuousBlock):
    """What every fault has: a load before it, and a point on the voltage wave at which it starts."""

    load: Amperes = Field(0.0, ge=0, description="Rms current before the fault")
    start: Seconds = Field(0.0, ge=0, description="Time of inception")
    angle: Degrees | None = Field(None, description="Angle of the driving voltage at inception; 0 is a rising zero")
    offset: Number | None = Field(None, ge=-1, le=1, description="DC offset over the peak, instead of `angle`")
    power_factor: Number = Field(0.9, ge=0, le=1, description="Lagging power factor of the load")
    frequency: Hertz | None = Field(None, gt=0, le=1e4, description="Frequency, if not the scenario's")

    @model_validator(mode="after")
    def _has_one_angle(self) -> Self:
        if self.angle is not None and self.offset is not None:
            raise SettingError("'angle' and 'offset' say the same thing", "Give only one of them", path=("offset",))
        return self

    def inceptions(self) -> tuple[float, ...]:
        return (self.start,)

    def omega(self, context: Context) -> float:
        return 2 * math.pi * (self.frequency or context.frequency)

    def voltage_angle(self, lag: float) -> float:
        """At inception, for a fault current that lags the voltage by `lag`."""
        if self.angle is not None:
            return math.radians(self.angle)
        return lag - math.asin(1.0 if self.offset is None else self.offset)

    def load_swing(self, angle: float, omega: float) -> Swing:
        return Swing(0.0, math.sqrt(2) * self.load, angle - math.acos(self.power_factor) - omega * self.start)


class Cleared(Inception):
    """A fault through an R-L impedance, which a breaker may open."""

    current: Amperes = Field(ge=0, description="Symmetrical rms fault current")
    x_over_r: Number = Field(10.0, gt=0, description="X/R of the faulted circuit")
    clear: Seconds | None = Field(None, gt=0, description="The current stops at its first zero after this time")

    @model_validator(mode="after")
    def _clears_later(self) -> Self:
        _check_order(self.start, self.clear, ("clear",))
        return self


def _check_order(start: float, clear: float | None, path: tuple[str | int, ...]) -> None:
    if clear is not None and clear <= start:
        cause = f"the fault is cleared at {clear:g} s, before it starts at {start:g} s"
        raise SettingError(cause, "Give 'clear' as a time from the start of the run", path=path)


def _opened(swing: Swing, clear: float | None, omega: float) -> list[Swing]:
    return [swing] if clear is None else [swing, Swing(next_zero(swing, clear, omega))]


class Fault(Cleared):
    """Load current, then a fault through an R-L impedance, until a breaker opens at a current zero.

    i = √2·current·sin(ωτ + angle − atan(X/R)) + D·exp(−ωτ/(X/R)), where τ counts from `start` and D keeps the
    current continuous. With neither `angle` nor `offset`, the offset is full and positive. Each entry of `then`
    changes the current again under the same voltage: the fault evolves, or the breaker recloses onto it.
    """

    type = "fault"
    outputs = {"current": Port("The primary current", (PRIMARY_CURRENT,))}

    then: tuple[Stage, ...] = Field((), description="Later stages, each with start, current, and x_over_r or clear")

    @model_validator(mode="after")
    def _stages_follow(self) -> Self:
        latest = self.clear or self.start
        for number, stage in enumerate(self.then):
            if stage.start <= latest:
                cause = f"a stage starts at {stage.start:g} s, which is not after {latest:g} s"
                raise SettingError(cause, "Give times from the start of the run, in order", path=("then", number))
            _check_order(stage.start, stage.clear, ("then", number, "clear"))
            latest = stage.clear or stage.start
        return self

    def inceptions(self) -> tuple[float, ...]:
        return (self.start, *(stage.start for stage in self.then if stage.current))

    def swings(self, omega: float) -> list[Swing]:
        angle = self.voltage_angle(math.atan(self.x_over_r))
        swings = [self.load_swing(angle, omega)]
        stages: list[Fault | Stage] = [self, *self.then]
        for stage in stages:
            # A breaker that has found no current zero yet has not opened.
            swings = [swing for swing in swings if swing.start <= stage.start]
            x_over_r = stage.x_over_r or self.x_over_r
            phase = angle + omega * (stage.start - self.start) - math.atan(x_over_r)
            fault = swings[-1].followed_by(stage.start, omega, math.sqrt(2) * stage.current, phase, omega / x_over_r)
            swings += _opened(fault, stage.clear, omega)
        return swings

    def equations(self, dae: Dae, context: Context) -> ca.SX:
        return add_swings(dae, self.swings(self.omega(context)), self.omega(context))


class ThreePhaseFault(Cleared):
    """Balanced load, to which a bolted fault adds its current by symmetrical components, with Z2 = Z1.

    `current` is that of a three-phase fault at the same place. `angle` is that of phase A's voltage, and `offset`
    that of the first phase named. Each pole opens at its own current zero, with no effect on the others, so there
    is a residual current until the last has.
    """

    type = "three_phase_fault"
    bare_is_phase_a = True
    outputs = three_phase("abc", Port("The three currents", (PRIMARY_CURRENT,)), "") | {
        "residual": Port("The sum of the three", (PRIMARY_CURRENT,))
    }

    phases: Literal["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC"] = Field(
        "AG", description="The phases that are faulted; G is ground"
    )
    z0_over_z1: Number = Field(1.0, gt=0, description="Zero-sequence over positive-sequence impedance")

    def shares(self) -> list[complex]:
        """Each phase's fault current over phase A's in a three-phase fault."""
        faulted, ratio = self.phases.removesuffix("G"), self.z0_over_z1
        # Zero, positive and negative sequence, and their common divisor
        sequences = {
            (1, True): (1, 1, 1, 2 + ratio),
            (2, False): (0, 1, -1, 2),
            (2, True): (-1, 1 + ratio, -ratio, 1 + 2 * ratio),
            (3, False): (0, 1, 0, 1),
        }
        *parts, whole = sequences[len(faulted), faulted != self.phases]
        zero, positive, negative = (part / whole for part in parts)
        # The formulas are for the phase that differs from the other two.
        odd = next((at for at, name in enumerate("ABC") if (name in faulted) == (len(faulted) != 2)), 0)
        return [
            _TURN**-odd * (zero + positive * _TURN ** (odd - at) + negative * _TURN ** (at - odd)) for at in range(3)
        ]

    def equations(self, dae: Dae, context: Context) -> Mapping[str, Any]:
        omega, lag, shares = self.omega(context), math.atan(self.x_over_r), self.shares()
        angle, currents = self.voltage_angle(lag - cmath.phase(shares["ABC".index(self.phases[0])])), {}
        for at, (name, share) in enumerate(zip("abc", shares, strict=True)):
            load = self.load_swing(angle - at * 2 * math.pi / 3, omega)
            added = share * cmath.rect(math.sqrt(2) * self.current, angle - lag)
            size, phase = cmath.polar(added + cmath.rect(load.peak, load.angle + omega * self.start))
            fault = load.followed_by(self.start, omega, size, phase, omega / self.x_over_r)
            with dae.scope(name):
                currents[name] = add_swings(dae, [load, *_opened(fault, self.clear, omega)], omega)
        return currents | {"residual": sum(currents.values())}


class GeneratorFault(Inception):
    """A fault at a generator, whose AC part dies away as the flux reaches into the rotor.

    The rms AC current is steady + (transient − steady)·exp(−τ/T') + (subtransient − transient)·exp(−τ/T''). The
    offset decays with `armature_time`, and may keep the current from crossing zero for several cycles.
    """

    type = "generator_fault"
    outputs = {"current": Port("The primary current", (PRIMARY_CURRENT,))}

    subtransient: Amperes = Field(gt=0, description="Rms current at inception")
    transient: Amperes = Field(ge=0, description="Rms current once the subtransient part is gone")
    steady: Amperes = Field(ge=0, description="Rms current in the end")
    subtransient_time: Seconds = Field(0.03, gt=0, description="T''")
    transient_time: Seconds = Field(0.8, gt=0, description="T'")
    armature_time: Seconds = Field(0.15, gt=0, description="Time constant of the offset")

    def equations(self, dae: Dae, context: Context) -> ca.SX:
        omega = self.omega(context)
        lag = math.atan(omega * self.armature_time)
        load, phase = self.load_swing(self.voltage_angle(lag), omega), self.voltage_angle(lag) - lag
        fault = load.followed_by(self.start, omega, math.sqrt(2) * self.subtransient, phase, 1 / self.armature_time)
        current = add_swings(dae, [load, fault], omega)
        since = ca.fmax(dae.time - dae.parameter("start", self.start), 0)
        wave = math.sqrt(2) * ca.sin(dae.parameter("turning", omega) * since + dae.parameter("phase", phase))
        for name, part, lasting in (
            ("transient", self.transient - self.steady, self.transient_time),
            ("subtransient", self.subtransient - self.transient, self.subtransient_time),
        ):
            current += dae.parameter(name, part) * ca.expm1(-since / dae.parameter(f"{name}_time", lasting)) * wave
        return current
