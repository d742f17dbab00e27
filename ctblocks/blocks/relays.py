"""Protective relays. Each decides from a sample and those before it, and its settings are in primary amperes."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from ctblocks.blocks.logic import held_for
from ctblocks.diagram import Context, Figure, Port, SampledBlock
from ctblocks.errors import InputError, doubt, warn
from ctblocks.estimators.estimate import Estimate
from ctblocks.inputs.settings import Amperes, Number, Seconds, SettingError
from ctblocks.numerics.phasor import cosine_phasor, full_cycle_phasor
from ctblocks.numerics.waveforms import resample
from ctblocks.report.charts import Line, Plane
from ctblocks.signal import LOGIC, PRIMARY_CURRENT, Array, Kind, Logic, Signal, peak


class _Curve(NamedTuple):
    """At M times the pickup it trips in dial·(scale/(M^power − 1) + least). A disc resets in dial·reset/(1 − M²)."""

    scale: float
    power: float
    least: float = 0.0
    reset: float | None = None


# The constants of IEC 60255-151 and IEEE C37.112, at second hand
_CURVES = {
    "iec-standard": _Curve(0.14, 0.02),
    "iec-very": _Curve(13.5, 1.0),
    "iec-extremely": _Curve(80.0, 2.0),
    "ieee-moderately": _Curve(0.0515, 0.02, 0.114, 4.85),
    "ieee-very": _Curve(19.61, 2.0, 0.491, 21.6),
    "ieee-extremely": _Curve(28.2, 2.0, 0.1217, 29.1),
}
_LEAST_PICKUP = 0.01  # Of the CT's rating. Below it, a setting is more likely in secondary amperes or in kA.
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
    figures = {
        "trip": Figure("Whether it tripped"),
        "time": Figure("Time of the trip, from the start of the run", "s"),
        "operate_time": Figure("Time of the trip, from the last fault inception before it", "s"),
        "last_time": Figure("Time of the last trip, if it resets and trips again", "s"),
        "misoperates": Figure("Whether it did other than it `should`"),
    }

    should: Literal["trip", "restrain"] | None = Field(None, description="What is right for the power system")
    within: Seconds | None = Field(None, gt=0, description="How soon after the fault it should trip")
    fault_start: Seconds | None = Field(None, ge=0, description="The fault's inception, if no block tells it")
    latch: bool = Field(True, description="Whether the trip stays on to the end of the run")

    @model_validator(mode="after")
    def _is_timed_to_trip(self) -> Self:
        if self.within and self.should != "trip":
            raise SettingError("this is the time in which it should trip", "Add 'should: trip'", path=("within",))
        return self

    def plane(self, signals: Mapping[str, Signal], figures: Mapping[str, Any]) -> Plane | None:
        """Its characteristic, with the path that its own outputs took over it."""
        return None

    def traces(self, signals: Mapping[str, Signal], figures: Mapping[str, Any]) -> dict[str, Signal]:
        """What its page draws over time, by label."""
        return {port: signals[port] for port in list(self.outputs)[1:] if port in signals}

    def combined(self, phases: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        """It trips with its first phase."""
        if not (tripped := [at for at, each in enumerate(phases) if each["trip"]]):
            return super().combined(phases)
        first = min(tripped, key=lambda at: phases[at]["time"])
        others = {name: value for name, value in super().combined(phases).items() if name not in Relay.figures}
        return (
            others
            | {name: phases[first][name] for name in Relay.figures if name in phases[first]}
            | {"phase": "ABC"[first]}
        )

    def least_current(self) -> float:
        """Its pickup, in primary amperes."""
        return getattr(self, "pickup", np.inf)

    def state(self, signals: Mapping[str, Signal]) -> str:
        """What a relay that has not tripped is doing, as the end of a sentence."""
        return "restrains"

    def primary(self, context: Context, current: Signal) -> Signal:
        if isinstance(current, Estimate) and current.looks_ahead:
            warn(
                f"{context.name}: the {current.method} method uses later samples, which no relay has. "
                "Give the estimator 'method: causal' for a trip time that means something."
            )
        if current.ratio and (pickup := self.least_current()) < _LEAST_PICKUP * current.ratio.primary:
            doubt(f"{context.name}: the pickup is {pickup:g} primary amperes, on a {current.ratio} CT. Check its unit.")
        return current.referred_to("primary") if current.side else current

    def decide(
        self, context: Context, time: Array, operates: NDArray[np.bool_], detail: Callable[[int], str] = lambda at: ""
    ) -> Signal:
        """Report and log the trip, and give it as a signal. `detail` says more of a trip at a sample."""
        trip = float(time[operates.argmax()]) if operates.any() else None
        context.report(trip=trip is not None, time=trip)
        inceptions = context.inceptions if self.fault_start is None else (self.fault_start,)
        since = next((trip - each for each in reversed(inceptions) if trip is not None and each <= trip), None)
        if since is not None:
            context.report(operate_time=since)
        if self.within and not inceptions:
            raise InputError("'within' counts from a fault, and no block here starts one", "Give 'fault_start'")
        if self.should == "restrain":
            context.report(misoperates=trip is not None)
        elif self.should == "trip":
            early, late = inceptions and since is None, (since or 0) > (self.within or np.inf)
            context.report(misoperates=bool(trip is None or early or late))
        signal = Logic(time, np.maximum.accumulate(operates) if self.latch else operates, frequency=context.frequency)
        if len(rises := signal.edges[::2]) > 1:
            context.report(last_time=float(rises[-1]))
        for number, edge in enumerate(signal.edges):
            context.log(edge, "resets" if number % 2 else "trips" + detail(int(np.searchsorted(time, edge))))
        return signal


def is_blocked(time: Array, blocking: Sequence[Signal]) -> NDArray[np.bool_]:
    values = (
        each.at(time) if isinstance(each, Logic) else np.interp(time, each.time, each.values) for each in blocking
    )
    return sum(values, np.zeros(len(time))) > 0


def _undecided(reading: Array, threshold: Array | float) -> str | None:
    """A run that ends too soon does not show that a relay restrains."""
    if np.isnan(reading).all():
        return "has not had the whole cycle of samples that it needs to decide"
    return "has picked up, and is still timing as the run ends" if (reading > threshold)[-1] else None


class Overcurrent(Relay):
    """Trips on the fundamental: at once or after `delay`, or along an inverse-time curve.

    On a curve it sums dt/time(M) while the current is M times the pickup. Below the pickup it starts again at
    once or, with `reset: disc`, runs back as an induction disc does.
    """

    type = "overcurrent"
    inputs = {"current": Port("A primary current, or a CT's secondary one", (_CURRENT,))}
    outputs = {
        "trip": Port("1 from the trip on", (LOGIC,)),
        "magnitude": Port("Rms", (PRIMARY_CURRENT,)),
        "travel": Port("How far a curve has run towards the trip, from 0 to 1", (_PLAIN,)),
    }

    pickup: Amperes = Field(gt=0, description="Primary rms current")
    curve: Literal[
        "instantaneous", "iec-standard", "iec-very", "iec-extremely", "ieee-moderately", "ieee-very", "ieee-extremely"
    ] = Field("instantaneous", description="How the time depends on the current")
    time_dial: Number = Field(1.0, gt=0, description="Factor on a curve's time")
    delay: Seconds = Field(0.0, ge=0, description="Time for which the condition must hold")
    reset: Literal["instantaneous", "disc"] = Field("instantaneous", description="disc is for the IEEE curves")

    @model_validator(mode="after")
    def _has_a_disc(self) -> Self:
        if self.reset == "disc" and not self.curve.startswith("ieee"):
            raise SettingError("only the IEEE curves have a disc reset", "Choose one, or remove it", path=("reset",))
        return self

    def run(self, context: Context, current: Signal) -> dict[str, Signal]:
        current = self.primary(context, current)
        time, magnitude = current.time, np.abs(self.phasors(current, context.frequency))
        operates, travel = magnitude > self.pickup, np.zeros(len(time))
        if self.curve != "instantaneous":
            travel = self._travel(time, magnitude / self.pickup)
            operates = (travel >= 1) & ~(magnitude <= self.pickup)
        trip = self.decide(context, time, held_for(time, operates, self.delay))
        travelled = Signal(time, np.minimum(travel, 1), "", None)
        return {"trip": trip, "magnitude": current.with_values(magnitude), "travel": travelled}

    def traces(self, signals: Mapping[str, Signal], figures: Mapping[str, Any]) -> dict[str, Signal]:
        drawn = super().traces(signals, figures)
        return {port: each for port, each in drawn.items() if port != "travel" or each.values.any()}

    def _speed(self, multiple: Array) -> Array:
        """One over the curve's time, and zero up to the pickup."""
        curve = _CURVES[self.curve]
        excess = np.where(multiple > 1, multiple, 1) ** curve.power - 1
        return excess / (self.time_dial * (curve.scale + curve.least * excess))

    def _travel(self, time: Array, multiple: Array) -> Array:
        """A missing sample holds the travel, and only a low current resets it."""
        speed, low, reset = self._speed(multiple), multiple <= 1, _CURVES[self.curve].reset
        disc = reset if self.reset == "disc" else None
        if disc:
            speed = np.where(low, (multiple**2 - 1) / (self.time_dial * disc), speed)
        free = np.cumsum(np.diff(time, prepend=time[0]) * speed)
        # A disc comes to rest against its stop.
        return free - (np.minimum.accumulate(free) if disc else np.maximum.accumulate(np.where(low, free, 0)))

    def state(self, signals: Mapping[str, Signal]) -> str:
        magnitude = signals["magnitude"].values
        if undecided := _undecided(magnitude, self.pickup):
            return undecided
        if (most := peak(magnitude)) > self.pickup:
            return "restrains: it picks up, and drops out before its time is up"
        return f"restrains: its current reaches {100 * most / self.pickup:.0f} % of the pickup"

    def plane(self, signals: Mapping[str, Signal], figures: Mapping[str, Any]) -> Plane | None:
        time, magnitude = signals["magnitude"].time, signals["magnitude"].values
        if np.isnan(magnitude).all():
            return None
        trip, start, origin = figures["time"], "the start", time[0]
        if "operate_time" in figures:
            start, origin = "the fault", trip - figures["operate_time"]
        elif self.curve != "instantaneous" and (picked_up := magnitude > self.pickup).any():
            start, origin = "pickup", time[picked_up.argmax()]
        # Far below the pickup, a logarithmic axis would be all noise.
        seen = (time > origin) & (magnitude > self.pickup / 10) & (time <= (trip or np.inf))
        path, most = Line("trajectory", magnitude[seen], time[seen] - origin), max(peak(magnitude), self.pickup)
        if self.curve == "instantaneous":
            currents = np.array([self.pickup, self.pickup, 1.2 * most])
            times = np.array([1.2 * max((trip or time[-1]) - origin, self.delay), self.delay, self.delay])
        else:
            currents = self.pickup * (1 + np.geomspace(0.01, max(20, 2 * most / self.pickup), 200))
            times = 1 / self._speed(currents / self.pickup) + self.delay
        lines = [Line("characteristic", currents, times), path, *_trip(figures, path)]
        return Plane("Current (primary A rms)", f"Time from {start} (s)", lines, log=self.curve != "instantaneous")


def _trip(figures: Mapping[str, Any], path: Line, at: int = -1) -> list[Line]:
    return [Line("trip", path.x[[at]], path.y[[at]])] if figures["trip"] and len(path.x) else []


class Differential(Relay):
    """Dual-slope percentage differential with harmonic restraint. Every current counts into the zone.

    operate = |Σ I| and restraint = Σ|I|/2, of the fundamentals. It trips when operate is above `pickup`, and above
    the slopes' line plus the operate current's 2nd and 5th harmonics, each over its setting.
    """

    type = "differential"
    inputs = {
        "currents": Port("Primary currents, or CTs' secondary ones", (_CURRENT,), many=True),
        "block": Port(
            "No trip while one is 1, such as an estimator's `unsure`", (LOGIC, _PLAIN), optional=True, many=True
        ),
    }
    outputs = {
        "trip": Port("1 from the trip on", (LOGIC,)),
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

    def run(self, context: Context, currents: list[Signal], block: Sequence[Signal] = ()) -> dict[str, Signal]:
        primaries, time = [self.primary(context, current) for current in currents], currents[0].time
        primaries = [Signal(time, resample(current, time)) for current in primaries]
        operate, restraint, harmonics = self.measure(primaries, context.frequency)
        threshold = self.threshold(restraint, harmonics)
        context.report(margin=peak(operate / threshold))
        levels = {"operate": operate, "restraint": restraint, "threshold": threshold}
        trip = self.decide(context, time, held_for(time, (operate > threshold) & ~is_blocked(time, block), self.delay))
        return {"trip": trip} | {name: Signal(time, values) for name, values in levels.items()}

    def measure(self, currents: Sequence[Signal], frequency: float) -> tuple[Array, Array, Array]:
        """The operate current, the restraint current, and a row for what each harmonic adds to the threshold."""
        total = Signal(currents[0].time, np.sum([current.values for current in currents], axis=0))
        restraint = np.sum([np.abs(self.phasors(current, frequency)) for current in currents], axis=0) / 2
        shares = {2: self.second_harmonic, 5: self.fifth_harmonic}
        harmonics = [np.abs(self.phasors(total, frequency, order)) / share for order, share in shares.items() if share]
        return np.abs(self.phasors(total, frequency)), restraint, np.reshape(harmonics, (-1, len(total)))

    def threshold(self, restraint: Array, harmonics: Array) -> Array:
        return self._bounded(sum(harmonics, self._slopes(restraint)))

    def _slopes(self, restraint: Array) -> Array:
        beyond = np.maximum(restraint - (self.breakpoint or np.inf), 0)
        return self.slope1 * (restraint - beyond) + self.slope2 * beyond

    def _bounded(self, line: Array) -> Array:
        return np.minimum(np.maximum(line, self.pickup), self.unrestrained or np.inf)

    def state(self, signals: Mapping[str, Signal]) -> str:
        operate, threshold = signals["operate"].values, signals["threshold"].values
        if undecided := _undecided(operate, threshold):
            return undecided
        told = f"restrains: its operate current reaches {100 * peak(operate / threshold):.0f} % of what would trip it"
        return told + ", for less than its delay or while blocked" * bool((operate > threshold).any())

    def plane(self, signals: Mapping[str, Signal], figures: Mapping[str, Any]) -> Plane | None:
        operate, restraint = signals["operate"].values, signals["restraint"].values
        if np.isnan(operate).all():
            return None
        span = np.linspace(0, 1.1 * max(peak(restraint), self.breakpoint or 0, self.pickup), 400)
        path = Line("trajectory", restraint, operate)
        lines = [Line("characteristic", span, self._bounded(self._slopes(span))), path]
        if self.second_harmonic or self.fifth_harmonic:
            lines.append(Line("threshold with harmonics", restraint, signals["threshold"].values))
        lines += _trip(figures, path, int(signals["trip"].values.argmax()))
        return Plane("Restraint (primary A rms)", "Operate (primary A rms)", lines)
