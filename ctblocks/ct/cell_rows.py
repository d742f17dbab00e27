"""The rows of a small table that someone typed, from a CSV file or a workbook. A cell may carry its own unit."""

import csv
import datetime
import io
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ctblocks.errors import InputError, Location, located
from ctblocks.inputs.text import read_bytes, text_of
from ctblocks.records.csv_cells import Cells, decimal_mark, is_numeric, numbers, plain
from ctblocks.records.workbook import Cell, is_workbook, sheet_names, sheet_rows

_MAX_BYTES, _PROBED = 20_000_000, 8000
_SEPARATORS, _END = "\t;|, ", "\x03"
_QUANTITY = re.compile(r"([+-]?[.,]?\d(?:[\d.,' ]*\d)?\.?(?:[eE][+-]?\d+)?)\s*([^\d\s.,:/'+-].{0,40})?")


class Row(NamedTuple):
    """A workbook's numbers stay numbers, as their decimal mark is not in doubt. Every other cell is text."""

    place: Location
    cells: list[str | float]
    separator: str = ""

    def text(self, column: int) -> str:
        cell = self.cells[column] if column < len(self.cells) else ""
        return cell if isinstance(cell, str) else f"{cell:.15g}"

    @property
    def texts(self) -> list[str]:
        return [self.text(column) for column in range(len(self.cells))]

    def quantity(self, column: int, marks: set[str]) -> tuple[float, str] | None:
        """The cell's number and the unit after it, if it is one. `marks` are the table's `decimal_marks`."""
        if column < len(self.cells) and isinstance(cell := self.cells[column], float):
            return cell, ""
        if not (parts := split_quantity(self.text(column))):
            return None
        return float(numbers(Cells([parts[0]], [self.place.line or 0], Path(self.place.file)), marks)[0]), parts[1]


def split_quantity(text: str) -> tuple[str, str] | None:
    match = _QUANTITY.fullmatch(plain(text))
    return (match[1], match[2] or "") if match else None


def decimal_marks(rows: Sequence[Row], columns: Iterable[int]) -> set[str]:
    """The marks of those numbers in these columns that can be read in only one way."""
    wanted = {*columns}
    typed = {cell for row in rows for at, cell in enumerate(row.cells) if at in wanted and isinstance(cell, str)}
    marks = {mark for parts in map(split_quantity, typed) if parts and (mark := decimal_mark(parts[:1]))}
    # Semicolons come from where a point may part the thousands, so 20.000 is in doubt until another cell tells.
    return marks or ({".", ","} if rows[0].separator == ";" else set())


def read_sheets(path: Path) -> dict[str, list[Row]]:
    """The rows that hold anything, by sheet. A CSV file is one sheet with no name."""
    with located(Location(path)):
        data, separator = read_bytes(path, max_bytes=_MAX_BYTES), ""
        if is_workbook(data):
            sheets = {name: list(enumerate(sheet_rows(data, name), 1)) for name in sheet_names(data)}
        else:
            text, separator = _separated(text_of(data, path))
            sheets = {"": _closed_rows(text, separator, path)}

    def filled(rows: list[tuple[int, list[Cell]]]) -> list[Row]:
        typed = (Row(Location(path, line), [*map(_typed, cells)], separator) for line, cells in rows)
        return [row for row in typed if any(row.texts)]

    return {name: filled(rows) for name, rows in sheets.items()}


def _typed(cell: Cell) -> str | float:
    if isinstance(cell, datetime.timedelta):  # A spreadsheet takes 1200:5 for hours and minutes.
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return float(cell) if type(cell) in (int, float) else str(cell).strip()  # type: ignore[arg-type]


def _separated(text: str) -> tuple[str, str]:
    """The text, and the separator that best parts its rows into numbers."""
    if declared := re.match(r'"?sep=(.)"?[ ,;\t]*(?=\n)', text):
        return text[declared.end() :], declared[1]

    def is_number(cell: Cell) -> bool:
        parts = split_quantity(str(cell))
        return bool(parts and is_numeric(parts[0]) and not re.search(r"[\d;|,\t]", parts[1]))

    def agreement(separator: str) -> tuple[float, int]:
        rows = [[is_number(cell) for cell in cells if cell] for _, cells in _rows(text[:_PROBED], separator)]
        # A table with no numbers yet is parted by its headings.
        width = max(map(len, rows), default=0) if separator != " " else 0
        return sum(sum(row) / len(row) for row in rows if sum(row) >= 2), width

    return text, max(_SEPARATORS, key=agreement)


def _rows(text: str, separator: str) -> list[tuple[int, list[Cell]]]:
    if separator == " ":  # A unit belongs to the word before it.
        text = re.sub(
            r"(?<=\S) +(?=[(\[]|[mk]?[AV](?:rms)?\b)", "", re.sub(r"(?m)^[ \t]+|[ \t]+$|(?<=^[#%]) +", "", text)
        )
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows: list[tuple[int, list[Cell]]] = []
    first = 1
    with suppress(csv.Error):  # A quoted cell that runs on and on
        for cells in reader:
            rows.append((first, [*cells]))
            first = reader.line_num + 1
    return rows


def _closed_rows(text: str, separator: str, path: Path) -> list[tuple[int, list[Cell]]]:
    """A quotation mark left open would swallow every row below it, so a last line is added that must come through."""
    *rows, (line, cells) = _rows(f"{text}\n{_END}", separator) or [(1, [])]
    if cells != [_END]:
        raise InputError("a quotation mark on this line or the next is never closed", "Close it", Location(path, line))
    return rows
