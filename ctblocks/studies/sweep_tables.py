"""What a finished sweep writes. The rows are streamed from its journal."""

import heapq
import itertools
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ctblocks.diagram import Diagram
from ctblocks.diagram.plan import Plan
from ctblocks.outputs.files import write_json
from ctblocks.outputs.tables import Table, shown
from ctblocks.records.csv_writer import write_rows
from ctblocks.report.page import Page
from ctblocks.report.sweep import Axis, draw_comparison, draw_sweep
from ctblocks.studies.journal import Journal, Row
from ctblocks.studies.sweep_units import column_units

_NUMBERING = ["run", "draw", "repeat", "seed"]
_MOST_PLOTTED = 3000
_MOST_FIGURES, _MOST_SHOWN = 6, 300


def file_columns(row: Row) -> list[str]:
    names = list(row)
    return names[names.index("status") + 1 : names.index("reason")]


def write_results(folder: Path, plan: Plan, diagram: Diagram, journal: Journal) -> tuple[Counter[str], list[Row]]:
    """Version 0.1's form of `write_tables`."""
    return write_tables(folder, plan, diagram, journal)[:2]


def write_tables(folder: Path, plan: Plan, diagram: Diagram, journal: Journal) -> tuple[Counter[str], list[Row], Page]:
    """results.csv is the same on every run of a sweep; the times, which are not, have a table of their own."""
    varied: Row = {}
    reported: Row = {}
    kept: Row = {}
    timed: Row = {}
    statuses: Counter[str] = Counter()
    for row in journal.rows():
        names = list(row)
        varied |= dict.fromkeys(names[len(_NUMBERING) : names.index("status")])
        reported |= dict.fromkeys(names[names.index("reason") + 1 : names.index("seconds")])
        kept |= dict.fromkeys(file_columns(row))
        timed |= row["seconds"]
        statuses[row["status"]] += 1
    write_rows(folder / "results.csv", [*_NUMBERING, *varied, "status", *reported, *kept, "reason"], journal.rows())
    write_rows(
        folder / "timings.csv", ["run", *timed], ({"run": row["run"], **row["seconds"]} for row in journal.rows())
    )

    expected = [f"{each.block}.{each.figure}" for each in diagram.expectations]
    figures = list(plan.settings.figures or expected or reported)
    summary = _summary(plan, journal, figures)
    write_rows(folder / "summary.csv", list(summary[0]), summary)
    write_json(folder / "summary.json", {"runs": len(plan), **statuses, "points": summary})

    units = column_units(plan, diagram, varied)
    tables, picture = [_as_table("Summary", summary, units)], folder / "summary.png" if figures else None
    if picture:
        _draw(picture, plan, diagram.settings.name, _axes(plan, journal, list(varied), figures, units), len(varied))
        worst = _worst(journal, figures[0], ["run", "seed", *varied, *figures, "reason"])
        tables.append(_as_table(f"The ten runs with the largest {figures[0]}", worst, units))
    if plan.settings.compare and figures:
        summary = _ranking(journal, plan.settings.compare, figures)
        write_rows(folder / "ranking.csv", list(summary[0]), summary)
        tables.insert(0, _as_table("Ranking", summary, units))
    page = _page(plan, diagram, statuses, tables, picture)
    page.write(folder / "report.html")
    return statuses, summary, page


def _axes(plan: Plan, journal: Journal, varied: list[str], figures: list[str], units: dict[str, str]) -> list[Axis]:
    # Evenly spaced rows would fall in step with the grid.
    chosen, names = np.random.default_rng(0).random(len(plan)) * len(plan) < _MOST_PLOTTED, [*varied, *figures]
    plotted = [[row.get(name) for name in names] for row in itertools.compress(_rows(journal), chosen)]
    columns = zip(names, *plotted, strict=True)
    return [Axis(name, units.get(name, ""), values, name in plan.grid_columns) for name, *values in columns]


def _draw(picture: Path, plan: Plan, title: str, axes: list[Axis], varied: int) -> None:
    parameters, results = axes[:varied], axes[varied:][:_MOST_FIGURES]
    compared = next((axis for axis in parameters if (axis.name,) == plan.settings.compare[-1:]), None)
    others = [axis for axis in parameters if axis is not compared and axis.on_grid]
    if compared and others:
        draw_comparison(picture, title, compared, others[:2], results)
    else:
        draw_sweep(picture, title, parameters, results)


def _as_table(title: str, rows: list[Row], units: dict[str, str]) -> Table:
    found = {name: units.get(name.removesuffix(" median").removesuffix(" max")) for row in rows[:1] for name in row}
    headings = [f"{name} ({unit})" if unit else name for name, unit in found.items()]
    return Table(title, headings, [[*map(shown, row.values())] for row in rows[:_MOST_SHOWN]])


def _worst(journal: Journal, figure: str, columns: list[str]) -> list[Row]:
    numbered = (row for row in _rows(journal) if isinstance(row.get(figure), float) and not np.isnan(row[figure]))
    rows = heapq.nlargest(10, numbered, key=lambda row: row[figure])
    return [{name: row.get(name) for name in columns} for row in rows]


def _page(plan: Plan, diagram: Diagram, statuses: Counter[str], tables: list[Table], picture: Path | None) -> Page:
    troubles = sweep_troubles(statuses)
    return Page(
        diagram.settings.name,
        "bad" if troubles else "good",
        f"{statuses['ok']} of {len(plan)} runs finished" + " as expected" * bool(diagram.expectations) + ".",
        troubles,
        tables,
        dict(plan.scenario),
        "Save this beside the files that it names, and give it to 'ctblocks sweep'.",
        diagram.settings.description,
        drawing=diagram.svg(),
        picture=picture,
    )


def sweep_troubles(statuses: Counter[str]) -> list[str]:
    troubles = {"failed": "failed", "unmet": "did not meet an expectation"}
    return [f"{statuses[key]} runs {text}; results.csv says why." for key, text in troubles.items() if statuses[key]]


def _rows(journal: Journal) -> Iterator[Row]:
    """With each block's time as the figure BLOCK.seconds."""
    return (row | {f"{name}.seconds": each for name, each in row["seconds"].items()} for row in journal.rows())


def _summary(plan: Plan, journal: Journal, figures: list[str]) -> list[Row]:
    rows, size, summary = _rows(journal), plan.settings.draws * plan.settings.repeats, []
    for first in rows:
        point = {name: first.get(name) for name in plan.grid_columns}
        summary.append(point | _statistics(itertools.chain([first], itertools.islice(rows, size - 1)), figures))
    return _alike(summary)


def _ranking(journal: Journal, columns: tuple[str, ...], figures: list[str]) -> list[Row]:
    """Smallest first, by the first figure, which alone keeps its largest value."""

    def level(row: Row) -> tuple[object, ...]:
        return tuple(row.get(column) for column in columns)

    ranked = []
    levels = list(dict.fromkeys(map(level, journal.rows())))[:_MOST_SHOWN]
    for each in levels:
        found = _statistics((row for row in _rows(journal) if level(row) == each), figures)
        kept = {name: value for name, value in found.items() if name == f"{figures[0]} max" or name[-4:] != " max"}
        order = [other[:-1] for other in levels].index(each[:-1]), np.nan_to_num(list(found.values())[3], nan=np.inf)
        ranked.append((order, dict(zip(columns, each, strict=True)) | kept))
    return _alike([row for _, row in sorted(ranked, key=lambda pair: pair[0])])


def _alike(rows: list[Row]) -> list[Row]:
    names = {name: None for row in rows for name in row}
    return [names | row for row in rows]


def _statistics(rows: Iterable[Row], figures: list[str]) -> Row:
    """A yes/no figure gives its share of yes in percent."""
    values, statuses, yes_no = array("d"), Counter[str](), set()
    for row in rows:
        values.extend(row[name] if isinstance(row.get(name), float | int) else np.nan for name in figures)
        statuses[row["status"]] += 1
        yes_no |= {name for name in figures if isinstance(row.get(name), bool)}
    found: Row = {"runs": statuses.total(), "failed": statuses["failed"], "unmet": statuses["unmet"]}
    for name, column in zip(figures, np.reshape(values, (statuses.total(), -1)).T, strict=True):
        present = column[~np.isnan(column)] if np.isfinite(column).any() else np.array([np.nan])
        if name in yes_no:
            found[f"{name} %"] = 100 * present.mean()
        else:
            found |= {f"{name} median": np.median(present), f"{name} max": present.max()}
    return found
