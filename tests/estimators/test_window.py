from dataclasses import replace

import numpy as np
import pytest

from ctblocks import Signal, correct, load_model
from ctblocks.blocks import Fault, GeneratorFault, Harmonics, Inrush, Noise, ThreePhaseFault, WyeCts
from ctblocks.ct.curve import magnetizing_curve
from ctblocks.estimators.scores import nrmse
from ctblocks.estimators.window.estimator import estimate_window
from ctblocks.signal import rms
from tests.support.cases import fault_diagram, peak_error, plain_ct, recorded, run_blocks

CT = plain_ct()
FAULT = Fault(current=14e3, load=700, x_over_r=18, start=0.04)


@pytest.fixture(scope="module")
def saturated():
    return recorded(CT, FAULT, remanence=0.45)


def coverage(estimate, truth):
    return np.nanmean(np.where(np.isnan(estimate.values), np.nan, abs(estimate.values - truth) <= 1.96 * estimate.std))


@pytest.mark.parametrize(("snr", "limit"), [(60, 0.15), (40, 0.4), (20, 2.5), (0, 20)])
def test_unknown_remanence_under_noise(snr, limit):
    reading, truth = recorded(CT, FAULT, remanence=-0.5, snr=snr)
    estimate = estimate_window(reading, CT)
    assert nrmse(estimate.values, truth) < limit
    assert coverage(estimate, truth) > 0.88
    assert abs(estimate.remanence + 0.5) < 3 * estimate.figures["remanence_std"] + 0.01
    # A band or a deviation that is far too wide would pass the two checks above.
    assert rms(estimate.std) < 4 * rms(estimate.values - truth)
    assert estimate.figures["remanence_std"] < 0.5
    assert estimate.figures["outcome"] == ("corrected" if snr > 0 else "unsure")
    assert estimate.trusted == (snr > 0)


def test_it_finds_noise_frequency_offset_and_events():
    fault = Fault(current=14e3, x_over_r=18, start=0.04, frequency=58.8, then=[{"start": 0.13, "current": 7e3}])
    reading, truth = recorded(CT, fault, snr=50)
    estimate = estimate_window(reading.with_values(reading.values + 0.4), CT)
    figures = estimate.figures
    assert nrmse(estimate.values, truth) < 0.5
    assert figures["frequency"] == pytest.approx(58.8, abs=0.03)
    assert figures["offset"] == pytest.approx(0.4 * 240, rel=0.1)
    assert figures["noise"] == pytest.approx(240 * np.sqrt(np.mean(reading.values**2)) / 10**2.5, rel=0.25)
    assert figures["events"] == pytest.approx([0.04, 0.13], abs=0.001)
    first_lost = reading.time[np.argmax(abs(truth - 240 * reading.values) > 0.05 * truth.max())]
    assert figures["time_to_saturate"] == pytest.approx(first_lost - 0.04, abs=0.001)


@pytest.mark.parametrize(
    "fault",
    [
        Fault(current=14e3, x_over_r=18, start=0.03, clear=0.07, then=[{"start": 0.135, "current": 14e3}]),
        GeneratorFault(subtransient=12e3, transient=8e3, steady=3e3, start=0.04),
    ],
)
def test_other_waveforms(fault):
    reading, truth = recorded(CT, fault, remanence=0.3)
    assert nrmse(estimate_window(reading, CT).values, truth) < 2


def test_with_no_ct_data_it_identifies_the_ct_and_saves_it(saturated, tmp_path):
    reading, truth = saturated
    result = correct(reading)
    assert nrmse(result[1].values, truth) < 0.5
    lag = result[1].figures["parameters"]["loop_time_constant"]
    assert abs(lag["value"] - CT.loop_inductance / CT.loop_resistance) < 3 * lag["std"] < 1e-4

    saved = load_model(next(path for path in result.save(tmp_path) if path.suffix == ".yaml"))
    next_reading, next_truth = recorded(CT, Fault(current=9e3, x_over_r=25, start=0.05), remanence=0.1, seed=1)
    next_estimate = estimate_window(next_reading, saved)
    assert nrmse(next_estimate.values, next_truth) < 0.5
    assert next_estimate.trusted


def test_the_flux_and_the_saturating_current_are_the_cts_own(saturated):
    reading, _ = saturated
    estimate = estimate_window(reading, CT)
    assert peak_error(estimate.flux, fault_diagram(CT, FAULT, 0.45).run()["ct.flux"].values) < 0.05
    flux = CT.saturation_flux * np.linspace(0.5, 1.5, 200)
    knee = np.interp(0.1 * abs(reading.values).max(), magnetizing_curve(CT, flux), flux)
    expected = 240 * 120 * np.pi * knee / np.sqrt(2) / CT.loop_resistance
    found = estimate.figures["parameters"]
    assert found["saturating_current"]["value"] == found["knee_current"]["value"] == pytest.approx(expected, rel=0.05)


def test_a_remanence_that_is_given_is_used(saturated):
    estimate = estimate_window(saturated[0], CT, remanence=0.45)
    assert estimate.remanence == pytest.approx(0.45, abs=0.01)
    assert estimate.figures["remanence_std"] < estimate_window(saturated[0], CT).figures["remanence_std"] / 2


def test_a_part_that_is_too_sparse_to_fit_is_told(saturated):
    reading = saturated[0]
    estimate = estimate_window(reading[(reading.time < 0.1) | (np.arange(len(reading)) % 20 == 0)], CT)
    assert any("too sparse" in doubt for doubt in estimate.doubts)


def test_inexact_data_is_a_prior_and_wrong_data_is_called_so(saturated):
    reading, truth = saturated
    inexact = plain_ct(core={"type": "ieee", "saturation_voltage": 355, "slope": 17})
    estimate = estimate_window(reading, inexact)
    assert nrmse(estimate.values, truth) < 0.5
    assert estimate.trusted
    wrong = plain_ct(core={"type": "ieee", "saturation_voltage": 450, "slope": 20})
    assert not estimate_window(reading, wrong, tolerance=0.03).trusted


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize(
    "source",
    [
        Fault(current=3e3, load=500, x_over_r=12, start=0.04),
        Inrush(peak=3e3, start=0.03),
        Harmonics(currents={1: 2000, 5: -400, 7: -286, 11: 182, 13: 154}),
    ],
)
def test_healthy_currents_pass_untouched(source, known):
    large = plain_ct(core={"type": "ieee", "saturation_voltage": 3000, "slope": 20})
    estimate = estimate_window(recorded(large, source, snr=60)[0], large if known else None)
    assert np.array_equal(estimate.values, estimate.measured)
    assert not estimate.saturated.any()


def test_a_direct_current_that_stops_is_not_saturation():
    time = np.arange(1000) / 4000
    pulse = 5 + 70 * np.exp(-(((time - 0.1) / 0.009) ** 6)) - 5 / (1 + np.exp(-(time - 0.11) / 0.001))
    assert not estimate_window(Signal(time, pulse, frequency=50)).saturated.any()


def test_clipping_is_said_and_bridged(saturated):
    reading, truth = saturated
    estimate = estimate_window(reading.with_values(np.clip(reading.values, -70, 70)), CT)
    assert "clipped" in estimate.doubts[-1]
    assert nrmse(estimate.values, truth) < 2


def test_gaps_stay_gaps_and_spikes_do_no_harm(saturated):
    reading, truth = saturated
    values = reading.values.copy()
    values[300:330], values[[450, 700]] = np.nan, 90
    estimate = estimate_window(reading.with_values(values), CT)
    assert np.array_equal(np.isnan(estimate.values), np.isnan(values))
    assert nrmse(estimate.values, truth) < 0.6


def test_a_change_of_rate(saturated):
    reading, truth = saturated
    kept = (reading.time < 0.1) | (np.arange(len(reading)) % 4 == 0)
    assert nrmse(estimate_window(reading[kept], CT).values, truth[kept]) < 0.5


def test_a_long_record_is_fitted_only_about_its_fault():
    reading, truth = recorded(CT, Fault(current=14e3, load=700, start=20, clear=20.1), 0.4, snr=50, duration=25)
    estimate = estimate_window(reading, CT)
    assert nrmse(estimate.values, truth) < 0.5
    assert np.array_equal(estimate.values[:90_000], estimate.measured[:90_000])
    assert estimate.remanence == pytest.approx(0.4, abs=0.06)


def test_saturation_that_lasts_for_several_windows():
    reading, truth = recorded(CT, Fault(current=45e3, start=0.04), duration=2.5, sample_rate=1920)
    assert nrmse(estimate_window(reading, CT).values, truth) < 0.5


def test_a_very_high_sample_rate():
    reading, truth = recorded(CT, FAULT, snr=60, sample_rate=100e3)
    estimate = estimate_window(reading, CT)
    assert nrmse(estimate.values, truth) < 0.3
    assert coverage(estimate, truth) > 0.88


def test_the_result_does_not_depend_on_the_unit(saturated):
    plain = replace(saturated[0], ratio=None)
    small, large = (estimate_window(plain.with_values(plain.values * factor)).values / factor for factor in (1e-3, 1e4))
    assert nrmse(small, large) < 0.1


@pytest.mark.parametrize("values", [np.zeros(500), np.full(500, 3.0), np.random.default_rng(0).normal(size=500)])
def test_a_dead_channel_is_left_alone(values):
    estimate = estimate_window(Signal(np.arange(500) / 4800, values, side="secondary"), CT)
    assert np.array_equal(estimate.values, 240 * values)


@pytest.mark.parametrize("part", [slice(60), slice(1), slice(None, None, 20)])
def test_too_short_or_too_sparse_a_record_is_unchanged_and_unsure(saturated, part):
    estimate = estimate_window(saturated[0][part], CT)
    assert np.array_equal(estimate.values, estimate.measured)
    assert "no stretch" in estimate.doubts[0]


def test_the_motor_start_against_its_healthy_twin(shared):
    result = correct(shared / "records" / "motor-start.cfg", [3, 6])
    during = (result[3].time > 0.08) & (result[3].time < 0.45)
    assert nrmse(result[3].values[during], result[6].measured[during]) < 3
    assert not result[6].saturated.any()


@pytest.mark.parametrize(("phases", "angle"), [("BC", 60), ("BCG", 90), ("ABC", 90)])
def test_a_ct_that_shares_its_neutral_with_two_others(phases, angle):
    ct = plain_ct(leads={"resistance": 0.33}, burden={"resistance": 0.5})
    result = run_blocks(
        [*(f"fault.{name} -> cts.{name}" for name in "abc"), "cts.b -> noise"],
        fault=ThreePhaseFault(phases=phases, load=600, current=14e3, x_over_r=20, start=0.05, angle=angle),
        cts=WyeCts(model=ct, remanence=[0, 0.6, -0.2]),
        noise=Noise(snr=55),
    )
    assert nrmse(estimate_window(result["noise"], ct).values, result["fault.b"].values) < 1
