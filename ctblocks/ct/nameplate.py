"""A core from a nameplate's accuracy class.

A class only promises that the exciting current stays under a limit up to some emf. The core made here draws exactly
that limit there, so it is the weakest CT that may bear the plate.
"""

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from pydantic import Field

from ctblocks.ct.cores import Core, IeeeCore, PowerLawCore, rms_of_power
from ctblocks.ct.measured import QUARTER_WAVE
from ctblocks.ct.plate_text import Designation, parse_classes
from ctblocks.ct.wiring import RatedBurden
from ctblocks.errors import InputError, assume, doubt, noting, warn
from ctblocks.inputs.settings import Amperes, CtRatio, Number, Seconds, SettingError, Settings, VoltAmperes, Volts
from ctblocks.units import Ratio

USUAL_SLOPE = 22.0  # That of the IEEE PSRC calculator's example
_PR_TIME_CONSTANT = 1.0
# The limits of IEC 61869-2, at second hand
TRANSIENT_ERROR = 0.1
_GAPPED_REMANENCE = 0.1
_TPZ_MINUTES, _TPZ_TOLERANCE = 180, 18

_KNEE, _TRANSIENT = {"knee_voltage", "knee_current"}, {"rated_burden", "kssc", "ktd"}
_KEYS_USED = {
    "P": {"rated_burden"},
    "PR": {"rated_burden", "time_constant"},
    "PX": _KNEE,
    "PXR": _KNEE,
    "TPX": _TRANSIENT,
    "TPY": _TRANSIENT | {"time_constant"},
    "TPZ": _TRANSIENT | {"time_constant"},
}


class Rating(NamedTuple):
    """`limit` is the rms emf up to which the class holds, and `terminal` the voltage of an IEEE class.

    `formula` is how the limit follows from the plate, and `numbers` the same with the values put in.
    """

    accuracy_class: str
    limit: float
    most_remanence: float | None = None
    terminal: float | None = None
    formula: str = ""
    numbers: str = ""

    def tapped(self, share: float) -> "Rating":
        return self._replace(
            limit=share * self.limit,
            terminal=self.terminal and share * self.terminal,
            formula=f"(tap/ratio)·{self.formula}",
            numbers=f"{share:.4g} × {self.numbers}",
        )


class Nameplate(Settings):
    """The keys of a CT file that stand in for its `core`. Ratings are those of the full winding."""

    accuracy_class: str | None = Field(None, alias="class", description="Such as C400, 15VA 5P20, 5PR20, PX or TPY")
    tap: CtRatio | None = Field(None, description="The ratio in use, on a multi-ratio CT whose `ratio` is the full one")
    rated_burden: VoltAmperes | None = Field(None, gt=0, description="For P, PR and TP classes; or as in 15VA 5P20")
    knee_voltage: Volts | None = Field(None, gt=0, description="Ek, for class PX")
    knee_current: Amperes | None = Field(None, gt=0, description="Ie, the rms exciting current at Ek, for class PX")
    kssc: Number | None = Field(None, gt=0, description="Symmetrical short-circuit current factor, for TP classes")
    ktd: Number | None = Field(None, gt=0, description="Transient dimensioning factor, for TP classes")
    time_constant: Seconds | None = Field(None, gt=0, description="Ts at the rated burden, for PR, TPY and TPZ")
    slope: Number | None = Field(None, ge=5, le=100, description="Of the saturated log-log curve; by default 22")

    def designations(self) -> list[Designation]:
        try:
            return parse_classes(self.accuracy_class or "")
        except InputError as error:
            raise SettingError(error.cause, error.remedy, path=("class",)) from None

    def core_and_rating(self, ratio: Ratio, frequency: float, resistance: float) -> tuple[Core, Rating]:
        """`resistance` is the winding's. Of several ratings, the weakest counts."""
        chosen, *others = printed = self.designations()
        if others:
            with noting(quietly=True):
                chosen = min(printed, key=lambda each: self._made(each, ratio, frequency, resistance)[1].limit)
            assume(f"of the ratings '{self.accuracy_class}', the weakest holds: {chosen}.")
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        if unused := sorted(given - {"accuracy_class", "tap", "slope"} - _KEYS_USED.get(chosen.family, set())):
            warn(f"class {chosen.name} makes no use of {' or '.join(map(repr, unused))}.")
        return self._made(chosen, ratio, frequency, resistance)

    def _made(self, plate: Designation, ratio: Ratio, frequency: float, resistance: float) -> tuple[Core, Rating]:
        if plate.family in ("C", "K", "T"):
            return self._ieee_class(plate, ratio.secondary, frequency, resistance)
        if plate.family in ("P", "PR"):
            return self._protective_class(plate, ratio.secondary, frequency, resistance)
        if plate.family in ("PX", "PXR"):
            if (current := self._needed("knee_current")) > ratio.secondary:
                doubt(f"the knee current, {current:g} A, is above the rated current. Is it {current:g} mA?")
            knee, remanence = self._needed("knee_voltage"), _GAPPED_REMANENCE if plate.family == "PXR" else None
            return self._knee_core(frequency), Rating(plate.name, knee, remanence, None, "Ek", f"{knee:.4g}")
        return self._transient_class(plate, ratio.secondary, frequency, resistance)

    def _ieee_class(self, plate: Designation, rated: float, frequency: float, resistance: float) -> tuple[Core, Rating]:
        # The standard burdens of 1 ohm and more have a power factor of 0.5, and the smaller ones 0.9.
        terminal = cmath.rect(plate.number, math.acos(0.5 if plate.number >= 100 else 0.9))
        numbers = f"|{terminal.real:.4g} + j{terminal.imag:.4g} + 20 × {rated:g} × {resistance:.4g}|"
        limit = abs(terminal + 20 * rated * resistance)
        if plate.family == "T":
            doubt(f"class {plate.name} has leakage flux, which is left out. Only its test curves tell its error.")
        rating = Rating(plate.name, limit, None, float(plate.number), "|Vclass + 20·In·Rct|", numbers)
        return self._core(plate, limit, plate.error * 20 * rated, frequency), rating

    def _protective_class(
        self, plate: Designation, rated: float, frequency: float, resistance: float
    ) -> tuple[Core, Rating]:
        burden, current = RatedBurden(power=self._power(plate)).impedance(rated), plate.number * rated
        numbers = f"{plate.number} × {rated:g} × |{resistance:.4g} + {burden.real:.4g} + j{burden.imag:.4g}|"
        inductance, remanence = None, None
        if plate.family == "PR":
            time_constant = self._time_constant(_PR_TIME_CONSTANT)
            self._check_gap(plate, 1 / (2 * math.pi * frequency * time_constant), plate.error)
            inductance, remanence = time_constant * (resistance + burden.real), _GAPPED_REMANENCE
        limit = current * abs(resistance + burden)
        rating = Rating(plate.name, limit, remanence, None, "ALF·In·|Rct + Zrated|", numbers)
        return self._core(plate, limit, plate.error * current, frequency, inductance), rating

    def _transient_class(
        self, plate: Designation, rated: float, frequency: float, resistance: float
    ) -> tuple[Core, Rating]:
        """The rated burden is resistive. Saturation may take half of the 10 % peak error that the classes allow."""
        burden, kssc, ktd = self._power(plate) / rated**2, self._needed("kssc"), self._needed("ktd")
        omega, loop, inductance = 2 * math.pi * frequency, resistance + burden, None
        if plate.family == "TPY":
            inductance = loop * self._needed("time_constant")
            self._check_gap(plate, ktd * loop / (omega * inductance), TRANSIENT_ERROR)
        elif plate.family == "TPZ":
            inductance = loop * self._time_constant(1 / (omega * math.tan(math.radians(_TPZ_MINUTES / 60))))
            minutes = 60 * math.degrees(math.atan(loop / (omega * inductance)))
            if abs(minutes - _TPZ_MINUTES) > _TPZ_TOLERANCE:
                allowed_minutes = f"{_TPZ_MINUTES} ± {_TPZ_TOLERANCE}′"
                cause = f"the time constant implies a phase error of {minutes:.0f}′, and TPZ has {allowed_minutes}"
                doubt(f"{cause}. Check it against the plate, or leave it out.")
        numbers = f"{kssc:g} × {ktd:g} × {rated:g} × ({resistance:.4g} + {burden:.4g})"
        remanence = None if plate.family == "TPX" else _GAPPED_REMANENCE
        rating = Rating(plate.name, kssc * ktd * rated * loop, remanence, None, "Kssc·Ktd·In·(Rct + Rrated)", numbers)
        allowed = TRANSIENT_ERROR / 2 * math.sqrt(2) * kssc * rated * rms_of_power(self.slope or USUAL_SLOPE)
        return self._core(plate, rating.limit, allowed, frequency, inductance), rating

    def _check_gap(self, plate: Designation, error: float, allowed: float) -> None:
        """`error` is the share of the current that the gap alone takes at the class's limit."""
        if round(error, 3) > allowed:
            cause = f"the plate implies an error of {100 * error:.3g} %, and {plate.name} allows {100 * allowed:g} %"
            least = error / allowed * (self.time_constant or _PR_TIME_CONSTANT)
            remedy = f"Check the plate: its other values need a time constant of at least {least:.3g} s"
            if plate.family == "TPY":  # Its error through the transient is the whole of what the class promises.
                raise SettingError(cause, remedy, path=("time_constant",))
            doubt(f"{cause}. {remedy}.")

    def _power(self, plate: Designation) -> float:
        if plate.power and self.rated_burden and not math.isclose(plate.power, self.rated_burden, rel_tol=0.01):
            cause = f"this is {self.rated_burden:g} VA, but the class says {plate.power:g} VA"
            raise SettingError(cause, "Give only one of them", path=("rated_burden",))
        return plate.power or self._needed("rated_burden")

    def _needed(self, key: str) -> float:
        if (value := getattr(self, key)) is None:
            meaning = type(self).model_fields[key].description
            raise SettingError(f"class {self.accuracy_class} needs '{key}'", f"Add it ({meaning})", path=("class",))
        return float(value)

    def _time_constant(self, usual: float) -> float:
        if self.time_constant is None:
            assume(f"the secondary time constant is {usual:.3g} s; 'time_constant' gives the real one.")
        return self.time_constant or usual

    def _core(
        self, plate: Designation, emf: float, current: float, frequency: float, inductance: float | None = None
    ) -> Core:
        slope = self.slope or USUAL_SLOPE
        assume(
            f"class {plate.name} is only just met: the core draws {current:.3g} A at an emf of {emf:.4g} V, "
            f"with a slope of {slope:g}. A real one is often better; a measured curve tells."
        )
        return _core_through(emf, current, slope, frequency, inductance)

    def _knee_core(self, frequency: float) -> Core:
        """A linear and a saturating term, which together draw Ie at Ek, and 50 % more at 10 % more."""
        emf, current, slope = self._needed("knee_voltage"), self._needed("knee_current"), self.slope or USUAL_SLOPE

        share = _knee_share(slope)
        linear = current / _drawn(share, 1, slope)
        inductance = math.sqrt(2) * emf / (2 * math.pi * frequency * linear)
        assume(f"the knee is exactly at {emf:g} V and {current:g} A, and the slope beyond it is {slope:g}.")
        return _core_through(emf, share * linear * rms_of_power(slope), slope, frequency, inductance)


def _drawn(share: float, level: float, slope: float) -> float:
    return float(np.sqrt(np.mean((level * QUARTER_WAVE + share * (level * QUARTER_WAVE) ** slope) ** 2)))


@lru_cache(maxsize=16)
def _knee_share(slope: float) -> float:
    """The saturating term's peak over the linear one's, at the knee."""
    shares = np.geomspace(1e-5, 1e3, 400)
    return float(np.interp(1.5, [_drawn(each, 1.1, slope) / _drawn(each, 1, slope) for each in shares], shares))


def _core_through(emf: float, current: float, slope: float, frequency: float, inductance: float | None) -> Core:
    """The core whose saturating term draws the rms `current` at the rms `emf`."""
    core = IeeeCore(saturation_voltage=emf * (10 / current) ** (1 / slope), slope=slope)
    if inductance is None:
        return core
    flux = core.saturation_flux(frequency)
    return PowerLawCore(flux=flux, current=10 / rms_of_power(slope), exponent=slope, inductance=inductance)


NAMEPLATE_KEYS = tuple(field.alias or name for name, field in Nameplate.model_fields.items())
