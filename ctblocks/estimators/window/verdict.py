"""One window, from its samples to its verdict: the network proposes, the circuit is fitted, and one rule decides."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ctblocks.ct.model import CtModel
from ctblocks.estimators.estimate import SATURATED_SHARE
from ctblocks.estimators.noise import recorder_noise
from ctblocks.estimators.window.band import band_inputs, plain_std, share_and_std
from ctblocks.estimators.window.fit import Fit
from ctblocks.estimators.window.identified import contradictions
from ctblocks.estimators.window.network import WindowNetwork
from ctblocks.estimators.window.nodes import Nodes
from ctblocks.estimators.window.problem import Problem
from ctblocks.estimators.window.proposal import Proposal
from ctblocks.estimators.window.screening import recorder_offset
from ctblocks.estimators.window.search import plain_fit, rich_fit
from ctblocks.numerics.solvers import Solver
from ctblocks.signal import Array, peak, rms

Outcome = Literal["healthy", "corrected", "unsure"]
LOAD_SHARE = 0.2  # A current under this share of the peak is the load beside an event.
LEADING_SHARE = 0.5
_BEFORE, _AFTER = 8, 16  # Cycles fitted either side of the saturation. More add work, and tell little of it.
_LEAST_NOISE = 1e-4  # Of the peak: about the collocation's own error


@dataclass(frozen=True, eq=False)
class Window:
    """`cycles` is each sample's time from the first. `values` is NaN where a sample is missing."""

    cycles: Array
    values: Array
    clipped: NDArray[np.bool_]
    frequency: float
    network: WindowNetwork
    ct: CtModel | None
    tolerance: float
    remanence: float | None
    solver: Solver
    neutral: Array | None = None

    @cached_property
    def noise(self) -> float:
        return recorder_noise(self.values[np.isfinite(self.values) & ~self.clipped])

    @cached_property
    def offset(self) -> float:
        return recorder_offset(self.cycles, self.values, self.noise)

    @cached_property
    def proposal(self) -> Proposal:
        return self.network.propose(Nodes.of(self.cycles, self.values - self.offset, self.clipped, self.noise))

    @cached_property
    def span(self) -> slice:
        """What is worth a fit: from before the current rises until after the core has let go."""
        reading, lost = abs(self.proposal.reading), abs(self.proposal.lost)
        taking = self.cycles[lost >= min(SATURATED_SHARE / 2 * reading.max(), lost.max())]
        first = min(taking[0], self.cycles[np.argmax(reading > LOAD_SHARE * reading.max())]) - _BEFORE
        ends = np.searchsorted(self.cycles, [first if self.remanence is None else 0, taking[-1] + _AFTER])
        return slice(*ends.tolist())

    @cached_property
    def problem(self) -> Problem:
        span, reading = self.span, np.where(self.clipped, np.nan, self.values - self.offset)[self.span]
        start, noise = self.cycles[span.start], max(self.noise, _LEAST_NOISE * peak(reading))
        known = self.frequency, self.ct, self.tolerance, self.remanence, self.solver
        neutral = None if self.neutral is None else self.neutral[span]
        return Problem(self.cycles[span] - start, reading, noise, self.proposal.part(span, start), *known, neutral)

    @cached_property
    def plain(self) -> Fit | None:
        return _unless_failed(lambda: plain_fit(self.problem))

    @cached_property
    def fit(self) -> Fit | None:
        """The plain one, or a rich one if that leaves more than noise."""
        if self.plain and self.plain.leaves_noise:
            return self.plain
        return _unless_failed(lambda: rich_fit(self.problem, self.plain))


def _unless_failed(fitting: Callable[[], Fit | None]) -> Fit | None:
    """A step that goes astray overflows, and is then rejected by its cost."""
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        fit = fitting()
        return fit if fit and np.isfinite(fit.corrected + fit.std).all() else None
    return None


@dataclass(frozen=True, eq=False)
class Finding:
    """`current` covers the window's `span`, and is None where the reading stands. `share` is the fit's in it."""

    outcome: Outcome
    std: Array
    current: Array | None = None
    share: float = 0.0
    stated_error: float = 0.0

    @property
    def fit_leads(self) -> bool:
        return self.share >= LEADING_SHARE


def _borne_out(window: Window) -> bool:
    """Where the network is in doubt, a plain fit that saturates, and leaves nothing but noise, settles it."""
    if not (fit := window.plain) or not fit.leaves_noise or contradictions(fit):
        return False
    return peak(fit.lost) > SATURATED_SHARE * peak(fit.corrected)


def decide(window: Window) -> Finding:
    """A reading that stands has the change that was proposed for it in its band."""
    proposal, limits = window.proposal, window.network.thresholds
    std = np.sqrt(window.noise**2 + proposal.std**2 + proposal.lost**2)
    harmless = rms(np.hypot(proposal.std, proposal.lost)) <= limits.unsure_above * rms(proposal.primary)
    if proposal.saturation < (0 if harmless else limits.healthy_below):
        return Finding("healthy", std)
    if proposal.saturation <= limits.corrected_above and not _borne_out(window):
        return Finding("healthy" if harmless else "unsure", std)
    problem, fit, span = window.problem, window.fit, window.span
    current, wide, share = problem.proposed, np.hypot(problem.proposal.std, window.noise), 0.0
    band = wide
    if fit:
        inputs, weights = band_inputs(fit), window.network.arrays
        shares, relative = share_and_std(np, weights, inputs)
        current, wide = current + shares * (fit.corrected - current), problem.scale * relative
        share = float(np.average(shares, weights=problem.proposal.std**2))
        # Only the verdict allows for what may hide in the noise behind a plain fit.
        band = np.minimum(wide, problem.scale * plain_std(weights["band.plain"], inputs))
    stated, std[span] = rms(wide) / rms(current), band
    return Finding("corrected" if stated <= limits.unsure_above else "unsure", std, current, share, stated)
