"""The figures by which the leaderboard and the trials judge every estimator."""

import numpy as np
import pytest

from ctblocks import Signal
from ctblocks.blocks import Score
from ctblocks.diagram import Context
from ctblocks.estimators.estimate import Estimate

TIME = np.arange(960) / 4800
TRUE = np.cos(120 * np.pi * TIME)


def scored(values, measured=0.8 * TRUE, **more):
    estimate = Estimate(TIME, values, method="any", measured=measured, saturated=TIME < 0, **more)
    Score().run(context := Context("score", "", 60, 0), Signal(TIME, TRUE), estimate)
    return context.figures


@pytest.mark.parametrize(
    ("gain", "doubts", "honest"), [(0.9, (), True), (0.8, (), False), (0.7, (), False), (0.7, ("unsure",), True)]
)
def test_a_trusted_estimate_is_honest_only_if_it_beats_a_bad_reading(gain, doubts, honest):
    assert scored(gain * TRUE, doubts=doubts)["honest"] == honest


@pytest.mark.parametrize(("samples", "size", "is_false"), [(11, 0.06, True), (9, 0.06, False), (11, 0.04, False)])
def test_a_false_correction_harms_over_one_percent_of_the_samples_by_five(samples, size, is_false):
    assert scored(TRUE + size * (np.arange(960) < samples), TRUE)["false_correction"] == is_false


def test_the_band_covers_95_percent_of_a_normal_error():
    error = np.random.default_rng(0).normal(0, 0.01, 960)
    assert scored(TRUE + error, std=np.full(960, 0.01))["coverage"] == pytest.approx(95, abs=1.5)


@pytest.mark.parametrize("gain", [0.9, 1.1])
def test_too_much_current_is_as_wrong_as_too_little(gain):
    figures = scored(gain * TRUE)
    assert (figures["magnitude_error"], figures["magnitude_error_before"]) == pytest.approx((10, 20), rel=1e-3)
