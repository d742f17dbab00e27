"""Whether to believe the saturating account of a window, and how far."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ctblocks.estimators.estimate import saturated_samples
from ctblocks.estimators.window.fit import Fit
from ctblocks.estimators.window.starts import Accounts
from ctblocks.numerics.phasor import full_cycle_phasor
from ctblocks.signal import Array, peak, rms

_LEAST_EVIDENCE = 6.0
# A CT whose data say that it must have saturated gets this much credit, which a clean linear fit still outweighs.
_CREDIT = 8.0
_BLIND_EVIDENCE, _EVIDENCE_AN_ODDNESS = 30.0, 2500.0
_MOST_ODDNESS, _DOUBTFUL_ODDNESS, _ALTERNATING = 0.7, 0.45, 0.35
_MOST_EVENTS, _CLOSE_CYCLES = 4, 6
_DISTORTED, _UNSEEN = 0.08, 0.3
_HARMLESS_SWING, _SATURATING_SWING = 0.25, 2.5  # In saturation fluxes
# The smoother's variance takes the learnt variances as exact, and so falls short by about this.
_WIDENING, _HYSTERESIS = 1.2, 0.0007
_ROUGH, _ROUGH_ERROR, _DOUBTFUL_ERROR = 0.006, 0.012, 0.1
_MISFIT, _WIDE, _BURIED, _OFF_DATA = 0.03, 0.08, 0.4, 3.0


@dataclass(frozen=True, eq=False)
class Finding:
    """A value a step of the window's grid. Unless it is `corrected`, `primary` is not to be used."""

    accounts: Accounts
    corrected: bool
    primary: Array
    std: Array
    saturated: NDArray[np.bool_]
    doubts: list[str]

    @property
    def fit(self) -> Fit:
        return self.accounts.best if self.corrected else self.accounts.linear


def judge(accounts: Accounts, *, blind: bool) -> Finding:
    best, linear, problem = accounts.best, accounts.linear, accounts.best.problem
    grid, lost = problem.grid, best.smoothed.lost
    saturated = saturated_samples(grid.time, best.smoothed.primary, lost, best.loop.frequency, 0.2 * problem.scale)
    swing = np.inf if blind else _linear_swing(linear)
    certain = not blind and swing > _SATURATING_SWING
    evidence = accounts.evidence + _CREDIT * certain
    favoured = bool(evidence > _LEAST_EVIDENCE and saturated.any() and best.sound)
    if favoured and _is_credible(best, saturated, evidence, blind=blind):
        doubts = _doubts(accounts, saturated, blind=blind)
        std = _band(accounts, doubtful=bool(doubts))
        if problem.noise > _BURIED * rms(grid.reading):
            doubts.append("the noise is so large that it may hide the first saturated cycles altogether.")
        elif (share := rms(std) / rms(best.smoothed.primary)) > _WIDE and not doubts:
            doubts.append(f"the record pins the current down only to about {100 * share:.0f} %; mind the band.")
        # Where the core is linear, what the fit leaves beyond the noise is part of the current.
        left, passed = np.nan_to_num(grid.reading - best.smoothed.reading), best.misfit**2
        primary = best.smoothed.primary + ~saturated * left * passed / (passed + problem.noise**2)
        return Finding(accounts, True, primary, std, saturated, doubts)

    std, doubts = np.hypot(problem.noise, linear.smoothed["offset"]), []
    if swing > _HARMLESS_SWING:
        doubts = _doubts_of_linear(linear, favoured=favoured, certain=certain)
    if doubts and not blind and swing > 1:
        std = np.hypot(std, _UNSEEN * best.size)
    if best.sound and evidence > 0 and swing > _HARMLESS_SWING:
        std = np.hypot(std, lost)
    return Finding(accounts, False, linear.smoothed.primary, std, np.zeros_like(saturated), doubts)


def _doubts_of_linear(linear: Fit, *, favoured: bool, certain: bool) -> list[str]:
    grid = linear.problem.grid
    if favoured or _is_restless(linear) or rms(linear.oddness) > _DISTORTED * rms(grid.reading):
        return [
            "the current is distorted, but a saturating CT does not explain it, so it is left as measured. Inrush and "
            "rectifier currents look like this; if the CT did saturate, the result is wrong."
        ]
    if linear.problem.noise > _BURIED * rms(grid.reading):
        return ["the noise is so large that it may hide saturation."]
    return ["by its data the CT must have saturated, but the record does not show it. Check the CT file."] * certain


def _oddness(fit: Fit) -> float:
    return rms(fit.oddness) / rms(fit.smoothed.lost)


def _needed_blind(fit: Fit) -> float:
    return _BLIND_EVIDENCE + _EVIDENCE_AN_ODDNESS * _oddness(fit) ** 2


def _is_restless(fit: Fit) -> bool:
    """Whether it has more events close together than faults and breakers make."""
    cycles = fit.problem.grid.phase[fit.large_events] / (2 * np.pi)
    return bool(np.any(cycles[_MOST_EVENTS:] - cycles[:-_MOST_EVENTS] < _CLOSE_CYCLES))


def _is_credible(fit: Fit, saturated: NDArray[np.bool_], evidence: float, *, blind: bool) -> bool:
    """A saturating CT can explain almost anything if the primary current may be odd enough."""
    grid, smoothed = fit.problem.grid, fit.smoothed
    fundamental = np.abs(full_cycle_phasor(grid.time, smoothed.reading, fit.loop.frequency))
    return (
        _oddness(fit) < _MOST_ODDNESS
        and not _is_restless(fit)
        and rms(np.hypot(smoothed["cos"], smoothed["sin"])[saturated]) > _ALTERNATING * rms(smoothed.primary[saturated])
        and rms(fundamental) > _ALTERNATING * rms(smoothed.reading)
        and not (blind and evidence < _needed_blind(fit))
    )


def _linear_swing(linear: Fit) -> float:
    """The range of the flux within any two cycles, over the saturation flux, if the CT were linear."""
    loop, grid = linear.loop, linear.problem.grid
    flux = np.cumsum(linear.smoothed.primary * grid.angle) * loop.resistance / (loop.omega * loop.saturation_flux)
    return max(peak(flux - np.interp(grid.phase - back, grid.phase, flux)) for back in np.pi * np.arange(1, 4))


def _doubts(accounts: Accounts, saturated: NDArray[np.bool_], *, blind: bool) -> list[str]:
    best, problem, doubts = accounts.best, accounts.best.problem, []
    left = rms((problem.grid.reading - best.smoothed.reading)[saturated])
    if left > 3 * problem.noise + _MISFIT * problem.scale or _oddness(best) > _DOUBTFUL_ODDNESS:
        doubts.append("the model fits this record only roughly, so the band is widened. Compare with another CT.")
    if blind and accounts.evidence < 2 * _needed_blind(best):
        doubts.append("with no CT data, saturation explains this record only a little better than a linear CT does.")
    if best.jagged:
        doubts.append("the corrected current has a sharp feature while the core is saturated, which may not be real.")
    if not best.converged:
        doubts.append(f"the fit was still moving after {best.iterations} iterations, so the band is widened.")
    gain = accounts.loose.smoothed["gain"][-1]
    if not blind and abs(gain) > max(_OFF_DATA * accounts.loose.problem.spreads["gain"], 0.05):
        doubts.append(
            f"the record calls for {np.exp(-gain):.2g} times the knee voltage over loop resistance of the CT "
            "file. Check the file, or raise the tolerance."
        )
    return doubts


def _band(accounts: Accounts, *, doubtful: bool) -> Array:
    """The smoother's own, and the distance to each other account that is nearly as likely."""
    best = accounts.best
    variance = _WIDENING**2 * abs(best.smoothed.variance) + best.misfit**2 / 2
    # A rough current strays from the prior unseen while the core is saturated, and holds some of what looks like noise.
    roughness = min(np.hypot(rms(best.oddness), best.misfit) / (_ROUGH * best.problem.scale), 1)
    variance += ((_DOUBTFUL_ERROR if doubtful else _ROUGH_ERROR * roughness) * best.smoothed.lost) ** 2
    variance += (0.7 * roughness * min(best.problem.noise, _ROUGH * best.problem.scale)) ** 2
    if accounts.loose is best:  # A core that is not as given has hysteresis too.
        variance += (_HYSTERESIS * best.size) ** 2
    for rival, odds in [(accounts.loose, accounts.loose.surprise - best.surprise), *accounts.rivals]:
        variance += min(np.exp(-abs(odds) / 2.5), 0.5) * (rival.smoothed.primary - best.smoothed.primary) ** 2
    return np.sqrt(variance)
