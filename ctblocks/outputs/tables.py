"""Figures and tables as people read them, for the terminal and the pages alike."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Table(NamedTuple):
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


def four_digits(value: float) -> str:
    """For numbers that a reader will calculate with. 12,345 reads 12340, and not 1.234e+04."""
    return f"{float(f'{value:.4g}'):g}"


def shown(value: object, unit: str = "") -> str:
    """Three digits are enough, and a time under a second reads best in ms."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        if unit == "s" and 0 < abs(value) < 1:
            return f"{1e3 * value:.4g} ms"
        return f"{float(f'{value:.3g}'):g} {unit}".strip()
    return f"{value} {unit}".strip()


def to_place(value: float, place: float, unit: str = "", std: float | None = None) -> str:
    """Rounded to the first digit of `place`, such as 12.3 kA, and with `std` as 12.3 ± 0.2 kA. Seconds become ms."""
    if not (math.isfinite(value) and math.isfinite(place)):
        return "-"
    is_large = unit in ("A", "V") and max(abs(value), 100 * place) >= 1000
    scale, unit = (1e3, "ms") if unit == "s" else (1e-3, f"k{unit}") if is_large else (1, unit)
    decimals = -math.floor(math.log10(scale * place) + 1e-9) if place > 0 else 0

    def text(number: float) -> str:
        return f"{round(scale * number, decimals) + 0.0:.{max(decimals, 0)}f}".replace("-", "−")

    within = "" if std is None else f" ± {text(max(std, 10.0**-decimals / scale))}"
    return f"{text(value)}{within} {unit}".strip()


def as_known(value: float, std: float, unit: str = "", *, plus_minus: bool = True) -> str:
    """To the digit that its standard deviation leaves, and never to more than four. A time goes to 0.1 ms at most."""
    place = max(std / 2, 1e-4 if unit == "s" else 1e-3 * abs(value))
    return to_place(value, place, unit, std if plus_minus else None)
