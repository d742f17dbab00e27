"""Sums among currents, on estimates whose errors are known, and then on CTs that really saturate."""

import numpy as np
import pytest

import ctblocks
from ctblocks.analysis.channels_file import ChannelsFile, Layout
from ctblocks.analysis.correcting import correct_together, sets_of
from ctblocks.blocks import ThreePhaseFault, WyeCts
from ctblocks.estimators.estimate import Estimate
from ctblocks.estimators.methods import Window
from ctblocks.signal import rms
from tests.support.cases import plain_ct, run_blocks
from tests.support.events import BALANCED, OMEGA, load, record_of, saturated_set, switched_on, times

pytestmark = pytest.mark.filterwarnings("ignore::ctblocks.CtblocksWarning")
TIME = times()
THROUGH = load(TIME) + switched_on(TIME, 12e3 * BALANCED)
# A core takes current in a third of each cycle.
PULSES = np.maximum(-np.sin(OMEGA * (TIME - 0.05)) - 0.5, 0) * (TIME > 0.05) * (TIME < 0.25)
LOST, IN_SATURATION = 30e3 * PULSES, 0.05 + 2.7 / 60


def corrected(truth, lost, errors=None, unsure=(), layout=None, alone=False):
    """Each channel in `lost` is corrected but for its error, which its band allows for. The others are left."""
    record = record_of(TIME, {name: values - lost.get(name, 0) for name, values in truth.items()})

    def run(tasks):
        for number, _, signal, _ in tasks:
            name, read = signal.name, signal.values
            is_fixed = name in lost and name not in unsure
            values = read + lost[name] + (errors or {}).get(name, 0) if is_fixed else read
            std = 2 + (30 + 0.1 * LOST) * is_fixed + LOST * (name in unsure)
            parts = {
                "measured": read,
                "saturated": (PULSES > 0) & is_fixed,
                "std": std,
                "doubts": ("weak signs",) * (name in unsure),
            }
            yield number, Estimate(**vars(signal.with_values(values)), method="window", looks_ahead=True, **parts), []

    sets = sets_of(record, record.analog, ChannelsFile(layout).layout(record) if layout else Layout())
    findings = correct_together(record, record.analog, sets, lambda _: Window(), alone=alone, run=run)
    return findings, {each.estimate.name: each.estimate for each in findings.currents.values()}


def phases(currents, prefix=""):
    return {f"{prefix}I{name}": values for name, values in zip("ABC", currents, strict=True)}


def test_a_three_wire_sum_mends_the_saturated_phase_and_leaves_the_healthy_ones():
    case = phases(THROUGH), {"IA": LOST}, {"IA": 0.1 * LOST}
    (findings, together), (lone, alone) = corrected(*case), corrected(*case, alone=True)
    assert rms(together["IA"].values - THROUGH[0]) < 0.2 * rms(alone["IA"].values - THROUGH[0])
    assert rms(together["IA"].std) < 0.5 * rms(alone["IA"].std)
    assert np.array_equal(together["IB"].values, together["IB"].measured)
    assert ([each.formula for each in findings.sums], lone.sums) == (["IA + IB + IC"], [])
    assert not corrected(*case, layout={"sets": {"Bay": {"phases": [1, 2, 3], "alone": True}}})[0].sums


@pytest.mark.parametrize("size", [100, 400, 1000, 6000])
@pytest.mark.parametrize("start", [0.05, IN_SATURATION])
@pytest.mark.parametrize("phase", [0, 1])
def test_a_ground_fault_survives_even_if_it_begins_during_saturation(size, start, phase):
    assert np.interp(IN_SATURATION, TIME, PULSES) > 0
    ground = switched_on(TIME, 1j * size * np.eye(3)[phase], start, x_over_r=3)
    findings, estimates = corrected(phases(THROUGH + ground), {"IA": LOST})
    residual, true = sum(each.values for each in estimates.values()), ground.sum(axis=0)
    assert residual @ true / (true @ true) == pytest.approx(1, abs=0.05)
    assert size < 1000 or not any(each.used[start <= TIME].any() for each in findings.sums)


def test_a_fault_that_comes_and_goes_within_one_saturation_survives_beyond_the_band():
    blip = 20e3 * PULSES * (abs(TIME - IN_SATURATION) < 0.008)
    _, estimates = corrected(phases(THROUGH + np.outer([0, 1, 0], blip)), {"IA": LOST / 4})
    assert sum(each.values for each in estimates.values()).max() > 0.5 * blip.max()


@pytest.mark.parametrize("internal", [0, 400, 3000])
def test_two_cts_on_one_conductor_correct_each_other_but_keep_an_internal_fault(internal):
    through = load(TIME) + switched_on(TIME, [12e3, 0, 0])
    fault = switched_on(TIME, [1j * internal, 0, 0], IN_SATURATION, x_over_r=3)
    truth = phases(through + fault, "1") | phases(-through, "2")
    findings, estimates = corrected(truth, {"1IA": LOST}, {"1IA": 0.1 * LOST * (not internal)})
    assert [each.formula for each in findings.sums] == ["1IA + 2IA"]
    differential = estimates["1IA"].values + estimates["2IA"].values
    assert rms(differential - fault[0]) < (0.15 * rms(fault[0]) if internal else 0.02 * rms(LOST))


def two_saturated(truth, error, apart=0, kind=None):
    """A and B each lose a pulse in each cycle, and each is corrected too far by `error` times its pulse's swell."""
    angle = OMEGA * (TIME - 0.05) + np.array([[0], [apart]])
    swells = np.array([[1], [-1]]) * (1 - np.sin(angle)) / 2 * (TIME > 0.05) * (TIME < 0.18)
    record = record_of(TIME, phases(truth - np.vstack([8e3 * swells**7, 0 * TIME])))

    def run(tasks):
        for number, _, signal, _ in tasks:
            swell = swells[number - 1] if number < 3 else 0 * TIME
            values, std = signal.values + 8e3 * swell**7 + error * swell, 2 + error * (abs(swell) + swell**2)
            parts = {"measured": signal.values, "saturated": abs(swell) > 0.7, "std": std, "figures": {"kind": kind}}
            yield number, Estimate(**vars(signal.with_values(values)), method="window", looks_ahead=True, **parts), []

    sets = sets_of(record, record.analog, Layout())
    findings = correct_together(record, record.analog, sets, lambda _: Window(), run=run)
    return np.array([each.estimate.values for each in findings.currents.values()]), error * swells


def test_errors_that_last_are_told_apart_by_their_angles():
    together, errors = two_saturated(THROUGH, 800, apart=np.pi / 3)
    assert rms((together - THROUGH)[:2].ravel()) < 0.75 * rms(errors.ravel())


@pytest.mark.parametrize(("kind", "mended"), [("motor start", True), ("other", False)])
def test_a_motors_balance_shows_errors_that_the_sum_cannot(kind, mended):
    together, errors = two_saturated(THROUGH, 800, kind=kind)
    assert (rms((together - THROUGH)[:2].ravel()) < 0.7 * rms(errors.ravel())) == mended


@pytest.mark.parametrize("size", [1000, 3000])
def test_a_fault_between_phases_in_a_motors_start_survives(size):
    fault = switched_on(TIME, [size, -size, 0], IN_SATURATION + 2 / 60, x_over_r=3)
    as_motor, as_other = (two_saturated(THROUGH + fault, 800, kind=kind)[0] for kind in ("motor start", "other"))
    assert np.array_equal(as_motor, as_other)


def test_one_ct_recorded_twice_proves_nothing():
    through = load(TIME) + switched_on(TIME, [12e3, 0, 0])
    assert not corrected(phases(through, "1") | phases(through, "2"), {"1IA": LOST, "2IA": LOST})[0].sums


@pytest.mark.parametrize("saturates", [True, False])
def test_an_unsure_channel_moves_only_if_the_sum_shows_that_it_saturated(saturates):
    _, estimates = corrected(phases(THROUGH), {"IA": LOST, "IB": LOST * saturates}, {"IA": 0.05 * LOST}, unsure=["IB"])
    assert estimates["IB"].saturated.any() == saturates
    assert rms(estimates["IB"].values - THROUGH[1]) < (0.1 * rms(LOST) if saturates else 3)


@pytest.mark.parametrize("gain", [1, -1 / 3])
def test_a_neutral_that_is_the_sum_is_rebuilt(gain):
    truth = load(TIME) + switched_on(TIME, [12e3, 0, 0])
    findings, estimates = corrected(phases(truth) | {"IN": gain * (truth.sum(axis=0) - LOST)}, {"IA": LOST})
    assert (estimates["IN"].method, list(findings.rebuilt)) == ("sum", [4])
    assert rms(estimates["IN"].values - gain * truth.sum(axis=0)) < 10
    assert findings.fault(4).fit.rms.value == pytest.approx(abs(gain) * 12e3, rel=0.01)


def test_a_false_residual_is_shown_and_is_no_fault():
    findings, _ = corrected(phases(THROUGH) | {"IN": -LOST}, {"IA": LOST}, {"IA": 0.05 * LOST})
    residual = findings.summary()["sets"][0]["residual"]
    assert residual["peak_measured"] == pytest.approx(LOST.max(), rel=0.01)
    assert residual["peak"] < 0.02 * LOST.max()
    assert findings.fault(4) is None


@pytest.mark.parametrize("lost", [LOST, LOST / 5])
def test_a_core_balance_ct_is_a_channel_of_its_own(lost):
    truth = load(TIME) + switched_on(TIME, [12e3, 0, 0])
    findings, estimates = corrected(phases(truth) | {"IN": truth.sum(axis=0)}, {"IA": lost})
    assert not findings.rebuilt
    assert np.array_equal(estimates["IN"].values, estimates["IN"].measured)


def test_a_distorted_false_residual_is_questioned_unless_the_file_settles_it():
    truth = phases(THROUGH) | {"IN": -np.roll(LOST, 5)}
    assert "not their sum" in corrected(truth, {"IA": LOST})[1]["IN"].doubts[0]
    for is_sum in (True, False):
        layout = {"sets": {"Bay": {"phases": [1, 2, 3], "neutral": "IN", "neutral_is_sum": is_sum}}}
        neutral = corrected(truth, {"IA": LOST}, layout=layout)[1]["IN"]
        assert (neutral.method == "sum", neutral.trusted) == (is_sum, not is_sum)


def test_a_differential_that_the_relay_computed_is_rebuilt_wherever_it_stands():
    truth = phases([-LOST, 0 * LOST, 0 * LOST], "DIFF ") | phases(THROUGH, "1") | phases(-THROUGH, "2")
    findings, estimates = corrected(truth, {"1IA": LOST})
    assert estimates["DIFF IA"].figures["sum_of"] == "1IA + 2IA"
    assert (rms(estimates["DIFF IA"].values) < 10, findings.kind(1)) == (True, "computed")


def test_a_ground_fault_that_begins_while_a_real_core_is_saturated_survives():
    ground = switched_on(TIME, [1500j, 0, 0], 0.0635, x_over_r=3)
    case = saturated_set(TIME, THROUGH + ground)
    assert abs(np.interp(0.0635, TIME, case.record["IA"].values - case.truth[0])) > 3000
    residual, true = sum(each.values for each in ctblocks.correct(case.record).estimates), ground.sum(axis=0)
    assert residual @ true / (true @ true) == pytest.approx(1, abs=0.1)


def test_the_neutral_lead_that_a_set_shares_is_fitted():
    ct = plain_ct(leads={"resistance": 0.8}, burden={"resistance": 0.2})
    result = run_blocks(
        [f"fault.{name} -> cts.{name}" for name in "abc"],
        fault=ThreePhaseFault(phases="BCG", load=600, current=18e3, x_over_r=20, start=0.05, angle=90),
        cts=WyeCts(model=ct, remanence=[0, 0.6, -0.2]),
    )
    time, truth = result["cts.a"].time, [result[f"fault.{name}"].values for name in "abc"]
    record = record_of(time, phases(result[f"cts.{name}"].referred_to("primary").values for name in "abc"), noise=20)
    together, alone = (
        rms(np.ravel([each.values for each in ctblocks.correct(record, alone=alone).estimates]) - np.ravel(truth))
        for alone in (False, True)
    )
    assert together < 0.5 * alone


def test_a_channel_that_cannot_be_fitted_does_not_stop_the_others():
    record = record_of(TIME, {"IA": load(TIME)[0], "IB": np.where(TIME < 0.01, load(TIME)[1], np.nan)})
    assert [each.trusted for each in ctblocks.correct(record).estimates][1:] == [False]
