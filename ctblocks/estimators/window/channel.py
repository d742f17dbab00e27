"""The unknowns between the primary current and the samples: one core or two, and the recorder."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ctblocks.estimators.filtering.loop import SMALLEST_LAG, Loop
from ctblocks.estimators.window.nodes import SMALL_ANGLE
from ctblocks.estimators.window.problem import NO_BEND, Problem
from ctblocks.estimators.window.response import RECORDER, CoreResponse, filtered, recorded, recorder_slopes
from ctblocks.estimators.window.stages import CEILING, CYCLE, FIRST_STD
from ctblocks.estimators.window.tuning import TUNING
from ctblocks.numerics.regression import Group, Values
from ctblocks.signal import Array, peak, rms

# The same six as `CIRCUIT`, as a core that saturates one way shows them whatever its gain: the distance from its first
# flux to its knee, and the knee's sharpness.
CORE = ("distance", "gain", "lag", "sharpness", "bend", "toe")
CT, INPUT = "", "input "
_INPUT_KNEE, _INPUT_SLOPE, _INPUT_LAG = 0.7, 60, 0.02  # The generator's middle values; the knee is over the CT's.
_ABSENT, _MOST_DRIFTS = 1e-4, 40
_STIFFEST = 1e3  # A core of this slope passes on under a hundredth of any step's change.
Groups = dict[str, Group]


@dataclass(frozen=True, eq=False)
class Channel:
    """`loops` are named by the prefix of their groups. `side` is the sign of the flux that saturates first."""

    problem: Problem
    loops: dict[str, Loop]
    side: float

    @classmethod
    def proposed(cls, problem: Problem, *, cascade: bool = False) -> tuple["Channel", Groups]:
        """Also gives the priors, started where the core takes its first current as the proposal has it."""
        proposal, lost = problem.proposal, problem.proposal.lost
        onset = int(np.argmax(abs(lost) > peak(lost) / 3))
        top = onset + int(np.argmax(abs(lost[onset : onset + problem.samples_in(0.5)])))
        side, loops, groups = float(np.sign(lost[top])) or 1.0, {CT: problem.loop}, Groups()
        charge = side * float(np.trapezoid(proposal.reading[: top + 1], problem.grid.samples[: top + 1]))
        if cascade:
            loops[INPUT] = problem.nominal_loop(max(charge, _INPUT_KNEE * proposal.knee), _INPUT_SLOPE, _INPUT_LAG)
        for name, loop in loops.items():
            linked = (charge + loop.lag * side * proposal.reading[top]) / loop.knee_charge
            distance = 1 + linked - loop.levels_at(np.array([abs(lost[top]) + 1e-9 * problem.scale]))[0]
            known = problem.ct is not None and name == CT
            std, lag = (
                _tolerances(problem.tolerance if known else TUNING.blind_std, loop.lag),
                max(loop.lag, SMALLEST_LAG),
            )
            bends_at = (
                getattr(problem.ct.core, "straight_above", None)
                if problem.ct
                else TUNING.first_bend * problem.most_lost
            )
            bend = np.log1p((problem.most_lost / bends_at) ** 2) / 2 if bends_at and name == CT else 0
            own = {  # The σ of given data is learnt, so data that the record bears out count as exact.
                "distance": Group.at(side, 3.0),
                "gain": Group.at(0, std["gain"], -3, 3, 2 * known * std["gain"]),
                "lag": Group.at(lag, std["lag"], SMALLEST_LAG, 3, 2 * known * std["lag"]),
                "sharpness": Group.at(0, std["sharpness"], -3, 3, 2 * known * std["sharpness"]),
                "bend": Group.at(bend, TUNING.bend_std, 0, 7),
                "toe": Group.at(0, (TUNING.toe_std if cascade else _ABSENT) * problem.scale, 0),
            }
            groups |= {name + each: group for each, group in _at_distance(own, side * max(distance, 0.02)).items()}
        groups |= {
            "delay": Group.at(proposal.delay, proposal.delay / 2 + SMALL_ANGLE, SMALL_ANGLE / 10, 2),
            "second_order": Group.at(0.45, 0.2, 0.02, 0.8),  # These two span the filters that `response` lists.
            "third_order": Group.at(0.05, 0.15, 0, 0.5),
            "high_pass": Group.at(0, _ABSENT**2, 0, 0.05),
            "offset": Group.at(0, FIRST_STD * problem.scale, ceiling=problem.scale),
        }
        channel = cls(problem, loops, side)
        return channel, channel._placed_behind(groups) if cascade else groups

    def _placed_behind(self, groups: Groups) -> Groups:
        """The input transformer saturates first. The CT does so later, at whichever distance fits best."""
        problem, current = self.problem, self.problem.start[0]

        def misfit(groups: Groups) -> float:
            return rms(
                Passage(self, {name: each.value for name, each in groups.items()}, current).reading - problem.reading
            )

        distances = groups["distance"].value * np.geomspace(1, 3.5, 10)
        return min((_at_distance(groups, distance) for distance in distances), key=misfit)

    @property
    def tolerances(self) -> dict[str, float]:
        return _tolerances(self.problem.tolerance if self.problem.ct else TUNING.blind_std, self.loops[CT].lag)

    def loosened(self, groups: Groups) -> Groups:
        """With what real CTs and relays have beyond their data: a soft toe, lost direct current, a drifting flux."""
        stds = {f"{name}toe": TUNING.toe_std * self.problem.scale for name in self.loops} | {
            "high_pass": TUNING.high_pass_std
        }
        drift = Group.zeros(len(self.drifts) - 3, TUNING.drift_std, 5 * TUNING.drift_std)
        groups = groups | {name: replace(groups[name], std=std) for name, std in stds.items()}
        neutral = Group.zeros(2, CEILING / 3, 3 * CEILING)  # The drop that other phases' currents make on its lead
        return groups | {"slide": Group.at(0, TUNING.slide_std), "neutral": neutral, "drift": drift}

    @cached_property
    def drifts(self) -> Array:
        """Rows of what is added to the flux level at each step: by the current, by the neutral, and piece by piece.

        The neutral's lead has a resistance and an inductance. If its current is not known, a sinusoid stands in.
        """
        problem, grid, knee = self.problem, self.problem.grid, self.loops[CT].knee_charge
        flowing = problem.undelayed(problem.smoothed(abs(problem.proposal.reading), 1))
        drops = flowing * np.cos(grid.angle), flowing * np.sin(grid.angle)
        if problem.neutral is not None:
            neutral = problem.undelayed(problem.neutral)
            drops = neutral, np.gradient(neutral, grid.step)
        length = max(CYCLE / 2, grid.angle[-1] / _MOST_DRIFTS)
        piece = (np.maximum(grid.angle, 0) / length * (1 - 1e-9)).astype(np.intp)
        return grid.step * np.vstack(
            [np.array([flowing, *drops]) / knee, (piece == np.arange(piece[-1] + 1)[:, None]) / np.sqrt(length * CYCLE)]
        )

    def circuit(self, values: Values, name: str = CT) -> tuple[Array, Array]:
        """The values of `CIRCUIT`, and their slopes in `CORE`."""
        distance, gain, lag, sharpness, bend, toe = (float(values[name + each][0]) for each in CORE)
        slopes = np.eye(len(CORE))
        slopes[0, :2], slopes[3, 1] = -np.exp(gain) * np.array([1, distance]), -1
        # A small bend acts on the current in proportion, so that the fit feels it from a curve that has none.
        curvature = 1 + NO_BEND**2 * np.expm1(2 * bend)
        level, slopes[4, 4] = self.side - distance * np.exp(gain), -(NO_BEND**2) * np.exp(2 * bend) / curvature
        return np.array([level, gain, lag, sharpness - gain, -np.log(curvature) / 2, toe]), slopes


def _at_distance(groups: Groups, distance: float) -> Groups:
    """The gain is lowered where the flux would otherwise start past a remanence of 0.8."""
    gain = min(np.log(1.8 / abs(distance)), 0)
    return groups | {"distance": groups["distance"].moved(distance), "gain": groups["gain"].moved(gain)}


def _tolerances(spread: float, lag: float) -> dict[str, float]:
    """The sharpness holds the errors of two data, the slope and the knee. Leads add a lag that no file has."""
    return {"gain": spread, "lag": spread * (lag + 0.1), "sharpness": np.sqrt(2) * spread}


class Passage:
    """A current's way through the channel. `reading` is less the offset, and `ideal` is what an ideal CT would give."""

    def __init__(self, channel: Channel, values: Values, primary: Array) -> None:
        self.channel, self.grid, self._values = channel, channel.problem.grid, values
        self._drift = np.concatenate([values.get(name, []) for name in ("slide", "neutral", "drift")])
        self._drifts = channel.drifts[: len(self._drift)] if len(self._drift) else np.zeros((0, len(primary)))
        self._gain, self.recorder = np.exp(values["gain"]), np.concatenate([values[name] for name in RECORDER])
        self.cores: list[CoreResponse] = []
        current, drift = primary, self._gain * (self._drift @ self._drifts)
        for name, loop in channel.loops.items():
            self.cores.append(CoreResponse(loop, self.grid.step, current, drift, channel.circuit(values, name)[0]))
            current, drift = self.cores[-1].secondary, 0 * drift
        self.outputs = filtered(self.grid, self.recorder, np.array([current, primary]))
        self.reading, self.ideal = self.grid.at_samples(self.outputs).T

    def slopes_in_primary(self, changes: Array) -> Array:
        """The change in the reading for each row's change in the primary current."""
        return recorded(self.grid, self.recorder, changes, [core.step_slopes for core in self.cores])

    def slopes(self) -> Array:
        """Of the reading with its offset: a column for each of the channel's parameters."""
        grid, steps, columns = self.grid, [core.step_slopes for core in self.cores], []
        for index, (name, core) in enumerate(zip(self.channel.loops, self.cores, strict=True)):
            own = core.secondary_slopes @ self.channel.circuit(self._values, name)[1]
            columns.append(recorded(grid, self.recorder, own.T, steps[index + 1 :]))
        columns.append(recorder_slopes(grid, self.recorder, self.outputs[:, 0]))
        drifting = self._gain * recorded(grid, self.recorder, self._drifts, [self.cores[0].drift_slopes, *steps[1:]])
        columns[0][:, CORE.index("gain")] += drifting @ self._drift
        return np.hstack([*columns, np.ones((len(drifting), 1)), drifting])

    def core_slope(self) -> Array:
        """At each sample, the amperes that the cores take for one more ampere-radian of flux."""
        slope = np.zeros(len(self.grid.angle))
        for (name, loop), core in zip(self.channel.loops.items(), self.cores, strict=True):
            in_level, in_current = core.step_slopes[:, 3], core.step_slopes[:, 4:].sum(axis=1)
            own = -in_level / in_current * np.exp(self._values[name + "gain"]) / loop.knee_charge
            slope += np.clip(np.nan_to_num(own), 0, _STIFFEST)
        return np.interp(self.grid.samples - self._values["delay"], self.grid.angle, slope)

    def first_flux(self) -> tuple[float, Array]:
        """The CT's flux level at the first sample, and its slopes in `CORE`."""
        core, first = self.cores[0], int(self.grid.position[0])
        return float(core.flux[first]), core.flux_slopes[first] @ self.channel.circuit(self._values)[1]

    def first_flux_in_primary(self, changes: Array) -> Array:
        """Its change for each row's change in the primary current, while the core is linear before the first sample."""
        first = int(self.grid.position[0])
        charge = np.trapezoid(changes[:, : first + 1], dx=self.grid.step) + self._values["lag"] * changes[:, first]
        return self._gain * charge / self.channel.loops[CT].knee_charge
