"""Finding the best account of a stretch: several starts for a saturating CT, and a linear CT to compare it with."""

import copy
from dataclasses import dataclass, replace

import numpy as np

from ctblocks.ct.model import CtModel
from ctblocks.estimators.estimate import cycle_peaks
from ctblocks.estimators.filtering.loop import Loop
from ctblocks.estimators.window.fit import Fit, Problem
from ctblocks.estimators.window.grid import Grid
from ctblocks.estimators.window.replay import replayed_stories, settled_step
from ctblocks.estimators.window.search import Story, search
from ctblocks.estimators.window.smoother import MODEL
from ctblocks.signal import peak, rms

BLIND_SPREADS = {"gain": 0.8, "lag": 0.4, "steepness": 0.6, "bend": 1.5}
_BLIND_KNEES, _BLIND_SLOPE, _BLIND_LAG = (0.55, 1.1, 2.4), 14.0, 0.2
_TRIAL, _ALL = 4, 10_000
_EXACT_SHARE = 0.1
_DATA = ("gain", "lag", "steepness")
NOISY = 0.06


@dataclass(frozen=True, eq=False)
class Accounts:
    """`best` saturates, and `rivals` are other such fits. `loose` is `best` with the CT's data at full tolerance."""

    best: Fit
    loose: Fit
    rivals: list[Fit]
    linear: Fit

    @property
    def evidence(self) -> float:
        """The log of the odds on saturation."""
        return self.linear.surprise - self.best.surprise


def data_spreads(loop: Loop, tolerance: float) -> dict[str, float]:
    return {"gain": tolerance, "lag": tolerance * (loop.lag + 0.1), "steepness": tolerance, "bend": 1.0}


def blind_loops(grid: Grid, frequency: float) -> list[Loop]:
    """With no CT data the loop is given 1 Ω. The knee is at least half the largest swing of the flux."""
    reading = np.interp(grid.time, *(each[np.isfinite(grid.reading)] for each in (grid.time, grid.reading)))
    charge, scale = np.cumsum(reading * grid.angle) / (2 * np.pi * frequency), peak(reading)
    swing = peak(charge - np.interp(grid.time - 0.75 / frequency, grid.time, charge))
    core = {"type": "power_law", "current": 0.3 * scale, "exponent": _BLIND_SLOPE}
    winding = {"resistance": 1, "inductance": _BLIND_LAG / (2 * np.pi * frequency)}
    cts = [CtModel(ratio=1, frequency=frequency, winding=winding, core=core | {"flux": each * swing}) for each in _BLIND_KNEES]
    return [Loop.of(ct, frequency, 3 * scale) for ct in cts]


def first_stories(problem: Problem, loops: list[Loop], noise: float) -> list[Story]:
    """One for each loop, the likeliest first."""
    tolerance = min(problem.spreads["gain"], 0.3)
    stories = [search(problem.grid, loop, noise, problem.scale, tolerance, problem.remanence) for loop in loops]
    return sorted(stories, key=lambda story: story.surprise)


def find_accounts(problem: Problem, loops: list[Loop], *, blind: bool) -> Accounts:
    stories = first_stories(problem, loops, problem.noise)
    fits = [Fit(problem, story).improve(_TRIAL) for story in stories]
    best = _likeliest(fits).improve(_TRIAL)
    if _may_be_stuck(best):
        # Told that the noise is large, the filters take a burst of transients for noise and not for events.
        others = first_stories(problem, [best.loop], max(2 * problem.noise, 0.03 * problem.scale))
        if (settled := settled_step(best)) is not None:
            others += replayed_stories(best, settled, 6 if problem.noise > NOISY * problem.scale else 2)
        fits += [Fit(problem, story).improve(2 * _TRIAL) for story in others]
    while not (loose := _likeliest(fits)).finished:
        loose.improve(_ALL)
    best = loose if blind else _with_exact_data(loose)
    if not blind and abs(loose.smoothed["gain"][-1]) > 1.5 * problem.spreads["gain"]:
        # Early on, the CT's data can take the blame for an unusual current, and keep it.
        tight = replace(problem, spreads={name: _EXACT_SHARE * spread for name, spread in problem.spreads.items()})
        fits.append(Fit(tight, stories[0]).improve(_ALL))
        if _likeliest([best, fits[-1]]) is fits[-1]:
            loose = _with_spreads(fits[-1], problem)
            best = _likeliest([fits[-1], loose])
    story = search(problem.grid, best.loop, problem.noise, problem.scale, 0, None, knees=False)
    linear = Fit(problem, story, linear=True).improve(2)
    # The first iterations gain the most, so a linear CT that is far behind after them stays behind.
    first = np.inf
    while first - linear.surprise > max((linear.surprise - best.surprise) / 5, 0):
        first = linear.surprise
        linear.improve(2)
    return Accounts(best, loose, [fit for fit in fits if fit is not loose], linear)


def _likeliest(fits: list[Fit]) -> Fit:
    return min(fits, key=lambda fit: (not fit.sound, fit.surprise))


def _may_be_stuck(fit: Fit) -> bool:
    """A fit that has missed part of the saturation makes up for it with events or with an odd current."""
    problem, events = fit.problem, fit.variances.events
    phase = problem.grid.phase[[event.start for event in events]]
    crowded = np.any(np.diff(phase) < 5 * np.pi)
    smooth = peak(fit.smoothed["rough"]) < 0.05 * problem.scale
    return bool(problem.noise > NOISY * problem.scale or crowded or not smooth or not fit.sound)


def _with_exact_data(loose: Fit) -> Fit:
    """Most of the tolerance is taken away again if the record agrees with the CT's data as given."""
    indices = [MODEL.index(name) for name in _DATA]
    wide = np.array([loose.problem.spreads[name] for name in _DATA])
    covariance = loose.filtered.covariance[np.ix_(indices, indices)] / np.outer(wide, wide)
    shift = (loose.smoothed.states[-1] - loose.mean)[indices] / wide
    if not np.isfinite(covariance).all() or shift @ np.linalg.solve(covariance + 0.01 * np.eye(3), shift) > 20:
        return loose
    tight = {name: spread * (_EXACT_SHARE if name in _DATA else 1) for name, spread in loose.problem.spreads.items()}
    return _likeliest([loose, _with_spreads(loose, replace(loose.problem, spreads=tight))])


def _with_spreads(fit: Fit, problem: Problem) -> Fit:
    other = copy.copy(fit)
    other.problem, other.variances, other.stalled = problem, copy.deepcopy(fit.variances), False
    other.variances.set_first(problem.spreads)
    other.iterations -= 2
    other.refresh().improve(2).converged = fit.converged
    return other
