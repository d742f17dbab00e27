"""Correcting a whole record: each window's best account, put together."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ctblocks.ct.model import CtModel
from ctblocks.errors import InputError
from ctblocks.estimators.clipping import clipped_samples
from ctblocks.estimators.estimate import Estimate, runs
from ctblocks.estimators.filtering.grid import Grid
from ctblocks.estimators.filtering.loop import Loop
from ctblocks.estimators.noise import recorder_noise
from ctblocks.estimators.reading import FEWEST_SAMPLES_A_CYCLE, require_current, secondary_current
from ctblocks.estimators.window import identified, screening, starts
from ctblocks.estimators.window.episodes import Episode, episodes, thinned
from ctblocks.estimators.window.fit import LEAST_NOISE, Fit, Problem
from ctblocks.estimators.window.judging import Finding, judge
from ctblocks.numerics.solvers import Solver
from ctblocks.signal import Array, Signal, peak
from ctblocks.units import Ratio

DEFAULT_TOLERANCE = 0.15
DEFAULT_SOLVER = Solver(method="hybrid", damping=1, switch_at=100, max_iterations=40)
_STRAIGHT_ABOVE = 20  # Peaks. So far out that a given curve is bent only if the record asks for it.


@dataclass(frozen=True, eq=False, kw_only=True)
class WindowEstimate(Estimate):
    """`ct` is the CT as the record shows it, if it saturated. Given as the next record's CT, it is the start."""

    ct: CtModel | None = None


def estimate_window(
    signal: Signal,
    ct: CtModel | None = None,
    remanence: float | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    solver: Solver | None = None,
) -> WindowEstimate:
    """`tolerance` is the relative standard deviation of the CT's data."""
    reading = secondary_current(signal, ct) if ct else _as_recorded(signal)
    job = _Job(reading, ct, tolerance, solver or DEFAULT_SOLVER)
    stretches = screening.usable_stretches(reading, job.frequency)
    if not stretches:
        raise InputError(
            f"'{signal.name}' has no stretch of 1.5 cycles with at least {FEWEST_SAMPLES_A_CYCLE} samples a cycle",
            "Use a longer record, or one with a higher sample rate",
        )
    for stretch in stretches:
        for episode in episodes(job.believed[stretch], job.frequency, job.noise, job.harmless):
            shifted = Episode(*(slice(stretch.start + part.start, stretch.start + part.stop) for part in episode))
            job.fit(shifted, remanence if shifted.fitted.start == 0 else None)
    job.note_unseen(stretches)
    return job.estimate()


def _as_recorded(signal: Signal) -> Signal:
    require_current(signal)
    return signal.referred_to("secondary") if _has_ratio(signal) else signal


def _has_ratio(signal: Signal) -> bool:
    return signal.unit == "A" and signal.side is not None and signal.ratio is not None


class _Job:
    """Starts as the reading, and takes in one window after another."""

    def __init__(self, reading: Signal, ct: CtModel | None, tolerance: float, solver: Solver) -> None:
        self.reading, self.ct, self.tolerance, self.solver = reading, ct, tolerance, solver
        self.frequency = screening.power_frequency(reading, reading.frequency)
        self.scale, self.clipped = peak(reading.values), clipped_samples(reading, self.frequency)
        self.noise = _noise(np.where(self.clipped, np.nan, reading.values))
        self.spikes = screening.spikes(reading.values, self.noise)
        self.believed = reading.with_values(np.where(self.clipped | self.spikes, np.nan, reading.values))
        # A current too small to move the flux by a twentieth, or with no CT data, small beside the record's largest
        self.harmless = 0.05 * self.scale
        if ct:
            self.harmless = 0.05 * 2 * np.pi * self.frequency * ct.saturation_flux / (ct.loop_resistance or np.inf)
        self.values, self.flux = reading.values.copy(), np.full(len(reading), np.nan)
        self.std = np.where(self.clipped, self.scale, self.noise)
        self.saturated = np.zeros(len(reading), dtype=bool)
        self.doubts: list[str] = []
        self.events: list[float] = []
        self.failure: str | None = None
        self.figures: dict[str, Any] = {}
        self.identified: CtModel | None = None
        self._most_lost = 0.0

    def fit(self, episode: Episode, remanence: float | None) -> None:
        piece = self.believed[episode.fitted]
        time, values, group = thinned(piece, self.frequency)
        if np.isfinite(values).sum() < 12 or not np.nanstd(values) > 0 or peak(values) < self.harmless:
            return
        noise = max(_noise(values), LEAST_NOISE * peak(values))
        if not screening.is_alternating(time, values, self.frequency, noise):
            return
        finding = self._find(Grid.of(time, values, self.frequency), noise, remanence)
        self._take(finding, episode.kept, thinned=group > 1)

    def _find(self, grid: Grid, noise: float, remanence: float | None) -> Finding:
        if self.ct is None:
            loops, spreads = starts.blind_loops(grid, self.frequency), starts.BLIND_SPREADS
        else:
            loops = [Loop.of(self.ct, self.frequency, _STRAIGHT_ABOVE * peak(grid.reading))]
            spreads = starts.data_spreads(loops[0], self.tolerance)
        problem, blind = Problem(grid, noise, spreads, remanence, self.solver), self.ct is None
        with np.errstate(all="ignore"):  # A start that goes astray overflows, and is then found unsound.
            return judge(starts.find_accounts(problem, loops, blind=blind), blind=blind)

    def _take(self, finding: Finding, kept: slice, *, thinned: bool) -> None:
        fit, time, reading = finding.fit, self.reading.time[kept], self.reading.values[kept]

        def sampled(values: Array | NDArray[np.bool_]) -> Array:
            return np.interp(time, fit.problem.grid.time, values)

        primary, std, clipped = sampled(finding.primary), sampled(finding.std), self.clipped[kept]
        self.doubts += finding.doubts
        events = fit.problem.grid.time[[step - 1 for step in fit.large_events]]
        self.events += events[(events >= time[0]) & (events <= time[-1])].tolist()
        if finding.corrected:
            if thinned:  # What is too fast for the fit is passed on as it was measured.
                detail = np.nan_to_num(self.believed.values[kept] - sampled(fit.smoothed.reading))
                primary, std = primary + detail, np.hypot(std, self.noise)
            self.values[kept] = np.where(np.isnan(reading), np.nan, primary)
            self.std[kept] = np.hypot(std, 0.25 * clipped * (primary - reading))
            self.saturated[kept] = (sampled(finding.saturated) > 0.5) & ~np.isnan(reading)
            self.flux[kept] = sampled(fit.smoothed.flux) * (fit.loop.saturation_flux if self.ct else 1)
            self._describe_ct(finding)
        elif fit.sound:
            self.std[kept] = np.hypot(np.maximum(std, self.noise), clipped * (primary - reading))
        if not np.isfinite([finding.accounts.best.surprise, finding.accounts.linear.surprise]).any():
            self.failure = (
                f"no fit was found between {time[0]:.6g} and {time[-1]:.6g} s, which is left as measured. Check that "
                "the channel is a current, and the CT data."
            )
        if fit.sound and (finding.corrected or "frequency" not in self.figures):
            largest = int(np.argmax(np.hypot(fit.smoothed["cos"], fit.smoothed["sin"])))
            self.figures["frequency"] = self.frequency * (1 + float(fit.smoothed["frequency"][largest]))
            self.figures |= {"offset": float(fit.smoothed["offset"][-1]), "iterations": fit.iterations}

    def _describe_ct(self, finding: Finding) -> None:
        """The remanence is the first saturated window's, and the parameters are the most saturated one's."""
        fit, loose = finding.fit, finding.accounts.loose
        if "remanence_time" not in self.figures:
            value, std = identified.remanence_of(fit, loose)
            self.figures |= {"remanence": value, "remanence_std": std, "remanence_time": fit.problem.grid.time[0]}
        if (lost := float(np.sum(fit.smoothed.lost**2))) > self._most_lost:
            self._most_lost = lost
            self.figures["parameters"] = identified.parameters_of(loose)
            self.identified = identified.identified_ct(loose, self.ct or self._nominal_ct(loose))

    def _nominal_ct(self, fit: Fit) -> CtModel:
        ratio = self.reading.ratio if _has_ratio(self.reading) else Ratio(1, 1)
        return CtModel(ratio=ratio, frequency=fit.loop.rated_frequency, burden={"resistance": 1}, core=fit.loop.core)

    def note_unseen(self, stretches: list[slice]) -> None:
        unseen = np.isfinite(self.reading.values)
        for stretch in stretches:
            unseen[stretch] = False
        if peak(self.reading.values[unseen]) > max(self.harmless, 0.2 * self.scale) and unseen.sum() > 2:
            self.doubts.append(f"{unseen.sum()} samples are too sparse or too cut up to fit, and are left as measured.")
        if self.clipped.any():
            self.doubts.append(
                f"the recorder clipped {self.clipped.sum()} samples, from {self.reading.time[self.clipped][0]:.6g} s "
                "on. They are left out of the fit, and the band is widened there."
            )

    def estimate(self) -> WindowEstimate:
        reading = self.reading
        shown = reading.referred_to("primary") if _has_ratio(reading) else reading
        factor = reading.ratio.turns if reading.ratio and _has_ratio(reading) else 1.0
        figures = {
            "noise": factor * self.noise,
            "events": self.events,
            "spikes": int(self.spikes.sum()),
            **self.figures,
        }
        if "offset" in figures:
            figures["offset"] *= factor
        if parameters := figures.get("parameters"):
            parameters["knee_current"] = identified.Uncertain(*(factor * each for each in parameters["knee_current"]))
            figures["parameters"] = {name: each._asdict() for name, each in parameters.items()}
        if self.saturated.any():
            onset = reading.time[runs(self.saturated)[0].start]
            figures["time_to_saturate"] = min((onset - event for event in self.events if event < onset), default=None)
        flux = self.flux if np.isfinite(self.flux).any() else None
        return WindowEstimate(
            *(reading.time, factor * self.values, shown.unit, shown.side, reading.name, reading.ratio, self.frequency),
            method="window",
            measured=shown.values,
            saturated=self.saturated,
            std=np.where(np.isnan(reading.values), np.nan, factor * self.std),
            flux=flux if self.ct else None,
            relative_flux=None if self.ct else flux,
            remanence=figures.pop("remanence", None),
            doubts=tuple(dict.fromkeys(self.doubts)),
            failure=self.failure,
            looks_ahead=True,
            figures=figures,
            ct=self.identified,
        )


def _noise(values: Array) -> float:
    present = values[np.isfinite(values)]
    return recorder_noise(present) if len(present) else 0.0
