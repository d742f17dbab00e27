"""The causal estimator on the generator's records, and on readings that no CT gives."""

import numpy as np
import pytest

from ctblocks import CausalEstimator
from ctblocks.blocks import Fault
from ctblocks.estimators.causal import estimate_causal
from ctblocks.estimators.filtering import blend
from ctblocks.estimators.filtering.screening import Screen
from ctblocks.estimators.filtering.swing import FluxSwing
from ctblocks.estimators.scores import nrmse
from ctblocks.learning.causal.cases import draw_cases
from ctblocks.numerics.executable import Executable
from ctblocks.numerics.program import Program
from ctblocks.signal import rms
from ctblocks.synthetic import Purpose
from tests.support.cases import plain_ct, recorded
from tests.support.judged import judge

CT, CYCLE, TURNS = plain_ct(), 80, 240
FAULT = Fault(current=14e3, load=700, x_over_r=18, start=0.04)
TIME = np.arange(20 * CYCLE) / 4800
LOAD = 20 * np.sin(120 * np.pi * TIME) + np.random.default_rng(0).normal(0, 0.02, len(TIME))


@pytest.fixture(scope="module")
def judged():
    return [judge(case) for case in draw_cases(range(100), Purpose.TRIAL, 12)]


@pytest.fixture(scope="module")
def saturated():
    return recorded(CT, FAULT, remanence=0.3)


@pytest.fixture
def proposing(monkeypatch):
    """Replaces what the network proposes."""
    monkeypatch.setattr("ctblocks.numerics.executable._built", {})
    monkeypatch.setenv("CTBLOCKS_COMPILER", "none")
    return lambda blended: monkeypatch.setattr(blend, "blended", blended)


def test_it_is_never_worse_than_the_reading(judged):
    assert [each for each in judged if each.worse] == []
    assert np.median([each.after / each.before for each in judged if each.before > 20]) < 0.4


def test_what_is_far_off_is_not_trusted(judged):
    assert [each for each in judged if each.far_off_and_trusted] == []
    assert np.mean([each.trusted for each in judged if each.error < 1]) > 0.8


def test_the_band_is_right(judged):
    assert np.mean([each.outside for each in judged]) < 12
    assert np.median([each.stated / each.error for each in judged]) < 2


def test_the_verdict_states_the_bands_error():
    estimate = estimate_causal(recorded(deep := plain_ct(burden={"resistance": 25}), FAULT)[0], deep)
    stated = f"about {100 * rms(estimate.std) / rms(estimate.values):.2g} %"
    assert stated in estimate.verdict
    assert stated in estimate.doubts[0]


@pytest.mark.parametrize("length", [1, 30, 5 * CYCLE])
@pytest.mark.parametrize("wild", [np.nan, np.inf, -1e9, 1e300])
def test_wild_samples_are_flagged_and_it_recovers(wild, length):
    values, during = LOAD.copy(), slice(400, 400 + length)
    values[during] = wild
    result = CausalEstimator(CT).feed(TIME, values)
    assert np.isfinite(result.std).all()
    assert abs(result.primary).max() < 2 * 20 * TURNS
    assert result.unsure[400 : during.stop + CYCLE - 2].all()
    assert not result.unsure[2 * CYCLE : 400].any()
    assert not result.unsure[during.stop + 4 * CYCLE :].any()
    assert nrmse(result.primary[-5 * CYCLE :], TURNS * LOAD[-5 * CYCLE :]) < 0.5


def test_a_short_dropout_is_predicted_whether_or_not_it_has_times():
    kept, values = np.ones(len(TIME), bool), LOAD.copy()
    kept[400:430], values[400:430] = False, np.nan
    assert nrmse(CausalEstimator(CT).feed(TIME, values).primary[400:430], TURNS * LOAD[400:430]) < 5
    result = CausalEstimator(CT).feed(TIME[kept], LOAD[kept])
    assert result.unsure[400]
    assert nrmse(result.primary[400:480], TURNS * LOAD[kept][400:480]) < 1


@pytest.mark.parametrize("sample", [410, 420])
def test_a_stuck_channel_is_flagged_and_then_passed_on(sample):
    values = LOAD.copy()
    values[sample:] = values[sample]
    result = CausalEstimator(CT).feed(TIME, values)
    assert result.unsure[sample + CYCLE + 2 :].all()
    assert abs(result.primary).max() < 4 * 20 * TURNS
    assert result.primary[-1] == TURNS * values[-1]


def test_an_idle_channels_offset_is_neither_stuck_nor_trusted_as_a_current():
    result = CausalEstimator(CT).feed(TIME, np.full(len(TIME), 12.0))
    assert result.primary[4 * CYCLE :] == pytest.approx(12 * TURNS, rel=0.02)
    assert not result.unsure[-CYCLE:].any()
    assert 1.96 * result.std[-1] > 12 * TURNS


def test_ringing_is_not_taken_for_the_recorders_noise():
    program = Program()
    screen = Screen(program, 100)
    with program.each(program.source("reading")) as sample:
        screen.take(2 * np.pi / CYCLE, sample)
        program.write("noises", screen.noise, screen.recorder_noise)
    values = LOAD + 5 * np.sin(2 * np.arange(len(TIME))) * (TIME > 0.2)
    rough, recorder = Executable(program).start().run(len(TIME), reading=values)["noises"][-1]
    assert 0.01 < recorder < 0.05 < 1 < rough


def test_deep_saturation_that_lasts_is_corrected_though_unsure():
    reading, truth = recorded(deep := plain_ct(burden={"resistance": 60}), FAULT)
    estimate = estimate_causal(reading, deep)
    assert nrmse(estimate.values, truth) < 0.6 * nrmse(estimate.measured, truth)
    assert not estimate.trusted


def test_a_clipped_fault_is_bridged(saturated):
    reading, truth = saturated
    assert nrmse(CausalEstimator(CT).feed(reading.time, np.clip(reading.values, -60, 60)).primary, truth) < 15


def test_it_starts_afresh_after_a_step_in_time(saturated):
    (reading, truth), estimator = saturated, CausalEstimator(CT)
    estimator.feed(reading.time, reading.values)
    result = estimator.feed(reading.time + 1e6, reading.values)
    assert result.unsure[: CYCLE - 2].all()
    assert nrmse(result.primary, truth) < 5


@pytest.mark.parametrize("sigma", [1e-6, 1, 100])
def test_noise_does_not_run_away(sigma):
    """The benchmark does the same with an hour."""
    values = np.random.default_rng(0).normal(0, sigma, 2 * 4800)
    result = CausalEstimator(CT).feed(np.arange(len(values)) / 4800, values)
    assert np.isfinite(result.std).all()
    assert rms(result.primary) < TURNS * (1.2 * sigma + 1e-3)


def test_a_core_takes_current_only_near_its_knee_and_in_the_fluxs_direction():
    program = Program()
    swing = FluxSwing(program)
    with program.each(program.source("travel")) as travel:
        swing.advance(0.01, travel)
        program.write("allowed", swing.allows(1, 0), swing.allows(-1, 0))
    allowed = Executable(program).start().run(5, travel=[0.02, 1.5, -0.02, -1.4, 0.2])["allowed"]
    assert allowed.tolist() == [[0, 0], [1, 0], [1, 0], [0, 1], [0, 1]]


def test_ringing_from_the_first_sample_is_not_smoothed_away_as_noise_is(proposing):
    proposing(lambda maths, outputs, reach, smoothing, lost: (smoothing, 0, 1e-3))
    time, load, taken = TIME[: 3 * CYCLE], LOAD[: 3 * CYCLE], []
    for rough in (np.random.default_rng(1).normal(0, 1, len(time)), np.sqrt(2) * np.sin(2 * np.arange(len(time)))):
        result = CausalEstimator(CT).feed(time, load + rough)
        assert result.primary[:10] == pytest.approx(TURNS * (load + rough)[:10])  # Too few to tell
        taken.append(rms((result.primary / TURNS - load - rough)[-CYCLE:]))
    assert taken[1] < 0.01 < 0.5 < taken[0]
    assert rms(result.std[-CYCLE:]) > 0.5 * TURNS * blend.fitted_band_factor()


@pytest.mark.parametrize(("volts", "spread"), [(30_000, 0.01), (100, 0.6)], ids=["far from the knee", "under its σ"])
def test_an_invented_correction_is_dropped_and_widens_the_band(proposing, volts, spread):
    proposing(lambda *_: (0, 0.5, spread))
    ct = plain_ct(core={"type": "ieee", "saturation_voltage": volts, "slope": 20})
    result = CausalEstimator(ct).feed(TIME[:40], LOAD[:40])
    assert result.primary == pytest.approx(TURNS * LOAD[:40])
    assert result.std[-1] > 0.4 * 20 * TURNS * blend.fitted_band_factor()
    assert result.unsure[-1]
