"""The window estimator on what real records hold, and its verdict."""

from dataclasses import replace

import numpy as np
import pytest

from ctblocks import Signal
from ctblocks.blocks import Fault, Inrush
from ctblocks.estimators.scores import nrmse
from ctblocks.estimators.window import verdict
from ctblocks.estimators.window.estimator import DEFAULT_SOLVER, estimate_window
from ctblocks.estimators.window.network import shipped_network
from ctblocks.estimators.window.search import rich_fit
from ctblocks.estimators.window.verdict import Window
from ctblocks.learning.window_calibration import window_of
from ctblocks.signal import rms
from ctblocks.synthetic import draw_record
from ctblocks.synthetic.transformers import Transformer, secondaries
from tests.support.cases import plain_ct, recorded
from tests.support.field import false_current, field_sums

CT = plain_ct()
TIME = np.arange(32 * 24) / (32 * 50)
SINCE = np.maximum(100 * np.pi * TIME - 15, 0)
# A motor whose offset lingers, swells and reverses
MOTOR = 0.85 * np.exp(-SINCE / 9) + 0.15 * (1 + SINCE / 150) * np.cos((SINCE / 90) ** 2) - np.cos(SINCE)
CORE = Transformer(5, 0.1, 0.2, 0.2, 30)


@pytest.fixture(scope="module")
def fault():
    return recorded(CT, Fault(current=14e3, load=700, x_over_r=18, start=0.04), remanence=0.45)


def through(primary, *cts):
    for ct in cts:
        primary = secondaries([ct], 50, TIME, np.array([primary, 0 * primary]), 0, TIME)[0]
    return Signal(TIME, primary + np.random.default_rng(0).normal(0, 0.002, len(TIME)), frequency=50)


def window(time, values, ct=None):
    return Window(50 * time, values, time < 0, 50, shipped_network(), ct, 0.15, None, DEFAULT_SOLVER)


def with_thresholds(**changes):
    return replace(shipped_network(), thresholds=shipped_network().thresholds._replace(**changes))


@pytest.mark.parametrize("known", [True, False])
def test_inrush(known):
    reading, truth = recorded(CT, Inrush(peak=6e3, start=0.04), snr=50, duration=0.3)
    estimate = estimate_window(reading, CT if known else None)
    assert nrmse(estimate.values, truth) < 3 < 40 < nrmse(estimate.measured, truth)
    assert estimate.figures["kind"] == "inrush"


def test_a_motors_lingering_offset_on_a_core_that_bends():
    reading = through(MOTOR, Transformer(5, 0.1, 0.2, 0.2, 30, straight_above=0.3))
    estimate = estimate_window(reading)
    assert nrmse(estimate.values, MOTOR) < 2 < 20 < nrmse(reading.values, MOTOR)
    assert not estimate.figures["input_saturated"]


def test_a_motor_that_gathers_speed_is_not_held_to_its_angle():
    speeding = 0.85 * np.exp(-SINCE / 40) + 0.15 - np.cos(SINCE + 0.25 * (1 - np.cos(SINCE / 15)))
    problem = window(TIME, through(speeding, CORE).values).problem
    as_motor = replace(problem, proposal=replace(problem.proposal, kind="motor start"))
    assert nrmse(rich_fit(as_motor, None).corrected, speeding[: len(problem.reading)]) < 2


def test_ringing_is_recovered_through_the_saturated_core():
    time = np.arange(1500) / 9600
    since = np.maximum(100 * np.pi * time - 12, 0)
    ringing = 0.15 * np.exp(-since / 12) * np.sin(17.3 * since)
    primary = np.exp(-since / 20) - np.cos(since) + ringing
    ct = Transformer(3, 0.1, 0, 0.2, 20)
    secondary = secondaries([ct], 50, time, np.array([primary, 0 * primary]), 0, time)[0]
    fit = window(time, np.random.default_rng(0).normal(secondary, 5e-4), ct.model(50)).fit
    hidden = abs(primary - secondary) > 0.1
    assert rms((fit.corrected - primary)[hidden]) < 0.4 * rms(ringing[hidden])


def test_the_relays_own_transformer_saturates_first():
    primary = np.maximum(0.9 * np.exp(-SINCE / 150) - 1 - np.cos(SINCE), 0)
    estimate = estimate_window(through(primary, Transformer(5, 0.1, 0, 0.2, 12), Transformer(3, 0.02, 0, 0.2, 70)))
    assert nrmse(estimate.values, primary) < 3
    assert estimate.figures["input_saturated"]


def test_a_large_offset_after_a_run_of_zeros(fault):
    reading, truth = fault
    time = np.arange(len(reading) + 400) / 4800
    estimate = estimate_window(replace(reading, time=time, values=np.append(np.zeros(400), reading.values + 40)))
    assert nrmse(estimate.values[400:], truth) < 0.5
    assert not estimate.values[:400].any()


def test_an_offset_is_taken_from_the_whole_of_a_corrected_channel():
    reading, truth = recorded(CT, Fault(current=14e3, load=700, start=3, clear=3.1), duration=3.2, sample_rate=1200)
    estimate = estimate_window(reading.with_values(reading.values + 2))
    assert abs(np.mean((estimate.values - truth)[:1000])) < 0.1 * 240
    assert f"off by {nrmse(240 * reading.values, estimate.values):.0f} %" in estimate.verdict


def test_weak_signs_leave_the_reading_and_say_so():
    reading, truth = through(MOTOR, CORE), MOTOR
    estimate = estimate_window(reading, network=with_thresholds(corrected_above=50))
    assert np.array_equal(estimate.values, estimate.measured)
    assert (estimate.figures["outcome"], estimate.trusted) == ("unsure", False)
    assert np.mean(abs(estimate.values - truth) < 1.96 * estimate.std) > 0.9


@pytest.mark.parametrize("known", [True, False])
def test_a_plain_fit_settles_weak_signs(fault, known):
    estimate = estimate_window(fault[0], CT if known else None, network=with_thresholds(corrected_above=50))
    assert nrmse(estimate.values, fault[1]) < 0.5


def test_weak_signs_do_not_matter_if_the_change_would_be_small():
    reading = recorded(CT, Fault(current=2e3, load=700, x_over_r=10, start=0.04), snr=60)[0]
    assert estimate_window(reading, network=with_thresholds(healthy_below=-50)).figures["outcome"] == "healthy"


def test_a_warning_that_states_more_than_the_band_says_why():
    reading = recorded(CT, Fault(current=14e3, load=700, x_over_r=18, start=0.04), snr=50)[0]
    assert "band is narrower" in estimate_window(reading, CT, network=with_thresholds(unsure_above=0)).doubts[0]


def test_a_failed_fit_gives_the_proposal_with_its_wider_band(fault, monkeypatch):
    def fails(*_):
        raise np.linalg.LinAlgError

    reading, truth = fault
    fitted = estimate_window(reading)
    monkeypatch.setattr(verdict, "plain_fit", fails)
    monkeypatch.setattr(verdict, "rich_fit", fails)
    proposed = estimate_window(reading)
    assert nrmse(fitted.values, truth) < nrmse(proposed.values, truth) < 6
    assert proposed.std.mean() > 3 * fitted.std.mean()
    assert "proposal" in proposed.verdict
    assert "proposal" not in fitted.verdict


def test_generated_records_are_never_far_off_and_trusted():
    for seed in range(30):
        record = draw_record(seed, cycles=10)
        estimate = estimate_window(record.reading)
        if np.array_equal(estimate.values, estimate.measured, equal_nan=True):
            assert nrmse(record.clean, record.truth) < 8 or not estimate.trusted, seed
        elif estimate.trusted:
            assert nrmse(estimate.values, record.truth) < min(8, nrmse(estimate.measured, record.truth)), seed


@pytest.mark.parametrize("kind", ["fault", "motor start", "inrush"])
def test_the_jacobian_against_differences(kind):
    windows = (window_of(draw_record(seed, kind=kind, cycles=10), shipped_network(), None) for seed in range(20))
    regression = next(each for each in windows if each.proposal.saturation > 5).fit.regression
    step, values = 1e-6 * regression.std * np.random.default_rng(0).normal(size=len(regression.z)), regression.values
    moved = {name: values[name] + step[place] for name, place in regression.places.items()}
    assert nrmse(regression.jacobian @ step, regression.model(moved).values - regression.prediction.values) < 5


@pytest.mark.parametrize(("kind", "limit"), [("twins", 7), ("three-wire", 14)])
def test_field_currents_sum_to_zero_again(shared, kind, limit):
    signals = next(field_sums(shared, kind))
    assert false_current(signals, [estimate_window(each).values for each in signals]) < limit
    assert false_current(signals, [each.values for each in signals]) > 30


def test_healthy_field_channels_are_unchanged(shared):
    estimates = [estimate_window(signals[0]) for signals in field_sums(shared, "healthy")]
    assert all(np.array_equal(each.values, each.measured, equal_nan=True) for each in estimates)
    assert np.mean([each.trusted for each in estimates]) > 0.85
