"""A bank of extended Kalman filters, each following another hypothesis about the record so far.

One filter cannot tell a new fault from a core that has just reached its knee, and with the remanence unknown either
may happen at any time. So every few steps the likeliest hypothesis is copied, with an event or with its flux set at
the knee. After a few steps on trial, a copy takes the place of the weakest established one if it is the likelier.
Until its core first saturates, a hypothesis holds the flux at zero and calls it unknown.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import casadi as ca
import numpy as np

from ctblocks.estimators.estimate import SATURATED_SHARE
from ctblocks.estimators.filtering.loop import Loop
from ctblocks.estimators.filtering.model import PLAIN_STATES, Model
from ctblocks.estimators.filtering.prior import HARMONICS, USUAL_X_OVER_R
from ctblocks.estimators.filtering.screening import RESOLUTION
from ctblocks.estimators.filtering.settings import LARGE_CURRENT, CtSettings
from ctblocks.estimators.filtering.swing import FluxSwing
from ctblocks.estimators.filtering.tuning import Tuning
from ctblocks.numerics.kalman import advance, innovation, pack, packed_size, robust, unpack
from ctblocks.numerics.program import Expression, Program, every

_MODEL = Model((*PLAIN_STATES, "decrement", "broadband", *HARMONICS))
# The established hypotheses, then the events and the knees on trial. More established ones gain next to nothing.
_ESTABLISHED, _EVENTS, _KNEES = range(3), range(3, 5), range(5, 9)
_ASIDE = _KNEES.stop
_EMPTY, _HOPELESS = -1e9, -20.0  # Log-weights: of an empty place, and of a Bayes factor of 2e-9 against the best
_MOST_HIDDEN = 40.0  # Envelopes of the reading. The generator's deepest saturation hides fewer.


class Reading(NamedTuple):
    """`value` is NaN where there is none, and `noise` is its σ. `limit` is the recorder's if it clips, or infinite."""

    value: ca.SX
    noise: ca.SX
    limit: ca.SX


class FilterBank:
    """Adds its statements to a program: `restart` once, then `advance` for each step.

    After a step, and while it is `alive`, its attributes from `primary` on are means over the hypotheses.
    """

    def __init__(self, program: Program, loop: Loop, ct: CtSettings, swing: FluxSwing) -> None:
        self.program, self.loop, self.ct, self.swing = program, loop, ct, swing
        self.numbers = program.parameter("loop", len(loop.numbers))
        self.tuning = Tuning(*ca.vertsplit(program.parameter("tuning", len(Tuning._fields))))
        ends = np.cumsum([0, _MODEL.size, packed_size(_MODEL.size), 2, 1, 1, 1, 1, 1]).tolist()
        hypothesis = program.variable(ends[-1])
        self._x, self._covariance, self._recent, *scalars = ca.vertsplit(hypothesis, ends)
        self._weight, self._known, self._secondary, self._hidden, self._model_error = scalars
        self._hypotheses, self._sums = program.shelf(hypothesis, _ASIDE + 1), program.variable(10)
        self._envelope, self._distorted, self._since_event, self._since_knee = (program.variable() for _ in range(4))
        self._best, self._top, self._last_top, self._weakest, self._bottom = (program.variable() for _ in range(5))
        self.alive = self._top > _EMPTY
        self.primary, self.secondary, self.offset, self.flux, self.known, *rest = ca.vertsplit(
            ca.if_else(self.alive, self._sums[1:] / self._sums[0], 0)
        )
        self.gain, self.model_error, self.innovation, square = rest
        self.variance = ca.fmax(square - self.primary**2, 0)
        self._data = {"gain": 0, "lag": ct.lag, "steepness": 0}
        # A CT file often leaves out a lag of about 0.1.
        self._data_spreads = dict.fromkeys(self._data, ct.tolerance) | {"lag": ct.tolerance * (ct.lag + 0.1)}

    def restart(self, known: Expression) -> None:
        """Forget everything. With `known`, the flux starts at the given remanence."""
        ct, tuning = self.ct, self.tuning
        means = {"decay": -np.log(USUAL_X_OVER_R), "level": known * ct.remanence} | self._data
        spreads = {"cos": ct.scale, "sin": ct.scale, "dc": tuning.start_dc * ct.scale, "decay": tuning.decay_spread}
        spreads |= {"frequency": tuning.start_frequency, "offset": tuning.start_offset * ct.scale}
        spreads |= {"level": 0.01} | self._data_spreads  # A remanence is given to two digits.
        cleared = self._recent, self._secondary, self._hidden, self._envelope, self._since_event, self._since_knee
        self.program.assign(
            (self._x, _MODEL.vector(means)),
            (self._covariance, pack(ca.diag(_MODEL.vector(spreads) ** 2))),
            (self._known, known),
            (self._sums, ca.DM.eye(self._sums.numel())[:, 0]),
            (self._model_error, tuning.distorted_model_error),
            *((each, 0) for each in cleared),
        )
        self.program.store(self._hypotheses, _ASIDE)
        self.recall()

    def set_aside(self) -> None:
        """Keep a copy of the likeliest hypothesis as it is now."""
        self.program.load(self._hypotheses, self._best)
        self.program.store(self._hypotheses, _ASIDE)

    def recall(self) -> None:
        """Drop every hypothesis for the one that was set aside."""
        self.program.load(self._hypotheses, _ASIDE)
        with self.program.count(_KNEES.stop) as index:
            self.program.assign((self._weight, ca.if_else(index == 0, 0, _EMPTY)), (self._best, 0), (self._top, 0))
            self.program.store(self._hypotheses, index)

    def advance(self, angle: ca.SX, reading: Reading) -> None:
        program, tuning, size = self.program, self.tuning, ca.fabs(reading.value - self.offset)
        spacing = (tuning.knee_spacing + tuning.knee_blur * reading.noise / self.ct.scale) * self.ct.softness
        with program.when(self._since_event >= tuning.event_spacing), program.count(2), self._copying(_EVENTS):
            self._start_event()
        with program.loop(self._since_knee >= spacing), self._copying(_KNEES):
            self._start_knee(reading, spacing)
        program.assign(
            (self._since_event, self._since_event + angle),
            (self._envelope, ca.fmax(self._envelope * (1 - angle / tuning.envelope_memory), size)),
            (self._last_top, self._top),
            (self._top, 2 * _EMPTY),
            (self._sums, 0),
        )
        with program.count(_KNEES.stop) as index:
            program.load(self._hypotheses, index)
            behind = self._weight - self._last_top
            program.assign((self._weight, ca.if_else(behind > _HOPELESS, behind, _EMPTY)))
            with program.when(self._weight > _EMPTY):
                self._filter(index, angle, reading)
            program.store(self._hypotheses, index)
        travel = angle * self.ct.speed * self.secondary
        possible = ca.logic_or(self.known > 0.5, every(self.swing.widening, self.swing.has_risen(travel)))
        covered = ca.fmin(self._since_knee + ca.fabs(travel), len(_KNEES) * spacing)
        program.assign((self._since_knee, possible * covered))

    def _filter(self, index: ca.SX, angle: ca.SX, reading: Reading) -> None:
        tuning, covariance = self.tuning, unpack(self._covariance)
        step = _MODEL.step(self.program, self.loop, self.numbers, self._x, angle, self._recent)
        edge = (step.primary.value - step.reading.value + _MODEL.named(self._x)["offset"] - self._hidden) / angle
        modelled = self._model_error**2 * (self._envelope**2 + (tuning.edge_error * edge) ** 2)
        # A clipped reading tells only against a prediction that is under the limit.
        error, clipped = reading.value - step.reading.value, reading.limit < ca.inf
        error = ca.if_else(every(clipped, error * reading.value < 0), np.nan, error)
        plain = innovation(covariance, step.reading.slope, error, reading.noise**2 + modelled)
        news, surprise = robust(plain, tuning.outlier)
        surprise -= ca.if_else(every(plain.precision > 0, ca.logic_not(clipped)), ca.log(plain.precision) / 2, 0)
        shift = news.gain * news.error
        state = _MODEL.named(_MODEL.bounded(step.following.at(shift)))
        later = unpack(advance(covariance, news, step.following.slope)) + ca.diag(angle * self._process_noise() ** 2)

        level = _MODEL.index("level")
        known = every(self._known, later[level, level] < tuning.unknown_level**2)
        later[level, :] *= known
        later[:, level] *= known
        primary, secondary = step.primary.at(shift), step.reading.at(shift) - state["offset"]
        variance = step.primary.slope @ covariance @ step.primary.slope.T
        variance -= (step.primary.slope @ news.spread) ** 2 * news.precision
        hidden = (primary - secondary) / ca.fmax(self._envelope, self.ct.scale / LARGE_CURRENT)
        weight = self._weight - surprise - tuning.hidden_cost * angle * hidden**2
        # The model error rises or falls until the innovations are as large as expected. None counts for over 2.5 σ.
        squared = ca.fmin(news.error**2 * news.precision, 2.5**2)
        growth = ca.fmin(modelled * news.precision, 1) * (squared - 1) - tuning.adaptation_leak
        model_error = self._model_error * (1 + tuning.adaptation_rate * angle * growth)
        # A filter that has diverged has a weight of NaN, and drops out.
        sound = every(weight > _EMPTY, ca.fabs(hidden) < _MOST_HIDDEN, ca.fabs(variance) < ca.inf)
        leads, lesser = every(sound, weight > self._top), ca.exp(-ca.fabs(weight - self._top))
        terms = 1, primary, secondary, state["offset"], step.flux.at(shift) * known, known, state["gain"]
        summed = ca.vertcat(*terms, self._model_error, news.error, primary**2 + variance)
        sums = ca.if_else(leads, self._sums * lesser + summed, self._sums + lesser * summed)
        self.program.assign(
            (self._x, _MODEL.vector(state | {"level": known * state["level"]})),
            (self._covariance, pack(later)),
            (self._recent, known * self._recent),
            (self._known, known),
            (self._secondary, secondary),
            (self._hidden, primary - secondary),
            (self._model_error, ca.fmin(ca.fmax(model_error, tuning.least_model_error), tuning.most_model_error)),
            (self._weight, ca.if_else(sound, weight, _EMPTY)),
            (self._sums, ca.if_else(sound, sums, self._sums)),
            (self._top, ca.if_else(leads, weight, self._top)),
            (self._best, ca.if_else(leads, index, self._best)),
        )

    def _process_noise(self) -> ca.SX:
        tuning, unit = self.tuning, self._model_error * self._envelope
        noises = dict.fromkeys(("cos", "sin"), tuning.waveform_noise * unit) | {"dc": tuning.dc_noise * unit}
        noises |= dict.fromkeys(HARMONICS, tuning.harmonic_noise * unit) | {"broadband": tuning.broadband_noise * unit}
        noises |= {
            "frequency": tuning.frequency_noise,
            "decrement": tuning.decrement_noise,
            "decay": tuning.decay_noise,
        }
        noises["level"] = tuning.level_noise + tuning.lost_dc_noise * self.ct.speed * self._envelope
        # The recorder's offset drifts by its resolution in about 100 radians.
        return _MODEL.vector(noises | {"offset": RESOLUTION / 10 * self.ct.scale})

    @contextmanager
    def _copying(self, places: range) -> Iterator[None]:
        """End the oldest trial among `places`, and put there a copy of the best hypothesis, as changed inside."""
        program, turn = self.program, self.program.variable()
        place = places.start + turn
        program.assign((self._bottom, -_EMPTY))
        with program.count(_ESTABLISHED.stop) as index:
            program.load(self._hypotheses, index)
            weakest = ca.if_else(self._weight < self._bottom, index, self._weakest)
            program.assign((self._weakest, weakest), (self._bottom, ca.fmin(self._bottom, self._weight)))
        program.load(self._hypotheses, place)
        with program.when(self._weight > self._bottom):
            program.store(self._hypotheses, self._weakest)
            program.assign((self._best, ca.if_else(self._best == place, self._weakest, self._best)))
        program.load(self._hypotheses, self._best)
        yield
        program.store(self._hypotheses, place)
        program.assign((turn, ca.fmod(turn + 1, len(places))))

    def _start_event(self) -> None:
        """The phasor and the offset jump, but their sum does not, as the current flows through an inductance."""
        tuning, distorted = self.tuning, self._distorted
        largest = tuning.largest_event * self._envelope + tuning.idle_event * self.ct.scale
        size = ca.fmax(ca.fmin(self.ct.scale, largest), tuning.event_size * self._envelope)
        # Almost any reading can be explained by an event that the core hides.
        hidden = ca.fmin(ca.sqrt(ca.fabs(self._hidden) / self._envelope), 1) * (self._envelope > 0)
        jump, anew = _MODEL.vector({"cos": size, "dc": -size}), ("decay", "decrement", *HARMONICS)
        spreads = {"sin": size, "dc": tuning.event_step * size, "decay": tuning.decay_spread}
        spreads |= dict.fromkeys(HARMONICS, tuning.event_harmonics * size * distorted)
        spreads["decrement"] = tuning.event_decrement * distorted
        means = dict.fromkeys(anew, 0) | {"decay": -np.log(USUAL_X_OVER_R)}
        self.program.assign(
            (self._x, _MODEL.vector(_MODEL.named(self._x) | means)),
            (self._covariance, pack(self._forgotten(*anew) + jump @ jump.T + ca.diag(_MODEL.vector(spreads) ** 2))),
            (self._weight, self._weight - tuning.event_cost - tuning.saturated_event_cost * hidden),
            (self._model_error, ca.if_else(distorted, tuning.distorted_model_error, tuning.clean_model_error)),
            (self._distorted, 1 - distorted),
            (self._since_event, 0),
        )

    def _start_knee(self, reading: Reading, spacing: ca.SX) -> None:
        """The flux is where the core's current starts to show, on the side that the current drives it to.

        What was learnt of the CT is forgotten, as it may be why the flux was wrong.
        """
        ct, tuning, state, size = self.ct, self.tuning, _MODEL.named(self._x) | self._data, ca.fabs(self._secondary)
        visible = tuning.onset_over_noise * ca.sqrt(reading.noise**2 + (self._model_error * self._envelope) ** 2)
        onset = ca.fmin(ca.fmax(tuning.least_onset * size, visible), tuning.most_onset * size)
        onset += tuning.onset_over_excess * ca.fmax(size - reading.limit, 0)
        level = ct.knee_level * (onset / (SATURATED_SHARE * ct.scale)) ** ct.softness
        flux = ca.sign(self._secondary) * (level + self._since_knee - spacing)
        speed = ct.speed * self._secondary
        spreads = self._data_spreads | {"level": ca.fmin(tuning.knee_spread * spacing, tuning.unknown_level / 2)}
        again = tuning.second_knee_cost + tuning.far_knee_cost * ca.fabs(flux - self._recent[0])
        self.program.assign(
            (self._x, _MODEL.vector(state | {"level": flux - speed * state["lag"]})),
            (self._covariance, pack(self._forgotten(*spreads) + ca.diag(_MODEL.vector(spreads) ** 2))),
            (self._recent, ca.vertcat(flux, speed)),
            (self._known, 1),
            (self._model_error, ca.fmin(self._model_error, tuning.knee_model_error)),
            # An unknown flux is uniform from -1 to 1.
            (self._weight, self._weight + ca.log(spacing / 2) - self._known * again),
            (self._since_knee, self._since_knee - spacing),
        )

    def _forgotten(self, *names: str) -> ca.SX:
        covariance = unpack(self._covariance)
        for index in map(_MODEL.index, names):
            covariance[index, :] = covariance[:, index] = 0
        return covariance
