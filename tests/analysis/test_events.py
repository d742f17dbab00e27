from dataclasses import replace

import numpy as np
import pytest

import ctblocks
from ctblocks.analysis.channels_file import Layout
from ctblocks.analysis.correcting import correct_together, sets_of
from ctblocks.analysis.fault_fit import fit_fault
from ctblocks.blocks import Fault
from ctblocks.estimators.estimate import Estimate
from ctblocks.estimators.methods import Window
from tests.support.cases import plain_ct, recorded
from tests.support.events import BALANCED, OMEGA, SHARES, TURN, load, record_of, switched_on, times

pytestmark = pytest.mark.filterwarnings("ignore::ctblocks.CtblocksWarning")
TIME = times()


def as_healthy(tasks):
    for number, _, signal, _ in tasks:
        yield number, Estimate(**vars(signal), method="none", measured=signal.values, saturated=signal.time < 0), []


def summary(currents, time=TIME):
    """Of currents that are taken as they are: the set if there is one, and each channel's fault."""
    record = record_of(time, dict(zip(("IA", "IB", "IC"), currents, strict=False)))
    findings = correct_together(
        record, record.analog, sets_of(record, record.analog, Layout()), lambda _: Window(), run=as_healthy
    )
    faults = [(fault := findings.fault(number)) and fault.summary() for number in findings.currents]
    return next(iter(findings.summary()["sets"]), None), faults


@pytest.mark.parametrize("turns", range(3))
@pytest.mark.parametrize("kinds", ["AG BG CG", "BC CA AB", "BCG CAG ABG", "ABC ABC ABC"])
def test_each_kind_of_fault_is_named_with_its_phases(kinds, turns):
    shares, kind = np.roll(SHARES[kinds.split()[0]], turns) * TURN**-turns, kinds.split()[turns]
    one, faults = summary(load(TIME) + switched_on(TIME, 8e3j * shares))
    assert (one["kind"], one["warnings"]) == (kind, ())
    assert [fault is not None for fault in faults] == [phase in kind for phase in "ABC"]


def test_phasors_and_sequence_currents_in_either_rotation():
    currents = load(TIME) + switched_on(TIME, [6e3 * np.exp(-1.4j), 0, 0])
    for order, rotation in (([0, 1, 2], "ABC"), ([0, 2, 1], "ACB")):
        one, _ = summary(currents[order])
        before, during = one["before"]["sequence"], one["during"]["sequence"]
        assert (one["rotation"], one["kind"]) == (rotation, "AG")
        assert [each["rms"] for each in before.values()] == pytest.approx([0, 400, 0], abs=2)
        assert during["zero"] == pytest.approx({"rms": 2000, "angle": np.degrees(-1.0)}, rel=0.01)
        assert during["negative"] == pytest.approx(during["zero"], rel=0.01)


@pytest.mark.parametrize(("start", "x_over_r"), [(0.05, 5), (0.012, 15), (0.1, 40)])
def test_a_fault_s_figures(start, x_over_r):
    current = switched_on(TIME, 10e3, start, x_over_r, clear=start + 0.1)[0]
    (fault,) = summary([current + 700])[1]
    end = TIME[np.flatnonzero(current)[-1]]
    assert (fault["start"], fault["end"]) == pytest.approx((start, end), abs=1e-3)
    assert (fault["rms"], fault["x_over_r"]) == pytest.approx((10e3, x_over_r), rel=0.002)
    assert fault["peak"] == pytest.approx(abs(current).max(), rel=0.002)


def test_a_band_under_the_noise_still_counts_in_the_figures():
    time = times()
    current = switched_on(time, 1e4, start=0)[0]
    found = fit_fault(time, current, np.full(len(time), 20.0), 40.0, 60, (0, 0.3))
    assert found.rms.std > 20 / 2


def test_what_the_record_does_not_show_is_null():
    (fault,) = summary(switched_on(TIME, 10e3j))[1]
    assert (fault["end"], fault["x_over_r"], fault["rms"]) == (None, None, pytest.approx(10e3, rel=1e-3))
    (fault,) = summary(switched_on(TIME, 10e3, start=-0.01))[1]
    assert (fault["start"], fault["rms"]) == (None, pytest.approx(10e3, rel=0.01))


def test_an_evolving_or_repeated_fault_gives_its_strongest_stage():
    (fault,) = summary(switched_on(TIME, 4e3) + switched_on(TIME, 6e3, 0.15))[1]
    assert (fault["start"], fault["rms"]) == pytest.approx((0.05, 10e3), rel=0.02)
    (fault,) = summary(switched_on(TIME, 9e3, clear=0.11) + switched_on(TIME, 9e3, 0.2))[1]
    assert (fault["occurrences"], fault["end"] < 0.13, fault["rms"]) == (2, True, pytest.approx(9e3, rel=0.01))
    one, faults = summary(switched_on(TIME, [9e3, 0, 0], clear=0.12) + switched_on(TIME, [0, 8e3, 0], 0.15))
    assert "evolves" in one["warnings"][0]
    assert faults[1]["rms"] == pytest.approx(8e3, rel=0.01)


def test_load_inrush_and_a_start_are_no_faults():
    long, angles = times(1.2), OMEGA * (TIME - 0.05) - np.angle(BALANCED)[:, None]
    pulses = 6e3 * np.maximum(-np.cos(angles) - 0.2 - TIME, 0) * (TIME > 0.05) * np.array([[1], [-0.5], [0.4]])
    for kind, currents, time in (
        ("none", load(TIME), TIME),
        ("none", load(TIME) * (TIME < 0.1), TIME),
        ("load change", load(TIME, 100) + switched_on(TIME, 500 * BALANCED), TIME),
        ("inrush", pulses, TIME),
        ("motor start", switched_on(long, 5e3 * BALANCED), long),
    ):
        one, faults = summary(currents, time)
        assert (one["kind"], faults) == (kind, [None] * 3)


def test_a_reversed_or_dead_ct_puts_the_kind_in_doubt():
    currents = load(TIME) + switched_on(TIME, 8e3 * BALANCED)
    assert "reversed" in summary(currents * [[1], [-1], [1]])[0]["warnings"][0]
    assert "IB is dead while" in summary(currents * [[1], [0], [1]])[0]["warnings"][-1]


@pytest.mark.parametrize(("current", "x_over_r", "remanence"), [(14e3, 10, 0.5), (9e3, 25, -0.3)])
def test_a_saturated_fault_with_no_ct_data(current, x_over_r, remanence):
    fault = Fault(load=400, current=current, x_over_r=x_over_r, start=0.04)
    reading, truth = recorded(plain_ct(), fault, remanence, snr=50, sample_rate=1920)
    found = ctblocks.correct(replace(reading, name="IA")).summary()["channels"][0]["fault"]
    assert found["rms"] == pytest.approx(current, rel=0.01)
    assert found["x_over_r"] == pytest.approx(x_over_r, rel=0.1)
    assert found["peak"] == pytest.approx(abs(truth).max(), rel=0.03)
    assert found["rms_measured"] < 0.9 * current


def test_a_fault_that_could_be_something_else_is_in_doubt():
    long, fault = times(0.8), switched_on(TIME, 8e3 * BALANCED, clear=0.12)
    harmonic = 2e3 * np.sin(2 * OMEGA * TIME) * (TIME > 0.05)
    for doubt, currents, time in (
        ("lasts longer", load(long) + switched_on(long, 8e3 * BALANCED), long),
        ("load's inrush", fault + switched_on(TIME, 700 * BALANCED), TIME),
        ("far from a sinusoid", switched_on(TIME, [8e3]) + harmonic + load(TIME) * [[1], [0], [0]], TIME),
    ):
        one, faults = summary(currents, time)
        assert doubt in one["warnings"][0]
        assert faults[0]


def test_a_start_with_cts_on_two_phases_is_no_ground_fault():
    long = times(1.2)
    one, faults = summary(switched_on(long, 5e3 * BALANCED * [1, 0, 1]), long)
    assert (one["kind"], faults) == ("motor start", [None] * 3)
    assert "IB is dead" in one["warnings"][0]
