"""What an oscilloscope says about its samples: above them, beside them, or at the end of its headings."""

import re
from typing import NamedTuple

from ctblocks.errors import InputError
from ctblocks.records.csv_cells import is_numeric
from ctblocks.records.csv_headings import Heading, names_time, seconds_in
from ctblocks.records.repairs import quoted
from ctblocks.records.spelling import is_electrical

_STEP = re.compile(r"sampl(?:e|ing) ?(?:interval|period)|increment|x ?incr?|tinc", re.I)
_UNITS = re.compile(r"(?:vertical|y) ?units?", re.I)
_TIME_UNIT = re.compile(r"(?:horizontal|x) ?units?", re.I)
_SOURCE = re.compile(r"source", re.I)
_START = re.compile(r"start|t0", re.I)
_LABEL = re.compile(r"\b(?:CH\d+|Analog):", re.I)
_SPELLED_OUT = {"AMP": "A", "VOLT": "V"}
_SIDE_WIDTH = 3  # A key, its value and a unit


class Instrument(NamedTuple):
    """`units` and `sources` are those of the channels in their order, and `step` is in seconds."""

    step: float | None = None
    time_unit: str = ""
    units: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()

    def completed(self, headings: list[Heading], has_samples: list[bool]) -> list[Heading]:
        """The headings, with what only the header says."""
        done, filled = list(headings), [at for at, has in enumerate(has_samples) if has]
        times = [at for at in filled if names_time(headings[at])]
        if not times and len(filled) > max(len(self.units), len(self.sources)) > 0:
            times = filled[:1]
        channels = [at for at in filled if at not in times]
        if len(self.units) != len(channels) and len({*self.units}) > 1:
            cause = f"the header gives {len(self.units)} vertical units for {len(channels)} channels"
            raise InputError(cause, "Delete that line, and write the units in the headings, as in 'CH1 (A)'")
        units = self.units if len(self.units) == len(channels) else (self.units[:1] or ("",)) * len(channels)
        for at in times:
            done[at] = done[at]._replace(unit=done[at].unit or self.time_unit) if done[at].name else done[at]
        for index, at in enumerate(channels):
            source = self.sources[index] if len(self.sources) == len(channels) else ""
            unit = done[at].unit or units[index]
            unit = _SPELLED_OUT.get(unit, unit) if self.step else unit
            done[at] = done[at]._replace(name=done[at].name or source, unit=unit)
        return done


def instrument_of(rows: list[list[str]]) -> Instrument:
    """From rows of a key and its values. A row may give the key again for each channel."""
    rows = [row[::-1] if len(row) == 2 and is_key(row[1:]) else row for row in rows]  # Columns swapped in a spreadsheet

    def values(key: re.Pattern[str]) -> list[str]:
        cells = (cell for row in rows if row and key.fullmatch(row[0].rstrip(":")) for cell in row[1:])
        return [word for cell in cells if not key.fullmatch(cell) for word in _LABEL.sub(" ", cell).split()]

    time_unit = next((unit for unit in values(_TIME_UNIT) if seconds_in(unit)), "")
    units = tuple(unit if is_electrical(unit) or unit.isalpha() else "" for unit in values(_UNITS))
    return Instrument(_step(values(_STEP), time_unit), time_unit, units, tuple(values(_SOURCE)))


def _step(words: list[str], time_unit: str) -> float | None:
    if not (match := re.match(r"(\d*[.,]?\d+(?:e[+-]?\d+)?) ?([^\W\d]*)", " ".join(words), re.I)):
        return None
    step = float(match[1].replace(",", ".")) * (seconds_in(match[2] or time_unit or "s") or 0)
    return step if 1e-15 < step < 1e6 else None


def without_side_header(rows: list[list[str]]) -> tuple[list[list[str]], list[list[str]]]:
    """Keys in the first columns stand beside the samples, with such a block for each channel. Gives keys and table."""
    starts = [at for at, cell in enumerate(rows[0]) if cell == rows[0][0]]
    keys = [row[at : at + _SIDE_WIDTH] for at in starts for row in rows if any(row[at : at + 1])]
    table = [["time", *[""] * len(starts)]]
    for row in rows:
        (time, *others), values = (["".join(row[at + _SIDE_WIDTH + k :][:1]) for at in starts] for k in (0, 1))
        if any(other != time for other in others):
            raise InputError(f"the channels' times differ at {quoted(time)}", "Export each channel to its own file")
        table.append([time, *values])
    if rows[-1][0] and not rows[-2][0]:  # A closing line, such as a total, and no key
        table[-1][0] = rows[-1][0]
    return keys, table


def has_side_header(rows: list[list[str]]) -> bool:
    """`rows` are the first few."""
    beside = all(len(row) > _SIDE_WIDTH + 1 and is_numeric(row[_SIDE_WIDTH]) for row in rows[:2])
    return len(rows) > 1 and beside and any(row and _STEP.fullmatch(row[0]) for row in rows)


def without_trailing_keys(rows: list[list[str]], width: int) -> tuple[list[list[str]], list[list[str]]]:
    """`Start` and `Increment` may head columns that hold only one value, or read `tInc = 1e-4`. Gives keys and rows."""
    for at, row in enumerate(rows[-2:], max(len(rows) - 2, 0)):
        pairs = [[part.strip() for part in cell.split("=")] for cell in row[width:] if cell]
        if pairs and all(_STEP.fullmatch(key) or _START.fullmatch(key) for key, *_ in pairs):
            below = rows[at + 1][width:] if at + 1 < len(rows) else []
            keys = [pair + below[index : index + 1] for index, pair in enumerate(pairs)]
            return keys, [*rows[:at], *(each[:width] for each in rows[at:])]
    return [], rows


def is_key(row: list[str]) -> bool:
    return bool(row) and any(key.fullmatch(row[0].rstrip(":")) for key in (_STEP, _UNITS, _TIME_UNIT))
