"""A CT's excitation curve, a map of when it saturates, and its worst waveform."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ctblocks.ct.curve import highest_tested, knee_points, saturation_voltage, whole_excitation_curve
from ctblocks.ct.model import CtModel
from ctblocks.inputs.text import printable
from ctblocks.report.canvas import BLUE, GREEN, ORANGE, PINK, figure_file
from ctblocks.signal import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_CYCLES_SHOWN = 6


class Shot(NamedTuple):
    """One fault through a CT: secondary amperes, flux over saturation flux, and the time at which it saturates."""

    angle: float
    time: Array
    true: Array
    seen: Array
    flux: Array
    onset: float | None
    needed: float = math.inf


def draw_sizing(
    path: Path,
    ct: CtModel,
    current: float,
    angles: np.ndarray,
    currents: Array,
    times: Array,
    limit: float | None = None,
) -> None:
    """`times` has a row for each of `currents`, and NaN where the CT does not saturate. `limit` is in volts."""
    from matplotlib.colors import LogNorm

    with figure_file(path, 11, 4.6) as figure:
        curve, chart = figure.subplots(1, 2)
        _draw_curve(curve, ct, limit)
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
        chart.set(yscale="log", xticks=range(0, 360, 90), title="Time to saturate in a lasting fault (white: never)")
        chart.set(xlabel="Voltage angle at inception (deg)", ylabel="Fault current (kA)")
        chart.legend(loc="lower right", frameon=True)
        figure.colorbar(mesh, label="ms", extend="both")
        figure.suptitle(printable(ct.name), x=0.01, ha="left", fontweight="bold")


def draw_shots(path: Path, shots: Sequence[Shot], ct: CtModel, limit: float) -> None:
    """The current above the flux, for the first fault and any reclose. `limit` is the limiting emf."""
    with figure_file(path, 11, 4.6) as figure:
        panels = figure.subplots(2, len(shots), sharex="col", sharey="row", squeeze=False, height_ratios=(3, 2))
        for shot, (above, below), name in zip(shots, panels.T, ("Fault", "Reclose"), strict=False):
            needed = shot.needed if shot.needed < shot.time[-1] else 0
            last = max(shot.onset if shot.onset is not None else shot.time[abs(shot.flux).argmax()], needed)
            within = shot.time <= last + _CYCLES_SHOWN / ct.frequency
            time, side = 1e3 * shot.time[within], np.sign(shot.flux[abs(shot.flux).argmax()])
            above.plot(time, shot.true[within], color="0.6", linewidth=2.4, label="ideal")
            above.plot(time, shot.seen[within], color=BLUE, label="this CT")
            below.plot(time, shot.flux[within], color=GREEN)
            below.axhline(side * limit / saturation_voltage(ct), color="black", ls="--", label="limiting emf's flux")
            if needed:
                above.axvspan(0, 1e3 * needed, color=GREEN, alpha=0.12, label="time needed")
            if shot.onset is not None:
                above.axvline(1e3 * shot.onset, color=ORANGE, linestyle=":", linewidth=1.8, label="saturates")
            above.set_title(f"{name} at {shot.angle:g}°", loc="left")
            below.set(xlabel="Time from inception (ms)", xmargin=0)
        panels[0, 0].set_ylabel("Secondary current (A)")
        panels[1, 0].set_ylabel("Flux / saturation flux")
        drawn = [axes.get_legend_handles_labels() for axes in panels.flat]
        entries = {label: handle for handles, labels in drawn for handle, label in zip(handles, labels, strict=True)}
        figure.legend(entries.values(), entries.keys(), loc="outside upper center", ncols=len(entries))


def _draw_curve(axes: "Axes", ct: CtModel, limit: float | None) -> None:
    points = np.array(ct.core.test_points).reshape(-1, 2)
    voltages = np.geomspace(points[:, 0].min(initial=0.02 * saturation_voltage(ct)), 2 * saturation_voltage(ct), 500)
    drawn = whole_excitation_curve(ct, voltages)
    within, known = (drawn > points[:, 1].min(initial=2e-3) / 2) & (drawn < 100), voltages <= highest_tested(ct)[0]
    axes.loglog(drawn[within & known], voltages[within & known], color=BLUE)
    if points.size:
        axes.plot(drawn[within & ~known], voltages[within & ~known], ":", color=BLUE, label="extrapolated")
        axes.plot(points[:, 1], points[:, 0], "x", color="black", label="measured", zorder=3)
    if limit:
        axes.axhline(limit, color="black", linestyle="--", linewidth=0.8, label=f"limiting emf, {limit:.4g} V")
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
