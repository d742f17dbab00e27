"""A core from a nameplate's accuracy class.

A class only promises that the exciting current stays under a limit up to some emf. The core made here draws exactly
that limit there, so it is the weakest CT that may bear the plate.
"""

import cmath
import math
import re
from typing import NamedTuple

import numpy as np
from pydantic import Field

from ctblocks.ct.cores import Core, IeeeCore, PowerLawCore, rms_of_power
from ctblocks.ct.measured import QUARTER_WAVE
from ctblocks.ct.wiring import RatedBurden
from ctblocks.errors import assume
from ctblocks.settings import Amperes, CtRatio, Number, Seconds, SettingError, Settings, VoltAmperes, Volts
from ctblocks.units import Ratio

_USUAL_SLOPE = 22.0
_CLASSES = "Write a class such as C400, 5P20, 10P10, 5PR20, PX, TPX, TPY or TPZ"
_GAPPED_REMANENCE = 0.1


class Rating(NamedTuple):
    """`limit` is the rms emf up to which the class holds, and `terminal` the voltage of an IEEE class."""

    accuracy_class: str
    limit: float
    most_remanence: float | None = None
    terminal: float | None = None

    def tapped(self, share: float) -> "Rating":
        return self._replace(limit=share * self.limit, terminal=self.terminal and share * self.terminal)


class Nameplate(Settings):
    """The keys of a CT file that stand in for its `core`. Ratings are those of the full winding."""

    accuracy_class: str | None = Field(None, alias="class", description="Such as C400, 5P20, 5PR20, PX or TPY")
    tap: CtRatio | None = Field(None, description="The ratio in use, on a multi-ratio CT whose `ratio` is the full one")
    rated_burden: VoltAmperes | None = Field(None, gt=0, description="For P, PR and TP classes")
    knee_voltage: Volts | None = Field(None, gt=0, description="Ek, for class PX")
    knee_current: Amperes | None = Field(None, gt=0, description="Ie, the rms exciting current at Ek, for class PX")
    kssc: Number | None = Field(None, gt=0, description="Symmetrical short-circuit current factor, for TP classes")
    ktd: Number | None = Field(None, gt=0, description="Transient dimensioning factor, for TP classes")
    time_constant: Seconds | None = Field(None, gt=0, description="Ts at the rated burden, for PR, TPY and TPZ")
    slope: Number | None = Field(None, ge=5, le=100, description="Of the saturated log-log curve; by default 22")

    def core_and_rating(self, ratio: Ratio, frequency: float, resistance: float) -> tuple[Core, Rating]:
        """`resistance` is the winding's."""
        name, rated = re.sub(r"\s", "", self.accuracy_class or "").upper(), ratio.secondary
        if match := re.fullmatch(r"[CKT]-?([1-9]\d{1,3})", name):
            # The standard burdens of 1 ohm and more have a power factor of 0.5, and the smaller ones 0.9.
            terminal = cmath.rect(int(match[1]), math.acos(0.5 if int(match[1]) >= 100 else 0.9))
            rating = Rating(name, abs(terminal + 20 * rated * resistance), terminal=abs(terminal))
            return self._core(rating.limit, 2 * rated, frequency), rating
        if match := re.fullmatch(r"(5|10)P(R?)([1-9]\d{0,2})", name):
            burden, current = RatedBurden(power=self._needed("rated_burden")).impedance(rated), int(match[3]) * rated
            rating = Rating(name, current * abs(resistance + burden), _GAPPED_REMANENCE if match[2] else None)
            inductance = self._time_constant(1.0) * (resistance + burden.real) if match[2] else None
            return self._core(rating.limit, int(match[1]) / 100 * current, frequency, inductance), rating
        if name == "PX":
            return self._knee_core(frequency), Rating(name, self._needed("knee_voltage"))
        if name in ("TPX", "TPY", "TPZ"):
            return self._transient_core(name, rated, frequency, resistance)
        raise SettingError(f"unknown class '{self.accuracy_class}'", _CLASSES, path=("class",))

    def _needed(self, key: str) -> float:
        if (value := getattr(self, key)) is None:
            meaning = type(self).model_fields[key].description
            raise SettingError(f"class {self.accuracy_class} needs '{key}'", f"Add it ({meaning})", path=("class",))
        return float(value)

    def _time_constant(self, usual: float) -> float:
        if self.time_constant is None:
            assume(f"the secondary time constant is {usual:.3g} s; 'time_constant' gives the real one.")
        return self.time_constant or usual

    def _core(self, emf: float, current: float, frequency: float, inductance: float | None = None) -> Core:
        slope = self.slope or _USUAL_SLOPE
        assume(
            f"class {self.accuracy_class} is only just met: the core draws {current:.3g} A at an emf of {emf:.4g} V, "
            f"with a slope of {slope:g}. A real one is often better; a measured curve tells."
        )
        return _core_through(emf, current, slope, frequency, inductance)

    def _knee_core(self, frequency: float) -> Core:
        """A linear and a saturating term, which together draw Ie at Ek, and 50 % more at 10 % more."""
        emf, current, slope = self._needed("knee_voltage"), self._needed("knee_current"), self.slope or _USUAL_SLOPE

        def drawn(share: float, level: float) -> float:
            return float(np.sqrt(np.mean((level * QUARTER_WAVE + share * (level * QUARTER_WAVE) ** slope) ** 2)))

        shares = np.geomspace(1e-5, 1e3, 400)
        share = float(np.interp(1.5, [drawn(each, 1.1) / drawn(each, 1) for each in shares], shares))
        linear = current / drawn(share, 1)
        inductance = math.sqrt(2) * emf / (2 * math.pi * frequency * linear)
        assume(f"the knee is exactly at {emf:g} V and {current:g} A, and the slope beyond it is {slope:g}.")
        return _core_through(emf, share * linear * rms_of_power(slope), slope, frequency, inductance)

    def _transient_core(self, name: str, rated: float, frequency: float, resistance: float) -> tuple[Core, Rating]:
        """The rated burden is resistive. Saturation may take half of the 10 % peak error that the classes allow."""
        loop, current = resistance + self._needed("rated_burden") / rated**2, self._needed("kssc") * rated
        rating = Rating(name, current * self._needed("ktd") * loop, None if name == "TPX" else _GAPPED_REMANENCE)
        inductance = None
        if name == "TPY":
            inductance = loop * self._needed("time_constant")
        elif name == "TPZ":  # Its phase displacement is 180 minutes.
            inductance = loop * self._time_constant(1 / (2 * math.pi * frequency * math.tan(math.radians(3))))
        allowed = 0.05 * math.sqrt(2) * current * rms_of_power(self.slope or _USUAL_SLOPE)
        return self._core(rating.limit, allowed, frequency, inductance), rating


def _core_through(emf: float, current: float, slope: float, frequency: float, inductance: float | None) -> Core:
    """The core whose saturating term draws the rms `current` at the rms `emf`."""
    core = IeeeCore(saturation_voltage=emf * (10 / current) ** (1 / slope), slope=slope)
    if inductance is None:
        return core
    flux = core.saturation_flux(frequency)
    return PowerLawCore(flux=flux, current=10 / rms_of_power(slope), exponent=slope, inductance=inductance)


NAMEPLATE_KEYS = tuple(field.alias or name for name, field in Nameplate.model_fields.items())
