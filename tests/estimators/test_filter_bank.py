"""The causal estimator's filters by themselves, as its network could hide their faults."""

import casadi as ca
import numpy as np
import pytest

from ctblocks.blocks import Fault
from ctblocks.estimators.filtering.tuning import fitted_tuning
from ctblocks.estimators.scores import nrmse
from ctblocks.learning.causal.cases import Case
from ctblocks.learning.causal.observing import observer
from ctblocks.numerics.kalman import innovation, robust
from tests.support.cases import plain_ct, recorded

CT = plain_ct()


def error(reading, truth, limit):
    clipped = reading.with_values(np.clip(reading.values, -limit, limit))
    seen = observer(Case(clipped, CT, None))(np.array(fitted_tuning()))
    return nrmse(CT.ratio.turns * (seen.value + seen.smoothing + seen.lost), truth)


def median_error(snr, clipped_at=1):
    fault = Fault(current=14e3, load=700, x_over_r=18, start=0.04)
    records = [recorded(CT, fault, remanence, snr=snr) for remanence in np.linspace(-0.6, 0.6, 8)]
    return np.median([error(reading, truth, clipped_at * abs(reading.values).max()) for reading, truth in records])


def test_plain_faults_are_followed_closely():
    assert median_error(snr=40) < 1.5


def test_the_first_clipped_sample_is_not_taken_for_a_knee():
    assert median_error(snr=55, clipped_at=0.4) < 3


def test_a_clipped_sample_tells_that_the_current_is_at_least_as_large():
    assert median_error(snr=25, clipped_at=0.1) < 70


@pytest.mark.parametrize(("miss", "shift", "surprise"), [(0.02, 0.015, 5e-5), (600, 4.5, 4.5 * np.log(1e4))])
def test_an_outlier_moves_a_filter_by_a_few_sigma_and_counts_by_its_logarithm(miss, shift, surprise):
    """The prediction's variance is 3 and the noise's is 1, so σ is 2 and the usual gain is 3/4."""
    news, counted = robust(innovation(ca.SX(3), ca.SX(1), ca.SX(miss), 1), 3)
    assert [float(news.gain * news.error), float(counted)] == pytest.approx([shift, surprise], rel=1e-3)
