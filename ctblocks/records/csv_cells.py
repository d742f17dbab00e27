"""The cells of a table as numbers: decimal commas, separators between thousands, and clock times."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ctblocks.errors import InputError, Location
from ctblocks.records.repairs import quoted
from ctblocks.signal import Array

_MISSING = frozenset(["", "nan", "na", "n/a", "#n/a", "#nv", "null", "none", "-", "--", "–", "—"])
# Not all of Unicode's compatibility forms, which would turn 10² into 102.
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_LOOK_ALIKES = _FULL_WIDTH | str.maketrans("−’\xa0\u202f\u2009", "-'   ")
_CLOCK = re.compile(r"(?:(\d[\d./-]{5,9})[T ]+)?(\d{1,2}):(\d\d):(\d\d)(?:[.,](\d+))? ?(Z|[+-]\d\d:?\d\d)?")
_NUMBER_WITH = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


class Cells(NamedTuple):
    """One column as text, and where each of its cells stands."""

    text: Sequence[str]
    lines: Sequence[int]
    path: Path

    def refuse(self, row: int, cause: str, remedy: str) -> InputError:
        return InputError(f"{quoted(self.text[row])} {cause}", remedy, Location(self.path, self.lines[row]))


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell.strip()))


def is_numeric(cell: str) -> bool:
    """Whether a cell is a number in any spelling, or a clock time."""
    return bool(_decimal_marks(cell)) or is_clock(cell)


def decimal_mark(cells: Sequence[str]) -> str | None:
    """The mark of the first cell that can be read in only one way, as `0,5` can and `1,234` cannot."""
    return next((marks for cell in cells if len(marks := _decimal_marks(cell)) == 1), None)


def numbers(cells: Cells, marks_in_file: set[str]) -> Array:
    """A column's values. Where its own cells do not show the decimal mark, the rest of the file has to."""
    own_mark = decimal_mark(cells.text)
    mark = own_mark or ("," if marks_in_file == {","} else ".")
    other = {",": ".", ".": ","}[mark]
    doubtful = other if own_mark or len(marks_in_file) < 2 else ".,"
    # One cell such as 1,234.5 shows that the column separates its thousands.
    if not any(other in cell and _decimal_marks(cell) == mark for cell in cells.text):
        for row, cell in enumerate(cells.text):
            if any(sign in cell for sign in doubtful) and len(_decimal_marks(cell)) == 2:
                remedy = "Save the numbers with one kind of decimal mark, and no separator between thousands"
                raise cells.refuse(row, "could have decimals or thousands", remedy)
    pattern = _NUMBER_WITH[mark]
    digits_only = str.maketrans({" ": None, "'": None, ".": None, ",": None} | {mark: "."})
    values = np.full(len(cells.text), np.nan)
    for row, cell in enumerate(cells.text):
        cell = plain(cell)
        if pattern.fullmatch(cell):
            values[row] = float(cell.translate(digits_only))
        elif _decimal_marks(cell):
            raise cells.refuse(row, f"does not have the decimal mark '{mark}' of its column", "Use one mark throughout")
        elif not is_missing(cell):
            raise cells.refuse(row, "is not a number", "Correct it, or leave the cell empty. Units go in the header")
    if (huge := np.flatnonzero(abs(values) > 1e60)).size:
        raise cells.refuse(huge[0], "is too large", "Correct it, or leave the cell empty")
    return values


def clock_seconds(cells: Cells) -> Array:
    """Seconds from the first of a column of clock times. A date is only compared, so its order does not matter."""
    seconds = np.empty(len(cells.text))
    first = previous = None
    before = days = 0
    for row, cell in enumerate(cells.text):
        if not (clock := _CLOCK.fullmatch(cell.strip())):
            raise cells.refuse(row, "is not a time like those above it", "Write it as hh:mm:ss.ffffff")
        whole = 3600 * int(clock[2]) + 60 * int(clock[3]) + int(clock[4])
        if previous is not None:
            past_midnight = before - whole > 86000
            if clock[6] != previous[6] or (clock[1] != previous[1] and not past_midnight):
                raise cells.refuse(row, "has another date or zone than the row above", "Keep one recording in a file")
            days += past_midnight
        first = whole if first is None else first
        seconds[row] = whole + 86400 * days - first + float(f"0.{clock[5] or 0}")
        previous, before = clock, whole
    return seconds


def decimal_step(values: Array) -> float | None:
    """The place of the last decimal that a column was written with, unless it has nearly all that a float can."""
    present = values[~np.isnan(values)]
    peak = float(abs(present).max(initial=0.0))
    for decimals in range(16):
        if peak * 10**decimals > 1e12:
            break
        # The first few values settle most cases.
        scaled = (part * 10.0**decimals for part in (present[:64], present))
        if all(np.all(abs(part - np.rint(part)) <= 5e-16 * abs(part)) for part in scaled):
            return 10.0**-decimals
    return None


def plain(cell: str) -> str:
    return (cell if cell.isascii() else cell.translate(_LOOK_ALIKES)).strip()


def _decimal_marks(cell: str) -> str:
    cell = plain(cell)
    return "".join(mark for mark, pattern in _NUMBER_WITH.items() if pattern.fullmatch(cell))
