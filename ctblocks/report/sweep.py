"""A sweep's figures against each parameter that it varied."""

import re
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ctblocks.inputs.text import printable
from ctblocks.report.canvas import BLUE, ORANGE, PALETTE, figure_file
from ctblocks.signal import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LEVELS, _MOST_PARAMETERS, _ACROSS = 12, 12, 4


class Axis(NamedTuple):
    """A value for each run, None where it has none."""

    name: str
    unit: str
    values: Sequence[Any]
    on_grid: bool = False

    @property
    def label(self) -> str:
        return printable(self.name) + (f" ({self.unit})" if self.unit else "")

    def numbers(self) -> Array:
        return np.array([value if isinstance(value, float | int) else np.nan for value in self.values], dtype=float)

    def distinct(self) -> list[Any]:
        """Numbers rise. Names on the grid keep the order that the user wrote, and drawn ones are sorted."""

        def order(value: object) -> tuple[int, Any]:
            if isinstance(value, float | int):
                return 0, value
            parts = [] if self.on_grid else re.split(r"(\d+)", str(value))
            return 1, [int(part) if at % 2 else part for at, part in enumerate(parts)]

        return sorted(dict.fromkeys(self.values), key=order)

    def levels(self) -> list[Any] | None:
        """The distinct values, unless they are many numbers."""
        levels = [value for value in self.distinct() if value is not None]
        return levels if len(levels) <= _MOST_LEVELS or any(isinstance(each, str) for each in levels) else None


def wide_ranging(values: Array) -> bool:
    present = values[np.isfinite(values)]
    return bool(present.size and present.min() > 0 and present.max() > 30 * present.min())


def draw_sweep(path: Path, title: str, parameters: Sequence[Axis], figures: Sequence[Axis]) -> None:
    parameters = parameters[:_MOST_PARAMETERS] or [Axis("run", "", range(len(figures[0].values)))]
    across = min(len(parameters), _ACROSS)
    down = -(-len(parameters) // across)
    with figure_file(path, 2 + 3 * across, 0.6 + 2.8 * down * len(figures)) as figure:
        for row, result in enumerate(figures):
            for index, parameter in enumerate(parameters):
                axes = figure.add_subplot(down * len(figures), across, row * down * across + index + 1)
                _draw_panel(axes, parameter, result.numbers())
                axes.set(xlabel=parameter.label, ylabel="" if index % across else result.label)
        figure.suptitle(printable(title), x=0.01, ha="left", fontweight="bold")


def draw_comparison(
    path: Path, title: str, compared: Axis, parameters: Sequence[Axis], figures: Sequence[Axis]
) -> None:
    """At each level of each parameter, a mark for each of those `compared`: the median, or the share of yes."""
    widths = [min(len(set(each.values)), 30) + 1 for each in parameters]
    with figure_file(path, 3.5 + 0.5 * sum(widths), 1.6 + 1.9 * len(figures)) as figure:
        grid = figure.subplots(len(figures), len(widths), sharex="col", squeeze=False, width_ratios=widths)
        for row, result in zip(grid, figures, strict=True):
            for axes, parameter in zip(row, parameters, strict=True):
                _draw_marks(axes, compared, parameter, result)
        grid[0, -1].legend(loc="upper left", bbox_to_anchor=(1, 1), title=compared.label)
        for axes, parameter in zip(grid[-1], parameters, strict=True):
            labels = [_level_label(level) for level in parameter.distinct()]
            axes.set_xticks(range(len(labels)), labels, rotation=35, ha="right")
            axes.set_xlabel(parameter.label)
        figure.suptitle(printable(title), x=0.01, ha="left", fontweight="bold")


def _draw_marks(axes: "Axes", compared: Axis, parameter: Axis, result: Axis) -> None:
    levels, groups = parameter.distinct(), compared.distinct()
    values, yes_no = result.numbers(), any(isinstance(each, bool) for each in result.values)
    cells = np.column_stack([[*map(groups.index, compared.values)], [*map(levels.index, parameter.values)]])
    marks = np.full((len(groups), len(levels)), np.nan)
    for cell in np.unique(cells[np.isfinite(values)], axis=0):
        within = values[(cells == cell).all(axis=1) & np.isfinite(values)]
        marks[tuple(cell)] = 100 * within.mean() if yes_no else np.median(within)
    for at, (group, colour, shape) in enumerate(zip(groups, cycle(PALETTE), cycle("osD^vPX"))):
        places = np.arange(len(levels)) + 0.6 * ((at + 0.5) / len(groups) - 0.5)
        axes.plot(places, marks[at], shape, color=colour, markersize=5, label=_level_label(group))
    axes.set_yscale("log" if wide_ranging(marks) and not yes_no else "linear")
    axes.set_title(f"{result.label}, {'% of runs' if yes_no else 'median'}", loc="left", fontsize=9)


def _level_label(level: object) -> str:
    return f"{level:g}" if isinstance(level, float) else printable(level)[:20]


def _draw_panel(axes: "Axes", parameter: Axis, values: Array) -> None:
    """A dot a run, and a bar at each level's median."""
    if (levels := parameter.levels()) is None:
        axes.plot(parameter.numbers(), values, ".", color=BLUE, alpha=0.4, markersize=4)
    else:
        for place, level in enumerate(levels):
            group = values[np.isfinite(values) & [value == level for value in parameter.values]]
            axes.plot(place + np.linspace(-0.25, 0.25, len(group)), group, ".", color=BLUE, alpha=0.4, markersize=4)
            if group.size:
                axes.hlines(np.median(group), place - 0.35, place + 0.35, color=ORANGE, linewidth=2.5, zorder=3)
        labels = [*map(_level_label, levels)]
        slanted = sum(map(len, labels)) > 30
        axes.set_xticks(range(len(levels)), labels, rotation=35 * slanted, ha="right" if slanted else "center")
    # A few runs near zero must not squeeze all the others together.
    present = np.sort(values[np.isfinite(values)])
    axes.set_yscale("log" if wide_ranging(present) and wide_ranging(present[len(present) // 4 :]) else "linear")
