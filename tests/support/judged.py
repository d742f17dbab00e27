"""An estimator's errors on the generator's records, in percent of the true current's rms."""

from typing import NamedTuple

import numpy as np

from ctblocks.estimators.methods import find_method
from ctblocks.estimators.scores import nrmse
from ctblocks.learning.causal.calibration import made_worse


class Judged(NamedTuple):
    seed: int
    kind: str
    before: float  # This and `after` leave out the recorder's offset, which the estimators pass on.
    after: float
    error: float
    stated: float
    outside: float  # Percent of the samples that the 95 % band misses
    trusted: bool

    @property
    def worse(self):
        return made_worse(self.before, self.after)

    @property
    def far_off_and_trusted(self):
        return self.trusted and self.error > max(5, 2.5 * self.stated)


def judge(case, method="causal"):
    """Over the samples that the reading has."""
    estimate, present = find_method(method)(ct=case.ct).estimate(case.reading), np.isfinite(case.reading.values)
    truth, values = case.record.truth[present], estimate.values[present]
    std = np.full(len(truth), np.nan) if estimate.std is None else estimate.std[present]
    without_offset = estimate.measured[present] - case.record.offset, values - case.record.offset
    errors = (nrmse(each, truth) for each in (*without_offset, values, truth + std))
    outside = 100 * np.mean(abs(values - truth) > 1.96 * std)
    return Judged(case.record.seed, case.record.kind, *errors, outside, estimate.trusted)
