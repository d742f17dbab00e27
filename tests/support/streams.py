"""A long stream for the causal estimator."""

import numpy as np

from ctblocks import CausalEstimator
from ctblocks.blocks import Fault
from ctblocks.estimators.scores import nrmse
from tests.support.cases import fault_diagram

RATE = 4800


def load_then_fault(ct, seconds):
    """The NRMSE in the last second of load, less the recorder's offset, and in the fault."""
    result = fault_diagram(ct, Fault(current=14e3, load=700, x_over_r=18, start=1.04), 0.3, duration=1.25).run()
    clean, truth, random = result["ct"].values, result["fault"].values, np.random.default_rng(0)
    estimator, offset = CausalEstimator(ct), 0.1
    for second in range(seconds + 1):
        count = RATE if second < seconds else len(clean)
        values = clean[:count] + offset + random.normal(0, 0.03, count)
        start = random.integers(RATE - 200)
        values[start : start + random.integers(100)] = np.nan
        primary = estimator.feed(second + np.arange(count) / RATE, values).primary
        assert np.isfinite(primary).all()
    return nrmse(primary[:RATE] - offset * ct.ratio.turns, truth[:RATE]), nrmse(primary[RATE:], truth[RATE:])
