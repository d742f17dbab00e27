"""What a fit says about the CT itself."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ctblocks.ct.model import Burden, CtModel
from ctblocks.estimators.filtering.loop import SMALLEST_LAG, Loop
from ctblocks.estimators.window.fit import Fit
from ctblocks.estimators.window.smoother import CT_DATA, KINDS, MODEL
from ctblocks.signal import Array

_COLUMNS = [MODEL.index(name) for name in CT_DATA]
_KNEE_SHARE = 0.1


class Uncertain(NamedTuple):
    value: float
    std: float


def remanence_of(fit: Fit, loose: Fit) -> Uncertain:
    """Its std allows for the full tolerance of the CT's data."""
    prior, used = loose.variances["level"][0], loose.smoothed.expected[0, KINDS.index("level")]
    value = float(fit.smoothed.flux[0])
    return Uncertain(value, float(np.hypot(np.sqrt(prior * max(1 - used, 0)), (1 - abs(value)) * _unsettled(loose))))


def _unsettled(fit: Fit) -> float:
    """A core that saturates one way only shows how sharp its knee is, but hardly how far from zero flux it lies.

    The slope then runs to its bound, where it is pinned, and the knee is no better known than before.
    """
    return fit.problem.spreads["steepness"] * ("steepness" in fit.pinned)


def parameters_of(fit: Fit) -> dict[str, Uncertain]:
    """The three things that a waveform determines. Resistance and knee voltage act only as their ratio.

    `knee_current` is the rms secondary current, with no offset or remanence, whose flux just reaches the point where
    the core takes a tenth of this record's peak. `slope` is that of the log-log curve there.
    """
    state, covariance = fit.smoothed.states[-1, _COLUMNS], fit.filtered.covariance[np.ix_(_COLUMNS, _COLUMNS)]
    along = _unsettled(fit) * np.array([-1, 0, 1, 0])
    covariance = covariance + np.outer(along, along)

    def figures(values: Array) -> Array:
        loop = _loop_at(fit.loop, values)
        low, high = loop.levels_at(_KNEE_SHARE * fit.problem.scale * np.exp([-0.5, 0.5]))
        knee = np.sqrt(low * high / 2) * loop.omega * loop.saturation_flux / loop.resistance
        return np.array([knee, values[1] / loop.omega, 1 / max(np.log(high / low), 1e-3)])

    middle = figures(state)
    slopes = np.column_stack([(figures(state + 0.02 * unit) - middle) / 0.02 for unit in np.eye(len(state))])
    spreads = np.sqrt(abs(np.diag(slopes @ covariance @ slopes.T)))
    middle[1] = max(middle[1], 0)
    names = "knee_current", "loop_time_constant", "slope"
    return {name: Uncertain(float(value), float(std)) for name, value, std in zip(names, middle, spreads, strict=True)}


def identified_ct(fit: Fit, given: CtModel) -> CtModel:
    """The `given` CT with its resistances kept, and its core and inductances moved to where the fit has them."""
    loop = _loop_at(fit.loop, fit.smoothed.states[-1, _COLUMNS])
    core = loop.core.with_changes(flux_factor=loop.core.flux_factor * given.loop_resistance / loop.resistance)
    inductance = loop.lag * given.loop_resistance / loop.omega
    parts: dict[str, Burden] = {"winding": given.winding.with_changes(inductance=inductance, damping=0)}
    if given.loop_inductance:
        factor = inductance / given.loop_inductance
        parts = {
            "winding": given.winding.with_changes(inductance=factor * given.winding.inductance),
            "leads": given.leads.with_changes(
                inductance=factor * given.leads.inductance, mutual=factor * given.leads.mutual
            ),
            "burden": given.burden.with_changes(inductance=factor * given.burden.inductance),
        }
    return given.with_changes(core=core, **parts)


def _loop_at(loop: Loop, values: Array) -> Loop:
    gain, lag, steepness, bend = values
    core = loop.core.with_changes(
        steepness=min(loop.core.steepness * np.exp(steepness), 20),
        straight_above=loop.core.straight_above and loop.core.straight_above * np.exp(bend),
    )
    return replace(loop, core=core, resistance=loop.resistance * np.exp(gain), lag=max(lag, SMALLEST_LAG))
