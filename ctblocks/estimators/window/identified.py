"""What a fit says about the CT itself."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ctblocks.ct.model import Burden, CtModel
from ctblocks.estimators.estimate import SATURATED_SHARE
from ctblocks.estimators.filtering.loop import SMALLEST_LAG, Loop
from ctblocks.estimators.window.channel import CORE
from ctblocks.estimators.window.fit import Fit
from ctblocks.signal import Array, peak

_KNEE_SHARE = 0.1


class Uncertain(NamedTuple):
    value: float
    std: float


def flux_of(fit: Fit) -> Array:
    """At each sample: in webers, or over the knee's flux where no CT data give it a scale."""
    problem = fit.problem
    return problem.grid.at_samples(fit.trajectory.passage.cores[0].flux) * (
        problem.loop.saturation_flux if problem.ct else 1
    )


def _covariance(fit: Fit) -> Array:
    """Of `CORE`, with the CT's data at their full tolerance even where the record bears them out."""
    regression, first = fit.regression, fit.regression.places[CORE[0]].start
    return regression.covariance_under(fit.channel.tolerances)[first : first + len(CORE), first : first + len(CORE)]


def remanence_of(fit: Fit) -> Uncertain:
    value, slopes = fit.trajectory.passage.first_flux()
    return Uncertain(value, float(np.sqrt(abs(slopes @ _covariance(fit) @ slopes))))


def contradictions(fit: Fit) -> list[str]:
    """What lies more than three σ from the CT's data. A core that saturates one way shows only its knee's width."""
    shown = {"gain": "knee voltage over loop resistance", "sharpness": "knee voltage over loop resistance and slope"}
    return [
        f"the record calls for {np.exp(-value):.2g} times the {what} of the CT file. Check its ratio, burden and "
        "core, and whether the record is in primary or secondary amperes."
        for name, what in shown.items()
        if fit.problem.ct and abs(value := fit.regression[name][0]) > 3 * fit.channel.tolerances[name]
    ][:1]


def input_saturated(fit: Fit) -> bool:
    """Whether a second core, behind the CT, took a part of the current."""
    cores = fit.trajectory.passage.cores
    return peak(cores[0].secondary - cores[-1].secondary) > SATURATED_SHARE * fit.problem.scale


def parameters_of(fit: Fit) -> dict[str, Uncertain]:
    """The three things that a waveform determines. Resistance and knee voltage act only as their ratio.

    `saturating_current` is the rms secondary current, with no offset or remanence, whose flux just reaches the point
    where the core takes a tenth of this record's peak. `slope` is that of the log-log curve there.
    """

    def figures(circuit: Array) -> Array:
        loop = _loop_at(fit.problem.loop, circuit)
        low, high = loop.levels_at(_KNEE_SHARE * fit.problem.scale * np.exp([-0.5, 0.5]))
        slope = 1 / max(np.log(high / low), 1e-3)
        return np.array([np.sqrt(low * high / 2) * loop.knee_charge, circuit[2] / loop.omega, slope])

    circuit, chain = fit.channel.circuit(fit.regression.values)
    middle, steps = figures(circuit), 0.02 * np.diag([1, 1, 1, 1, 1, 0.01 * fit.problem.scale])
    slopes = np.column_stack([(figures(circuit + step) - middle) / step.sum() for step in steps]) @ chain
    spreads = np.sqrt(abs(np.diag(slopes @ _covariance(fit) @ slopes.T)))
    names = "saturating_current", "loop_time_constant", "slope"
    return {name: Uncertain(float(value), float(std)) for name, value, std in zip(names, middle, spreads, strict=True)}


def identified_ct(fit: Fit, given: CtModel) -> CtModel:
    """The `given` CT with its resistances kept, and its core and inductances moved to where the fit has them."""
    loop = _loop_at(fit.problem.loop, fit.channel.circuit(fit.regression.values)[0])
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


def _loop_at(loop: Loop, circuit: Array) -> Loop:
    _, gain, lag, steepness, bend, toe = circuit
    core = loop.core.with_changes(
        steepness=min(loop.core.steepness * np.exp(steepness), 20),
        straight_above=loop.core.straight_above and loop.core.straight_above * np.exp(bend),
        toe=loop.core.toe + toe,
    )
    return replace(loop, core=core, resistance=loop.resistance * np.exp(gain), lag=max(lag, SMALLEST_LAG))
