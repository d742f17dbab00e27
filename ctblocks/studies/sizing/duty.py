"""What a CT is asked to do, and what in that is taken for granted or looks like a slip."""

import math
import re
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from ctblocks.ct import sizing
from ctblocks.ct.curve import RATING_CURRENT, highest_tested
from ctblocks.ct.loading import Model, model_keys
from ctblocks.ct.model import CtModel
from ctblocks.ct.nameplate import USUAL_SLOPE
from ctblocks.errors import assume, doubt, noting, warn
from ctblocks.inputs.settings import Amperes, Number, Seconds, SettingError, Settings
from ctblocks.outputs.tables import shown
from ctblocks.units import Ratio

# Beyond these a value has more likely been given in the wrong unit.
_LARGEST_FAULT, _LONGEST_FAULT, _LONGEST_DEAD_TIME = 250e3, 5.0, 100.0
_LOWEST_FREQUENCY, _HIGHEST_FREQUENCY = 16.0, 400.0  # Railways and aircraft
_FAULTS = {
    "ground": r"(?:single|1)?(?:phase|line|ph)?(?:to)?(?:ground|earth)|s?lg|[abc]g|1ph(?:ase)?",
    "phase": r"(?:three|two|3|2)?ph(?:ase)?(?:(?:to)?ph(?:ase)?)?|l?ll|abc?|bc|ca",
}


class Duty(Settings):
    """A CT and the fault that it must carry: the arguments of `size`, checked and in SI units."""

    ct: Model = Field(description="The CT")
    current: Amperes = Field(gt=0, description="Symmetrical rms fault current, primary")
    x_over_r: Number = Field(gt=0, le=1000, description="X/R of the faulted circuit")
    remanence: Number = Field(0.0, gt=-1, lt=1, description="Remanence, taken to lie on the worse side")
    time: Seconds | None = Field(None, gt=0, description="How long the CT must stay accurate, if not for good")
    fault_time: Seconds | None = Field(None, gt=0, description="How long the fault lasts, if it is cleared")
    dead_time: Seconds | None = Field(None, gt=0, description="From clearing until the breaker recloses onto the fault")
    second_time: Seconds | None = Field(None, gt=0, description="How long it must stay accurate after the reclose")
    fault: Literal["ground", "phase"] | None = Field(None, description="ground has two leads in the loop, phase one")
    ground_current: Amperes | None = Field(None, gt=0, description="A ground fault's, if `current` is a phase fault's")
    ground_x_over_r: Number | None = Field(None, gt=0, le=1000, description="That ground fault's, if it differs")

    @field_validator("time", "fault_time", "dead_time", "second_time", mode="before")
    @classmethod
    def _in_cycles(cls, value: object, info: ValidationInfo) -> object:
        cycles = re.fullmatch(r"\s*(\d+\.?\d*)\s*(?:cycles?|cyc)\s*", str(value), re.IGNORECASE)
        return float(cycles[1]) / info.data["ct"].frequency if cycles and "ct" in info.data else value

    @field_validator("fault", mode="before")
    @classmethod
    def _by_another_name(cls, value: object) -> object:
        word = re.sub(r"[\s_-]|fault", "", str(value).lower())
        return next((kind for kind, names in _FAULTS.items() if re.fullmatch(names, word)), value)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        needs = {"dead_time": "fault_time", "second_time": "dead_time", "ground_x_over_r": "ground_current"}
        for key, other in needs.items():
            if getattr(self, key) and not getattr(self, other):
                meaning = type(self).model_fields[other].description
                raise SettingError(f"this needs the {other.replace('_', ' ')}", f"Add it ({meaning})", path=(key,))
        if self.time and self.fault_time and self.time > self.fault_time:
            cause = f"{shown(self.time, 's')} is longer than the fault, which lasts {shown(self.fault_time, 's')}"
            raise SettingError(cause, "Shorten it, or leave it out to ask for the whole fault", path=("time",))
        if self.ground_current and self.fault == "ground":
            cause = "with a ground current, the other current is a phase fault's"
            raise SettingError(cause, "Leave the kind of fault out", path=("fault",))
        return self

    @property
    def omega(self) -> float:
        return 2 * math.pi * self.ct.frequency

    @property
    def first_window(self) -> float:
        """How long the CT must stay accurate in the first fault."""
        return self.time or self.fault_time or math.inf

    @property
    def second_window(self) -> float:
        return self.second_time or self.first_window

    @property
    def cycle(self) -> str:
        """In IEC's notation."""
        if not self.fault_time:
            return "a fault that is not cleared"
        first = f"C – {shown(self.fault_time, 's')} – O"
        second = shown(max(self.fault_time, self.second_window), "s")
        return f"{first} – {shown(self.dead_time, 's')} – C – {second} – O" if self.dead_time else first

    def faults(self) -> list["Duty"]:
        """A duty for each kind of fault that this one names."""
        if not self.ground_current:
            return [self]
        alone = {"ground_current": None, "ground_x_over_r": None}
        ground = {"fault": "ground", "current": self.ground_current, "x_over_r": self.ground_x_over_r or self.x_over_r}
        return [self.model_copy(update=alone | changes) for changes in ({"fault": "phase"}, ground)]

    def circuit(self) -> CtModel:
        """The CT on the leads that this fault uses. A test that stopped early earns no credit for what lies beyond."""
        ct = self.ct.on_one_lead() if self.fault == "phase" else self.ct
        if highest_tested(ct)[1] >= RATING_CURRENT:
            return ct
        with noting(quietly=True):
            return ct.model_copy(update={"core": ct.core.continued(USUAL_SLOPE)})

    def inputs(self) -> dict[str, Any]:
        """`ct` as it was given, `circuit` as it was understood, and the rest in SI units."""
        with noting(quietly=True):
            circuit = model_keys(self.ct)
            given = _as_plain(self.ct.given) or circuit
        return {"ct": given, "circuit": circuit, **self.model_dump(exclude={"ct"})}


def _as_plain(value: object) -> Any:
    if isinstance(value, Settings):
        return value.model_dump(mode="json", exclude_defaults=True)
    if isinstance(value, Mapping):
        return {key: _as_plain(item) for key, item in value.items()}
    return str(value) if isinstance(value, Ratio) else value


def review(duty: Duty) -> None:
    """Tell what the verdict will take for granted, and question what looks like a slip."""
    duty.ct.require_resistance()
    _review_ct(duty)
    for each in duty.faults():
        rated, told = duty.ct.ratio.primary, f"the fault current is {each.current:g} primary amperes"
        if each.current * 1e3 <= _LARGEST_FAULT and each.current < 2 * rated:
            doubt(f"{told}, on a CT rated {rated:g} A. Is {each.current:g} kA meant?")
        elif each.current < rated:
            warn(f"{told}, below the CT's rated {rated:g} A. A current in kA needs its unit.")
        elif each.current > _LARGEST_FAULT:
            warn(f"the fault current is {each.current / 1e3:g} kA. Is {each.current / 1e3:g} A meant?")
        if each.x_over_r < 1:
            doubt(f"an X/R of {each.x_over_r:g} leaves hardly any offset. Is it R/X, or a time constant?")
    for seconds in (duty.time, duty.fault_time, duty.second_time):
        if seconds and seconds > _LONGEST_FAULT:
            warn(f"a time with no unit is in seconds. Is {seconds:g} ms meant, and not {seconds:g} s?")
    if duty.dead_time and duty.dead_time >= _LONGEST_DEAD_TIME:
        doubt(
            f"a time with no unit is in seconds. Is the dead time {duty.dead_time:g} ms, and not {duty.dead_time:g} s?"
        )
    assume(f"the fault starts from no load{'' if duty.dead_time else ', and nothing recloses onto it'}.")
    if duty.dead_time and not sizing.forgets_its_flux(duty.ct):
        assume("the core has no gap, so it keeps the first fault's flux through the dead time.")


def _review_ct(duty: Duty) -> None:
    ct, most = duty.ct, duty.ct.rating and duty.ct.rating.most_remanence
    if not (ct.burden.resistance or ct.burden.inductance or (ct.leads.resistance and "burden" in ct.given)):
        doubt("the CT has no burden, which flatters it. Give the relay's as 'burden', and the 'leads' to it.")
    elif not ct.leads.resistance:
        assume("no leads are given, so the burden includes them, and is the same for ground and phase faults.")
    if ct.leads.resistance:
        paths = {"ground": "a ground fault's current returns by a second lead", "phase": "a phase fault uses one lead"}
        assume(f"the CTs are in wye: {', and '.join(paths[each.fault or 'ground'] for each in duty.faults())}.")
    if not _LOWEST_FREQUENCY <= ct.frequency <= _HIGHEST_FREQUENCY:
        doubt(f"{ct.frequency:g} Hz is no power frequency.")
    if not ct.winding.resistance:
        doubt("the winding has no resistance, which flatters the CT unless the burden includes it.")
    if ct.rating and most and abs(duty.remanence) > most:
        warn(f"class {ct.rating.accuracy_class} keeps the remanence within {most:.0%}.")
    elif not duty.remanence:
        kept = f"This class may keep {100 * most:g} %" if most else "A core with no gap may keep up to about 80 %"
        assume(f"the core starts with no remanence. {kept} from an earlier fault.")
    if ct.core.test_points:
        assume("the test's voltages are emf, with the winding's drop taken off.")
        if (last := highest_tested(ct))[1] < RATING_CURRENT:
            assume(
                f"sizing counts on no emf above the test's {last[0]:.4g} V, and simulates a core that saturates there, "
                f"with a slope of at least {USUAL_SLOPE:g} unless the curve has a 'slope'."
            )
