"""The paper's four result figures, and a fifth for what it leaves out."""

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ctblocks.estimators.guided import Event
from ctblocks.report.canvas import BLUE, ORANGE, PALETTE, figure_file
from ctblocks.signal import peak

Rows = Sequence[Mapping[str, Any]]
# A panel is a column, its axis label and its scale.
_SOLVING = [
    ("time_us", "Time a sample (µs)", "linear"),
    ("converged_pct", "Converged within 15 iterations (%)", "linear"),
    ("residual", "Weighted residual norm", "log"),
    ("iterations", "Mean iterations", "linear"),
]
_STARTING = [
    ("distance", "Distance from the reference", "log"),
    ("distance_gain", "Distance gain (%)", "linear"),
    ("objective", "First objective", "log"),
    ("objective_gain", "Objective gain (%)", "linear"),
    ("iterations", "Mean iterations", "linear"),
    ("time_us", "Time a sample (µs)", "log"),
]
_FREE = [("nrmse", "Error of the primary current (%)", "log"), ("converged_pct", "Converged (%)", "linear")]


def draw_paper_figures(folder: Path, event: Event, tables: Mapping[str, Rows]) -> None:
    starts = [{**start, **gains} for start, gains in zip(tables["starts"], tables["warm_start"], strict=True)]
    _draw_correction(folder / "correction.png", event)
    _draw_panels(folder / "integration.png", "Integration rules, with Gauss-Newton", tables["integration"], _SOLVING)
    _draw_panels(folder / "solvers.png", "Solvers, with the quadratic rule", tables["solvers"], _SOLVING)
    _draw_panels(folder / "warm_start.png", "Initializers, against the zero start", starts, _STARTING)
    _draw_panels(
        folder / "free_running.png", "Each sample from the estimator's own last", tables["free_running"], _FREE
    )


def _draw_correction(path: Path, event: Event) -> None:
    time, corrected = 1e3 * event.reading.time, event.reference.states["ip"]
    curves = {"before": (event.reading.values * event.ct.ratio.turns, ORANGE), "after": (corrected, BLUE)}
    has_truth = not np.array_equal(event.truth, corrected)
    with figure_file(path, 10, 6) as figure:
        currents, errors = figure.subplots(2, 1, sharex=True)
        if has_truth:
            currents.plot(time, event.truth / 1e3, color="#B5B5B5", linewidth=4, label="true")
        for label, (values, colour) in curves.items():
            currents.plot(time, values / 1e3, color=colour, label=f"{label} correction")
            error = 100 * (values - event.truth) / peak(event.truth)
            if has_truth or label == "before":
                errors.plot(time, error, color=colour, label=f"{label}: at most {peak(error):.3g} %")
        currents.set(ylabel="Primary current (kA)")
        errors.set(xlabel="Time (ms)", ylabel=f"{'Error' if has_truth else 'Off the corrected current'} (% of peak)")
        for axes in (currents, errors):
            axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3)


def _draw_panels(path: Path, title: str, rows: Rows, panels: list[tuple[str, str, str]]) -> None:
    key = next(iter(rows[0]))
    names = dict.fromkeys(row[key] for row in rows)
    with figure_file(path, 11, 0.8 + 1.5 * len(panels)) as figure:
        for axes, (column, label, scale) in zip(figure.subplots(len(panels) // 2, 2).flat, panels, strict=True):
            styles = zip(itertools.cycle((*PALETTE, "black")), itertools.cycle("osv^D<>xP"))
            for name, (colour, marker) in zip(names, styles, strict=False):
                points = np.array([(row["snr_db"], row[column]) for row in rows if row[key] == name])
                axes.plot(*points.T, color=colour, marker=marker, fillstyle="none", label=name)
            axes.set(xlabel="SNR (dB)", ylabel=label, yscale=scale)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
        figure.suptitle(title, x=0.01, ha="left", fontweight="bold")
