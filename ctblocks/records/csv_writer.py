"""Writing columns of numbers as CSV."""

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ctblocks.errors import InputError, Location
from ctblocks.inputs.text import printable
from ctblocks.records.files import new_files
from ctblocks.records.repairs import quoted

# A spreadsheet runs a cell that begins with one of these, unless an apostrophe comes first.
FORMULA_SIGNS = ("=", "+", "-", "@")
_VALUES_AT_ONCE = 200_000


def write_csv(path: str | Path, columns: Mapping[str, ArrayLike], *, overwrite: bool = False) -> Path:
    """Write a header and one row a sample, whole or not at all. NaN becomes an empty cell.

    The first column and one named `time` get 15 significant digits, and the others 10.
    """
    path = Path(path)
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    if not arrays:
        raise InputError("there are no columns to write", "Give at least one", Location(path))
    first = next(iter(arrays.values()))
    for name, array in arrays.items():
        if array.ndim != 1 or array.shape != first.shape or array.dtype.kind not in "biuf":
            cause = f"column {quoted(name)} is not a row of numbers as long as the first"
            raise InputError(cause, "Give one-dimensional arrays of real numbers, all of one length", Location(path))
    formats = [
        "%d" if array.dtype.kind != "f" else "%.15g" if array is first or name == "time" else "%.10g"
        for name, array in arrays.items()
    ]
    header = [_as_text(name) for name in arrays]
    # Excel reads UTF-8 only after a byte-order mark, which other programs are better without.
    encoding = "utf-8" if "".join(header).isascii() else "utf-8-sig"
    with new_files([path], overwrite) as (scratch,), scratch.open("w", encoding=encoding, newline="") as file:
        csv.writer(file).writerow(header)
        for text in formatted_rows(list(arrays.values()), formats):
            file.write(text.replace("nan", "" if len(arrays) > 1 else '""'))
    return path


def write_rows(path: Path, names: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """Write a table of text and numbers a row at a time. What a row lacks is an empty cell, and yes/no is 1/0."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_as_text, names))
        writer.writerows([_cell(row.get(name)) for name in names] for row in rows)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.10g}"
    if isinstance(value, int | np.integer | np.bool_):
        return str(int(value))
    return "" if value is None else _as_text(str(value))


def formatted_rows(columns: Sequence[NDArray[Any]], formats: Sequence[str]) -> Iterator[str]:
    """Comma-separated lines, many at a time: one format operation a block is far quicker than one a row."""
    line = ",".join(formats) + "\r\n"
    rows_at_once = max(1, _VALUES_AT_ONCE // len(columns))
    for start in range(0, len(columns[0]), rows_at_once):
        count = min(rows_at_once, len(columns[0]) - start)
        cells: list[object] = [None] * (count * len(columns))
        for at, column in enumerate(columns):
            cells[at :: len(columns)] = column[start : start + count].tolist()
        yield (line * count) % tuple(cells)


def _as_text(name: str) -> str:
    name = printable(name).strip()
    # Where the list separator is a semicolon, a spreadsheet begins a new cell after each one.
    pieces = name.split(";")
    return ";".join(f"'{piece}" if piece.lstrip(' "').startswith(FORMULA_SIGNS) else piece for piece in pieces)
