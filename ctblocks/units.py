"""Quantities as people type them: `20kA`, `0.5 Ω`, `26 µH`, `1200:5`."""

import math
import re
import unicodedata
from contextlib import suppress
from functools import cache, lru_cache
from numbers import Real
from typing import TYPE_CHECKING, NamedTuple

from ctblocks.errors import InputError

if TYPE_CHECKING:
    import pint

# Pint's full registry takes half a second to load, and would read `20 Ka` or `5 mA h` as something.
_DEFINITIONS = """
pico- = 1e-12 = p-
nano- = 1e-9 = n-
micro- = 1e-6 = u- = μ-
milli- = 1e-3 = m-
kilo- = 1e3 = k- = K-
mega- = 1e6 = M-
giga- = 1e9 = G-
second = [time] = s = sec
ampere = [current] = A = amp = Amp = Ampere
volt = [voltage] = V = Volt
meter = [length] = m = metre
degree = [angle] = deg
decibel = [level] = dB = db
minute = 60 * second = min
hour = 3600 * second = h
hertz = 1 / second = Hz = hz = HZ
ohm = volt / ampere = Ω = Ohm
siemens = 1 / ohm = S = mho
weber = volt * second = Wb
henry = weber / ampere = H
voltampere = volt * ampere = VA
watt = [power] = W
farad = second / ohm = F
mile = 1609.344 * meter = mi
foot = 0.3048 * meter = ft = feet
radian = 57.29577951308232 * degree = rad
percent = 0.01 = pct
per_unit = 1 = pu
"""

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*((?:[^\W\d]|[%°])[\w/]*)?")
_RMS = re.compile(r"(?<=[AV])[ _]?\(?(?i:rms)\)?$")
_RATIO = re.compile(rf"({_NUMBER})\s*A?\s*[:/]\s*({_NUMBER})\s*A?")
_PREFIXES, _PREFIXED = (
    {"M": 1e6, "k": 1e3, "m": 1e-3, "u": 1e-6},
    ("A", "V", "s", "Hz", "ohm", "H", "S", "Wb", "m", "W", "VA"),
)
_SYMBOLS = {"%": "percent", "°": "degree", "mm2": "mm**2", "m2": "m**2"}


class Ratio(NamedTuple):
    """A CT's rated primary and secondary currents."""

    primary: float
    secondary: float

    @property
    def turns(self) -> float:
        return self.primary / self.secondary

    def matches(self, other: "Ratio") -> bool:
        return math.isclose(self.turns, other.turns, rel_tol=1e-3)

    def __str__(self) -> str:
        return f"{self.primary:g}:{self.secondary:g}"


def parse_ratio(value: object) -> Ratio:
    """Read `1200:5` or `1200/5`. A bare number is the turns ratio."""
    if isinstance(value, Ratio):
        return value
    text = _plain(value)
    if match := _RATIO.fullmatch(text):
        ratio = Ratio(float(match[1]), float(match[2]))
    elif re.fullmatch(_NUMBER, text):
        ratio = Ratio(float(text), 1.0)
    else:
        raise InputError(f"'{value}' is not a ratio", "Write it as primary:secondary, such as 1200:5")
    if not all(0 < current < math.inf for current in ratio):
        raise InputError(f"the ratio '{value}' is not positive", "Write it as primary:secondary, such as 1200:5")
    return ratio


def is_bare_ratio(value: object) -> bool:
    """Whether it is the turns ratio alone, which does not tell the rated currents."""
    return bool(re.fullmatch(_NUMBER, _plain(value)))


def parse_quantity(value: object, unit: str) -> float:
    """The value in `unit`, which is also what a bare number is taken to be in."""
    example = f"Write a number, such as '{f'1.5 {unit}'.strip()}'"
    if isinstance(value, Real) and not isinstance(value, bool):
        value = str(value)
    if not isinstance(value, str):
        raise InputError("no value is given" if value is None else f"{value!r} is not a number", example)
    text = _RMS.sub("", _plain(value))
    match = _QUANTITY.fullmatch(text)
    if not match:
        if re.search(r"\d[,' ]\d", text):
            raise InputError(f"'{value}' is ambiguous", "Use a decimal point, and no separator between thousands")
        raise InputError(f"'{value}' is not a number", example)
    number = float(match[1])
    if match[2] and match[2] != unit:
        number *= _factor(match[2], unit, value)
    if not math.isfinite(number):
        raise InputError(f"'{value}' is too large", example)
    return number


def _plain(value: object) -> str:
    """Fold look-alike characters (the ohm and micro signs, no-break spaces, the minus sign) into one spelling."""
    return unicodedata.normalize("NFKC", str(value)).replace("−", "-").strip()


def _factor(typed: str, unit: str, value: str) -> float:
    factor, remedy = _conversion(typed, unit), f"Give it in {unit}" if unit else "Give a plain number"
    if factor is None:
        raise InputError(f"'{value}' has an unknown unit, '{typed}'", f"{remedy}; letter case matters")
    if math.isnan(factor):
        raise InputError(f"'{value}' has the wrong unit", remedy)
    return factor


@lru_cache(maxsize=1024)
def _conversion(typed: str, unit: str) -> float | None:
    """None for an unknown unit, and NaN for one of another kind."""
    # Importing Pint takes as long as a small run, so the everyday spellings do without it.
    if (typed, unit) == ("%", ""):
        return 0.01
    if unit in _PREFIXED and typed[1:] == unit and typed[0] in _PREFIXES:
        return _PREFIXES[typed[0]]
    import pint

    try:
        return float(_registry().Quantity(1.0, _SYMBOLS.get(typed, typed)).m_as(_SYMBOLS.get(unit, unit)))
    except pint.DimensionalityError:
        return math.nan
    except Exception:  # Pint's parser raises many kinds of error on stray text.
        return None


@cache
def _registry() -> "pint.UnitRegistry":
    import pint

    registry: pint.UnitRegistry = pint.UnitRegistry(None)
    registry.load_definitions(_DEFINITIONS.splitlines())
    return registry


def si_quantity(value: object) -> tuple[float, str] | None:
    """The number and unit of a quantity of any kind, with the prefix multiplied out; None if it is not a quantity."""
    for unit in ("", "A", "V", "s", "Hz", "ohm", "H", "S", "Wb", "deg", "dB", "m", "VA", "W", "F/m"):
        with suppress(InputError):
            return parse_quantity(value, unit), unit
    return None
