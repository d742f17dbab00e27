"""Correcting a reading as its samples arrive. Each output depends only on the samples up to its own."""

from typing import NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ctblocks.ct.loading import ModelReference, load_model
from ctblocks.ct.model import CtModel
from ctblocks.errors import InputError, warn
from ctblocks.estimators.clipping import clipped_samples
from ctblocks.estimators.estimate import Estimate
from ctblocks.estimators.filtering.blend import Blend
from ctblocks.estimators.filtering.features import Features
from ctblocks.estimators.filtering.filtered import Filtered
from ctblocks.estimators.filtering.loop import Loop
from ctblocks.estimators.filtering.settings import CtSettings
from ctblocks.estimators.filtering.stream import each_sample
from ctblocks.estimators.filtering.tuning import fitted_tuning
from ctblocks.estimators.reading import FEWEST_SAMPLES_A_CYCLE, IMPOSSIBLE_OVERLOAD, secondary_current, too_sparse
from ctblocks.numerics.program import Program, every
from ctblocks.signal import Array, Signal, rms

DEFAULT_TOLERANCE = 0.1
RESULTS = ("primary", "std", "flux", "saturated", "knee", "unsure")
DOUBTFUL_ERROR = 0.05  # The composite error that a protection CT of class 5P may have


class _Columns(NamedTuple):
    primary: Array
    std: Array
    flux: Array
    saturated: NDArray[np.bool_]
    knee: Array


class Corrected(_Columns):
    """A value a sample: primary amperes, their standard deviation, and webers, which are NaN while unknown.

    `knee` is the factor on the CT's knee voltage over loop resistance that the samples so far call for. `unsure` marks
    the samples that a relay should not act on. It is no part of the tuple, which unpacks into five.
    """

    unsure: NDArray[np.bool_]


class CausalEstimator:
    """Takes samples in chunks of any size, and gives the same output however they are cut.

    `tolerance` is the relative standard deviation of the CT's data. The remanence need not be known.
    """

    def __init__(
        self, ct: ModelReference, remanence: float | None = None, tolerance: float = DEFAULT_TOLERANCE
    ) -> None:
        self.ct = load_model(ct)
        loop = Loop.of(self.ct, self.ct.frequency)
        self.executable, settings = loop.executable(_program), CtSettings.of(self.ct, loop, tolerance, remanence)
        self.machine = self.executable.start(loop=loop.numbers, settings=settings, tuning=fitted_tuning())
        self._last = -np.inf

    def feed(self, time: ArrayLike, secondary: ArrayLike) -> Corrected:
        """Times in seconds, and secondary amperes. A missing sample is NaN, and its output is a prediction."""
        times, values = (np.atleast_1d(np.asarray(each, dtype=np.float64)) for each in (time, secondary))
        if times.ndim != 1 or times.shape != values.shape:
            raise InputError("the times and the currents differ in length", "Give one time for each sample")
        if not np.all(np.diff(times, prepend=self._last) > 0) or np.isinf(times).any():
            raise InputError("the times do not rise from each sample to the next", "Feed the samples in order")
        if len(times) > FEWEST_SAMPLES_A_CYCLE and too_sparse(np.diff(times), self.ct.frequency).all():
            warn(f"there are fewer than {FEWEST_SAMPLES_A_CYCLE} samples a cycle. Check that the times are in seconds.")
        self._last = times[-1] if len(times) else self._last
        table = self.machine.run(len(times), readings=np.column_stack([times, values]))["results"]
        primary, std, flux, saturated, knee, unsure = np.ascontiguousarray(table.T)
        corrected = Corrected(primary, std, flux, saturated > 0, knee)
        corrected.unsure = unsure > 0
        return corrected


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
    error, size = rms(result.std), rms(result.primary)
    if (result.saturated | result.unsure).any() and error > DOUBTFUL_ERROR * size:
        about = f"about {100 * error / size:.2g} %" if error < 0.99 * size else "100 % or more"
        doubts.append(f"the corrected current is off by {about}. The window method may do better.")
    knees = result.knee[result.saturated & np.isfinite(result.flux)]
    if knees.size and abs(np.log(knee := np.median(knees))) > 3 * tolerance:
        doubts.append(f"the record calls for {knee:.2g} times the knee voltage over loop resistance of the CT file.")
    if count := clipped_samples(reading, reading.frequency or ct.frequency).sum():
        doubts.append(f"the recorder clipped {count} samples, for which the output is a prediction.")
    return Estimate(
        *(reading.time, result.primary, "A", "primary", signal.name, ct.ratio, reading.frequency),
        method="causal",
        measured=reading.referred_to("primary").values,
        saturated=result.saturated,
        unsure=result.unsure,
        std=result.std,
        flux=result.flux if np.isfinite(result.flux).any() else None,
        remanence=remanence,
        doubts=tuple(doubts),
    )


def _program(loop: Loop) -> Program:
    """Reads `readings` (time, secondary amperes), and writes `results`."""
    program = Program()
    features = Features(program)
    filtered = Filtered(features, loop)
    blend, bank, ct = Blend(features, filtered), filtered.bank, features.ct
    with each_sample(features, filtered, blend.restart, blend.take_node) as (sample, running, angle):
        with program.when(running):
            blend.take(angle)
        # With nothing to go on, the reading passes as it is, if it can be one.
        passed = ca.if_else(ca.fabs(sample) < IMPOSSIBLE_OVERLOAD * features.screen.rated, sample, 0)
        flux_known = every(running, bank.known > 0.5, blend.filters_agree)
        program.write(
            "results",
            ct.turns * ca.if_else(running, ca.vertcat(blend.current, blend.std), ca.vertcat(passed, ct.scale)),
            ca.if_else(flux_known, bank.flux / bank.known * loop.named(bank.numbers)["saturation_flux"], np.nan),
            every(running, blend.saturated),
            ca.exp(-bank.gain),
            ca.logic_or(blend.unsure, ca.logic_not(running)),
        )
    return program
