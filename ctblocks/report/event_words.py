"""What a record shows, in sentences."""

from collections.abc import Sequence

import numpy as np

from ctblocks.analysis import events
from ctblocks.analysis.currents import Current
from ctblocks.analysis.events import Event
from ctblocks.analysis.findings import Findings
from ctblocks.analysis.sets import PhaseSet
from ctblocks.analysis.status import Change, is_trip
from ctblocks.analysis.zero_sums import NEVER_ZERO
from ctblocks.estimators.estimate import Estimate
from ctblocks.numerics.phasor import full_cycle_phasor
from ctblocks.outputs.tables import to_place

_MOST_NAMED = 6
_KINDS = {
    "ABC": "a three-phase fault",
    "ABCG": "a three-phase fault with ground current",
    events.FAULT: "a fault",
    events.GROUND: "a ground fault",
    events.UNBALANCED: "an unbalanced fault with no ground current",
    events.LOAD: "a rise in load",
    events.INRUSH: "a transformer's inrush",
    events.MOTOR: "a motor's start",
    events.DISTORTED: "a distorted current",
    events.NONE: "no fault",
}


def kind_words(kind: str) -> str:
    if kind in _KINDS:
        return _KINDS[kind]
    if len(phases := kind.removesuffix("G")) == 1:
        return f"a fault from phase {phases} to ground"
    return "a fault " + (
        f"from phases {phases[0]} and {phases[1]} to ground"
        if kind.endswith("G")
        else f"between phases {phases[0]} and {phases[1]}"
    )


def joined(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def side_words(estimate: Estimate) -> str:
    return " (secondary)" if estimate.side == "secondary" else ""


def main_event(findings: Findings) -> tuple[str, Event, Current] | None:
    """The largest fault, or else the largest other event: where it is, and the current that shows it."""
    found = [(one.name, event, findings.phases(one)[event.lead]) for one, event in findings.events.items()]
    for number, event in findings.lone_events.items():
        found.append((findings.currents[number].estimate.name, event, findings.currents[number]))
    in_sets = len(findings.events)
    ranks = {
        at: (each.is_fault, at < in_sets, each.surge.fit.rms.value)
        for at, (_, each, _) in enumerate(found)
        if each.surge
    }
    return found[max(ranks, key=ranks.__getitem__)] if ranks else None


def event_words(event: Event, current: Current) -> str:
    if (surge := event.surge) is None:
        return kind_words(event.kind)
    measure, estimate = "peak" if event.kind in (events.INRUSH, events.DISTORTED) else "rms", current.estimate
    value, std = surge.figures[measure] or surge.fit.rms
    size = f"{to_place(value, max(std / 2, value / 100), estimate.unit)} {measure}{side_words(estimate)}"
    start = f"from {to_place(surge.began, 1e-3, 's')}" if surge.span.start else "from before the record's start"
    end = f"to {to_place(surge.span.whole[1], 1e-3, 's')}" if surge.span.end else "to the record's end"
    when = start if event.kind == events.INRUSH else f"{start} {end}"
    return f"{'what is probably ' * bool(event.doubts)}{kind_words(event.kind)}, of {size}, {when}"


def lowest_reading(current: Current) -> float:
    """The least share of the fundamental that got through, while at least a third of the largest flowed."""
    time = current.estimate.time
    read, true = (abs(full_cycle_phasor(time, each, current.frequency)) for each in (current.read, current.true))
    counts = true > np.fmax.reduce(true) / 3
    return float(np.fmin.reduce(read[counts] / true[counts], initial=1.0))


def opening(findings: Findings) -> tuple[str, str]:
    """What happened, and what the CTs made of it."""
    own = [each for number, each in findings.currents.items() if number not in findings.rebuilt]
    if all(each.estimate.figures.get("dead") for each in own):
        names = joined([each.estimate.name for each in own])
        return f"{names} {'is' if len(own) == 1 else 'are'} dead, with no waveform.", "There is nothing to correct."
    main = main_event(findings)
    first = f"{main[0]} shows {event_words(*main[1:])}." if main else "No current rises as it does in a fault."
    if failed := [each.estimate.name for each in own if each.estimate.failure]:
        return first, f"The solver failed for {joined(failed)}, so do not use these results."
    saturated = [each for each in own if each.estimate.saturated.any()]
    unsure = [each.estimate.name for each in own if not each.estimate.trusted]
    if not saturated:
        if unsure:
            second = f"No saturation was found, but that is unsure for {joined(unsure)}"
        else:
            second = "No CT saturated, so saturation played no part"
        return first, second + (f"; {_trip_words(trip)}." if (trip := _first_trip(findings)) else ".")
    onset = min(each.estimate.intervals[0][0] for each in saturated)
    names = joined([each.estimate.name for each in saturated])
    second = f"The CT{'s' * (len(saturated) > 1)} of {names} saturated from {to_place(onset, 1e-3, 's')}"
    effects = (
        [f"as little as {100 * least:.0f} % of the current"]
        if (least := min(map(lowest_reading, saturated))) < 0.97
        else []
    )
    effects += _false_differential(findings) or _false_residual(findings)
    second += f", so the relay saw {' and '.join(effects)}" if effects else ", with little effect on the fundamental"
    during = [each for each in findings.changes if each.channel]
    if trip := _first_trip(findings):
        second += f"; {_trip_words(trip)}, {'within a cycle of' if trip.channel else 'clear of'} the saturation"
    elif during:
        second += f"; {joined(list(dict.fromkeys(each.name for each in during)))} changed state meanwhile"
    if not all(each.estimate.trusted for each in saturated):
        return first, f"{second}; the correction is unsure."
    return first, second + (f"; {joined(unsure)} may have saturated too." if unsure else ".")


def _first_trip(findings: Findings) -> Change | None:
    return next((each for each in findings.changes if each.state and is_trip(each.name)), None)


def _trip_words(trip: Change) -> str:
    return f"{trip.name} came at {to_place(trip.time, 1e-3, 's')}"


def _false_differential(findings: Findings) -> list[str]:
    found = [
        (each["rms_measured"], findings.currents[pair.terms[0][0]].estimate.unit)
        for pair, each in findings.differentials.items()
        if each["rms_measured"] > 2 * each["rms"]
    ]
    return _largest("differential", found)


def _largest(what: str, found: list[tuple[float, str]]) -> list[str]:
    return [f"a false {what} of {to_place(size, size / 30, unit)} rms" for size, unit in sorted(found)[-1:]]


def _false_residual(findings: Findings) -> list[str]:
    """The largest, where most of what the relay saw was false."""
    found = []
    for one, event in findings.events.items():
        residual, estimate = findings.residual(one), findings.phases(one)[0].estimate
        if (
            residual
            and event.surge
            and residual["rms_measured"] > max(2 * residual["rms"], NEVER_ZERO * event.surge.fit.rms.value)
        ):
            found.append((residual["rms_measured"], estimate.unit))
    return _largest("residual", found)


def set_words(findings: Findings, one: PhaseSet) -> str:
    """What belongs to it."""
    parts = [f"phases {', '.join(each.estimate.name for each in findings.phases(one))}"]
    for neutral in (each for each in one.neutrals if each.number in findings.currents):
        estimate = findings.currents[neutral.number].estimate
        role = (
            "their sum"
            if neutral.number in findings.rebuilt
            else "dead"
            if estimate.figures.get("dead")
            else "taken on its own"
        )
        parts.append(f"neutral {estimate.name} ({role})")
    parts += [f"voltages {', '.join(each.name for each in one.voltages)}"] * bool(one.voltages)
    return f"{'; '.join(parts)} (from the {one.found_by})"


def set_event_words(findings: Findings, one: PhaseSet) -> str:
    event, phases = findings.events[one], findings.phases(one)
    if event.kind == events.COMPUTED:
        return f"computed by the relay as {phases[0].estimate.figures['sum_of']} and so on, and rebuilt likewise"
    return event_words(event, phases[event.lead])
