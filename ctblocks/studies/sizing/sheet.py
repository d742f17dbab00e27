"""One CT's sizing for people: the table of figures, and the calculation sheet."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ctblocks.ct.curve import saturation_voltage
from ctblocks.outputs.tables import Table, four_digits, shown
from ctblocks.report.page import Page, Tone, write_printable
from ctblocks.studies.sizing.rules import LABELS
from ctblocks.studies.sizing.simulated import ANGLES, ONSET
from ctblocks.studies.sizing.verdict import Assessment, volts
from ctblocks.studies.sizing.working import working

TONES: dict[str, Tone] = {"passes": "good", "unsure": "unsure", "fails": "bad"}


def figure_table(figures: Mapping[str, Any]) -> Table:
    knees = figures["knee_voltages"]
    rows = [
        ("Knee, IEEE 45°", shown(knees["ieee"], "V")),
        ("Knee, IEC 10 % / 50 %", shown(knees["iec"], "V")),
        ("Emf at 10 A of excitation", shown(knees["ten_amperes"], "V")),
        ("Limiting emf", shown(figures["limiting_emf"], "V")),
        ("Burden with leads", shown(figures["burden"], "ohm")),
        ("Saturation factor Ks", shown(figures["saturation_factor"])),
        ("Transient factor Ktd", shown(figures["ktd"])),
        ("Time to saturate, formula", shown_time(figures["time_to_saturate"])),
        *_simulated_rows(figures["simulated"]),
    ]
    for name, label in LABELS.items():
        if rule := figures.get(name):
            rows.append((label, f"{_word(rule['passes'])}: {volts(rule['needed'], rule['available'])}"))
            rows.append(("  largest burden with leads", _largest(rule)))
    rows += [(row[0], f"{row[1]}: margin {row[2]}, time to saturate {row[3]}") for row in _fault_rows(figures)]
    return Table(figures["ct"], ("Quantity", "Value"), rows)


def notebook_page(figures: Mapping[str, Any], picture: Path) -> Page:
    checks = [f"Check: {text}" for text in figures["warnings"] if text not in figures["verdict"]]
    remedies = Table("What would pass", ("Any one of these",), [[each["text"]] for each in figures["would_pass"]])
    return Page(
        f"CT sizing: {figures['ct']}",
        TONES[figures["outcome"]],
        figures["outcome"].capitalize(),
        [figures["verdict"], *checks],
        [figure_table(figures)._replace(title="Figures"), remedies],
        settings={},
        how_to_repeat="",
        picture=picture,
        assumptions=list(figures["assumptions"]),
    )


def write_sheet(folder: Path, assessment: Assessment, figures: Mapping[str, Any]) -> None:
    """Write report.html into the folder that holds its two pictures."""
    duty, calculation = assessment.duty, assessment.worst.calculation
    rules = [
        (
            label + " (decides)" * (name == figures["rule"]),
            _word(rule["passes"]),
            "no emf is enough" if math.isinf(rule["needed"]) else f"{four_digits(rule['needed'])} V",
            f"{four_digits(rule['available'])} V",
            f"{rule['margin']:+.0f} %",
            _largest(rule),
        )
        for name, label in LABELS.items()
        if (rule := figures.get(name))
    ]
    knees = [(row[0], row[1]) for row in figure_table(figures).rows[:3]]
    write_printable(
        folder / "report.html",
        "sheet.html",
        title=f"CT sizing: {duty.ct.name}",
        description=duty.ct.description,
        tone=TONES[figures["outcome"]],
        figures=figures,
        rules=Table("Rules", ("Rule", "Result", "Needs", "Has", "Margin", "Largest burden"), rules),
        faults=Table("Faults", ("Fault", "Result", "Margin", "Time to saturate, simulated"), _fault_rows(figures)),
        ct=Table("The CT, as given", (), list(_flattened(figures["inputs"]["ct"]))),
        duty=Table("The duty", (), _duty_rows(assessment)),
        steps=working(calculation),
        simulated=Table("", (), _simulated_rows(figures["simulated"])),
        knees=Table("", (), [*knees, ("Saturation voltage Vsat", shown(saturation_voltage(calculation.ct), "V"))]),
        angles=len(ANGLES),
        onset=100 * ONSET,
        pictures={name: folder / f"{name}.png" for name in ("size", "waveform")},
    )


def shown_time(seconds: float | None) -> str:
    return "never" if seconds is None else shown(seconds, "s")


def _word(passes: bool) -> str:
    return "passes" if passes else "FAILS"


def _largest(rule: Mapping[str, Any]) -> str:
    return "none is small enough" if rule["largest_burden"] is None else shown(rule["largest_burden"], "ohm")


def _simulated_rows(simulated: Mapping[str, Any]) -> list[tuple[str, str]]:
    rows = [
        ("Time to saturate, simulated", shown_time(simulated["time_to_saturate"])),
        ("Worst inception angle", shown(simulated["angle"], "deg")),
        ("Worst rms error, simulated", shown(simulated["nrmse"], "%")),
        ("Least fundamental, simulated", shown(simulated["least_magnitude"], "% of the true one")),
        ("Peak error in the time needed", shown(simulated["peak_error"], "% of the symmetrical peak")),
    ]
    if reclose := simulated.get("reclose"):
        rows.append(("Flux at the reclose", shown(100 * reclose["flux"], "% of the saturation flux")))
        rows.append(("Time to saturate after it", shown_time(reclose["time_to_saturate"])))
    return rows


def _fault_rows(figures: Mapping[str, Any]) -> list[tuple[str, ...]]:
    return [
        (
            f"{kind.title()} fault",
            _word(each["passes"]),
            f"{each['margin']:+.0f} %",
            shown_time(each["time_to_saturate"]),
        )
        for kind in ("phase", "ground")
        if (each := figures.get(f"{kind}_fault"))
    ]


def _flattened(keys: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in keys.items():
        name = f"{prefix} {key.replace('_', ' ')}".strip()
        if isinstance(value, Mapping):
            yield from _flattened(value, name)
        elif key == "points":
            yield f"{name.capitalize()} (V, A)", "; ".join(", ".join(map(str, each)) for each in value)
        elif name not in ("name", "description") and value is not None:
            yield name.capitalize(), str(value)


def _duty_rows(assessment: Assessment) -> list[tuple[str, str]]:
    duty = assessment.duty
    rows = [
        (f"{(each.fault or 'ground').title()} fault If", f"{four_digits(each.current / 1e3)} kA, X/R {each.x_over_r:g}")
        for each in duty.faults()
    ]
    rows.append(("Cycle", duty.cycle))
    rows.append(("Free of saturation", f"for {shown(duty.time, 's')}" if duty.time else "throughout"))
    if duty.dead_time:
        needed = duty.second_time or duty.time
        rows.append(("After the reclose", f"for {shown(needed, 's')}" if needed else "throughout"))
    return [*rows, ("Remanence", f"{100 * abs(duty.remanence):g} % of the saturation flux, on the worse side")]
