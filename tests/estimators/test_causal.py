import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ctblocks import CausalEstimator, InputError
from ctblocks.blocks import Fault, Harmonics, Inrush
from ctblocks.estimators.causal import estimate_causal
from ctblocks.estimators.scores import nrmse
from tests.support.cases import plain_ct, recorded
from tests.support.streams import load_then_fault

CT = plain_ct()
FAULT = Fault(current=14e3, load=700, x_over_r=18, start=0.04)


def table(result):
    return np.vstack([*result, result.unsure])


@pytest.fixture(scope="module")
def saturated():
    return recorded(CT, FAULT, remanence=0.3)


@pytest.mark.parametrize("remanence", [-0.6, 0.0, 0.4])
@pytest.mark.parametrize(("snr", "limit"), [(40, 5), (20, 12)])
def test_unknown_remanence_under_noise(snr, limit, remanence):
    reading, truth = recorded(CT, FAULT, remanence, snr)
    estimate = estimate_causal(reading, CT)
    assert nrmse(estimate.values, truth) < limit < nrmse(estimate.measured, truth) / 3


@settings(max_examples=10)
@given(st.lists(st.integers(0, 960), max_size=12))
def test_the_cuts_do_not_matter(saturated, cuts):
    """It follows that no output depends on a later sample."""
    reading, estimator = saturated[0], CausalEstimator(CT)
    chunks = zip(np.split(reading.time, sorted(cuts)), np.split(reading.values, sorted(cuts)), strict=True)
    pieces = np.hstack([table(estimator.feed(time, values)) for time, values in chunks])
    assert np.array_equal(pieces, table(CausalEstimator(CT).feed(reading.time, reading.values)), equal_nan=True)


def test_the_result_still_unpacks_into_five():
    primary, _std, _flux, _saturated, _knee = result = CausalEstimator(CT).feed([0, 1e-4], [1, 1])
    assert primary is result.primary


@pytest.mark.parametrize(
    "source",
    [
        Fault(current=3e3, load=500, start=0.04),
        Inrush(peak=3e3, start=0.03),
        Harmonics(currents={1: 2000, 5: -400, 7: -286, 11: 182, 13: 154}),
    ],
)
def test_healthy_currents_pass_through(source):
    large = plain_ct(core={"type": "ieee", "saturation_voltage": 3000, "slope": 20})
    estimate = estimate_causal(recorded(large, source, snr=60)[0], large)
    assert nrmse(estimate.values, estimate.measured) < 0.5
    assert not estimate.saturated.any()
    assert not estimate.unsure[160:].any()


def test_minutes_of_load_with_offset_and_dropouts_then_a_fault():
    """The benchmark does the same with an hour."""
    drift, error = load_then_fault(CT, seconds=120)
    assert drift < 1
    assert error < 5


def test_time_must_rise_across_chunks():
    estimator = CausalEstimator(CT)
    estimator.feed([0, 1e-4], [0, 0])
    with pytest.raises(InputError, match="do not rise"):
        estimator.feed(1e-4, 0)


def test_interpreted_results_are_the_same(saturated, monkeypatch):
    reading = saturated[0][150:270]
    compiled = CausalEstimator(CT).feed(reading.time, reading.values)
    monkeypatch.setenv("CTBLOCKS_COMPILER", "none")
    monkeypatch.setattr("ctblocks.numerics.executable._built", {})
    assert compiled.saturated.any()
    assert CausalEstimator(CT).feed(reading.time, reading.values).primary == pytest.approx(compiled.primary, rel=1e-9)


def test_clipping_and_wrong_data_are_warned_of(saturated):
    reading = saturated[0]
    assert estimate_causal(reading, CT).trusted
    assert "clipped" in estimate_causal(reading.with_values(np.clip(reading.values, -70, 70)), CT).doubts[-1]
    assert not estimate_causal(reading, plain_ct(burden={"resistance": 0.1})).trusted


def test_a_gapped_core_gets_its_offset_back(unoptimized):
    gapped = plain_ct(core={"type": "power_law", "flux": 9, "current": 25, "exponent": 21, "inductance": 0.13})
    reading, truth = recorded(gapped, FAULT, snr=50)
    estimate = estimate_causal(reading, gapped)
    assert nrmse(estimate.values, truth) < 5 < 25 < nrmse(estimate.measured, truth)
