"""Correcting a reading as its samples arrive. Each output depends only on the samples up to its own."""

from typing import NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ctblocks.ct.loading import ModelReference, load_model
from ctblocks.ct.model import CtModel
from ctblocks.ct.sizing import forgets_its_flux
from ctblocks.errors import InputError, warn
from ctblocks.estimators.clipping import clipping_doubts
from ctblocks.estimators.estimate import SATURATED_SHARE, Estimate
from ctblocks.estimators.filtering.loop import Loop
from ctblocks.estimators.filtering.model import LONGEST_ANGLE
from ctblocks.estimators.filtering.temper import ANSWERING
from ctblocks.estimators.filtering.tracker import Tracker, tracker_settings
from ctblocks.estimators.reading import FEWEST_SAMPLES_A_CYCLE, secondary_current, too_sparse
from ctblocks.numerics.program import Program, every
from ctblocks.signal import Array, Signal, rms

DEFAULT_TOLERANCE = 0.1
RESULTS = ("primary", "std", "flux", "saturated", "knee")
_LARGE_CURRENT = 28  # The peak at twenty times the rated current
_LONGEST_GAP = 4 * np.pi  # After a longer one the filters start afresh, which also bounds the work for a sample.
_MODEL_ERROR = 0.01
_SMOOTHING = 2.5  # The reading itself is moved by no more than this many σ of its noise.
_DOUBTFUL_SPREAD = 0.05
_ORDER, _WARMING = 6, 10  # Of the differences that give the noise, and samples before they do


class Corrected(NamedTuple):
    """A value a sample: primary amperes, their standard deviation, and webers, which are NaN while unknown.

    `knee` is the factor on the CT's knee voltage over loop resistance that the samples so far call for.
    """

    primary: Array
    std: Array
    flux: Array
    saturated: NDArray[np.bool_]
    knee: Array


class CausalEstimator:
    """Takes samples in chunks of any size, and gives the same output however they are cut.

    `tolerance` is the relative standard deviation of the CT's data. The remanence need not be known.
    """

    def __init__(
        self, ct: ModelReference, remanence: float | None = None, tolerance: float = DEFAULT_TOLERANCE
    ) -> None:
        self.ct = load_model(ct)
        loop = Loop.of(self.ct, self.ct.frequency)
        self.executable = loop.executable(_program)
        if remanence is None and forgets_its_flux(self.ct):
            remanence = 0.0
        settings = tracker_settings(loop, _LARGE_CURRENT * self.ct.ratio.secondary, tolerance, remanence)
        self.machine = self.executable.start(turns=self.ct.ratio.turns, **settings)
        self._last = -np.inf

    def feed(self, time: ArrayLike, secondary: ArrayLike) -> Corrected:
        """Times in seconds, and secondary amperes. A missing sample is NaN, and its output is a prediction."""
        times, values = (np.atleast_1d(np.asarray(each, dtype=np.float64)) for each in (time, secondary))
        if times.ndim != 1 or times.shape != values.shape:
            raise InputError("the times and the currents differ in length", "Give one time for each sample")
        if not np.all(np.diff(times, prepend=self._last) > 0) or np.isinf(times).any():
            raise InputError("the times do not rise from each sample to the next", "Feed the samples in order")
        if len(times) > _WARMING and too_sparse(np.diff(times), self.ct.frequency).all():
            warn(f"there are fewer than {FEWEST_SAMPLES_A_CYCLE} samples a cycle. Check that the times are in seconds.")
        self._last = times[-1] if len(times) else self._last
        table = self.machine.run(len(times), readings=np.column_stack([times, values]))["results"]
        primary, std, flux, saturated, knee = np.ascontiguousarray(table.T)
        return Corrected(primary, std, flux, saturated > 0, knee)


def estimate_causal(
    signal: Signal, ct: CtModel, remanence: float | None = None, tolerance: float = DEFAULT_TOLERANCE
) -> Estimate:
    reading = secondary_current(signal, ct)
    if len(reading) < 2 or too_sparse(np.diff(reading.time), ct.frequency).all():
        raise InputError(
            f"'{signal.name}' has fewer than {FEWEST_SAMPLES_A_CYCLE} samples a cycle",
            "Use a record with a higher sample rate",
        )
    result, doubts = CausalEstimator(ct, remanence, tolerance).feed(reading.time, reading.values), []
    spread = (
        rms(result.std) / min(rms(result.primary), 3 * rms(reading.values) * ct.ratio.turns)
        if result.saturated.any()
        else 0
    )
    if spread > _DOUBTFUL_SPREAD:
        doubts.append(f"the correction is only good to {100 * spread:.0f} % or worse. The window method may do better.")
    if abs(np.log(knee := np.median(result.knee[result.saturated]) if result.saturated.any() else 1)) > 3 * tolerance:
        doubts.append(f"the record calls for {knee:.2g} times the knee voltage over loop resistance of the CT file.")
    doubts += clipping_doubts(reading, reading.frequency or ct.frequency)
    return Estimate(
        *(reading.time, result.primary, "A", "primary", signal.name, ct.ratio, reading.frequency),
        method="causal",
        measured=reading.referred_to("primary").values,
        saturated=result.saturated,
        std=result.std,
        flux=result.flux if np.isfinite(result.flux).any() else None,
        remanence=remanence,
        doubts=tuple(doubts),
    )


def _program(loop: Loop) -> Program:
    """Reads `readings` (time, secondary amperes), and writes `results`."""
    program = Program()
    tracker, turns = Tracker(program, loop, ANSWERING), program.parameter("turns")
    numbers, scale = loop.named(tracker.numbers), tracker.setting["scale"]
    started, last, elapsed, angle, reading = (program.variable() for _ in range(5))
    meter = _NoiseMeter(program, scale)
    with program.each(program.source("readings", 2)) as row:
        time, value = row[0], ca.if_else(ca.fabs(row[1]) < ca.inf, row[1], np.nan)
        program.assign((elapsed, numbers["omega"] * (time - last)), (last, time))
        with program.when(ca.logic_not(every(started, elapsed < _LONGEST_GAP, tracker.alive))):
            tracker.restart(tracker.setting["known"] * ca.logic_not(started))
            program.assign((started, 1), (elapsed, 0.01), (meter.seen, 0))
        meter.take(value)
        steps = ca.ceil(elapsed / LONGEST_ANGLE)
        with program.count(steps) as index:
            program.assign((angle, elapsed / steps), (reading, ca.if_else(index == steps - 1, value, np.nan)))
            tracker.advance(angle, reading, meter.sigma)

        primary, secondary, flux, offset = ca.vertsplit(tracker.mean)
        lost, reach = primary - secondary, _SMOOTHING * meter.noise
        # Whatever the filters cannot follow is passed on as it was measured.
        passed = value + ca.fmin(ca.fmax(secondary + offset - value, -reach), reach) + lost
        present = ca.fabs(value) < ca.inf
        corrected = ca.if_else(tracker.alive, ca.if_else(present, passed, primary), ca.if_else(present, value, 0))
        spread = ca.if_else(tracker.alive, ca.sqrt(tracker.variance + (_MODEL_ERROR * lost) ** 2), scale)
        large = ca.fmax(ca.fmax(tracker.envelope, ca.fabs(corrected)), scale / 20)
        program.write(
            "results",
            turns * corrected,
            turns * ca.if_else(every(present, meter.seen <= _WARMING), meter.noise, spread),
            ca.if_else(tracker.known_share > 0.5, flux / tracker.known_share * numbers["saturation_flux"], np.nan),
            ca.fabs(lost) > SATURATED_SHARE * large,
            ca.if_else(tracker.alive, ca.exp(-tracker.mean_gain), 1),
        )
    return program


class _NoiseMeter:
    """The running size of a high difference, which a smooth current hardly has. A corner counts only a little."""

    def __init__(self, program: Program, scale: ca.SX) -> None:
        self.program, self._least = program, 1e-5 * scale
        self.history, self.seen, self.noise = program.variable(_ORDER), program.variable(), program.variable()
        self.sigma = ca.fmax(self.noise, self._least) + 0.1 * scale * (self.seen < _WARMING)

    def take(self, value: ca.SX) -> None:
        latest, weights = ca.vertcat(value, self.history), np.poly(np.ones(_ORDER))
        size = ca.fabs(ca.dot(latest, weights)) / (np.linalg.norm(weights) * np.sqrt(2 / np.pi))
        counted = ca.if_else(self.seen < 20, size, ca.fmin(size, 3 * self.noise + self._least))
        with self.program.when(every(size < ca.inf, self.seen >= _ORDER)):
            self.program.assign(
                (self.noise, self.noise + ca.fmax(1 / (self.seen - _ORDER + 1), 0.01) * (counted - self.noise))
            )
        self.program.assign(
            (self.history, latest[:_ORDER]), (self.seen, ca.fmin(self.seen + (ca.fabs(value) < ca.inf), 1000))
        )
