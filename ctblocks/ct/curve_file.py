"""An excitation curve from a CSV file."""

import re
from pathlib import Path

import numpy as np

from ctblocks.errors import InputError, Location, assume, located
from ctblocks.records.csv_table import Column, parse_table
from ctblocks.records.repairs import Repairs
from ctblocks.records.spelling import parse_unit
from ctblocks.text import read_text

_MAX_BYTES = 1_000_000
_NAMES = {"V": r"volt|emf|^[uve][a-z]?(_?rms)?$", "A": r"curr|amp|^i[a-z]?(_?rms)?$|^a$"}
_EXAMPLE = "Head the two columns 'voltage (V)' and 'current (A)'"


def read_points(path: Path) -> list[tuple[float, float]]:
    """(volts, amperes), by the columns' units or else their names."""
    with located(Location(path)):
        try:
            table = parse_table(read_text(path, max_bytes=_MAX_BYTES), path, Repairs())
        except InputError as error:
            remedy = _EXAMPLE if "time" in error.remedy else error.remedy
            raise InputError(error.cause.replace("a time and a value", "two numbers"), remedy, error.location) from None
        voltage, current = (_column(table.columns, symbol) for symbol in _NAMES)
    if (gaps := np.flatnonzero(np.isnan(voltage + current))).size:
        raise InputError("a value is missing", "Fill it in or remove the row", Location(path, table.lines[gaps[0]]))
    return list(zip(voltage.tolist(), current.tolist(), strict=True))


def _column(columns: list[Column], symbol: str) -> np.ndarray:
    found = []
    for column in columns:
        name, unit = column.heading.name, parse_unit(column.heading.unit or "")
        suffix = parse_unit(re.split(r"[_ /]", name)[-1])
        unit = unit if unit.symbol or suffix.symbol not in _NAMES else suffix
        named = unit.symbol not in _NAMES and re.search(_NAMES[symbol], name, re.IGNORECASE)
        if column.values is not None and (unit.symbol == symbol or named):
            if named:
                assume(f"the column '{name}' of the excitation curve is in {symbol}.")
            found.append(column.values * unit.factor)
    if len(found) != 1:
        raise InputError(f"{len(found) or 'no'} columns are in {symbol}", _EXAMPLE)
    return found[0]
