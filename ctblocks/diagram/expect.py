"""A scenario's `expect`: conditions on the figures that its blocks report."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ctblocks.diagram.block import Block
from ctblocks.errors import InputError, Location, suggest
from ctblocks.units import parse_quantity

_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "<=": operator.le,
    "≤": operator.le,
    ">=": operator.ge,
    "≥": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
    "==": math.isclose,
    "=": math.isclose,
    "": math.isclose,
}
_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}


class Verdict(NamedTuple):
    figure: str
    condition: str
    value: Any
    unit: str
    holds: bool
    location: Location | None


@dataclass(frozen=True)
class Expectation:
    block: str
    figure: str
    condition: str
    unit: str
    tests: list[tuple[Callable[[Any, Any], bool], float]]
    location: Location | None

    def judge(self, figures: Mapping[str, Mapping[str, Any]]) -> Verdict:
        """A figure that is absent or NaN meets no condition."""
        value = figures.get(self.block, {}).get(self.figure)
        holds = value is not None and all(test(value, limit) for test, limit in self.tests)
        return Verdict(f"{self.block}.{self.figure}", self.condition, value, self.unit, holds, self.location)


def parse_expectation(
    key: str, condition: object, blocks: Mapping[str, Block], location: Location | None
) -> Expectation:
    """Read `< 1 %`, `true`, `between 10 ms and 20 ms`. A bare number is in the figure's own unit."""
    known = [f"{name}.{figure}" for name, block in blocks.items() for figure in block.figures]
    if re.sub(r"\.[abc]\.", ".", key) not in known:
        raise InputError(f"no block reports '{key}'", suggest(key, known))
    block, _, figure = key.rpartition(".")
    unit = blocks[block.partition(".")[0]].figures[figure].unit
    text = str(condition).lower() if isinstance(condition, bool) else str(condition).strip()
    tests: list[tuple[Callable[[Any, Any], bool], float]]
    if text.lower() in _TRUTHS:
        tests = [(operator.eq, _TRUTHS[text.lower()])]
    elif span := re.fullmatch(r"between\s(.+)\sand\s(.+)", text):
        tests = [(operator.ge, parse_quantity(span[1], unit)), (operator.le, parse_quantity(span[2], unit))]
    elif not re.match(r"[<>=≤≥]*\s*[-+−.\d]", text):
        raise InputError(f"'{text}' is not a condition", "Write '< 1 %', 'between 1 ms and 5 ms', 'true' or 'false'")
    else:
        symbol = next(symbol for symbol in _COMPARISONS if text.startswith(symbol))
        tests = [(_COMPARISONS[symbol], parse_quantity(text.removeprefix(symbol).strip(), unit))]
    return Expectation(block, figure, text, unit, tests, location)
