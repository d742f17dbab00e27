"""Sizing a whole table of CTs."""

import codecs
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from ctblocks.errors import CtblocksError, noting, texts_of
from ctblocks.outputs.files import output_folder, plain_data
from ctblocks.outputs.tables import Table, shown
from ctblocks.records.csv_writer import write_rows
from ctblocks.report.page import Page, write_printable
from ctblocks.studies.sizing.sheet import TONES, shown_time
from ctblocks.studies.sizing.table_file import Entry, read_entries
from ctblocks.studies.sizing.verdict import assess
from ctblocks.studies.workers import Progress, no_progress

_WORST_FIRST = "fails", "refused", "unsure", "passes"
_FIRST_COLUMNS, _NOTES = ("name", "outcome", "verdict", "line"), ("warnings", "assumptions")
# What a spreadsheet would turn into another number, a date or a time: 007, 1E3, 1.10, 3-4, 1:5, MAR1
_RETYPED = re.compile(
    r"0\d+|\d{12,}|[\d.]+e[+-]?\d+|\d+[.,]\d*0|\d+ ?%|\d+([-/:]\d+){1,2}|\d+(\.\d+){2}|true|false"
    r"|(\d+[- ]?)?(jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)(?(3)|[- ]?\d+)",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class TableSizing:
    """`rows` are in the table's order. Each has `name`, `line`, what was `given`, and the figures of `size`.

    Those have keys like `ieee.needed`. A row that could not be read is `refused`, with its reason as the verdict.
    """

    path: Path
    rows: list[dict[str, Any]]
    warnings: list[str]
    input_files: tuple[Path, ...]

    @property
    def refusals(self) -> list[str]:
        return [row["verdict"] for row in self.rows if row["outcome"] == "refused"]

    @property
    def verdict(self) -> str:
        counts = Counter(row["outcome"] for row in self.rows)
        words = {"fails": ("fails", "fail"), "passes": ("passes", "pass"), "unsure": ("is unsure", "are unsure")}
        words["refused"] = ("could not be sized",) * 2
        parts = [f"{counts[each]:,} {words[each][counts[each] > 1]}" for each in _WORST_FIRST if counts[each]]
        return f"Of {len(self.rows):,} CT{'s' * (len(self.rows) > 1)}, {', '.join(parts)}."

    def worst_first(self) -> list[dict[str, Any]]:
        return sorted(self.rows, key=lambda row: (_WORST_FIRST.index(row["outcome"]), row.get("margin", 0)))

    def table(self) -> Table:
        headings = "Name", "Line", "Outcome", "Margin", "Needs", "Has", "Ks", "Saturates", "Burden", "Rule allows"
        return Table("", headings, [_cells(row) for row in self.worst_first()])

    def save(self, folder: str | Path) -> list[Path]:
        """Write sizing.csv in the table's order, and report.html with the worst first."""
        rows = self.worst_first()
        # Most assumptions recur from row to row, so the page lists each once.
        assumptions = dict.fromkeys(text for row in rows for text in row["assumptions"])
        with output_folder(folder, self.input_files) as scratch:
            self._write_csv(scratch / "sizing.csv")
            write_printable(
                scratch / "report.html",
                "substation.html",
                title=f"CT sizing: {self.path.name}",
                tone=TONES.get(rows[0]["outcome"], "bad"),
                result=self,
                table=self.table(),
                rows=rows,
                numbers={text: number for number, text in enumerate(assumptions, 1)},
            )
            return [Path(folder, path.name) for path in sorted(scratch.iterdir())]

    def _repr_html_(self) -> str:
        checks = [f"{row['name']}: {text}" for row in self.rows for text in row["warnings"]]
        return Page(
            f"CT sizing: {self.path.name}",
            TONES.get(self.worst_first()[0]["outcome"], "bad"),
            self.verdict,
            [*self.refusals, *(f"Check: {text}" for text in (*self.warnings, *checks))],
            [self.table()._replace(title="The worst first")],
            settings={},
            how_to_repeat="",
            assumptions=list(dict.fromkeys(text for row in self.rows for text in row["assumptions"])),
        ).notebook_html(())

    def _write_csv(self, path: Path) -> None:
        keys = dict.fromkeys(key for row in self.rows for key in row if key not in (*_NOTES, "given"))
        columns = [*dict.fromkeys([*_FIRST_COLUMNS, *keys, *_NOTES])]
        write_rows(path, columns, map(_for_a_spreadsheet, self.rows))
        # Excel reads UTF-8 only after a byte-order mark, which other programs are better without.
        if not (content := path.read_bytes()).isascii():
            path.write_bytes(codecs.BOM_UTF8 + content)


def size_table(table: str | Path, *, sheet: str | None = None, progress: Progress = no_progress) -> TableSizing:
    """Judge each row of a CSV file or workbook as `size` would. A bad row is refused alone."""
    with noting() as notes:
        entries = read_entries(Path(table), sheet)
    rows, files = [], {Path(table)}
    with threadpool_limits(1):
        for entry in entries:
            rows.append(_size_row(entry, files))
            progress(len(rows), len(entries))
    return TableSizing(Path(table), rows, texts_of(notes, assumed=False), tuple(files))


def _size_row(entry: Entry, files: set[Path]) -> dict[str, Any]:
    row: dict[str, Any] = {"name": entry.name, "line": entry.row.place.line, "given": entry.given}
    try:
        with noting(quietly=True) as notes:
            duty = entry.duty()
            files.update(duty.ct.files)
            figures = assess(duty, notes).figures()
    except CtblocksError as error:
        error.location = error.location or entry.row.place
        return row | {"outcome": "refused", "verdict": str(error), "warnings": [], "assumptions": []}
    return row | {key: value for key, value in _flattened(figures) if key != "ct"}


def _flattened(figures: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in figures.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _for_a_spreadsheet(row: dict[str, Any]) -> dict[str, Any]:
    notes = {key: " ".join(row[key]).replace("°", "deg ") for key in _NOTES}
    name = f"'{row['name']}" if _RETYPED.fullmatch(row["name"]) else row["name"]
    return {key: plain_data(value) for key, value in row.items()} | notes | {"name": name}


def _cells(row: dict[str, Any]) -> list[str]:
    first = [row["name"], str(row["line"]), row["outcome"]]
    if row["outcome"] == "refused":
        return first + [""] * 7
    rule = row["rule"]
    return [
        *first,
        f"{row['margin']:+.0f} %",
        shown(plain_data(row[f"{rule}.needed"]), "V"),
        shown(row["limiting_emf"], "V"),
        shown(row["saturation_factor"]),
        shown_time(row["simulated.time_to_saturate"]),
        shown(row["burden"], "ohm"),
        shown(row[f"{rule}.largest_burden"] or "none", "ohm" * bool(row[f"{rule}.largest_burden"])),
    ]
