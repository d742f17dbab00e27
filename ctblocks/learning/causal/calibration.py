"""The causal estimator's caution and the scale of its band, from records that no other fit saw."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np

from ctblocks.estimators.causal import CausalEstimator
from ctblocks.estimators.filtering.blend import Blend, Caution, fitted_band_factor
from ctblocks.estimators.filtering.features import Features
from ctblocks.estimators.filtering.filtered import Filtered
from ctblocks.estimators.filtering.loop import Loop
from ctblocks.estimators.filtering.stream import each_sample
from ctblocks.estimators.filtering.tuning import fitted_tuning
from ctblocks.estimators.scores import nrmse
from ctblocks.learning.causal.cases import Case
from ctblocks.learning.causal.observing import runner
from ctblocks.numerics.program import Program
from ctblocks.signal import Array

CAUTIONS = [Caution(*each) for each in product((3, 4, 5, 6, 8, 10, 13), (0, 1, 2, 4), (0.375, 0.5, 0.75, 1.5))]
_MOST_WORSE = 0.0025  # The share of records that may be made worse: half of that at which the benchmark fails


def made_worse(before: Any, after: Any) -> Any:
    """For errors in percent. By 5 % of the reading's error and one point: a healthy reading may have no error."""
    return np.logical_not(after <= 1.05 * before + 1)


def best_caution(errors: Array) -> Caution:
    """From rows of `errors_by_caution`: the most accurate of those that harm few records, or else of the safest."""
    before, after = errors[:, :1], errors[:, 1:]
    worse = np.maximum(made_worse(before, after).mean(axis=0), _MOST_WORSE)
    return CAUTIONS[np.lexsort([np.log1p(after).mean(axis=0), worse])[0]]


def errors_by_caution(case: Case) -> list[float]:
    """The reading's, and then one for each of `CAUTIONS`. They leave out the recorder's offset."""
    reading, record, present = case.reading, case.record, np.isfinite(case.reading.values)
    currents = runner(_program, case)(np.array(fitted_tuning()))["currents"]
    return [nrmse(each[present] - record.offset, record.truth[present]) for each in (reading.values, *currents.T)]


def band_factor(cases: Iterable[Case]) -> float:
    """That at which the 95 % band holds 95 % of the samples of the median record."""
    needed = []
    for case in cases:
        result = CausalEstimator(case.ct).feed(case.reading.time, case.reading.values)
        needed.append(np.quantile(abs(result.primary - case.record.truth) / (1.96 * result.std), 0.95))
    return round(fitted_band_factor() * float(np.median(needed)), 2)


def _program(loop: Loop) -> Program:
    program = Program()
    features = Features(program)
    blend = Blend(features, filtered := Filtered(features, loop))
    with each_sample(features, filtered, blend.restart, blend.take_node) as (_, running, angle):
        with program.when(running):
            blend.take(angle)
        program.write("currents", *(blend.corrected(*blend.kept(each)) for each in CAUTIONS))
    return program
