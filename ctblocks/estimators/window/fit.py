"""Fitting the window: Gauss-Newton steps on the states, between which the variances and the events are learnt."""

from dataclasses import dataclass

import numpy as np

from ctblocks.estimators.estimate import cycle_peaks
from ctblocks.estimators.filtering.loop import SMALLEST_LAG, Loop
from ctblocks.estimators.filtering.model import BOUNDS, PLAIN_STATES, RICH_STATES
from ctblocks.estimators.filtering.prior import HARMONICS, USUAL_X_OVER_R
from ctblocks.estimators.filtering.tracker import T
from ctblocks.estimators.window.grid import Grid
from ctblocks.estimators.window.search import Story
from ctblocks.estimators.window.smoother import CT_DATA, MODEL, Filtered, Smoothed, filter_forward, smooth
from ctblocks.estimators.window.variances import Variances
from ctblocks.numerics.solvers import Solver, first_damping, judge
from ctblocks.signal import Array, peak, rms

_LOWEST, _HIGHEST = np.array([BOUNDS.get(name, (-np.inf, np.inf)) for name in RICH_STATES]).T
_REVISE_EVERY = 3
_SLACK = 5.0
LEAST_NOISE = 1e-4
_UNKNOWN_REMANENCE, _KNOWN_REMANENCE = 0.6, 0.01


@dataclass(frozen=True, eq=False)
class Problem:
    """`spreads` are the σs of the states in `CT_DATA`."""

    grid: Grid
    noise: float
    spreads: dict[str, float]
    remanence: float | None
    solver: Solver

    @property
    def scale(self) -> float:
        return peak(self.grid.reading)


class Fit:
    """Starts from a story. With `linear` the core is held at zero flux, where it takes no current."""

    def __init__(self, problem: Problem, story: Story, *, linear: bool = False) -> None:
        self.problem, self.loop, self.linear, grid = problem, story.loop, linear, problem.grid
        self.points = np.zeros((len(grid), MODEL.size))
        self.points[:, [MODEL.index(name) for name in PLAIN_STATES]] = story.states
        means = {"decay": -np.log(USUAL_X_OVER_R), "lag": max(self.loop.lag, SMALLEST_LAG), "level": problem.remanence or 0}
        self.mean = np.array([means.get(name, 0.0) for name in RICH_STATES])
        first = {"frequency": 0.02, "level": _UNKNOWN_REMANENCE if problem.remanence is None else _KNOWN_REMANENCE}
        self.size = cycle_peaks(grid.time, grid.reading, self.loop.frequency, 0.02 * problem.scale)
        self.variances = Variances(grid, self.size, problem.noise, LEAST_NOISE * problem.scale, first | problem.spreads)
        for step in story.events:
            self.variances.add_event(step)
        self.iterations, self.converged = 0, False
        self._damping = float(first_damping(problem.solver.numbers()))
        self.refresh()

    def refresh(self) -> "Fit":
        self.filtered = self._filter(self.points)
        self.smoothed = smooth(self.filtered, self.problem.scale)
        self._divide()
        self.converged = False
        return self

    @property
    def surprise(self) -> float:
        """The negative log of the evidence for this account of the record."""
        return float(np.nan_to_num(self.filtered.surprise, nan=np.inf)) + self.variances.cost

    @property
    def oddness(self) -> Array:
        """What the primary current has beside its phasor and its offset."""
        names = ["rough", *(f"cos{order}" for order in HARMONICS)]
        return np.sum([self.smoothed[name] for name in names], axis=0)

    def improve(self, most: int) -> "Fit":
        """Take up to `most` more iterations."""
        for _ in range(min(most, self.problem.solver.max_iterations - self.iterations)):
            if self.converged:
                break
            before, surprise, added = self.smoothed, self.surprise, False
            if self.iterations >= T('wait',1):
                self.variances.learn(before)
            if self.iterations % _REVISE_EVERY == _REVISE_EVERY - 1:
                added = self.variances.revise_events(before)
                self._divide()
            if not self._step():
                break
            moved = rms(self.smoothed.primary - before.primary) / np.sqrt(np.mean(abs(self.smoothed.variance)))
            if T('v',0): print(self.iterations, self.linear, round(self.surprise,1), round(moved,2), self._damping, [e.start for e in self.variances.events], self.smoothed.states[-1,-4:].round(2))
            if moved < T('mv',0.1) and not added and surprise - self.surprise < 0.5 + 1e-3 * len(self.problem.grid.samples) and self.iterations >= _REVISE_EVERY:
                self.converged = True
        return self

    def _step(self) -> bool:
        """The solver's damping shortens the step."""
        numbers, objective = self.problem.solver.numbers(), self.filtered.surprise
        self.iterations += 1
        for _ in range(6):
            points = self.points + (self.smoothed.states - self.points) / (1 + self._damping)
            trial = self._filter(points)
            # The likelihood also holds a determinant that the step does not aim at, so it may rise a little.
            allowed = objective + _SLACK + T('sl2',0.02) * len(self.problem.grid.samples)
            keep, damping = judge(numbers, trial.surprise, allowed, allowed, self._damping, self.iterations)
            self._damping = float(damping)
            if keep and np.isfinite(trial.surprise):
                self.points, self.filtered, self.smoothed = points, trial, smooth(trial, self.problem.scale)
                return True
        return False

    def _filter(self, points: Array) -> Filtered:
        np.clip(points, _LOWEST, _HIGHEST, out=points)
        if self.linear:
            points[:, MODEL.index("level")] = 0
        return filter_forward(self.problem.grid, self.loop, points, self.variances.table, self.mean)

    def _divide(self) -> None:
        self.variances.divide(abs(self.smoothed.lost) > 0.02 * self.size)
