"""The fit of one window: a prior for the current, through the channel, against the reading."""

from collections.abc import Collection, Mapping
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from ctblocks.estimators.window.channel import CORE, Channel, Passage
from ctblocks.estimators.window.problem import Problem
from ctblocks.estimators.window.response import RECORDER, recorded, recorder_slopes
from ctblocks.estimators.window.smoother import Smoother
from ctblocks.estimators.window.tuning import TUNING
from ctblocks.numerics.regression import Group, Regression, Values, WhiteNoise
from ctblocks.signal import Array, peak, rms

_PROJECTING, _SETTLING = 6, 3  # Steps of a projection, and of a fit before its residual tells of the variances
_NEGLIGIBLE = 1e-3  # Of the noise's variance
_REMANENCE_STD, _GIVEN_REMANENCE_STD = 0.8 / 3**0.5, 0.01  # Even within ±0.8, or given to two places


class Waveform(Protocol):
    groups: dict[str, Group]

    def __call__(self, values: Values) -> tuple[Array, Array]: ...

    def events(self, values: Values) -> list[float]: ...

    def enriched(self, values: Values, highest_order: int, without: Collection[str]) -> "Waveform": ...


class Projection:
    """A waveform alone, as a prediction of a current on the grid."""

    def __init__(self, waveform: Waveform, values: Values, rows: slice) -> None:
        current, self._slopes = waveform(values)
        self.values, self._rows = current[rows], rows

    def jacobian(self) -> Array:
        return self._slopes[:, self._rows].T


def project(
    problem: Problem, waveform: Waveform, groups: Mapping[str, Group], current: Array, std: Array
) -> Regression:
    """The waveform's parameters that come nearest to a current on the grid."""
    rows, std = slice(None, None, max(problem.anchors.step // 3, 1)), std + 0.005 * peak(current)
    regression = Regression(
        lambda values: Projection(waveform, values, rows), groups, current[rows], WhiteNoise(std[rows])
    )
    regression.descend(problem.solver, _PROJECTING, 0.01 * len(regression.observed))
    return regression


class Trajectory:
    """Everything that one set of parameters implies. It predicts the samples, the anchors, and the remanence."""

    def __init__(self, waveform: Waveform, channel: Channel, values: Values) -> None:
        self.primary, self.primary_slopes = waveform(values)
        self.passage, self._anchors = Passage(channel, values, self.primary), channel.problem.anchors
        reading, remanence = self.passage.reading + values["offset"], self.passage.first_flux()[0]
        self.values = np.concatenate([reading, self.primary[self._anchors], [remanence]])

    def jacobian(self) -> Array:
        in_channel, size = self.passage.slopes(), len(self.primary_slopes)
        count, jacobian = len(in_channel), np.zeros((len(self.values), size + in_channel.shape[1]))
        jacobian[:count, :size], jacobian[:count, size:] = (
            self.passage.slopes_in_primary(self.primary_slopes),
            in_channel,
        )
        jacobian[count:-1, :size] = self.primary_slopes[:, self._anchors].T
        jacobian[-1, :size] = self.passage.first_flux_in_primary(self.primary_slopes)
        jacobian[-1, size : size + len(CORE)] = self.passage.first_flux()[1]
        return jacobian


class Fit:
    """`groups` holds the waveform's parameters and then the channel's. A `rich` fit has a loosened channel.

    With `rough`, the current may depart from the waveform by process noise.
    """

    def __init__(self, waveform: Waveform, channel: Channel, groups: Mapping[str, Group], rough: bool = False) -> None:
        self.rough = rough
        self.waveform, self.channel, self.problem, self.rich = waveform, channel, channel.problem, "drift" in groups
        problem = self.problem
        proposed, std = (each[problem.anchors] for each in problem.start)
        observed = np.concatenate([np.nan_to_num(problem.reading), proposed, [problem.remanence or 0]])
        remanence = _REMANENCE_STD if problem.remanence is None else _GIVEN_REMANENCE_STD
        self._other_sigma = np.append(TUNING.anchor_width * (std + 0.002 * problem.scale), remanence)
        self.regression = Regression(partial(Trajectory, waveform, channel), groups, observed, WhiteNoise(observed))
        self._weigh()

    @property
    def trajectory(self) -> Trajectory:
        return self.regression.prediction  # type: ignore[return-value]

    @property
    def residual(self) -> Array:
        return self.regression.residual[: len(self.problem.reading)] * self.problem.present

    @property
    def channel_groups(self) -> dict[str, Group]:
        return {name: group for name, group in self.regression.groups.items() if name not in self.waveform.groups}

    @property
    def events(self) -> list[float]:
        return self.waveform.events(self.regression.values)

    def _weigh(self) -> None:
        """Each sample's σ is the noise, and what the model leaves about it. A misfit that lasts counts for more."""
        problem, residual, noise, span = self.problem, self.residual, self.problem.noise**2, TUNING.local_cycles
        if isinstance(last := self.regression.noise, Smoother):
            residual = last.whitened(self.regression.residual)[: len(residual)] * np.sqrt(self.variance)
        count = problem.samples_in(TUNING.correlation)
        slow = count * problem.smoothed(residual, TUNING.correlation) ** 2
        if self.rich:
            local = np.maximum(problem.smoothed(residual**2, span), problem.smoothed(slow, span))
            local = problem.beyond_noise(local, problem.samples_in(span) / count)
            self.variance: Array = noise + local + TUNING.global_share * local.mean()
        else:
            level = max(np.mean(residual**2), 0.8 * slow.mean()) / problem.present.mean()
            self.variance = np.full(len(residual), level + _NEGLIGIBLE * noise)
        white = WhiteNoise(np.append(np.where(problem.present, np.sqrt(self.variance), np.inf), self._other_sigma))
        self.regression.weigh(self._smoother(white) if self.rough else white)

    def _smoother(self, white: WhiteNoise) -> Smoother:
        problem, slope = self.problem, self.trajectory.passage.core_slope()
        process = problem.roughness(self.residual, self._linear, TUNING.local_cycles) + _NEGLIGIBLE * problem.noise**2
        return Smoother(problem.grid.samples, slope, float(self.regression["lag"][0]), process, white)

    @property
    def _linear(self) -> Array:
        return self.problem.linear(self._most_lost)

    @property
    def _most_lost(self) -> Array:
        return np.maximum(abs(self.lost), abs(self.problem.proposal.lost))

    @property
    def current_is_rough(self) -> bool:
        """Whether the waveform is at fault and not the core's curve: saturation lessens the residual."""
        problem, saturated = self.problem, self.problem.present * (1 - self._linear) ** 2
        around = problem.roughness(self.residual, self._linear, TUNING.local_cycles)
        return bool(saturated @ (self.residual**2 - problem.noise**2) < saturated @ around)

    def improve(self, most: int) -> "Fit":
        def relearn() -> None:
            self._weigh()
            if self.regression.iterations >= _SETTLING:
                self.regression.learn_variances()

        self.regression.descend(self.problem.solver, most, TUNING.enough, relearn)
        self._weigh()
        return self

    @property
    def misfit(self) -> float:
        """The rms of what is left unexplained, beyond the recorder's noise."""
        return float(np.sqrt(max(rms(self.residual[self.problem.present]) ** 2 - self.problem.noise**2, 0)))

    @property
    def lasting(self) -> float:
        """How much more the residual holds at low frequencies than white noise would."""
        slow = self.problem.samples_in(1 / 4) * np.mean(self.problem.smoothed(self.residual, 1 / 4) ** 2)
        return float(slow / max(np.mean(self.residual**2), 1e-300))

    @property
    def leaves_noise(self) -> bool:
        """Whether that is all that it leaves."""
        return self.lasting < TUNING.lasting and self.misfit < TUNING.misfit * self.problem.noise

    @property
    def lost(self) -> Array:
        return self.trajectory.passage.ideal - self.trajectory.passage.reading

    @cached_property
    def corrected(self) -> Array:
        ideal, noise = self.trajectory.passage.ideal, self.regression.noise
        if isinstance(noise, Smoother):
            return ideal + noise.departure(self.regression.residual)
        return ideal + self.problem.detail(self.residual, self._most_lost)

    @cached_property
    def std(self) -> Array:
        """Of the fitted current at each sample, if the model is right."""
        trajectory, grid, recorder = self.trajectory, self.problem.grid, self.trajectory.passage.recorder
        filtering = recorder_slopes(grid, recorder, trajectory.passage.outputs[:, 1])
        slopes = np.hstack([recorded(grid, recorder, trajectory.primary_slopes), filtering])
        first = self.regression.places[RECORDER[0]].start
        used = np.r_[: len(trajectory.primary_slopes), first : first + len(RECORDER)]
        return np.sqrt(abs(np.einsum("sp,sp->s", slopes @ self.regression.covariance[np.ix_(used, used)], slopes)))
