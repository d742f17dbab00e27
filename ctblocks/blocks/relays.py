"""Protective relays. Each decides from a sample and those before it, and its settings are in primary amperes."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ctblocks.diagram import Context, Figure, Port, SampledBlock
from ctblocks.errors import warn
from ctblocks.estimators.estimate import Estimate
from ctblocks.numerics.phasor import cosine_phasor, full_cycle_phasor
from ctblocks.numerics.waveforms import resample
from ctblocks.settings import Amperes, Number, Seconds
from ctblocks.signal import PRIMARY_CURRENT, Array, Kind, Signal, peak

# time = dial·(A/(M^p − 1) + B), at M times the pickup. The constants are those of IEC 60255-151 and IEEE C37.112.
_CURVES = {
    "iec-standard": (0.14, 0.02, 0.0),
    "iec-very": (13.5, 1.0, 0.0),
    "iec-extremely": (80.0, 2.0, 0.0),
    "ieee-moderately": (0.0515, 0.02, 0.114),
    "ieee-very": (19.61, 2.0, 0.491),
    "ieee-extremely": (28.2, 2.0, 0.1217),
}
_CURRENT, _PLAIN = Kind("A"), Kind("")


class Filtering(SampledBlock):
    filter: Literal["dft", "cosine"] = Field("dft", description="Full-cycle DFT, or cosine, which lets less offset by")

    def phasors(self, signal: Signal, frequency: float, harmonic: int = 1) -> NDArray[np.complex128]:
        method = full_cycle_phasor if self.filter == "dft" else cosine_phasor
        return method(signal.time, signal.values, frequency, harmonic)


class Phasor(Filtering):
    """The rms phasor over the last cycle, which is missing until a cycle is whole. cos(ωt) has the angle zero."""

    type = "phasor"
    inputs = {"signal": Port("Any signal")}
    outputs = {"magnitude": Port("Rms, of the same kind"), "angle": Port("In degrees", (Kind("deg"),))}
    figures = {"largest": Figure("Largest magnitude"), "final": Figure("Magnitude at the last sample")}

    harmonic: int = Field(1, ge=1, le=50, description="1 for the fundamental")

    def run(self, context: Context, signal: Signal) -> dict[str, Signal]:
        phasors = self.phasors(signal, context.frequency, self.harmonic)
        context.report(largest=peak(phasors), final=np.abs(phasors[-1]))
        angle = Signal(signal.time, np.angle(phasors, deg=True), "deg", None)
        return {"magnitude": signal.with_values(np.abs(phasors)), "angle": angle}


class Relay(Filtering):
    figures = {"trip": Figure("Whether it tripped"), "time": Figure("Time of the trip, from the start of the run", "s")}

    def primary(self, context: Context, current: Signal) -> Signal:
        if isinstance(current, Estimate) and current.looks_ahead:
            warn(
                f"{context.name}: the {current.method} method uses later samples, which no relay has. "
                "Give the estimator 'method: causal' for a trip time that means something."
            )
        return current.referred_to("primary") if current.side else current

    def decide(self, context: Context, time: Array, operates: NDArray[np.bool_]) -> Signal:
        """A trip is latched."""
        context.report(trip=bool(operates.any()), time=float(time[operates.argmax()]) if operates.any() else None)
        return Signal(time, np.maximum.accumulate(operates), "", None)


def _held_for(time: Array, condition: NDArray[np.bool_], delay: float) -> NDArray[np.bool_]:
    begins = condition & ~np.concatenate([[False], condition[:-1]])
    return condition & (time - np.maximum.accumulate(np.where(begins, time, -np.inf)) >= delay - 1e-9)


class Overcurrent(Relay):
    """Trips on the fundamental: at once or after `delay`, or along an inverse-time curve.

    On a curve it sums dt/time(M) while the current is M times the pickup, and starts again if it falls below.
    """

    type = "overcurrent"
    inputs = {"current": Port("A primary current, or a CT's secondary one", (_CURRENT,))}
    outputs = {"trip": Port("1 from the trip on", (_PLAIN,)), "magnitude": Port("Rms", (PRIMARY_CURRENT,))}

    pickup: Amperes = Field(gt=0, description="Primary rms current")
    curve: Literal[
        "instantaneous", "iec-standard", "iec-very", "iec-extremely", "ieee-moderately", "ieee-very", "ieee-extremely"
    ] = Field("instantaneous", description="How the time depends on the current")
    time_dial: Number = Field(1.0, gt=0, description="Factor on a curve's time")
    delay: Seconds = Field(0.0, ge=0, description="Time for which the condition must hold")

    def run(self, context: Context, current: Signal) -> dict[str, Signal]:
        current = self.primary(context, current)
        time, magnitude = current.time, np.abs(self.phasors(current, context.frequency))
        operates = magnitude > self.pickup
        if self.curve != "instantaneous":
            scale, power, least = _CURVES[self.curve]
            excess = np.where(operates, magnitude / self.pickup, 1) ** power - 1
            travel = np.cumsum(np.diff(time, prepend=time[0]) * excess / (self.time_dial * (scale + least * excess)))
            # A missing sample holds the travel, and only a low current resets it.
            operates = travel - np.maximum.accumulate(np.where(magnitude <= self.pickup, travel, 0)) >= 1
        trip = self.decide(context, time, _held_for(time, operates, self.delay))
        return {"trip": trip, "magnitude": current.with_values(magnitude)}


class Differential(Relay):
    """Dual-slope percentage differential with harmonic restraint. Every current counts into the zone.

    operate = |Σ I| and restraint = Σ|I|/2, of the fundamentals. It trips when operate is above `pickup`, and above
    the slopes' line plus the operate current's 2nd and 5th harmonics, each over its setting.
    """

    type = "differential"
    inputs = {"currents": Port("Primary currents, or CTs' secondary ones", (_CURRENT,), many=True)}
    outputs = {
        "trip": Port("1 from the trip on", (_PLAIN,)),
        "operate": Port("The operate current", (PRIMARY_CURRENT,)),
        "restraint": Port("The restraint current", (PRIMARY_CURRENT,)),
        "threshold": Port("The operate current that would trip", (PRIMARY_CURRENT,)),
    }
    figures = Relay.figures | {"margin": Figure("Largest operate current over its threshold")}

    pickup: Amperes = Field(gt=0, description="Least operate current, primary rms")
    slope1: Number = Field(0.25, ge=0, le=2, description="Slope up to the breakpoint")
    slope2: Number = Field(0.6, ge=0, le=2, description="Slope beyond it")
    breakpoint: Amperes | None = Field(None, gt=0, description="Restraint at which the slope changes, if it does")
    second_harmonic: Number | None = Field(None, gt=0, le=1, description="Share that restrains fully, such as 15 %")
    fifth_harmonic: Number | None = Field(None, gt=0, le=1, description="Share that restrains fully, such as 35 %")
    unrestrained: Amperes | None = Field(None, gt=0, description="Operate current that trips whatever the restraint")
    delay: Seconds = Field(0.0, ge=0, description="Time for which the condition must hold")

    def run(self, context: Context, currents: list[Signal]) -> dict[str, Signal]:
        primaries, time = [self.primary(context, current) for current in currents], currents[0].time
        primaries = [Signal(time, resample(current, time)) for current in primaries]
        total = Signal(time, np.sum([current.values for current in primaries], axis=0))
        operate = np.abs(self.phasors(total, context.frequency))
        restraint = np.sum([np.abs(self.phasors(current, context.frequency)) for current in primaries], axis=0) / 2
        beyond = np.maximum(restraint - (self.breakpoint or np.inf), 0)
        line = self.slope1 * (restraint - beyond) + self.slope2 * beyond
        for harmonic, share in ((2, self.second_harmonic), (5, self.fifth_harmonic)):
            if share:
                line += np.abs(self.phasors(total, context.frequency, harmonic)) / share
        threshold = np.minimum(np.maximum(line, self.pickup), self.unrestrained or np.inf)
        context.report(margin=peak(operate / threshold))
        levels = {"operate": operate, "restraint": restraint, "threshold": threshold}
        trip = self.decide(context, time, _held_for(time, operate > threshold, self.delay))
        return {"trip": trip} | {name: Signal(time, values) for name, values in levels.items()}
