"""Finding the best account of a stretch: several starts for a saturating CT, and a linear CT to compare it with."""

from dataclasses import dataclass, replace

import numpy as np

from ctblocks.ct.model import CtModel
from ctblocks.estimators.filtering.grid import Grid
from ctblocks.estimators.filtering.loop import Loop
from ctblocks.estimators.window.fit import Fit, Problem
from ctblocks.estimators.window.replay import replayed_stories, settled_step
from ctblocks.estimators.window.search import Story, search
from ctblocks.estimators.window.smoother import MODEL
from ctblocks.estimators.window.variances import NOISY
from ctblocks.signal import peak, rms

BLIND_SPREADS = {"gain": 0.8, "lag": 0.4, "steepness": 0.6, "bend": 1.5}
_BLIND_KNEES, _BLIND_SLOPE, _BLIND_LAG = (0.55, 1.1, 2.4), 14.0, 0.2
_BLIND_BEND, _EARLY_BEND = 3.0, 0.15  # In peaks
_TRIAL, _ALL = 4, 10_000  # Iterations
_CONSISTENT = 1.5  # Standard deviations
_CLOSE = 0.15  # Log-odds a sample within which two accounts are rivals
_HOPELESS = 10.0  # Log-odds against saturation at which its fit is not polished
_LASTING = 3.0  # How many times as much as noise a misfit counts
_EXACT_SHARE = 0.1  # Of the tolerance
_DATA = ("gain", "lag", "steepness")


@dataclass(frozen=True, eq=False)
class Accounts:
    """`best` saturates, and `loose` is the same with the CT's data at full tolerance.

    `rivals` are other such fits, each with its log-odds against the best. `evidence` is the log-odds on saturation.
    """

    best: Fit
    loose: Fit
    rivals: list[tuple[Fit, float]]
    linear: Fit
    evidence: float


def data_spreads(loop: Loop, tolerance: float) -> dict[str, float]:
    return {"gain": tolerance, "lag": tolerance * (loop.lag + 0.1), "steepness": tolerance, "bend": 1.0}


def blind_loops(grid: Grid, frequency: float) -> list[Loop]:
    """With no CT data the loop is given 1 Ω. The knee is at least half the largest swing of the flux."""
    present = np.isfinite(grid.reading)
    reading = np.interp(grid.time, grid.time[present], grid.reading[present])
    charge, scale = np.cumsum(reading * grid.angle) / (2 * np.pi * frequency), peak(reading)
    swing = peak(charge - np.interp(grid.time - 0.75 / frequency, grid.time, charge))
    # An offset can take many cycles to carry the flux to a far knee.
    knees = [each * swing for each in _BLIND_KNEES]
    farthest = peak(charge)
    knees += [farthest] if farthest > 1.5 * knees[-1] else []
    core = {"type": "power_law", "current": 0.3 * scale, "exponent": _BLIND_SLOPE}
    winding = {"resistance": 1, "inductance": _BLIND_LAG / (2 * np.pi * frequency)}
    cts = [CtModel(ratio=1, frequency=frequency, winding=winding, core=core | {"flux": knee}) for knee in knees]
    return [Loop.of(ct, frequency, _BLIND_BEND * scale) for ct in cts]


def first_stories(problem: Problem, loops: list[Loop], noise: float) -> list[Story]:
    """One for each loop, the likeliest first."""
    tolerance = min(problem.spreads["gain"], 0.3)
    noise = np.hypot(noise, problem.allowance / 2)
    stories = [search(problem.grid, loop, noise, problem.scale, tolerance, problem.remanence) for loop in loops]
    return sorted(stories, key=lambda story: story.surprise)


def find_accounts(problem: Problem, loops: list[Loop], *, blind: bool) -> Accounts:
    fits = _saturating_fits(problem, loops)
    while not (first := _likeliest(fits)).finished:
        first.improve(_ALL)
    linear = _linear_fit(problem, first)
    evidence = linear.surprise - first.surprise
    loose = best = first
    if first.sound and evidence > -_HOPELESS:
        loose = _polished(first)
        best = loose if blind else _with_exact_data(loose)
    if problem.noise > problem.allowance:
        evidence = linear.surprise - best.surprise
    rivals = [(fit, first.surprise - fit.surprise) for fit in fits if fit is not first and fit.sound]
    return Accounts(best, loose, rivals, linear, evidence)


def _saturating_fits(problem: Problem, loops: list[Loop]) -> list[Fit]:
    fits = [Fit(problem, story).improve(_TRIAL) for story in first_stories(problem, loops, problem.noise)]
    best = _likeliest(fits).improve(_TRIAL)
    fits += _pruned(best, 2 * _TRIAL)
    if _may_be_stuck(best := _likeliest(fits)):
        # Told that the noise is large, the filters take a burst of transients for noise and not for events.
        others = first_stories(problem, [best.loop], max(2 * problem.noise, 0.03 * problem.scale))
        if problem.noise < NOISY * problem.scale:  # A core that goes straight early looks like no other.
            bent = replace(best.loop, core=best.loop.core.with_changes(straight_above=_EARLY_BEND * problem.scale))
            others += first_stories(problem, [bent], problem.noise)
        if (settled := settled_step(best)) is not None:
            others += replayed_stories(best, settled, 6 if problem.noise > NOISY * problem.scale else 2)
        fits += [Fit(problem, story).improve(2 * _TRIAL) for story in others]
        if problem.noise < NOISY * problem.scale:
            fits += _calmed(_likeliest(fits))
    return fits


def _calmed(fit: Fit) -> list[Fit]:
    """With a flux that may stray, and without the events that may only have made up for that."""
    events, phase = fit.large_events, fit.problem.grid.phase
    apart = [step for step, gap in zip(events, np.diff(phase[events], prepend=-np.inf), strict=True) if gap > 3 * np.pi]
    choices = dict.fromkeys([tuple(events[:1]), tuple(apart)])
    # A step sees no price in a steeper core with a farther knee, which would let the flux stray further still.
    problem = replace(fit.problem, spreads=fit.problem.spreads | {"steepness": 0.015})
    return [Fit(problem, fit.as_story(list(each)), loose_flux=True).improve(3 * _TRIAL) for each in choices]


def _pruned(fit: Fit, iterations: int) -> list[Fit]:
    """The filters follow a drift by small events, each of which then keeps the drift's variance closed."""
    if len(fit.variances.events) <= len(large := fit.large_events) + 1:
        return []
    return [Fit(fit.problem, fit.as_story(large), linear=fit.linear).improve(iterations)]


def _linear_fit(problem: Problem, saturating: Fit) -> Fit:
    noise = np.hypot(problem.noise, problem.allowance / 2)
    story = search(problem.grid, saturating.loop, noise, problem.scale, 0, None, knees=False)
    linear = Fit(problem, story, linear=True)
    if _is_out_of_reach(saturating, linear):
        return linear
    linear.improve(2)
    linear, before = _likeliest([linear, *_pruned(linear, 3)]), np.inf
    if 0 < linear.surprise - saturating.surprise < _CLOSE * len(problem.grid.samples):
        # Saturation must not win just because it has found the better events.
        alike = Fit(problem, saturating.as_story(saturating.large_events), linear=True)
        linear = _likeliest([linear.improve(_TRIAL), alike.improve(2 * _TRIAL)])
    # The first iterations gain the most, so a linear CT that is far behind after them stays behind.
    while before - linear.surprise > max((linear.surprise - saturating.surprise) / 5, 0):
        before = linear.surprise
        linear.improve(2)
    return linear


def _is_out_of_reach(saturating: Fit, linear: Fit) -> bool:
    """A plain current that leaves only noise cannot be beaten by one that has to be distorted."""
    problem, oddness = saturating.problem, rms(saturating.oddness)
    plain = len(saturating.variances.events) <= 4 and oddness < 0.002 * problem.scale and not saturating.misfit
    return bool(
        plain and problem.noise < problem.allowance and rms(linear.oddness) > 10 * oddness + 0.01 * problem.scale
    )


def _polished(fit: Fit) -> Fit:
    """Trust the model as far as it has fitted. A misfit lasts for many samples, so it counts several times."""
    problem, allowed = fit.problem, fit.problem.allowance
    while problem.noise < allowed:
        wanted = max(np.hypot(problem.noise, _LASTING * fit.misfit), allowed / 5)
        if wanted > 0.75 * allowed:
            break
        finer = fit.copy()
        finer.variances.set_noise(allowed := wanted)
        finer.refresh().improve(_ALL)
        # A finer fit of the same thing stays within the coarser one's band.
        moved = rms(finer.smoothed.primary - fit.smoothed.primary) ** 2 / np.mean(abs(fit.smoothed.variance))
        if not (finer.sound and finer.converged and moved < _CONSISTENT**2):
            break
        fit = finer
    return fit


def _likeliest(fits: list[Fit]) -> Fit:
    handicap = _CLOSE * len(fits[0].problem.grid.samples)
    return min(fits, key=lambda fit: (not fit.sound, fit.surprise + handicap * fit.jagged))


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
    other = fit.copy()
    other.problem = problem
    other.refresh().improve(2).converged = fit.converged
    return other
