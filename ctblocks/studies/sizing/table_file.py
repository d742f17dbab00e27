"""A table of CTs: each row as a CT file's keys and a duty's."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from ctblocks.ct.cell_rows import Row, decimal_marks, read_sheets
from ctblocks.errors import InputError, Location, doubt, suggest
from ctblocks.inputs import yaml_file
from ctblocks.inputs.settings import SettingError
from ctblocks.records.repairs import quoted
from ctblocks.studies.sizing.duty import Duty
from ctblocks.studies.sizing.table_headings import (
    EXAMPLE,
    KEYS,
    Column,
    check_columns,
    find_headings,
    is_celsius,
    unread_columns,
)
from ctblocks.units import si_quantity

# Unlike #N/A or NaN, which a failed formula leaves, these are typed to say that nothing applies.
_BLANKS = "", "-", "--", "–", "—", "n/a", "na", "none"


class Entry(NamedTuple):
    """A row, with all that is needed to read it."""

    row: Row
    columns: list[Column]
    marks: set[str]
    width: int
    unread: list[tuple[int, str]]

    @property
    def name(self) -> str:
        given = next((self.row.text(column.at) for column in self.columns if column.key == "name"), "")
        return given or f"row {self.row.place.line}"

    @property
    def given(self) -> str:
        """The cells that were read, each after its heading."""
        cells = ((each.heading, self.row.text(each.at)) for each in self.columns if each.key != "name")
        return ", ".join(f"{heading} {text}" for heading, text in cells if text)

    def duty(self) -> Duty:
        try:
            return Duty(**self._keys())
        except InputError as error:
            raise self._in_the_tables_words(error) from None

    def _keys(self) -> dict[str, Any]:
        if any(self.row.texts[self.width :]) or len(self.row.cells) <= max(each.at for each in self.columns):
            cause = f"the row has {len(self.row.cells)} cells, but the heading has {self.width}"
            raise InputError(cause, "Give every column a cell, and put quotes round one that holds the separator")
        for index, heading in self.unread:
            if self.row.text(index):
                doubt(f"the column {quoted(heading)} is not known, so its {quoted(self.row.text(index))} is left out.")
        filled = [each for each in self.columns if self.row.text(each.at).lower() not in _BLANKS]
        given = {each.key: self._value(each) for each in filled}
        ct: dict[str, Any] = {}
        for key, value in _whole(given | {"name": self.name}).items():
            part, _, inner = key.partition(".")
            if key not in Duty.model_fields:
                ct[part] = ct.get(part, {}) | {inner: value} if inner else value
        return {"ct": ct} | {key: value for key, value in given.items() if key in Duty.model_fields}

    def _value(self, column: Column) -> object:
        text = yaml_file.Text(self.row.text(column.at))
        text.folder = Path(self.row.place.file).parent
        if column.key in ("ratio", "tap"):
            return _ratio(text, column.key)
        if not KEYS[column.key][0] and column.key != "leads.size":
            return text
        try:
            quantity = self.row.quantity(column.at, self.marks)
        except InputError as error:
            raise SettingError(error.cause, error.remedy, path=(column.key,)) from None
        if quantity is None:
            return text
        number, unit = quantity
        if column.unit == "%" and not unit and 0 < abs(number) <= 1:  # A spreadsheet keeps 60 % as 0.6.
            cause, remedy = f"{text} may be {number:g} % or {100 * number:g} %", "Write the % sign in the cell, as text"
            raise SettingError(cause, remedy, path=(column.key,))
        unit = unit or column.unit
        return f"{number:.15g} {'' if is_celsius(unit) and column.key == 'leads.temperature' else unit}".strip()

    def _in_the_tables_words(self, error: InputError) -> InputError:
        """With the row's line, and the column's heading in place of the key."""
        keys = [str(key) for key in getattr(error, "path", ()) if key != "ct"]
        path = ".".join(keys)
        headings = [each.heading for each in self.columns if path and f"{each.key}.".startswith(f"{path}.")]
        label = headings[0] if headings else " ".join(keys).replace("_", " ").capitalize()
        cause = "no value is given" if error.cause == "this key is missing" else error.cause
        if error.location and error.location.file != self.row.place.file:
            cause = f"{error.location}: {cause}"
        return InputError(f"{label}: {cause}" if label else cause, error.remedy, self.row.place)


def _ratio(text: str, key: str) -> str:
    if re.fullmatch(r"\d{4}-\d\d-\d\d.*|[^\W\d]{3,4}[-. ]+\d+|\d+[-. ]+[^\W\d]{3,4}|\d+[.,]\d{4,}", text):
        cause = f"{quoted(text)} is what a spreadsheet has made of a ratio"
        raise SettingError(cause, "Type it with its unit, as in 1200:5 A, and it stays text", path=(key,))
    return clock[1] if (clock := re.fullmatch(r"(\d+:0[1-5]):00", text)) else text


def _whole(given: dict[str, Any]) -> dict[str, Any]:
    """Add what a table leaves unsaid and a CT file spells out."""
    if parts := [key for key in given if key.startswith("burden.") and "burden" in given]:
        unit = (si_quantity(given["burden"]) or (0, ""))[1]
        key, other = {"VA": ("power", "power_factor"), "ohm": ("resistance", "inductance")}.get(unit, ("", ""))
        if parts != [f"burden.{other}"]:
            remedy = "Give VA with a power factor, or ohms with an inductance"
            raise SettingError("this does not go with the burden beside it", remedy, path=(parts[0],))
        given[f"burden.{key}"] = given.pop("burden")
    if "core.file" in given or "core.saturation_voltage" in given:
        given["core.type"] = "curve" if "core.file" in given else "ieee"
        if "slope" in given:
            given["core.slope"] = given.pop("slope")
    return given


def read_entries(path: Path, sheet: str | None = None) -> list[Entry]:
    """Raises for a fault of the whole table. A row's own fault waits until its `duty` is asked for."""
    sheets = read_sheets(path)
    if sheet is not None and sheet not in sheets:
        raise InputError(f"there is no sheet '{sheet}'", suggest(sheet, filter(None, sheets)), Location(path))
    tables = {name: found for name, rows in sheets.items() if sheet in (None, name) and (found := find_headings(rows))}
    if not tables:
        raise InputError("no row holds headings such as Name, Ratio and Current (kA)", EXAMPLE, Location(path))
    if len(tables) > 1:
        cause = f"the sheets {', '.join(map(quoted, tables))} each hold a table of CTs"
        raise InputError(cause, "Choose one with --sheet", Location(path))
    (table,) = tables.values()
    check_columns(table)
    rows = [row for row in table.below if row.texts != table.row.texts and not _is_comment(row)]
    if not rows:
        raise InputError("there are no CTs below the headings", "Give a CT and its fault in each row", table.row.place)
    numeric = [each.at for each in table.columns if KEYS[each.key][0]]
    marks, unread = decimal_marks(rows, numeric), list(unread_columns(table))
    width = max(at for at, text in enumerate(table.row.texts) if text) + 1
    return [Entry(row, table.columns, marks, width, unread) for row in rows]


def _is_comment(row: Row) -> bool:
    """A CT may be named '#2 feeder', but then its ratio or current follows."""
    return row.text(0).startswith("#") and not any(text[:1].isdigit() for text in row.texts[1:])
