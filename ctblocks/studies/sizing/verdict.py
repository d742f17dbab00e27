"""One verdict from the rules and the simulation. A CT passes only if both let it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ctblocks.ct.curve import knee_points
from ctblocks.ct.nameplate import TRANSIENT_ERROR
from ctblocks.errors import Doubt, Note, SolverError, assume, doubt, noting, texts_of
from ctblocks.outputs.tables import four_digits, shown
from ctblocks.studies.sizing.duty import Duty, review
from ctblocks.studies.sizing.rules import LABELS, Calculation, Rule
from ctblocks.studies.sizing.simulated import ONSET, Scan, Simulated, simulate_duty

Outcome = Literal["passes", "unsure", "fails"]


@dataclass(frozen=True, eq=False)
class Case:
    """One kind of fault."""

    calculation: Calculation
    simulated: Simulated

    @property
    def rule(self) -> Rule:
        return self.calculation.rules[self.calculation.governing]

    @property
    def fails(self) -> bool:
        return self.simulated.fails or not self.rule.passes


@dataclass(frozen=True, eq=False)
class Assessment:
    duty: Duty
    cases: list[Case]
    notes: list[Note]

    @property
    def worst(self) -> Case:
        return min(self.cases, key=lambda case: (not case.simulated.fails, not case.fails, case.rule.margin))

    @property
    def outcome(self) -> Outcome:
        if self.worst.fails:
            return "fails"
        return "unsure" if any(note.kind is Doubt for note in self.notes) else "passes"

    @property
    def verdict(self) -> str:
        """What the simulation shows comes first, and then what the rules say."""
        worst, others = self.worst, [case for case in self.cases if case is not self.worst]
        # The other fault may saturate too late to fail, and that is still said first.
        told = [case for case in others if _saturates(case) and not _saturates(worst)] + [worst]
        sentences = [_simulation_sentence(case, named=bool(others)) for case in told]
        sentences.append(_rule_sentence(worst))
        if self.outcome == "unsure":
            sentences.append(f"But do not rely on that: {next(note.text for note in self.notes if note.kind is Doubt)}")
        return " ".join(sentences)

    def figures(self) -> dict[str, Any]:
        worst = self.worst
        with noting(quietly=True):
            by_formula = worst.calculation.figures()
        figures = {
            "ct": self.duty.ct.name,
            "outcome": self.outcome,
            "verdict": self.verdict,
            "rule": worst.calculation.governing,
            "margin": worst.rule.margin,
            "fault": worst.calculation.duty.fault or "ground",
            **by_formula,
            "simulated": worst.simulated.figures(),
        }
        for case in self.cases if len(self.cases) > 1 else ():
            figures[f"{case.calculation.duty.fault}_fault"] = {
                "passes": not case.fails,
                "margin": case.rule.margin,
                "time_to_saturate": case.simulated.figures()["time_to_saturate"],
            }
        notes = {"assumptions": texts_of(self.notes, assumed=True), "warnings": texts_of(self.notes, assumed=False)}
        return figures | notes


def assess(duty: Duty, earlier: Sequence[Note] = ()) -> Assessment:
    """`earlier` is what was noted as the duty was read."""
    with noting() as notes:
        review(duty)
        cases = [_simulated(Calculation(each, each.circuit())) for each in duty.faults()]
        knee_points(cases[0].calculation.ct)  # For what it assumes
    return Assessment(duty, cases, [*earlier, *duty.ct.notes, *notes])


def passes(duty: Duty) -> bool:
    """The outcome alone, whatever slips the input may hold, and with no simulation where the rule fails already."""
    calculations = [Calculation(each, each.circuit()) for each in duty.faults()]
    if not all(each.rules[each.governing].passes for each in calculations):
        return False
    try:
        with noting(quietly=True) as notes:
            cases = [_simulated(each) for each in calculations]
    except SolverError:  # What cannot be simulated has not been shown to pass.
        return False
    return Assessment(duty, cases, notes).outcome == "passes"


def _simulated(calculation: Calculation) -> Case:
    case = Case(calculation, simulate_duty(calculation))
    _review_errors(case)
    return case


def _review_errors(case: Case) -> None:
    """A core that does not saturate can still lose much of the current through its linear inductance."""
    rating, figures = case.calculation.ct.rating, case.simulated.figures()
    if case.simulated.fails:
        return
    if not _saturates(case) and figures["least_magnitude"] < 100 * (1 - ONSET):
        doubt(
            f"the core does not saturate, yet only {figures['least_magnitude']:.3g} % of the fundamental gets through."
        )
    if figures["peak_error"] > 100 * TRANSIENT_ERROR:
        lost = f"the error reaches {figures['peak_error']:.3g} % of the symmetrical peak"
        if rating and rating.accuracy_class == "TPY":
            doubt(f"{lost} through the gap, and class TPY allows {100 * TRANSIENT_ERROR:g} %.")
        else:
            assume(f"the relay does not mind that the core loses the offset: {lost} with no saturation.")


def _saturates(case: Case) -> bool:
    return any(scan.shot.onset is not None for scan in case.simulated.scans)


def _simulation_sentence(case: Case, *, named: bool) -> str:
    duty, first, second = case.calculation.duty, case.simulated.first, case.simulated.second
    fault = f"the {duty.fault} fault" if named else "this fault"
    if not _saturates(case):
        lasting = " or the reclose onto it" if second else " before it is cleared" if duty.fault_time else ""
        return f"The CT does not saturate on {'either fault' if named else fault}{lasting}, at any inception angle."
    parts = [_onset(first, f"into {fault}")] if first.shot.onset is not None else []
    if second and second.shot.onset is not None:
        parts.append(_onset(second, "after the reclose" + ("" if parts else f" onto {fault}")))
    return f"The CT saturates {', and '.join(parts)}."


def _onset(scan: Scan, when: str) -> str:
    onset, needed = scan.shot.onset, scan.shot.needed
    told = f"{shown(onset, 's')} {when} at worst"
    if math.isinf(needed):
        return told
    return f"{told}, {'sooner' if scan.fails else 'later'} than the {shown(needed, 's')} needed"


def _rule_sentence(case: Case) -> str:
    calculation, rule = case.calculation, case.rule
    label, emfs = LABELS[calculation.governing], volts(rule.needed, rule.available)
    if rule.passes and case.simulated.fails:
        return f"So it fails, although the formula of {label} is met ({emfs})."
    if rule.passes:
        return f"It passes {label} with a margin of {rule.margin:.0f} % ({emfs})."
    sentence = f"{'It' if case.simulated.fails else 'Even so, it'} fails {label} ({emfs})."
    if calculation.is_cut_short:
        sentence += " That is as far as its excitation test went; a test to a higher voltage may show more."
    return sentence


def volts(needed: float, available: float) -> str:
    if math.isinf(needed):
        return f"the remanence alone takes up its {four_digits(available)} V"
    return f"needs {four_digits(needed)} V, has {four_digits(available)} V"
