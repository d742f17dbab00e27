"""What kind of event a set of currents shows, with its phasors before and during it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctblocks.analysis.currents import Current
from ctblocks.analysis.fault_fit import phasor_of
from ctblocks.analysis.sets import BALANCED, SEQUENCES
from ctblocks.analysis.surge import Surge
from ctblocks.estimators.estimate import Estimate
from ctblocks.numerics.phasor import full_cycle_phasor
from ctblocks.signal import Array, Signal, peak

Phasors = NDArray[np.complex128]
NONE, LOAD, INRUSH, MOTOR, DISTORTED = "none", "load change", "inrush", "motor start", "distorted current"
FAULT, GROUND, UNBALANCED, COMPUTED = "fault", "ground fault", "unbalanced fault", "computed"
_NO_FAULTS = (NONE, LOAD, INRUSH, MOTOR, DISTORTED, COMPUTED)

_INRUSH_HARMONIC = 0.15  # The usual setting of a transformer relay's second-harmonic restraint
_INRUSH_DWELL = 0.2  # Relays that look for the flat interval between pulses ask for 60 to 90°.
_GROUND = 0.1  # The residual over the largest change of a phase, from which ground elements are commonly set
_NO_LOAD = 0.05  # Of the surge. A motor starts at under ten times its full load.
_LONGEST_FAULT = 25  # Cycles. Main and backup protection clear a three-phase fault sooner.


class PhaseQuantities(NamedTuple):
    """Rms phasors of the three phases. Angles count from the first voltage, or else from the first current."""

    currents: Phasors
    voltages: Phasors
    sequence: Phasors

    def summary(self) -> dict[str, Any]:
        def polar(phasor: complex) -> dict[str, float]:
            return {"rms": abs(phasor), "angle": float(np.angle(phasor, deg=True))}

        sequence = dict(zip(("zero", "positive", "negative"), map(polar, self.sequence), strict=True))
        return {
            "currents": [*map(polar, self.currents)],
            "voltages": [*map(polar, self.voltages)],
            "sequence": sequence,
        }


@dataclass(frozen=True, eq=False)
class Event:
    """`surge` is that of the phase that rose most, which is number `lead` of the three."""

    kind: str
    surge: Surge | None = None
    lead: int = 0
    before: PhaseQuantities | None = None
    during: PhaseQuantities | None = None
    doubts: tuple[str, ...] = ()
    is_reversed: bool = False  # The phases follow in the order A, C, B

    @property
    def is_fault(self) -> bool:
        return self.kind not in _NO_FAULTS

    def involves(self, phase: int, surge: Surge) -> bool:
        is_named = self.kind in (FAULT, GROUND, UNBALANCED) or "ABC"[phase] in self.kind
        return self.is_fault and (is_named or (self.surge is not None and _is_major(surge, self.surge)))

    def summary(self) -> dict[str, Any]:
        figures = self.surge.summary() if self.surge else {}
        stages = {"before": self.before and self.before.summary(), "during": self.during and self.during.summary()}
        times = {key: figures.get(key) for key in ("start", "end")}
        rotation = "ACB" if self.is_reversed else "ABC"
        return {"kind": self.kind, **times, **stages, "rotation": rotation, "warnings": self.doubts}


def _is_major(surge: Surge, lead: Surge) -> bool:
    """A healthy phase takes a share of a ground fault's current, but not half."""
    return surge.fit.rms.value - surge.load > (lead.fit.rms.value - lead.load) / 2


def residual_of(phases: Sequence[Current], signs: Sequence[int] = (1, 1, 1)) -> dict[str, float]:
    """The sum of the phases as read and as corrected: its crest, and the largest rms that a relay's filter gives."""
    time, frequency, figures = phases[0].estimate.time, phases[0].frequency, dict[str, float]()
    for ending, side in (("", "true"), ("_measured", "read")):
        total = np.sum([sign * getattr(each, side) for each, sign in zip(phases, signs, strict=True)], axis=0)
        figures |= {f"peak{ending}": peak(total), f"rms{ending}": peak(full_cycle_phasor(time, total, frequency))}
    return figures


def lone_event(current: Current, surge: Surge | None, is_neutral: bool) -> Event:
    """One channel cannot show which phases were faulted."""
    if surge is None:
        return Event(NONE)
    if kind := _by_shape([current], surge):
        return Event(DISTORTED if is_neutral else kind, surge)
    if not is_neutral and _is_within_rating(current.estimate, surge):
        return Event(LOAD, surge)
    if not is_neutral and _is_a_start([current], surge):
        return Event(MOTOR, surge)
    return Event(FAULT, surge, doubts=(*_likeness_doubts(current, surge, is_balanced=False),))


def set_event(phases: Sequence[Current], surges: Sequence[Surge | None], voltages: Sequence[Signal]) -> Event:
    rises = [each.fit.rms.value - each.load if each else -np.inf for each in surges]
    lead = int(np.argmax(rises))
    cycle, first = 1 / phases[0].frequency, phases[0].estimate.time[0]
    if (surge := surges[lead]) is None:
        return Event(NONE, before=_stages(phases, voltages, 1 / cycle, [((first, first + 2 * cycle), 0.0)])[0][0])
    # A phase that rose just before the others must not enter the load.
    began = min(each.began for each in surges if each and each.began > surge.began - 3 * cycle) - cycle / 4
    quiet = (max(began - 2 * cycle, first), began) if began - first > 0.6 * cycle else (np.nan, np.nan)
    windows = [(quiet, 0.0), (surge.span.steady, surge.fit.decay)]
    (before, during), is_reversed = _stages(phases, voltages, surge.fit.frequency, windows)
    known = bool(np.isfinite(before.currents).all())
    change, doubts = during.currents - (before.currents if known else 0), []
    if not np.isfinite(change).all():
        kind, doubts = FAULT, ["a phase has no samples during the event, so the faulted phases are not known."]
    else:
        kind = _by_shape(phases, surge) or _faulted(change)
    dead = np.array([bool(each.estimate.figures.get("dead")) for each in phases])
    # Networks with no grounded neutral often have CTs on two phases only.
    if dead.sum() == 1 and len(kind) == 3 and _faulted(np.where(dead, -change.sum(), change)) == "ABC":
        if _is_a_start(phases, surge):
            kind = MOTOR
        lacking = phases[int(dead.argmax())].estimate.name
        doubts.append(
            f"{lacking} is dead. If that phase has no CT, the currents are balanced, "
            "and the residual and the sequence currents mean nothing."
        )
    if kind == "ABC" and _is_within_rating(phases[lead].estimate, surge):
        kind = LOAD
    if kind in ("ABC", "ABCG", LOAD) and _is_a_start(phases, surge):
        kind = MOTOR
    if kind not in _NO_FAULTS:
        doubts += _likeness_doubts(phases[lead], surge, is_balanced=kind.startswith("ABC"))
        doubts += _wiring_doubts(phases, before if known else None, surge.fit.rms.value)
        if any(_is_major(each, surge) and abs(each.began - surge.began) > cycle for each in surges if each):
            doubts.append("the phases rise at different times, so the fault evolves. Its kind is that of one stage.")
        if not all(each.estimate.trusted or peak(each.true) < _GROUND * peak(phases[lead].true) for each in phases):
            doubts.append("the kind of fault and its figures rest on a current that is unsure.")
    return Event(kind, surge, lead, before if known else None, during, tuple(doubts), is_reversed)


def _stages(
    phases: Sequence[Current],
    voltages: Sequence[Signal],
    frequency: float,
    windows: list[tuple[tuple[float, float], float]],
) -> tuple[list[PhaseQuantities], bool]:
    """For each window with its offset's decay. Also tells whether the phases follow in reverse."""

    def phasors(series: Sequence[tuple[Array, Array, Array | None]]) -> list[Phasors]:
        return [
            np.array([phasor_of(t, x, frequency, *window, std) for t, x, std in series], complex) for window in windows
        ]

    currents = phasors([(each.estimate.time, each.true, each.std) for each in phases])
    volts = phasors([(each.time, each.values, None) for each in voltages])
    noise = max(each.noise for each in phases)
    live = [each for each in volts if len(each) and abs(each).min() > 0.1 * max(map(peak, volts))]
    live += [each for each in currents if peak(each) > max(5 * noise, 0.005 * np.nanmax([*map(peak, currents), 0]))]
    sizes = [abs(SEQUENCES @ each) for each in live]
    is_reversed = next((size[2] > size[1] for size in sizes if min(size[1:]) < BALANCED * max(size[1:])), False)
    reference = next((each[0] for each in live if abs(each[0]) > 0.1 * peak(each)), 1.0)
    turn, order = abs(reference) / reference, [0, 2, 1] if is_reversed else [0, 1, 2]
    stages = [
        PhaseQuantities(turn * i, turn * v, (turn * SEQUENCES @ i)[order]) for i, v in zip(currents, volts, strict=True)
    ]
    return stages, bool(is_reversed)


def _faulted(change: Phasors) -> str:
    """By the changes between phases. With one phase faulted the other two change alike, whatever feeds the ground."""
    between = abs(change - np.roll(change, -1))  # AB, BC, CA
    is_grounded, rotating = abs(change.sum()) > _GROUND * peak(change), abs(SEQUENCES @ change)[1:]
    if is_grounded and between.max() < BALANCED * peak(change):
        return GROUND
    if rotating.min() < BALANCED * rotating.max() and abs(change.sum()) < 3 * _GROUND * peak(change):
        return "ABC" + "G" * bool(is_grounded)
    if between.min() < BALANCED * between.max():
        # With no residual, this is a fault seen through a delta winding, which mixes the phases.
        return "CAB"[between.argmin()] + "G" if is_grounded else UNBALANCED
    return ("AB", "BC", "CA")[between.argmax()] + "G" * bool(is_grounded)


def _by_shape(currents: Sequence[Current], surge: Surge) -> str | None:
    """Saturation that was left in makes a second harmonic too, so the window method's network has the last word."""
    opinions = {each.estimate.figures.get("kind") for each in currents} - {None}
    is_sure = all(each.estimate.trusted for each in currents)
    is_pulsed = surge.fit.second_harmonic > _INRUSH_HARMONIC and surge.fit.dwell > _INRUSH_DWELL
    if is_pulsed and (INRUSH in opinions or (is_sure and not opinions)):
        return INRUSH
    is_linear = is_sure and not any(each.estimate.saturated.any() for each in currents)
    return DISTORTED if is_linear and surge.fit.misfit > 2 * _INRUSH_HARMONIC else None


def _is_within_rating(estimate: Estimate, surge: Surge) -> bool:
    """No secondary is rated below 1 A."""
    if estimate.unit != "A" or estimate.saturated.any():
        return False
    rating = (
        estimate.ratio.primary if estimate.ratio and estimate.side == "primary" else float(estimate.side == "secondary")
    )
    return surge.fit.rms.value < rating


def _is_a_start(currents: Sequence[Current], surge: Surge) -> bool:
    """From no current to one that lasts. A fault that a breaker closes onto looks the same until it is cleared."""
    if surge.span.start is None or surge.load > _NO_LOAD * surge.fit.rms.value:
        return False
    cycles, named = (
        surge.lasted * surge.fit.frequency,
        [each.estimate.figures.get("kind") == MOTOR for each in currents],
    )
    if len(currents) == 1:
        return named[0] and cycles > _LONGEST_FAULT
    return cycles > _LONGEST_FAULT and (any(named) or cycles > 2 * _LONGEST_FAULT)


def _likeness_doubts(current: Current, surge: Surge, is_balanced: bool) -> list[str]:
    """What else it could be."""
    time, end, size = current.estimate.time, surge.span.whole[1], surge.fit.rms.value
    is_energised = surge.span.start is not None and surge.load < _NO_LOAD * size
    if surge.lasted * current.frequency > _LONGEST_FAULT and (is_balanced or is_energised):
        return ["it lasts longer than protection usually allows, so it may be a load or a motor's start."]
    left = abs(
        phasor_of(time, current.true, current.frequency, (end + 1 / current.frequency, end + 3 / current.frequency))
    )
    if is_energised and left > _NO_LOAD * size:
        return ["a load is switched on with it and stays, so it may be that load's inrush."]
    return ["the current is far from a sinusoid with a decaying offset."] * (surge.fit.misfit > _INRUSH_HARMONIC)


def _wiring_doubts(phases: Sequence[Current], before: PhaseQuantities | None, largest: float) -> list[str]:
    if dead := [each.estimate.name for each in phases if each.estimate.figures.get("dead")]:
        is_loaded = before is not None and peak(before.currents) > 10 * max(each.noise for each in phases)
        return [f"{dead[0]} is dead while the others carry load, so the kind of fault may be wrong."] * is_loaded
    if before is None or abs(before.currents).min() <= 10 * max(each.noise for each in phases):
        return []
    is_odd = bool(abs(before.currents.sum()) > peak(before.currents) > 0.01 * largest)
    return ["the load does not sum to zero. If a CT is reversed, the kind of fault is wrong."] * is_odd
