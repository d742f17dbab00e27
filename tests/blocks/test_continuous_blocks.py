import math

import numpy as np
import pytest

from ctblocks import CtblocksWarning, InputError
from ctblocks.blocks import (
    AntiAlias,
    Ct,
    Fault,
    Gain,
    GeneratorFault,
    Harmonics,
    Inrush,
    Integrator,
    Score,
    Sum,
    ThreePhaseFault,
    TransferFunction,
    WyeCts,
)
from ctblocks.numerics.phasor import full_cycle_phasor
from tests.support.cases import peak_error, plain_ct, run_blocks

pytestmark = pytest.mark.usefixtures("unoptimized")
TURN = np.exp(2j * np.pi / 3)


def phasor(signal, at=-1, harmonic=1, frequency=60):
    return full_cycle_phasor(signal.time, signal.values, frequency, harmonic)[at]


@pytest.mark.parametrize("phases", ["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC"])
def test_each_fault_type_against_the_network_solved_by_phase(phases):
    ratio = 2.5
    result = run_blocks([], fault=ThreePhaseFault(phases=phases, current=1e3, x_over_r=2, angle=90, z0_over_z1=ratio))
    faulted = ["ABC".index(name) for name in phases.removesuffix("G")]
    impedance = (np.eye(3) + (ratio - 1) / 3) * np.exp(1j * math.atan(2)) + (0 if "G" in phases else 1e6)
    expected = np.zeros(3, complex)
    expected[faulted] = np.linalg.solve(impedance[np.ix_(faulted, faulted)], 1e3 * TURN ** -np.array(faulted))
    assert [phasor(result[f"fault.{name}"]) for name in "abc"] == pytest.approx(expected, abs=0.1)
    assert phasor(result["fault.residual"]) == pytest.approx(expected.sum(), abs=0.1)


def test_the_offset_is_that_of_the_first_phase_named():
    current = run_blocks([], fault=ThreePhaseFault(phases="BC", current=1e3, x_over_r=1e4, offset=-1))["fault.b"]
    assert current.values.min() == pytest.approx(-2 * math.sqrt(2) * 866, rel=0.002)


def test_evolving_and_reclosing_keep_the_current_continuous():
    stages = [{"start": 0.1, "current": 3e3, "clear": 0.2}, {"start": 0.3, "current": 2e3}]
    current = run_blocks([], {"duration": 0.4}, fault=Fault(current=1e3, x_over_r=2, then=stages))["fault"]
    assert [abs(phasor(current, at)) for at in (479, 959, 1430, -1)] == pytest.approx([1e3, 3e3, 0, 2e3], abs=0.5)
    assert abs(np.diff(current.values)).max() < 1.3 * 3e3 * math.sqrt(2) * 2 * math.pi / 80


def test_stages_must_be_in_order():
    with pytest.raises(InputError, match=r"not after 0\.1 s"):
        Fault(current=1, clear=0.1, then=[{"start": 0.05, "current": 1}])


def test_a_generators_current_dies_away():
    fault = GeneratorFault(subtransient=10e3, transient=6e3, steady=2e3, armature_time=0.005)
    current = run_blocks([], {"duration": 0.5}, fault=fault)["fault"]
    for middle in (0.06, 0.4):
        expected = 2e3 + 4e3 * math.exp(-middle / 0.8) + 4e3 * math.exp(-middle / 0.03)
        assert abs(phasor(current, round(4800 * middle) + 40)) == pytest.approx(expected, rel=0.005)


def test_inrush_is_one_sided_and_rich_in_the_second_harmonic():
    current = run_blocks([], inrush=Inrush(peak=2e3, start=0.02, decay=100))["inrush"]
    assert (current.values.min(), current.values.max()) == pytest.approx((0, 2e3), abs=2)
    # A cosine cut off at the angle θ either side of its top
    angle = math.acos(1.2 - 1.6)
    expected = 2 * math.sin(angle) ** 3 / 3 / (angle - math.sin(angle) * math.cos(angle))
    assert abs(phasor(current, harmonic=2) / phasor(current)) == pytest.approx(expected, rel=0.01)


def test_a_feedback_loop_equals_its_transfer_function_and_the_closed_form():
    result = run_blocks(
        ["step -> error -> integrator -> gain -> error.minus", "step -> lag"],
        step=Harmonics(currents={0: 2}),
        error=Sum(),
        integrator=Integrator(factor=20),
        gain=Gain(factor=2),
        lag=TransferFunction(numerator=[20], denominator=[1, 40]),
    )
    expected = 1 - np.exp(-40 * result["lag"].time)
    assert max(peak_error(result[name].values, expected) for name in ("integrator", "lag")) < 1e-5


def test_a_transfer_functions_frequency_response():
    above, below = [2, 300, 1e4], [1, 500, 2e5]
    result = run_blocks(
        ["wave -> filter"], wave=Harmonics(currents={1: 1}), filter=TransferFunction(numerator=above, denominator=below)
    )
    expected = np.polyval(above, 120j * np.pi) / np.polyval(below, 120j * np.pi)
    assert phasor(result["filter"]) / phasor(result["wave"]) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("order", [1, 2, 5])
def test_the_anti_alias_filter_is_butterworths(order):
    result = run_blocks(
        ["wave -> filter"], wave=Harmonics(currents={1: 1, 5: 1, 11: 1}), filter=AntiAlias(cutoff=300, order=order)
    )
    for harmonic in (1, 5, 11):
        expected = (1 + (harmonic / 5) ** (2 * order)) ** -0.5
        assert abs(phasor(result["filter"], harmonic=harmonic)) == pytest.approx(expected, rel=1e-3)


def test_a_sum_takes_one_kind():
    with pytest.raises(InputError, match=r"primary amperes by 'fault\.current', and secondary amperes"):
        run_blocks(["fault -> ct", "fault, ct -> total"], fault=Fault(current=1), ct=Ct(model=plain_ct()), total=Sum())


def wye(fault, ct, **options):
    wires = [f"fault.{name} -> cts.{name}" for name in "abc"]
    return run_blocks(wires, fault=fault, cts=WyeCts(model=ct, **options))


@pytest.mark.parametrize("inductance", [0, 3e-4])
def test_a_ground_fault_sees_both_leads(inductance):
    ct = plain_ct(leads={"resistance": 0.4, "inductance": inductance})
    three = wye(ThreePhaseFault(current=10e3, start=0.02), ct, remanence=[0.3, 0, 0])
    one = run_blocks(["fault -> ct"], fault=Fault(current=10e3, start=0.02), ct=Ct(model=ct, remanence=0.3))
    assert peak_error(three["cts.a"].values, one["ct"].values) < 2e-3
    assert peak_error(three["cts.neutral"].values, one["ct"].values) < 2e-3


def test_inductive_leads_do_not_stall_the_simulator_while_the_neutral_carries_nothing():
    ct = plain_ct(leads={"resistance": 0.4, "inductance": 3e-4})
    result = wye(ThreePhaseFault(phases="ABC", load=600, current=2e3, x_over_r=1, start=0.02), ct)
    assert phasor(result["cts.b"]) == pytest.approx(phasor(result["fault.b"]) / 240, rel=1e-3)


def test_a_balanced_current_sees_one_lead():
    result = wye(ThreePhaseFault(phases="ABC", current=2e3, x_over_r=1), plain_ct(leads={"resistance": 0.4}))
    impedance = abs(0.6 + 0.4 + 1.5 + 0.377j)
    assert abs(phasor(result["cts.flux_b"])) == pytest.approx(2e3 / 240 * impedance / 377, rel=1e-3)
    assert abs(result["cts.neutral"].values).max() < 1e-3


@pytest.mark.parametrize("angle", [20, 60, 140])
def test_a_residual_that_cancels_does_not_stall_the_simulator(angle):
    fault = ThreePhaseFault(phases="ABC", load=600, current=20e3, x_over_r=20, start=0.05, angle=angle)
    assert abs(wye(fault, plain_ct(leads={"resistance": 0.3}))["fault.residual"].values).max() < 1e-6


def test_a_start_after_the_end_is_warned_of():
    with pytest.warns(CtblocksWarning, match="starts at 50 s"):
        run_blocks([], fault=Fault(current=1, start=50))


def test_a_score_can_allow_for_a_filters_delay():
    blocks = {"wave": Harmonics(currents={1: 1}), "filter": AntiAlias(cutoff=600)}
    score = Score(start=0.02, delay=math.sqrt(2) / (2 * math.pi * 600))
    result = run_blocks(["wave -> filter -> score.estimate", "wave -> score.truth"], score=score, **blocks)
    assert result.figures["score"]["nrmse"] < 0.1
