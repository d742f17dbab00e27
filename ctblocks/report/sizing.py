"""A CT's excitation curve, and a map of when it saturates."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ctblocks.ct.curve import knee_points, saturation_voltage, whole_excitation_curve
from ctblocks.ct.model import CtModel
from ctblocks.report.canvas import BLUE, GREEN, ORANGE, PINK, figure_file
from ctblocks.signal import Array
from ctblocks.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_sizing(path: Path, ct: CtModel, current: float, angles: np.ndarray, currents: Array, times: Array) -> None:
    """`times` has a row for each of `currents`, and NaN where the CT does not saturate."""
    from matplotlib.colors import LogNorm

    with figure_file(path, 11, 4.6) as figure:
        curve, chart = figure.subplots(1, 2)
        _draw_curve(curve, ct)
        edges = np.geomspace(currents[0], currents[-1] * currents[1] / currents[0], len(currents) + 1)
        edges *= np.sqrt(currents[0] / currents[1]) / 1e3
        step = angles[1] - angles[0]
        mesh = chart.pcolormesh(
            np.append(angles, 360) - step / 2,
            edges,
            1e3 * np.maximum(times, 1e-3),
            norm=LogNorm(1, 100),
            cmap="viridis",
        )
        chart.axhline(current / 1e3, color=ORANGE, linewidth=2, label="this fault")
        chart.set(yscale="log", xticks=range(0, 360, 90), title="Time to saturate (white: never)")
        chart.set(xlabel="Voltage angle at inception (deg)", ylabel="Fault current (kA)")
        chart.legend(loc="lower right", frameon=True)
        figure.colorbar(mesh, label="ms", extend="both")
        figure.suptitle(printable(ct.name), x=0.01, ha="left", fontweight="bold")


def _draw_curve(axes: "Axes", ct: CtModel) -> None:
    voltages = saturation_voltage(ct) * np.geomspace(0.02, 2, 500)
    drawn = whole_excitation_curve(ct, voltages)
    within = (drawn > 1e-3) & (drawn < 100)
    axes.loglog(drawn[within], voltages[within], color=BLUE)
    labels = "IEEE knee", "IEC knee", "10 A"
    for label, colour, voltage in zip(labels, (GREEN, PINK, ORANGE), knee_points(ct), strict=True):
        if voltage:
            axes.plot(
                whole_excitation_curve(ct, np.array([voltage])),
                voltage,
                "o",
                color=colour,
                label=f"{label}, {voltage:.4g} V",
            )
    axes.set(xlabel="Exciting current (A rms)", ylabel="Emf (V rms)", title="Excitation curve")
    axes.set_ylim(min(axes.get_ylim()[0], voltages[-1] / 20), voltages[-1])
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right")
