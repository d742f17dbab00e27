"""What a record shows, in tables. Each figure is rounded to what is known of it."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ctblocks.analysis.events import INRUSH, Event, Phasors
from ctblocks.analysis.fault_fit import Figure
from ctblocks.analysis.findings import Findings
from ctblocks.analysis.sets import PhaseSet
from ctblocks.analysis.status import is_trip
from ctblocks.estimators.estimate import Estimate
from ctblocks.outputs.tables import Table, as_known, shown, to_place
from ctblocks.report.event_words import joined
from ctblocks.signal import peak

_MOST_CHANGES = 14
_SIZES = ("rms_measured", "rms", "peak_measured", "peak")
_PARAMETERS = {
    "saturating_current": "Symmetrical current at the knee",
    "loop_time_constant": "L/R of the loop",
    "slope": "Slope",
}


def channel_table(findings: Findings) -> Table:
    """The peaks are free of the recorder's offset."""
    rows = []
    for number, current in findings.currents.items():
        estimate, peaks = current.estimate, [peak(current.read), peak(current.true)]
        if estimate.figures.get("dead"):
            rows.append([estimate.name, "dead", "-", "-", "-"])
            continue
        saturated = "no"
        if number in findings.rebuilt:
            saturated = "no CT of its own"
        elif intervals := estimate.intervals:
            saturated = f"{1e3 * intervals[0][0]:.1f} to {1e3 * intervals[-1][1]:.1f} ms"
        sizes = [to_place(each, max(peaks) / 100, estimate.unit) for each in peaks]
        rows.append([estimate.name, saturated, *sizes, shown(estimate.trusted)])
    return Table("Channels", ("Channel", "Saturated", "Peak measured", "Peak corrected", "Trusted"), rows)


def _without_empty_columns(title: str, headings: Sequence[str], rows: list[list[str]]) -> Table:
    kept = [at for at in range(len(headings)) if any(row[at] != "-" for row in rows)]
    return Table(title, [headings[at] for at in kept], [[row[at] for at in kept] for row in rows])


def figure_table(findings: Findings) -> Table:
    """Of each fault current, and of each inrush or start. Below a corrected channel is what its reading gives."""
    rows = []
    for number, current in findings.currents.items():
        surge, kind = findings.surges[number], findings.kind(number)
        is_fault = findings.fault(number) is not None
        if surge is None or not (is_fault or (number not in findings.rebuilt and not Event(kind).is_fault)):
            continue
        units = {"start": "s", "end": "s", "rms": current.estimate.unit, "peak": current.estimate.unit, "x_over_r": ""}
        hidden = () if is_fault else ("x_over_r", "end") if kind == INRUSH else ("x_over_r",)
        figures = {key: None if key in hidden else surge.figures[key] for key in units}
        rows.append(
            [current.estimate.name, *(as_known(*each, units[key]) if each else "-" for key, each in figures.items())]
        )
        if current.is_changed:
            as_read = (_like(None if key in hidden else surge.measured[key], figures[key], units[key]) for key in units)
            rows.append(["\u2003as read", *as_read])
    return _without_empty_columns("Figures", ("Channel", "Start", "End", "Symmetrical rms", "Peak", "X/R"), rows)


def _like(measured: Figure | None, corrected: Figure | None, unit: str) -> str:
    return as_known(measured.value, (corrected or measured).std, unit, plus_minus=False) if measured else "-"


def phasor_table(findings: Findings, one: PhaseSet) -> Table:
    event, unit = findings.events[one], findings.phases(one)[0].estimate.unit
    stages = {
        name: each
        for name, each in (("Before" if event.during else "At the start", event.before), ("During", event.during))
        if each
    }
    noise = max(each.noise for each in findings.phases(one))
    error = event.surge.fit.rms.std if event.surge else 0.0
    columns = [
        [
            *_polar(
                np.append(each.currents, each.sequence[[1, 2, 0]]), unit, max(4 * noise, error * (each is event.during))
            ),
            *_polar(each.voltages, "V", 0.0),
        ]
        for each in stages.values()
    ]
    names = [each.estimate.name for each in findings.phases(one)]
    names += ["Positive sequence, I1", "Negative sequence, I2", "Zero sequence, I0"]
    names += [each.name + " (secondary)" * (each.side == "secondary") for each in findings.voltages(one)]
    return Table(one.name, (one.name, *stages), list(zip(names, *columns, strict=True)) if columns else [])


def _polar(phasors: Phasors, unit: str, error: float) -> list[str]:
    """A phasor that is lost in the errors has no angle."""
    place = max(peak(phasors) / 100, error / 2)
    return [
        to_place(abs(each), place, unit)
        + (f" ∠ {to_place(float(np.angle(each, deg=True)), 1)}°" if abs(each) > 4 * place else "")
        for each in phasors
    ]


def residual_table(findings: Findings) -> Table:
    sums = [
        (" + ".join(each.estimate.name for each in findings.phases(one)), one.phases[0].number, findings.residual(one))
        for one, event in findings.events.items()
        if event.surge
    ]
    sums += [(pair.formula, pair.terms[0][0], figures) for pair, figures in findings.differentials.items()]

    rows = [
        [
            name,
            *(
                to_place(
                    figures[key],
                    max(figures["peak_measured"] / 100, findings.currents[number].noise),
                    findings.currents[number].estimate.unit,
                )
                for key in _SIZES
            ),
        ]
        for name, number, figures in sums
        if figures
    ]
    title = "Residual and differential currents" if findings.differentials else "Residual current"
    return Table(title, ("Sum", "Largest rms as read", "Corrected", "Peak as read", "Corrected"), rows)


def status_table(findings: Findings, began: float | None) -> Table:
    """A row for each instant. Where there are too many, those with a trip come before the later ones."""
    units = {each.estimate.name: each.estimate.unit for each in findings.currents.values()}
    instants = [list(changes) for _, changes in groupby(findings.changes, lambda each: each.time)]
    kept = sorted(instants, key=lambda changes: not any(is_trip(each.name) for each in changes))[:_MOST_CHANGES]
    rows = []
    for changes in sorted(kept):
        first, seen, changes = changes[0], "-", sorted(changes, key=lambda each: not is_trip(each.name))
        if first.channel and first.rms is not None and first.rms_measured is not None:
            place = max(first.rms, first.rms_measured) / 30
            read, true = (to_place(each, place, units[first.channel]) for each in (first.rms_measured, first.rms))
            seen = f"{first.channel} read {read} rms, for {true}"
        after = "-" if began is None else to_place(first.time - began, 1e-3, "s")
        names = (joined([each.name for each in changes if each.state == state]) or "-" for state in (1, 0))
        rows.append([to_place(first.time, 1e-4, "s"), after, *names, seen])
    title = "Status changes" + f", at {len(kept)} of {len(instants)} instants" * (len(kept) < len(instants))
    return _without_empty_columns(title, ("Time", "After the start", "To 1", "To 0", "Saturation just then"), rows)


def fit_table(estimates: Sequence[Estimate]) -> Table:
    rows = []
    for each in (each for each in estimates if each.saturated.any()):
        figures, units = each.figures, {"saturating_current": each.unit, "loop_time_constant": "s"}
        found = {}
        if (delay := figures.get("time_to_saturate")) is not None:
            found["Time to saturate"] = to_place(delay, 1e-4, "s")
        if each.remanence is not None:
            std = figures.get("remanence_std")
            found["Remanence"] = to_place(each.remanence, 0.01) if std is None else as_known(each.remanence, std)
        for name, known in figures.get("parameters", {}).items():
            if name in _PARAMETERS:
                found[_PARAMETERS[name]] = as_known(known["value"], known["std"], units.get(name, ""))
        place = max(figures.get("noise", 0) / 3, 1e-5 * peak(each.values))
        for name, key in (("Noise", "noise"), ("Recorder's offset", "offset")):
            found |= {name: to_place(figures[key], place, each.unit)} if key in figures else {}
        rows += [(each.name, *pair) for pair in found.items()]
    return Table("What the fit found", ("Channel", "Quantity", "Value"), rows)
