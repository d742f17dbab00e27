"""Fitting the window: Gauss-Newton steps on the states, between which the variances and the events are learnt."""

import copy
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ctblocks.estimators.estimate import cycle_peaks
from ctblocks.estimators.filtering.grid import Grid
from ctblocks.estimators.filtering.loop import SMALLEST_LAG
from ctblocks.estimators.filtering.model import BOUNDS, PLAIN_STATES, RICH_STATES
from ctblocks.estimators.filtering.prior import HARMONICS, USUAL_X_OVER_R
from ctblocks.estimators.window.search import Story
from ctblocks.estimators.window.smoother import CT_DATA, MODEL, Filtered, filter_forward, smooth
from ctblocks.estimators.window.variances import Variances
from ctblocks.numerics.solvers import Solver, first_damping, judge
from ctblocks.signal import Array, peak, rms

_REVISE_EVERY = 3
_SLACK, _SLACK_A_SAMPLE = 5.0, 0.02
_MOST_DAMPING = 100.0
_PIN_COST, _LEEWAY = 3.0, 0.02  # The log-odds against a parameter at its bound, and how far past it may go
_NEAR, _LARGE = 0.1, 0.15  # Shares of the current's peak
_NOTCH = 0.8  # Radians
_SETTLED = 0.1  # A step of this many standard deviations ends the iterations.
LEAST_NOISE = 1e-4
# Until it has fitted better, the model is not trusted beyond this share of the peak. Otherwise a small fault in the
# core's shape is explained by a large current hidden behind the saturation.
FIRST_MISFIT = 0.01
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

    @property
    def allowance(self) -> float:
        """The least σ of a reading in a first fit."""
        return FIRST_MISFIT * self.scale


class Fit:
    """Starts from a story. With `linear` the core is held at zero flux, where it takes no current."""

    def __init__(self, problem: Problem, story: Story, *, linear: bool = False, loose_flux: bool = False) -> None:
        self.problem, self.loop, self.linear, grid = problem, story.loop, linear, problem.grid
        # A core that an earlier record has made steeper keeps the same limits.
        self._bounds = BOUNDS | {"steepness": tuple(BOUNDS["steepness"] - np.log(self.loop.core.steepness))}
        self._limits = np.array([self._bounds.get(name, (-np.inf, np.inf)) for name in RICH_STATES]).T
        self.points = np.zeros((len(grid), MODEL.size))
        self.points[:, [MODEL.index(name) for name in PLAIN_STATES]] = story.states
        means = {
            "decay": -np.log(USUAL_X_OVER_R),
            "lag": max(self.loop.lag, SMALLEST_LAG),
            "level": problem.remanence or 0,
        }
        self.mean = np.array([means.get(name, 0.0) for name in RICH_STATES])
        first = {"frequency": 0.002, "level": _UNKNOWN_REMANENCE if problem.remanence is None else _KNOWN_REMANENCE}
        self.size = cycle_peaks(grid.time, grid.reading, self.loop.frequency, 0.02 * problem.scale)
        self.variances = Variances(grid, self.size, problem.noise, problem.allowance, first)
        if loose_flux:
            self.variances.loosen_flux()
        for step in story.events:
            self.variances.add_event(step)
        self.iterations, self.converged, self.stalled = 0, False, False
        self.pinned: dict[str, float] = {}
        self._damping = float(first_damping(problem.solver.numbers()))
        self.refresh()

    def refresh(self) -> "Fit":
        self.filtered = self._filter(self.points)
        self._smooth()
        self._divide()
        self.converged = False
        return self

    @property
    def surprise(self) -> float:
        """The negative log of the evidence for this account of the record."""
        offs = [
            (bound - self.mean[MODEL.index(name)]) / self.problem.spreads[name] for name, bound in self.pinned.items()
        ]
        extra = self.variances.cost + sum(_PIN_COST + off**2 / 2 for off in offs)
        return float(np.nan_to_num(self.filtered.surprise, nan=np.inf)) + extra

    @property
    def sound(self) -> bool:
        """Whether the solution is near the points that it was linearised at. If not, its surprise means nothing."""
        gap = self.smoothed.states - np.clip(self.points, self._limits[0], self._limits[1])
        current = np.sqrt(sum(gap[:, MODEL.index(name)] ** 2 for name in ("cos", "sin", "dc")))
        near = rms(current) < _NEAR * rms(self.size) and abs(gap[-1, MODEL.index("gain")]) < 2 * _NEAR
        return bool(near and "gain" not in self.pinned and np.isfinite(self.surprise))

    @property
    def finished(self) -> bool:
        return self.converged or self.stalled or self.iterations >= self.problem.solver.max_iterations

    @property
    def large_events(self) -> list[int]:
        """The step of each event at which the current changes notably. Small ones only help a drift along."""
        pushed = self.smoothed.spent[:, 0] * self.variances["jump"]
        pushed[0] = 0
        large = [run for run in self.variances.events if np.sqrt(pushed[run]).sum() > _LARGE * self.size[run].max()]
        return [round(np.average(np.arange(run.start, run.stop), weights=pushed[run])) for run in large]

    @property
    def saturated(self) -> NDArray[np.bool_]:
        return abs(self.smoothed.lost) > 0.02 * self.size

    @property
    def jagged(self) -> bool:
        """Whether the current has a notch just where the core hides it. A fault's ringing is too fast to count."""
        saturated, grid = self.saturated, self.problem.grid
        hidden = grid.phase[[step for step in self.large_events if saturated[step]]]
        summed = np.cumsum(self.smoothed["rough"] * grid.angle)
        slow = (
            np.interp(grid.phase + _NOTCH / 2, grid.phase, summed)
            - np.interp(grid.phase - _NOTCH / 2, grid.phase, summed)
        ) / _NOTCH
        return bool(np.any(np.diff(hidden) < np.pi) or peak(slow[saturated]) > _LARGE * self.problem.scale)

    def as_story(self, events: list[int]) -> Story:
        states = self.points[:, [MODEL.index(name) for name in PLAIN_STATES]]
        return Story(self.loop, states, np.array(events, dtype=np.intp), self.surprise)

    @property
    def misfit(self) -> float:
        """The rms of what is left unexplained, beyond the recorder's noise."""
        left = rms(self.problem.grid.reading - self.smoothed.reading) ** 2
        noise = self.problem.noise**2 * (1 + 10 / np.sqrt(len(self.problem.grid.samples)))
        return float(np.sqrt(max(left - noise, 0)))

    def copy(self) -> "Fit":
        other = copy.copy(self)
        other.variances, other.stalled, other.iterations = copy.deepcopy(self.variances), False, min(self.iterations, 6)
        return other

    @property
    def oddness(self) -> Array:
        """What the primary current has beside its phasor and its offset."""
        names = ["rough", *(f"cos{order}" for order in HARMONICS)]
        return np.sum([self.smoothed[name] for name in names], axis=0)

    def improve(self, most: int) -> "Fit":
        """Take up to `most` more iterations."""
        for _ in range(most):
            if self.finished:
                break
            before, surprise, added = self.smoothed, self.surprise, False
            if self.iterations:
                self.variances.learn(before)
            if self.iterations % _REVISE_EVERY == _REVISE_EVERY - 1:
                added = self.variances.revise_events(before)
                self._divide()
            self.stalled = not self.step()
            moved = rms(self.smoothed.primary - before.primary) / np.sqrt(np.mean(abs(self.smoothed.variance)))
            flat = surprise - self.surprise < 0.5 + 1e-3 * len(self.problem.grid.samples)
            settled = moved < _SETTLED and flat and not added and self.iterations >= _REVISE_EVERY
            self.converged = bool(settled and not self.stalled)
        return self

    def step(self) -> bool:
        """One Gauss-Newton step, which the solver's damping shortens. Says whether one was found."""
        numbers = self.problem.solver.numbers()
        # The likelihood also holds a determinant that the step does not aim at, so it may rise a little.
        slack = _SLACK + _SLACK_A_SAMPLE * len(self.problem.grid.samples)
        allowed, rebased = self.filtered.surprise + slack, False
        self.iterations += 1
        while self._damping <= _MOST_DAMPING:
            points = self.points + (self.smoothed.states - self.points) / (1 + self._damping)
            trial = self._filter(points)
            if not trial.surprise <= allowed and not rebased:  # The new variances may be the cause, and not the step.
                allowed, rebased = max(allowed, self._filter(self.points).surprise + slack), True
            keep, damping = judge(numbers, trial.surprise, allowed, allowed, self._damping, self.iterations)
            self._damping = max(float(damping), 0 if keep else 1)
            if keep:
                if np.isfinite(trial.surprise):
                    self.points, self.filtered = points, trial
                    self._smooth()
                return bool(np.isfinite(trial.surprise))
        return False

    def _smooth(self) -> None:
        """A CT parameter that the record pushes past its bounds is pinned there, until it is pulled back."""
        self.smoothed = smooth(self.filtered, self.problem.scale)
        pulls = dict(zip(RICH_STATES, self.smoothed.scores[0], strict=True))
        released = [name for name, at in self.pinned.items() if (pulls[name] > 0) == (at == self._bounds[name][0])]
        self.pinned = {name: at for name, at in self.pinned.items() if name not in released}
        for _ in CT_DATA:
            if released:
                self.filtered = self._filter(self.points)
                self.smoothed = smooth(self.filtered, self.problem.scale)
            nearest = {name: float(np.clip(self.smoothed[name][-1], *self._bounds[name])) for name in CT_DATA}
            excess = {name: abs(self.smoothed[name][-1] - at) for name, at in nearest.items()}
            if not excess[worst := max(excess, key=excess.__getitem__)] > _LEEWAY:
                return
            self.pinned, released = self.pinned | {worst: nearest[worst]}, [worst]

    def _filter(self, points: Array) -> Filtered:
        np.clip(points, self._limits[0], self._limits[1], out=points)
        if self.linear:
            points[:, MODEL.index("level")] = 0
        else:  # It is the mark of saturation, so the current would take it on to make up for the core's shape.
            self.variances["harmonic2"][:] = 0
        self.variances.set_first(
            {name: 1e-6 if name in self.pinned else self.problem.spreads[name] for name in CT_DATA}
        )
        mean = np.array([self.pinned.get(name, usual) for name, usual in zip(RICH_STATES, self.mean, strict=True)])
        return filter_forward(self.problem.grid, self.loop, points, self.variances.table, mean)

    def _divide(self) -> None:
        self.variances.divide(self.saturated)
