"""A table of times and values as a record, from text or from a workbook."""

import datetime
from dataclasses import replace
from pathlib import Path

import numpy as np

from ctblocks.errors import InputError, Location
from ctblocks.inputs.text import decode, read_bytes
from ctblocks.records.channel import Channel, Scaling
from ctblocks.records.csv_cells import decimal_step
from ctblocks.records.csv_headings import names_time
from ctblocks.records.csv_table import Column, Table, parse_table
from ctblocks.records.csv_times import Timing, counts_rows, table_times
from ctblocks.records.limits import MAX_CSV_BYTES
from ctblocks.records.record import Record
from ctblocks.records.repairs import Repairs, listed, quoted
from ctblocks.records.workbook import Cell, sheet_names, sheet_rows

_FEWEST_ROWS_OF_SAMPLES = 16  # A sheet with fewer rows of numbers is a cover or a list of settings.


def read_csv(path: Path, encoding: str | None) -> Record:
    """Version 0.1's way in. `read_record` reads more kinds of file."""
    repairs = Repairs()
    text = repairs.text_of(decode(read_bytes(path, max_bytes=MAX_CSV_BYTES), encoding))
    return replace(csv_record(text, path, Timing(), repairs), repairs=repairs.announce(path))


def csv_record(text: str, path: Path, timing: Timing, repairs: Repairs) -> Record:
    return _record(parse_table(text, path, repairs), path, timing, repairs, "CSV")


def read_workbook(data: bytes, path: Path, sheet: str | None, timing: Timing, repairs: Repairs) -> Record:
    """By default the first sheet that holds samples. A line in a message is the sheet's row."""
    if sheet is not None:
        rows = sheet_rows(data, sheet)
    else:
        sheets = ((name, sheet_rows(data, name)) for name in sheet_names(data))
        sampled = ((name, rows) for name, rows in sheets if _rows_of_numbers(rows) >= _FEWEST_ROWS_OF_SAMPLES)
        sheet, rows = next(sampled, None) or ("", sheet_rows(data))
        if others := [quoted(name) for name, _ in sampled]:
            remedy = f"Name another as {path.name}/SHEET"
            repairs.warn(f"The sheet {quoted(sheet)} was read, and {listed(others)} left out. {remedy}.")
    text = "\n".join("\t".join(map(_cell_text, row)) for row in rows)
    return _record(parse_table(text, path, repairs), path, timing, repairs, "Workbook")


def _rows_of_numbers(rows: list[list[Cell]]) -> int:
    return sum(any(isinstance(cell, float | int) for cell in row) for row in rows)


def _cell_text(cell: Cell) -> str:
    if isinstance(cell, datetime.timedelta):
        cell = (datetime.datetime.min + abs(cell)).time()
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    # A spreadsheet keeps 15 digits, and the rest is the rounding of its sums.
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.15g}"


def _record(table: Table, path: Path, timing: Timing, repairs: Repairs, file_format: str) -> Record:
    time_column, time, kept = table_times(table, timing, path, repairs)
    channels: list[Channel] = []
    for at, column in enumerate(table.columns, 1):
        (name, unit, side), values, _ = column
        if column is time_column or (values is not None and not name and np.isnan(values).all()):
            continue
        if values is None or _is_bookkeeping(column, is_first=at == 1):
            repairs.note(f"Column {quoted(name) if name else at} is no channel, and was left out.")
            continue
        number = len(channels) + 1
        scaling = Scaling(decimal_step(values) or 1.0)
        channels.append(Channel(number, name or f"channel {number}", unit, values[kept], side=side, scaling=scaling))
    if not channels:
        raise InputError("there is no column of values beside the times", "Add one for each channel", Location(path))
    return Record(time, tuple(channels), file_format=file_format, files=(path,))


def _is_bookkeeping(column: Column, is_first: bool) -> bool:
    """A second column of times, or one that counts the rows, must not become channel 1."""
    if column.is_clock or (names_time(column.heading) and column.heading.name != "T"):
        return True
    return counts_rows(column, is_first)
