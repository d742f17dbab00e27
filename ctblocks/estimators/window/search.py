"""From the proposal to the likeliest fit."""

from functools import partial

import numpy as np

from ctblocks.estimators.window.channel import Channel, Groups
from ctblocks.estimators.window.fit import Fit, project
from ctblocks.estimators.window.problem import Problem
from ctblocks.estimators.window.pulses import LIMBS, Pulses
from ctblocks.estimators.window.stages import CYCLE, Stages
from ctblocks.estimators.window.tuning import TUNING
from ctblocks.numerics.regression import places
from ctblocks.signal import Array, peak

# Bounds on the work: the generator's faults have up to six stages.
_MOST_REVISIONS, _MOST_PLACES, _PLAIN_STEPS = 6, 48, 25


def plain_fit(problem: Problem) -> Fit | None:
    """No inrush is plain. A motor's start seldom is, so it gets only a few steps to show that it is."""
    if problem.proposal.kind == "inrush":
        return None
    motor, stages = problem.proposal.kind == "motor start", _stages(problem, problem.events)
    fit = _started(*Channel.proposed(problem), stages, *problem.start).improve(_PLAIN_STEPS // (1 + 3 * motor))
    for _ in range(0 if motor and not fit.leaves_noise else _MOST_REVISIONS):
        if (revised := _revised(fit)) is None:
            break
        fit = revised
    return fit


def rich_fit(problem: Problem, plain: Fit | None) -> Fit:
    """The `plain` fit has bent itself to make up for what it lacks, so only its events are kept."""
    kind, cascade = problem.proposal.kind, bool(problem.proposal.cascade > np.log(TUNING.cascade_odds))
    channel, unknowns = Channel.proposed(problem, cascade=cascade)
    if kind == "inrush":
        pulses, groups = _pulses(problem)
        return _enriched(Fit(pulses, channel, groups | unknowns))
    events = plain.events if plain and kind != "motor start" else problem.events
    stages = partial(_stages, problem, events, highest_order=problem.highest_order)
    if kind == "motor start":
        fit = _enriched(_started(channel, unknowns, stages(steady=True), *problem.start))
        if _phasor_gain(fit, stages(), TUNING.swing_std) < TUNING.event_cost:
            return fit
    return _enriched(_started(channel, unknowns, stages(), *problem.start))


def _stages(problem: Problem, events: list[float], highest_order: int = 0, steady: bool = False) -> Stages:
    return Stages(problem.grid.angle, events, peak(problem.start[0]), highest_order, steady=steady)


def _started(channel: Channel, unknowns: Groups, stages: Stages, current: Array, std: Array) -> Fit:
    return Fit(stages, channel, project(channel.problem, stages, stages.groups, current, std).groups | unknowns)


def _pulses(problem: Problem) -> tuple[Pulses, Groups]:
    """Each limb starts from what the others leave."""
    start, (current, std) = (problem.events or [problem.grid.angle[0] - 1])[0], problem.start
    pulses, missing = Pulses(problem.grid.angle, start, peak(current)), current
    groups = pulses.groups
    for _ in range(LIMBS):
        pulses, added = pulses.further_limb({name: group.value for name, group in groups.items()}, missing)
        projection = project(problem, pulses, groups | added, current, std)
        groups, missing = projection.groups, current - pulses(projection.values)[0]
    return pulses, groups


def _revised(fit: Fit) -> Fit | None:
    """The fit with one event more or less, or with a machine's decrement, if that is clearly likelier."""
    stages, events, primary = fit.waveform, fit.events, fit.trajectory.primary
    assert isinstance(stages, Stages)
    # The linearised Bayes factors only choose what is worth a fit, so they are taken generously.
    weak = sorted(zip(stages.changes(fit.regression), events, strict=True))[:2]
    fewer = [[each for each in events if each != event] for score, event in weak if score < 3 * TUNING.event_cost]
    candidates = [stages.with_events(each) for each in fewer]
    gain, angle = _further_event(fit, stages)
    declining = _phasor_gain(fit, stages.with_events(stages.anchors, decrement=True), 1)
    unexplained = np.sum(np.maximum(np.mean(fit.residual**2) - fit.problem.noise**2, 0) / fit.variance) / 2
    if max(gain, declining) > max(TUNING.event_cost, TUNING.event_share * unexplained):
        more = stages.with_events(sorted([*events, angle]))
        candidates.append(stages.with_events(events, decrement=True) if declining > gain / 2 else more)
    for each in candidates:
        other = _started(fit.channel, fit.channel_groups, each, primary, 0 * primary).improve(_PLAIN_STEPS)
        gained = other.regression.log_evidence - fit.regression.log_evidence
        if gained > TUNING.event_cost * (len(each.anchors) - len(events)):
            return other
    return None


def _further_event(fit: Fit, stages: Stages) -> tuple[float, float]:
    """The log Bayes factor and the angle of the best one, among the places where the network allows of one."""
    at = np.arange(1, stages.angle[-1] - 1, CYCLE / 8)
    chance = np.interp(at, stages.angle, fit.problem.undelayed(fit.problem.proposal.eventful))
    chance[abs(at - np.array([-np.inf, *fit.events])[:, None]).min(axis=0) < 1] = 0
    if not len(at := at[np.argsort(-chance)[: min(np.sum(chance > TUNING.event_chance), _MOST_PLACES)]]):
        return 0.0, 0.0
    gains = _gains(fit, stages.further_events(fit.regression.values, at), stages.size / 2)
    return gains.max(), at[gains.argmax()]


def _phasor_gain(fit: Fit, other: Stages, std: float) -> float:
    """The log Bayes factor of the changes to the phasor that the `other` waveform adds, as shares with this σ."""
    known = fit.regression.groups
    values = {name: known.get(name, group).value for name, group in other.groups.items()}
    rows = [at for name, at in places(values).items() if name not in known and name.endswith(("decrement", "phasor"))]
    return _gains(fit, other(values)[1][None, np.r_[*rows]], std)[0] if rows else 0.0


def _gains(fit: Fit, changes: Array, std: float) -> Array:
    """For each set of changes to the primary current, given as (set, change, step)."""
    rows = changes.reshape(-1, changes.shape[2])
    columns = np.vstack(
        [fit.trajectory.passage.slopes_in_primary(rows), rows[:, fit.problem.anchors].T, 0 * rows[:, 0]]
    )
    return fit.regression.gains(columns.reshape(len(columns), *changes.shape[:2]), std)


def _enriched(fit: Fit) -> Fit:
    """A few steps with every term, and then more with those that are of use."""
    unknowns, without = fit.channel.loosened(fit.channel_groups), list[str]()
    for steps in (TUNING.rich_steps, 2 * TUNING.rich_steps):
        waveform = fit.waveform.enriched(fit.regression.values, fit.problem.highest_order, without)
        known = fit.regression.groups
        groups = {name: known.get(name, group) for name, group in waveform.groups.items()}
        fit = Fit(waveform, fit.channel, groups | unknowns, fit.rich and fit.current_is_rough).improve(round(steps))
        unknowns, without = fit.channel_groups, fit.regression.closed()
    return fit
