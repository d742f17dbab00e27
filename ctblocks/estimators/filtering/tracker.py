"""A bank of extended Kalman filters, each following another story of the record so far.

One filter cannot tell a new fault from a core that has just reached its knee, and with the remanence unknown either
may happen at any time. So every few steps the likeliest story is copied twice, once with an event and once with the
flux set at the knee. A copy lives for a few steps, and then takes the place of the weakest grown story
if it is the likelier. Until its core first saturates, a story holds the flux at zero and calls it unknown.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

import casadi as ca
import numpy as np

from ctblocks.estimators.filtering.loop import SMALLEST_LAG, Loop
from ctblocks.estimators.filtering.model import BOUNDS, Model
from ctblocks.estimators.filtering.prior import USUAL_X_OVER_R
from ctblocks.estimators.filtering.temper import ODD_HARMONICS, Temper
from ctblocks.numerics.kalman import advance, innovation, pack, packed_size, unpack
from ctblocks.numerics.program import Expression, Program, every

SETTINGS = ("scale", "knee_level", "knee_softness", "tolerance", "lag", "lag_tolerance", "remanence", "known", "knees")
ONSET_SHARE = 0.05
_LOST = -1e9  # The log-weight of an empty place
# Copies are this far apart without noise: in radians, and in steps of the level that multiply the core's current by e
_EVENT_SPACING, _KNEE_SPACING, _KNEE_BLUR = 0.06, 0.7, 4.0
_MOST_MISFIT = 0.3
_UNKNOWN_LEVEL, _LEAST_SWING, _NEW_GROUND = 0.15, 0.05, 0.02
_RUNAWAY = 40.0  # No core hides a current so many times the reading's peak.
_TAIL = 1000  # Degrees of freedom of the errors' Student distribution


class Turn(IntEnum):
    """How a story departs from the one that it was copied from."""

    NONE = 0
    EVENT = 1
    KNEE = 2


class Tracker:
    """Adds its statements to a program: `restart` once, then `advance` for each step.

    The parameter `settings` holds `SETTINGS`, and `loop` the loop's numbers. After a step, `mean` holds the primary
    current, the secondary one, the flux and the recorder's offset, each averaged over the stories.
    """

    def __init__(self, program: Program, loop: Loop, temper: Temper, *, traced: bool = False) -> None:
        self.program, self.loop, self.temper, self.traced = program, loop, temper, traced
        self.model = model = Model(temper.states)
        self.numbers = program.parameter("loop", len(loop.numbers))
        self.setting = dict(zip(SETTINGS, ca.vertsplit(program.parameter("settings", len(SETTINGS))), strict=True))
        ends = np.cumsum([0, model.size, packed_size(model.size), 2, 1, 1, 1, 1, 1, 1]).tolist()
        story = program.variable(ends[-1])
        self.x, self.covariance, self.recent, *scalars = ca.vertsplit(story, ends)
        self.weight, self.known, self.secondary, self.misfit, self.origin, self.turn = scalars
        self.stories = program.shelf(story, self.temper.stories)
        self.envelope, self.distorted, self.since_event, self.since_knee = (program.variable() for _ in range(4))
        self.best, self.top, self.previous_top = program.variable(name="best"), program.variable(), program.variable()
        self.weakest, self.bottom, self.swing = program.variable(), program.variable(), program.variable()
        self.room, self.since_fresh = program.variable(2), program.variable()
        self.surprise = program.variable(name="surprise")
        self._sums = program.variable(8)
        self.mean = self._sums[1:5] / self._sums[0]
        self.variance = ca.fmax(self._sums[5] / self._sums[0] - self.mean[0] ** 2, 0)
        self.known_share = self._sums[6] / self._sums[0]
        self.mean_gain = self._sums[7] / self._sums[0]
        self.alive = self.top > _LOST

    def restart(self, known: Expression) -> None:
        """Forget everything. With `known`, the flux starts at the given remanence."""
        setting, scale = self.setting, self.setting["scale"]
        means = {"decay": -np.log(USUAL_X_OVER_R), "lag": setting["lag"], "level": known * setting["remanence"]}
        spreads = dict.fromkeys(("cos", "sin"), scale) | dict.fromkeys(("gain", "steepness"), setting["tolerance"])
        spreads |= {"dc": 0.01 * scale, "decay": 0.7, "frequency": 0.005, "offset": 0.005 * scale, "level": 0.01}
        spreads["lag"] = setting["lag_tolerance"]
        self.program.assign(
            (self.x, self._vector(means)),
            (self.covariance, pack(ca.diag(self._vector(spreads) ** 2))),
            (self.recent, 0),
            (self.known, known),
            (self.secondary, 0),
            (self.turn, Turn.NONE.value),
            *(
                (each, 0)
                for each in (self.envelope, self.since_event, self.since_knee, self.best, self.top, self.swing)
            ),
            (self.room, 0),
            (self.since_fresh, 0),
            (self.misfit, 0.02),
        )
        with self.program.count(self.temper.stories) as index:
            self.program.assign((self.weight, ca.if_else(index == 0, 0, _LOST)), (self.origin, index))
            self.program.store(self.stories, index)

    def advance(self, angle: ca.SX, reading: ca.SX, noise: ca.SX) -> None:
        """`reading` is NaN where there is none, and `noise` is the σ of its white noise."""
        program = self.program
        total_noise = noise**2 + (self.misfit * self.envelope) ** 2
        blur = noise / self.setting["scale"]
        due = self.since_event >= _EVENT_SPACING + self.temper.event_blur * blur
        with (
            program.when(due),
            program.count(2),
            self._spawning(Turn.EVENT, self.temper.grown, self.temper.young_events),
        ):
            program.assign(*self._event(), (self.since_event, 0))
        spacing = (_KNEE_SPACING + _KNEE_BLUR * blur) * self.setting["knee_softness"]
        with (
            program.loop(self.since_knee >= spacing),
            self._spawning(Turn.KNEE, self.temper.grown + self.temper.young_events, self.temper.young_knees),
        ):
            program.assign(*self._knee(total_noise, spacing), (self.since_knee, self.since_knee - spacing))
        program.assign(
            (self.since_event, self.since_event + angle),
            (self.envelope, ca.fmax(self.envelope * (1 - angle / 12), ca.fabs(reading))),
            (self.previous_top, self.top),
            (self.top, 2 * _LOST),
            (self.bottom, -_LOST),
            (self._sums, 0),
        )
        with program.count(self.temper.stories) as index:
            program.load(self.stories, index)
            alive = self.weight - self.previous_top > self.temper.hopeless
            program.assign((self.weight, ca.if_else(alive, self.weight - self.previous_top, _LOST)))
            if self.traced:
                program.write("stories", self.origin, self.turn, self.known, self.x)
            with program.when(self.weight > _LOST):
                self._filter(index, angle, reading, total_noise)
            weaker = every(index < self.temper.grown, self.weight < self.bottom)
            program.assign(
                (self.weakest, ca.if_else(weaker, index, self.weakest)),
                (self.bottom, ca.if_else(weaker, self.weight, self.bottom)),
                (self.origin, index),
                (self.turn, Turn.NONE.value),
            )
            program.store(self.stories, index)
        travel = angle * self._speed(self.mean[1])
        near = self._may_meet_a_knee(angle, travel)
        possible = every(self.setting["knees"], ca.logic_or(self.known_share > 0.5, near))
        program.assign(
            (self.since_knee, ca.if_else(possible, ca.fmin(self.since_knee + ca.fabs(travel), 4 * spacing), 0)),
            (self.surprise, self.surprise - self.top),
        )

    def _may_meet_a_knee(self, angle: ca.SX, travel: ca.SX) -> ca.SX:
        """No core is left so near its knee that a load would reach it, and a steady swing meets nothing new."""
        travel = ca.if_else(self.alive, travel, 0)
        # The room above and below the flux that it has already been through
        room = ca.fmin(self.room + ca.vertcat(-travel, travel), 2.5) * (1 - angle / 3000)
        fresh = ca.mmin(room) < -_NEW_GROUND
        self.program.assign(
            (self.swing, self.swing * (1 - angle / 30) + travel),
            (self.room, ca.if_else(fresh, ca.fmax(room, 0), room)),
            (self.since_fresh, ca.if_else(fresh, 0, self.since_fresh + angle)),
        )
        return every(self.swing * ca.sign(travel) > _LEAST_SWING, self.since_fresh < self.temper.patience)

    def _speed(self, secondary: ca.SX) -> ca.SX:
        """How far a current moves the level in a radian."""
        numbers = self.loop.named(self.numbers)
        return secondary * numbers["r1"] / (numbers["omega"] * numbers["saturation_flux"])

    def _vector(self, values: dict[str, Expression]) -> ca.SX:
        return ca.vertcat(*(ca.SX(values.get(name, 0)) for name in self.model.names))

    def _filter(self, index: ca.SX, angle: ca.SX, reading: ca.SX, noise: ca.SX) -> None:
        program, model, covariance = self.program, self.model, unpack(self.covariance)
        response = model.solve_circuit(program, self.loop, self.numbers, self.x, angle, self.recent, 5e-3)
        step = model.step(self.x, angle, response)
        news = innovation(covariance, step.reading.slope, reading - step.reading.value, noise)
        shift = news.gain * news.error
        state = model.named(step.following.at(shift))
        later = unpack(advance(covariance, news, step.following.slope))
        later += ca.diag(angle * self._vector(self._wander()) ** 2)

        level = model.index("level")
        known = every(self.known, later[level, level] < _UNKNOWN_LEVEL**2)
        later[level, :] *= known
        later[:, level] *= known
        primary, offset = step.primary.at(shift), state["offset"]
        secondary = step.reading.at(shift) - offset
        spread = step.primary.slope @ covariance @ step.primary.slope.T
        spread -= (step.primary.slope @ news.spread) ** 2 * news.precision
        chi = news.error**2 * news.precision
        weight = self.weight - news.surprise + chi / 2 - (_TAIL + 1) / 2 * ca.log(1 + chi / _TAIL)
        hidden = (primary - secondary) / ca.fmax(self.envelope, 0.01 * self.setting["scale"])
        weight += self.temper.hidden_odds * angle * hidden**2
        # The misfit is raised or lowered until the story's errors are as large as it expects.
        share = ca.fmin((self.misfit * self.envelope) ** 2 * news.precision, 1)
        growth = share * (ca.fmin(chi, 6) - 1) - self.temper.misfit_fall
        misfit = ca.fmin(
            ca.fmax(self.misfit * (1 + self.temper.misfit_rate * angle * growth), self.temper.least_misfit),
            _MOST_MISFIT,
        )
        # A story that has gone wrong has a weight of NaN, and drops out.
        sound = every(weight > _LOST, ca.fabs(primary) < ca.inf, ca.fabs(hidden) < _RUNAWAY, ca.fabs(spread) < ca.inf)
        leads = every(sound, weight > self.top)
        summed = ca.vertcat(
            1, primary, secondary, step.flux.at(shift) * known, offset, primary**2 + spread, known, state["gain"]
        )
        lesser = ca.exp(-ca.fabs(weight - self.top))
        sums = ca.if_else(leads, self._sums * lesser + summed, self._sums + lesser * summed)
        program.assign(
            (self.x, self._vector(self._bounded(state) | {"level": known * state["level"]})),
            (self.covariance, pack(later)),
            (self.recent, known * self.recent),
            (self.known, known),
            (self.secondary, secondary),
            (self.weight, ca.if_else(sound, weight, _LOST)),
            (self._sums, ca.if_else(sound, sums, self._sums)),
            (self.top, ca.if_else(leads, weight, self.top)),
            (self.best, ca.if_else(leads, index, self.best)),
            (self.misfit, misfit),
        )

    def _wander(self) -> dict[str, Expression]:
        """How far each state may stray in a radian."""
        temper, stray = self.temper, self.temper.wander_a_misfit * self.misfit
        wander = dict.fromkeys(("cos", "sin"), (temper.phasor_wander + stray) * self.envelope)
        wander |= dict.fromkeys(ODD_HARMONICS, temper.harmonic_wander * self.misfit * self.envelope)
        wander |= {"dc": (temper.dc_wander + stray) * self.envelope, "offset": 1e-6 * self.setting["scale"]}
        return wander | {
            "frequency": temper.frequency_wander,
            "rough": temper.rough_wander * self.misfit * self.envelope,
            "level": temper.level_wander,
            "decrement": temper.decrement_wander,
        }

    def _bounded(self, state: dict[str, ca.SX]) -> dict[str, ca.SX]:
        return state | {
            name: ca.fmin(ca.fmax(state[name], low), high) for name, (low, high) in BOUNDS.items() if name in state
        }

    @contextmanager
    def _spawning(self, turn: Turn, first: int, places: int) -> Iterator[None]:
        """Free the oldest of the `places`, and put there a copy of the best story, as changed inside."""
        program, cursor = self.program, self.program.variable()
        place = first + cursor
        program.load(self.stories, place)
        with program.when(self.weight > self.bottom):
            program.store(self.stories, self.weakest)
            program.assign((self.best, ca.if_else(self.best == place, self.weakest, self.best)))
            # Only the last step's survey knows which is weakest, so look again.
            self._find_weakest()
        program.load(self.stories, self.best)
        yield
        program.assign((self.turn, turn.value))
        program.store(self.stories, place)
        program.assign((cursor, ca.fmod(cursor + 1, places)))

    def _find_weakest(self) -> None:
        self.program.assign((self.bottom, -_LOST))
        with self.program.count(self.temper.grown) as index:
            self.program.load(self.stories, index)
            weaker = self.weight < self.bottom
            self.program.assign(
                (self.weakest, ca.if_else(weaker, index, self.weakest)),
                (self.bottom, ca.fmin(self.bottom, self.weight)),
            )

    def _event(self) -> list[tuple[ca.SX, Expression]]:
        """The phasor and the offset jump, but their sum does not, as the current flows through an inductance."""
        size, state = ca.fmax(self.setting["scale"], 3 * self.envelope), self.model.named(self.x)
        jump = self._vector({"cos": size, "dc": -size})
        spreads = {"sin": size, "dc": self.temper.event_step * size, "decay": self.temper.decay_spread}
        spreads |= dict.fromkeys(ODD_HARMONICS, self.temper.harmonic_jump * size * self.distorted)
        spreads["decrement"] = self.temper.decrement_jump * self.distorted
        anew = ("decay", "decrement", *ODD_HARMONICS)
        covariance = self._forgotten(*anew) + jump @ jump.T + ca.diag(self._vector(spreads) ** 2)
        return [
            (self.x, self._vector(state | dict.fromkeys(anew, 0) | {"decay": -np.log(USUAL_X_OVER_R)})),
            (self.covariance, pack(covariance)),
            (self.weight, self.weight + self.temper.event_odds),
            (self.misfit, ca.if_else(self.distorted, self.temper.distorted_misfit, self.temper.clean_misfit)),
            (self.distorted, 1 - self.distorted),
        ]

    def _knee(self, noise: ca.SX, spacing: ca.SX) -> list[tuple[ca.SX, Expression]]:
        """The flux is where the core's current starts to show, on the side that the current drives it to."""
        setting, state, size = self.setting, self.model.named(self.x), ca.fabs(self.secondary)
        onset = ca.fmin(ca.fmax(0.005 * size, self.temper.onset_over_noise * ca.sqrt(noise)), 0.3 * size)
        level = setting["knee_level"] * (onset / (ONSET_SHARE * setting["scale"])) ** setting["knee_softness"]
        flux = ca.sign(self.secondary) * (level ** ca.exp(-state["steepness"]) + self.since_knee - spacing)
        speed = self._speed(self.secondary) * ca.exp(state["gain"])
        spread = ca.fmin(self.temper.knee_spread * spacing, 0.8 * _UNKNOWN_LEVEL)
        again = self.temper.second_knee_odds + self.temper.far_knee_odds * ca.fabs(flux - self.recent[0])
        odds = ca.log(spacing / 2) + self.known * again
        return [
            (self.x, self._vector(state | {"level": flux - speed * state["lag"]})),
            (self.covariance, pack(self._forgotten("level") + ca.diag(self._vector({"level": spread**2})))),
            (self.recent, ca.vertcat(flux, speed)),
            (self.known, 1),
            (self.weight, self.weight + odds),
        ]

    def _forgotten(self, *names: str) -> ca.SX:
        covariance = unpack(self.covariance)
        for index in (self.model.index(name) for name in names if name in self.model.names):
            covariance[index, :] = covariance[:, index] = 0
        return covariance


def tracker_settings(
    loop: Loop, scale: float, tolerance: float, remanence: float | None = None, *, knees: bool = True
) -> dict[str, list[float]]:
    """`scale` is the peak of a large current, and `tolerance` the relative σ of the CT's data."""
    low, high = loop.levels_at(ONSET_SHARE * scale * np.array([1, np.e]))
    lag = max(loop.lag, SMALLEST_LAG)
    softness = max(np.log(high / low), 0.005)
    values = [
        scale,
        low,
        softness,
        tolerance,
        lag,
        tolerance * (lag + 0.1),
        remanence or 0,
        remanence is not None,
        knees,
    ]
    return {"loop": loop.numbers, "settings": values}
