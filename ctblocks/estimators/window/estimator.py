"""Correcting a whole channel: each window's finding, put together."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ctblocks.ct.model import CtModel
from ctblocks.estimators.clipping import clipped_samples
from ctblocks.estimators.estimate import SATURATED_SHARE, Estimate, runs, saturated_samples
from ctblocks.estimators.noise import recorder_noise
from ctblocks.estimators.reading import FEWEST_SAMPLES_A_CYCLE, require_current, secondary_current
from ctblocks.estimators.window import identified, screening
from ctblocks.estimators.window.episodes import episodes, thinned
from ctblocks.estimators.window.network import WindowNetwork, shipped_network
from ctblocks.estimators.window.stages import CYCLE
from ctblocks.estimators.window.verdict import LEADING_SHARE, LOAD_SHARE, Finding, Window, decide
from ctblocks.numerics.solvers import Solver
from ctblocks.signal import Array, Signal, peak, rms
from ctblocks.units import Ratio

DEFAULT_TOLERANCE = 0.15
DEFAULT_SOLVER = Solver(method="lm", damping=1, max_iterations=40)


@dataclass(frozen=True, eq=False, kw_only=True)
class WindowEstimate(Estimate):
    """`ct` is the CT as the record shows it, if it saturated. Given as the next record's CT, it is the start."""

    ct: CtModel | None = None

    @property
    def verdict(self) -> str:
        proposed = " The circuit's fit did not improve on the network's proposal, so this is mostly the proposal."
        return super().verdict + proposed * (self.figures.get("fit_share", 1) < LEADING_SHARE)


def estimate_window(
    signal: Signal,
    ct: CtModel | None = None,
    remanence: float | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    solver: Solver | None = None,
    network: WindowNetwork | None = None,
    neutral: Array | None = None,
) -> WindowEstimate:
    """`tolerance` is the relative standard deviation of the CT's data.

    `neutral` is the current in a lead that the CT may share with others, in the signal's unit and at its samples.
    """
    job = _Job(secondary_current(signal, ct) if ct else _as_recorded(signal), ct)
    if neutral is not None:
        neutral = np.nan_to_num(neutral) * job.scale / (peak(signal.values) or 1)
    stretches = screening.usable_stretches(job.believed, job.frequency)
    for episode in (each for stretch in stretches for each in episodes(job.believed, stretch, job.frequency)):
        piece = job.believed[episode.examined]
        cycles, values, clipped = thinned(piece.time * job.frequency, piece.values, job.clipped[episode.examined])
        known = ct, tolerance, remanence if episode.examined.start == stretches[0].start else None
        samples = cycles - cycles[0], values, clipped > 0, job.frequency
        shared = None if neutral is None else thinned(piece.time * job.frequency, neutral[episode.examined])[1]
        window = Window(*samples, network or shipped_network(), *known, solver or DEFAULT_SOLVER, shared)
        if peak(values) > SATURATED_SHARE * job.scale and screening.is_alternating(window.cycles, values, window.noise):
            job.take(window, decide(window), cycles / job.frequency, episode.kept)
    job.note_unseen(stretches)
    return job.estimate()


def _as_recorded(signal: Signal) -> Signal:
    require_current(signal)
    return signal.referred_if_known("secondary")


class _Job:
    """Starts as the reading, and takes in one window after another."""

    def __init__(self, reading: Signal, ct: CtModel | None) -> None:
        self.reading, self.ct, self.frequency = reading, ct, screening.power_frequency(reading, reading.frequency)
        self.scale, self.clipped = peak(reading.values), clipped_samples(reading, self.frequency)
        present = reading.values[np.isfinite(reading.values) & ~self.clipped]
        self.noise = recorder_noise(present) if len(present) else 0.0
        self.spikes, self.padding = (
            screening.spikes(reading.values, self.noise),
            screening.padding(reading, self.frequency),
        )
        self.believed = reading.with_values(np.where(self.spikes | self.padding, np.nan, reading.values))
        self.corrected, self.flux = np.full((2, len(reading)), np.nan)
        self.std, self.saturated = np.full(len(reading), self.noise), np.zeros(len(reading), dtype=bool)
        self.doubts: list[str] = []
        self.events: list[float] = []
        self.figures: dict[str, Any] = {}
        self.identified: CtModel | None = None
        self._offset = self._most_lost = 0.0

    def take(self, window: Window, finding: Finding, time: Array, kept: slice) -> None:
        """`time` is that of the window's samples."""
        at, events = self.reading.time[kept], time[0] + np.array(window.proposal.events) / self.frequency
        self.std[kept], self._offset = np.interp(at, time, finding.std), self._offset or window.offset
        self.figures.setdefault("kind", window.proposal.kind)
        if finding.outcome == "unsure":
            self.doubts.append(_doubt(finding, at))
        if finding.current is not None:
            time, fit = time[window.span], window.fit if finding.fit_leads else None
            lost = np.interp(at, time, fit.lost if fit else window.problem.proposal.lost, 0, 0)
            self._correct(window, finding.current, time, kept)
            self.saturated[kept] = saturated_samples(
                at, self.corrected[kept], lost, self.frequency, LOAD_SHARE * self.scale
            )
            if fit:
                events = time[0] + (np.array(fit.events) + fit.regression["delay"]) / (CYCLE * self.frequency)
                self.flux[kept] = np.interp(at, time, identified.flux_of(fit), np.nan, np.nan)
                self.doubts += identified.contradictions(fit)
                if "remanence" not in self.figures:
                    value, std = identified.remanence_of(fit)
                    self.figures |= {"remanence": value, "remanence_std": std, "remanence_time": time[0]}
            if (most := float(lost @ lost)) >= self._most_lost:
                self._most_lost = most
                self._describe(window, finding)
        # A fit may spend two events on one change that is not quite sudden.
        changes = np.split(events, np.flatnonzero(np.diff(events) * self.frequency > 1 / 4) + 1)
        self.events += [float(each.mean()) for each in changes if len(each) and at[0] <= each[0] <= at[-1]]

    def _correct(self, window: Window, current: Array, time: Array, kept: slice) -> None:
        at, step = self.reading.time[kept], np.median(np.diff(time))
        inside = (at > time[0] - 1.5 * step) & (at < time[-1] + 1.5 * step)
        self.corrected[kept] = np.where(inside, np.interp(at, time, current), np.nan)
        if step > 1.5 * np.median(np.diff(at)):  # What was too fast for the fit is passed on.
            self.corrected[kept] += np.nan_to_num(
                self.believed.values[kept] - np.interp(at, time, window.values[window.span])
            )
            self.std[kept] = np.hypot(self.std[kept], self.noise)

    def _describe(self, window: Window, finding: Finding) -> None:
        """The figures of the most saturated window."""
        self.figures |= {"fit_share": finding.share, "offset": window.offset, "kind": window.proposal.kind}
        if (fit := window.fit) and finding.fit_leads:
            self.figures["offset"] += float(fit.regression["offset"][0])
            self.figures["frequency"] = self.frequency * (1 + float(fit.regression["frequency"][0]))
            self.figures |= {"iterations": fit.regression.iterations, "parameters": identified.parameters_of(fit)}
            self.figures["input_saturated"] = identified.input_saturated(fit)
            ratio = self.reading.ratio if self.reading.has_ratio else Ratio(1, 1)
            nominal = CtModel(
                ratio=ratio, frequency=self.frequency, burden={"resistance": 1}, core=fit.problem.loop.core
            )
            self.identified = identified.identified_ct(fit, self.ct or nominal)

    def note_unseen(self, stretches: list[slice]) -> None:
        unseen = np.isfinite(self.believed.values)
        for stretch in stretches:
            unseen[stretch] = False
        if not stretches:
            self.doubts.append(
                f"there is no stretch of 1.5 cycles with at least {FEWEST_SAMPLES_A_CYCLE} samples a cycle, so it is "
                "left as measured. Use a longer record, or one with a higher sample rate."
            )
        elif peak(self.reading.values[unseen]) > LOAD_SHARE * self.scale and unseen.sum() > 2:
            self.doubts.append(f"{unseen.sum()} samples are too sparse or too cut up to fit, and are left as measured.")
        if self.clipped.any():
            self.doubts.append(
                f"the recorder clipped {self.clipped.sum()} samples, from {self.reading.time[self.clipped][0]:.6g} s "
                "on. They are left out of the fit, and the band is widened there."
            )

    def estimate(self) -> WindowEstimate:
        reading, missing, changed = self.reading, np.isnan(self.reading.values), np.isfinite(self.corrected)
        shown = reading.referred_if_known("primary")
        factor = reading.ratio.turns if reading.ratio and reading.has_ratio else 1.0
        # An offset that stands out of the noise would leave a step at the edge of a corrected window.
        offset = self._offset * (changed.any() and abs(self._offset) > self.noise) * ~self.padding
        values = np.where(changed & ~missing, self.corrected, reading.values - offset)
        outcome = "unsure" if self.doubts else "corrected" if changed.any() else "healthy"
        figures: dict[str, Any] = {
            "outcome": outcome,
            "noise": factor * self.noise,
            "events": self.events,
            "spikes": int(self.spikes.sum()),
        }
        figures |= {"frequency": self.frequency, "offset": self._offset} | self.figures
        figures["offset"] *= factor
        if parameters := self.figures.get("parameters"):
            current = identified.Uncertain(*(factor * each for each in parameters["saturating_current"]))
            parameters["saturating_current"] = parameters["knee_current"] = current  # Version 0.1 had only the second.
            figures["parameters"] = {name: each._asdict() for name, each in parameters.items()}
        if self.saturated.any():
            onset = reading.time[runs(self.saturated)[0].start]
            figures["time_to_saturate"] = min((onset - event for event in self.events if event < onset), default=None)
        flux = self.flux if np.isfinite(self.flux).any() else None
        return WindowEstimate(
            *(reading.time, factor * values, shown.unit, shown.side, reading.name, reading.ratio, self.frequency),
            method="window",
            measured=shown.values,
            saturated=self.saturated & ~missing,
            std=np.where(missing, np.nan, factor * self.std),
            flux=flux if self.ct else None,
            relative_flux=None if self.ct else flux,
            remanence=figures.pop("remanence", None),
            doubts=tuple(dict.fromkeys(self.doubts)),
            looks_ahead=True,
            figures=figures,
            ct=self.identified,
        )


def _doubt(finding: Finding, time: Array) -> str:
    between = f"between {time[0]:.4g} and {time[-1]:.4g} s"
    if finding.current is None:
        return f"the CT may have saturated {between}, but the signs are weak. The current is left as measured."
    said = f"on simulated records, results like it are off by about {100 * finding.stated_error:.2g} %."
    if rms(finding.std) < finding.stated_error * rms(finding.current) / 2:
        said += " Its band is narrower, and holds only if nothing hides in the noise."
    return f"the correction {between} is uncertain: {said}"
