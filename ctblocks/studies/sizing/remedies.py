"""What would make a failing CT pass. Each change is made alone, and is put through the rule and the simulation."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from ctblocks.ct.loading import load_model, model_keys
from ctblocks.ct.model import CtModel
from ctblocks.ct.nameplate import NAMEPLATE_KEYS
from ctblocks.ct.plate_text import parse_classes, parse_ratios
from ctblocks.ct.wiring import cross_section
from ctblocks.errors import InputError, noting
from ctblocks.inputs import yaml_file
from ctblocks.outputs.tables import shown
from ctblocks.studies.sizing.duty import Duty
from ctblocks.studies.sizing.rules import largest
from ctblocks.studies.sizing.verdict import Assessment, passes
from ctblocks.units import parse_quantity, parse_ratio

# Sizes and ratings that can be bought
_AWG, _METRIC = (14, 12, 10, 8, 6, 4), (2.5, 4, 6, 10, 16, 25)
_CLASS_VOLTAGES = 10, 20, 50, 100, 200, 400, 800
_LIMIT_FACTORS, _POWERS = (10, 15, 20, 30), (5, 10, 15, 30, 60, 100)
# A rating is raised in steps of 5 %, to at most about 30 times.
_STEPS = [1.05**step for step in range(1, 71)]
_KNEE_RATINGS = [("knee_voltage", "a knee of {:g} V", "V")]
_TRANSIENT_RATINGS = [("ktd", "a Ktd of {:g}", ""), ("kssc", "a Kssc of {:g}", "")]
_HALVINGS = 10


class Remedy(NamedTuple):
    """`change` is burden, lead_size, tap, class, time or current. A number in `value` is in SI units."""

    change: str
    value: float | str
    text: str


def remedies(assessment: Assessment) -> list[Remedy]:
    if assessment.outcome != "fails":
        return []
    with noting(quietly=True):
        found = [_burden(assessment), *(each(assessment.duty) for each in (_lead_size, _tap, _class, _time, _current))]
    return [each for each in found if each]


def _largest_passing(changed: Callable[[float], Duty], now: float) -> float | None:
    """Rounded down to three digits, and that value is the one tried."""
    found = largest(lambda value: passes(changed(_rounded(value, math.floor))), now, _HALVINGS)
    return found and _rounded(found, math.floor)


def _rounded(value: float, direction: Callable[[float], int]) -> float:
    place = 10 ** (math.floor(math.log10(value)) - 2)
    return float(f"{direction(value / place) * place:.3g}")


def _burden(assessment: Assessment) -> Remedy | None:
    duty, now = assessment.duty, abs(assessment.worst.calculation.burden)

    def lighter(ohms: float) -> Duty:
        parts = {
            name: part.with_changes(**{key: ohms / now * value for key, value in part if key != "damping"})
            for name, part in (("leads", duty.ct.leads), ("burden", duty.ct.burden))
        }
        return duty.model_copy(update={"ct": duty.ct.model_copy(update=parts)})

    if not now or not (ohms := _largest_passing(lighter, now)):
        return None
    return Remedy("burden", ohms, f"A burden with leads of at most {ohms:g} ohm, in place of {shown(now, 'ohm')}.")


def _time(duty: Duty) -> Remedy | None:
    def sooner(time: float) -> Duty:
        return duty.model_copy(update={"time": time, "second_time": duty.second_time and min(time, duty.second_time)})

    now = min(duty.first_window, max(each.x_over_r for each in duty.faults()) / duty.omega * 5)
    # No relay decides in less than an eighth of a cycle.
    if not (time := _largest_passing(sooner, now)) or time < 1 / (8 * duty.ct.frequency):
        return None
    return Remedy("time", time, f"A relay that needs no more than {shown(time, 's')} free of saturation.")


def _current(duty: Duty) -> Remedy | None:
    def smaller(current: float) -> Duty:
        ground = duty.ground_current and duty.ground_current * current / duty.current
        return duty.model_copy(update={"current": current, "ground_current": ground})

    if not (current := _largest_passing(smaller, duty.current)) or current < duty.ct.ratio.primary:
        return None
    both = ", with the ground fault's in proportion" if duty.ground_current else ""
    return Remedy("current", current, f"A fault current of at most {current / 1e3:g} kA{both}.")


def _given(ct: CtModel) -> yaml_file.Mapping:
    return yaml_file.Mapping().overlaid(ct.given or model_keys(ct))


def _first_passing(duty: Duty, choices: Iterable[tuple[str, yaml_file.Mapping]]) -> str | None:
    for label, keys in choices:
        with suppress(InputError):  # A plate that cannot exist
            if passes(duty.model_copy(update={"ct": load_model(keys)})):
                return label
    return None


def _lead_size(duty: Duty) -> Remedy | None:
    keys = _given(duty.ct)
    if not isinstance(leads := keys.get("leads"), dict) or not (now := leads.get("size")):
        return None
    sizes = [f"{each:g} mm2" for each in _METRIC] if "mm" in str(now).lower() else [f"{each} AWG" for each in _AWG]
    thicker = [size for size in sizes if cross_section(size) > cross_section(now)]
    size = _first_passing(duty, ((each, keys.overlaid({"leads": leads | {"size": each}})) for each in thicker))
    return Remedy("lead_size", size, f"Leads of {size}, in place of {now}.") if size else None


def _tap(duty: Duty) -> Remedy | None:
    keys = _given(duty.ct)
    higher = [each for each in parse_ratios(keys["ratio"]) or [parse_ratio(keys["ratio"])] if each > duty.ct.ratio]
    tap = _first_passing(duty, ((str(each), keys.overlaid({"tap": each})) for each in sorted(higher)))
    return Remedy("tap", tap, f"The {tap} tap, in place of {duty.ct.ratio}.") if tap else None


def _class(duty: Duty) -> Remedy | None:
    label = _first_passing(duty, _better_plates(duty.ct))
    return Remedy("class", label, f"Class {label}, if the winding's resistance stays the same.") if label else None


def _better_plates(ct: CtModel) -> Iterator[tuple[str, yaml_file.Mapping]]:
    """The weakest first. A CT with no class gets class C at 5 A, and otherwise 5P."""
    keys = _given(ct)
    now = parse_classes(ct.rating.accuracy_class if ct.rating else "C100" if ct.ratio.secondary == 5 else "5P10")[0]
    if now.family in ("C", "K", "T", "P", "PR"):
        kept = ("tap", "slope", "time_constant") if ct.rating else ("tap",)
        bare = keys.without("core", *(key for key in NAMEPLATE_KEYS if key not in kept))
        plates = [now._replace(number=voltage) for voltage in _CLASS_VOLTAGES]
        if now.family in ("P", "PR"):
            plates = [now._replace(number=factor, power=power) for factor in _LIMIT_FACTORS for power in _POWERS]
        choices = [(str(plate), bare.overlaid({"class": str(plate)})) for plate in plates]
        yield from sorted(choices, key=lambda choice: _limit(choice[1]))
        return
    ratings = _KNEE_RATINGS if "PX" in now.family else _TRANSIENT_RATINGS
    for key, wording, unit in ratings:
        for step in _STEPS:
            value = _rounded(step * parse_quantity(keys[key], unit), math.ceil)
            yield f"{now.name} with {wording.format(value)}", keys.overlaid({key: value})


def _limit(keys: dict[str, Any]) -> float:
    rating = load_model(keys).rating
    return rating.limit if rating else 0.0
