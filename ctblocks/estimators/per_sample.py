"""Correcting a reading sample by sample, as the paper does."""

from dataclasses import dataclass

import numpy as np

from ctblocks.ct.model import CtModel
from ctblocks.errors import InputError
from ctblocks.estimators.clipping import clipping_doubts
from ctblocks.estimators.estimate import Estimate, saturated_samples
from ctblocks.estimators.initializers import Initializer
from ctblocks.estimators.reading import FEWEST_SAMPLES_A_CYCLE, secondary_current, seen_stretches
from ctblocks.estimators.states import StateEstimator, States
from ctblocks.estimators.trust import doubts_about
from ctblocks.numerics.rules import RuleName
from ctblocks.numerics.solvers import Solver
from ctblocks.signal import Signal


@dataclass(frozen=True, eq=False, kw_only=True)
class PerSampleEstimate(Estimate):
    """`states` covers the samples `solved`, which are all of them unless the reading has a gap."""

    states: States
    solved: slice


def estimate_per_sample(
    signal: Signal,
    ct: CtModel,
    remanence: float | None = None,
    integration: RuleName = "quadratic",
    solver: Solver | None = None,
    initializer: Initializer | None = None,
) -> PerSampleEstimate:
    """The flux is an open integral from `remanence` (zero if not given), so the correction ends at the first gap."""
    reading, remanence = secondary_current(signal, ct), remanence or 0.0
    frequency = reading.frequency or ct.frequency
    stretches = seen_stretches(reading, frequency)
    if not stretches:
        raise InputError(
            f"'{signal.name}' has no stretch with at least {FEWEST_SAMPLES_A_CYCLE} samples a cycle",
            "Use a record with a higher sample rate",
        )
    solved = stretches[0]
    seen = reading[solved]
    states = StateEstimator(ct, remanence, integration, solver, initializer).feed(seen.time, seen.values)

    measured = reading.referred_to("primary").values
    corrected, flux, lost = measured.copy(), np.full(len(reading), np.nan), np.zeros(len(reading))
    for target, values in ((corrected, states["ip"]), (flux, states["flux"]), (lost, states["im"] * ct.ratio.turns)):
        target[solved] = np.where(states.converged, values, np.nan)

    failure = None
    if not states.converged.all():
        failure = (
            f"the solver did not converge on {np.sum(~states.converged)} of {len(seen)} samples, first at "
            f"{seen.time[~states.converged][0]:.6g} s; they are left empty. Check the CT data and the remanence, "
            "or allow more iterations."
        )
    doubts = [] if failure else clipping_doubts(seen, frequency) + doubts_about(states, seen, ct, remanence)
    if len(seen) < np.isfinite(reading.values).sum():
        doubts.append(
            f"the flux cannot be followed across missing or widely spaced samples, so only {seen.time[0]:.6g} to "
            f"{seen.time[-1]:.6g} s is corrected. The rest is left as measured."
        )
    return PerSampleEstimate(
        *(reading.time, corrected, "A", "primary", signal.name, ct.ratio, frequency),
        method="per-sample",
        measured=measured,
        saturated=saturated_samples(reading.time, corrected, lost, frequency, np.sqrt(2) * ct.ratio.primary),
        flux=flux,
        remanence=remanence,
        doubts=tuple(doubts),
        failure=failure,
        figures={"converged": 100 * states.converged.mean(), "iterations": states.iterations.mean()},
        states=states,
        solved=solved,
    )
