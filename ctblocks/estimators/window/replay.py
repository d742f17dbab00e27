"""Another start for a fit: the fault as it is once it has settled, played back from each time it may have begun.

A filter can miss the first saturated cycles, where noise or a transient hides what little of the current gets through.
"""

from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray

from ctblocks.estimators.filtering.grid import Grid
from ctblocks.estimators.filtering.loop import Loop
from ctblocks.estimators.filtering.model import PLAIN_STATES, Model
from ctblocks.estimators.window.fit import Fit
from ctblocks.estimators.window.search import Story
from ctblocks.estimators.window.smoother import MODEL
from ctblocks.numerics.program import Program
from ctblocks.signal import Array

_PLAIN = Model(PLAIN_STATES)
_CYCLE = 2 * np.pi
_REMANENCES, _X_OVER_R = np.linspace(-0.8, 0.8, 9), (5, 10, 20, 40)


def settled_step(fit: Fit) -> int | None:
    """A step well inside the first long stretch between events in which the current is large."""
    phase, peaks = fit.problem.grid.phase, np.hypot(fit.smoothed["cos"], fit.smoothed["sin"])
    edges = [0, *(event.stop - 1 for event in fit.variances.events), len(phase) - 1]
    middles = [
        int(np.searchsorted(phase, min((phase[start] + 2 * phase[stop]) / 3, phase[start] + 8 * _CYCLE)))
        for start, stop in pairwise(edges)
        if phase[stop] - phase[start] > 2 * _CYCLE
    ]
    return next((step for step in middles if peaks[step] > 0.5 * peaks[middles].max()), None)


def replayed_stories(fit: Fit, settled: int, count: int) -> list[Story]:
    """The `count` best, which differ in their inception. After the second, each is from another cycle."""
    grid, phase = fit.problem.grid[: settled + 1], fit.problem.grid.phase[: settled + 1]
    states = fit.points[:, [MODEL.index(name) for name in PLAIN_STATES]]
    column = _PLAIN.index
    turned = np.exp(1j * phase * (1 + states[settled, column("frequency")]))
    phasors = (states[: settled + 1, column("cos")] + 1j * states[: settled + 1, column("sin")]) / turned
    earliest = int(np.searchsorted(phase, phase[-1] - 14 * _CYCLE))
    load, fault = _load(grid, earliest, turned, phasors[earliest]) * turned, phasors[settled] * turned

    def play(inception: int, remanence: float, x_over_r: float) -> tuple[float, Array]:
        played = np.tile(states[settled], (settled + 1, 1))
        phasor, since = np.concatenate([load[:inception], fault[inception:]]), phase - phase[inception]
        played[:, column("cos")], played[:, column("sin")] = phasor.real, phasor.imag
        played[:, column("dc")] = (load - fault)[inception].real * np.exp(-abs(since) / x_over_r) * (since >= 0)
        played[:, column("decay")] = -np.log(x_over_r)
        machine = fit.loop.executable(_program).start(loop=fit.loop.numbers, level=remanence)
        steps = np.column_stack([grid.angle, played])[earliest:]
        played[earliest:, column("level")], reading = machine.run(len(steps), steps=steps)["played"].T
        return float(np.nansum((reading - grid.reading[earliest:]) ** 2)), played[earliest:]

    known = fit.problem.remanence
    times = np.unique(np.searchsorted(phase, np.arange(phase[earliest] + 0.1, phase[-1] - _CYCLE, _CYCLE / 14)))
    errors, stories = np.array([play(time, known or 0, 15)[0] for time in times]), list[Story]()
    for _ in range(count):
        if not np.isfinite(errors).any():
            break
        best = int(times[errors.argmin()])
        errors[abs(phase[times] - phase[best]) < (4 if stories else 1)] = np.inf
        choices = product(_REMANENCES if known is None else [known], _X_OVER_R)
        choice = min(choices, key=lambda each: play(best, *each)[0])
        nearby = np.unique(np.searchsorted(phase, phase[best] + np.linspace(-0.6, 0.6, 13)))
        inception = int(min(nearby[nearby > earliest], key=lambda time: play(time, *choice)[0]))
        error, played = play(inception, *choice)
        kept = [
            middle
            for event in fit.variances.events
            if not earliest < (middle := (event.start + event.stop) // 2) < settled
        ]
        whole = np.concatenate([states[:earliest], played, states[settled + 1 :]])
        stories.append(Story(fit.loop, whole, np.array([inception, *kept]), error))
    return stories


def _load(grid: Grid, earliest: int, turned: NDArray[np.complex128], fitted: complex) -> complex:
    """A fit that has missed saturated cycles takes them for load, so the first cycle's own phasor stands in."""
    first = (
        np.isfinite(grid.reading) & (grid.phase >= grid.phase[earliest]) & (grid.phase < grid.phase[earliest] + _CYCLE)
    )
    measured = 2 * np.mean(grid.reading[first] / turned[first]) if first.any() else fitted
    return min(fitted, measured, key=abs)


def _program(loop: Loop) -> Program:
    """From each step's angle and states, and the first level, to each step's level and reading."""
    program = Program()
    numbers, recent = program.parameter("loop", len(loop.numbers)), program.variable(2)
    level = program.variable(name="level")
    with program.each(program.source("steps", 1 + _PLAIN.size)) as row:
        angle, point = row[0], row[1:]
        program.assign((point[_PLAIN.index("level")], level))
        step = _PLAIN.step(point, angle, _PLAIN.solve_circuit(program, loop, numbers, point, angle, recent, 0.01))
        program.write("played", level, step.reading.value)
        program.assign((level, step.following.value[_PLAIN.index("level")]))
    return program
