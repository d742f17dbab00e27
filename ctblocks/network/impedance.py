"""Complex impedances as people type them: `1.3+13.6j ohm`, `0.05 + j0.48 Ω/km`, `14 ohm @ 85 deg`."""

import cmath
import math
import re
import unicodedata
from dataclasses import dataclass
from numbers import Complex

from ctblocks.errors import InputError
from ctblocks.units import parse_quantity

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_UNIT = r"(?P<unit>[^\W\d][\w/]*)?"
_IMAGINARY = rf"(?P<sign>[+-])?(?:[ijJ]\*?(?P<after>{_NUMBER})|(?P<before>{_NUMBER})\*?[ijJ])"
_RECTANGULAR = re.compile(rf"\(?(?P<real>[+-]?{_NUMBER}(?![\d.*ijJeE]))?(?:{_IMAGINARY})?\)?{_UNIT}")
_POLAR = re.compile(rf"(?P<size>{_NUMBER}){_UNIT}[@∠](?P<angle>[+-]?{_NUMBER})(?:°|deg)?(?P<late>[^\W\d][\w/]*)?")


@dataclass(frozen=True)
class Impedance:
    """A number, and its unit: ohm, ohm/m, or none as it was written."""

    value: complex
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.value.real!r}+{self.value.imag!r}j {self.unit}".strip()


def parse_impedance(value: object) -> Impedance:
    if isinstance(value, Impedance):
        return value
    example = "Write it as '1.3+13.6j ohm' or '13.7 ohm @ 84.5 deg'"
    if isinstance(value, bool) or not isinstance(value, str | Complex):
        raise InputError("no value is given" if value is None else f"{value!r} is not an impedance", example)
    spaced = unicodedata.normalize("NFKC", str(value)).replace("−", "-")
    text = "" if re.search(r"[\d.]\s+[\d.]", spaced) else "".join(spaced.split())
    if found := _POLAR.fullmatch(text):
        number, unit = (
            cmath.rect(float(found["size"]), math.radians(float(found["angle"]))),
            found["unit"] or found["late"],
        )
    elif (found := _RECTANGULAR.fullmatch(text)) and any(parts := found.group("real", "after", "before")):
        number = complex(float(parts[0] or 0), float((found["sign"] or "") + (parts[1] or parts[2] or "0")))
        unit = found["unit"]
    else:
        raise InputError(f"'{value}' is not an impedance", example)
    wanted = "" if not unit else "ohm/m" if "/" in unit else "ohm"
    number *= _factor(unit, wanted, value) if unit else 1
    if not cmath.isfinite(number) or min(number.real, number.imag) < 0:
        raise InputError(f"'{value}' is not a resistance and an inductive reactance", "Give two parts of zero or more")
    return Impedance(complex(abs(number.real), abs(number.imag)), wanted)


def whole_impedance(value: object) -> Impedance:
    if (impedance := parse_impedance(value)).unit == "ohm/m":
        raise InputError(f"'{value}' is an impedance for each unit of length", "Give the whole, in ohm")
    return impedance


def _factor(unit: str, wanted: str, value: object) -> float:
    # The everyday spelling does without Pint, which is slow to import.
    if unit == "ohm/km":
        return 1e-3
    try:
        return parse_quantity(f"1 {unit}", wanted)
    except InputError:
        raise InputError(f"'{value}' has the wrong unit", "Give it in ohm or, for a line, ohm/km or ohm/mi") from None
