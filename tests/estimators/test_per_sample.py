import re
from dataclasses import replace

import numpy as np
import pytest

import ctblocks
from ctblocks.estimators.initializers import PreviousState
from ctblocks.estimators.per_sample import estimate_per_sample
from ctblocks.estimators.scores import nrmse
from ctblocks.estimators.states import StateEstimator
from ctblocks.numerics.solvers import Solver
from ctblocks.units import Ratio
from tests.support.cases import OffsetFault, fault_diagram, peak_error, plain_ct
from tests.support.plain_numpy import gauss_newton

pytestmark = pytest.mark.usefixtures("unoptimized")


@pytest.fixture(scope="module")
def reading(paper_ct):
    return fault_diagram(paper_ct).run()["ct"]


def error(estimate):
    return nrmse(estimate.values, OffsetFault().at(estimate.time))


def test_every_state_agrees_with_plain_numpy(paper_ct, reading):
    ours = StateEstimator(paper_ct, 0, "trapezoidal", None, PreviousState()).feed(reading.time, reading.values)
    np.testing.assert_allclose(ours.values, gauss_newton(reading.values, 1 / 4800), rtol=1e-5, atol=1e-3)


def test_a_clean_reading_is_corrected_and_trusted(paper_ct, reading):
    estimate = estimate_per_sample(reading, paper_ct)
    assert error(estimate) < 0.2
    assert estimate.trusted
    assert 0.052 < estimate.intervals[0][0] < 0.06


def test_pieces_give_the_same_as_the_whole(paper_ct, reading):
    estimator = StateEstimator(paper_ct)
    pieces = [estimator.feed(part.time, part.values).values for part in (reading[:1], reading[1:333], reading[333:])]
    assert (np.vstack(pieces) == StateEstimator(paper_ct).feed(reading.time, reading.values).values).all()


def test_interpreted_results_are_the_same(paper_ct, reading, monkeypatch):
    compiled = estimate_per_sample(reading, paper_ct).values
    monkeypatch.setenv("CTBLOCKS_COMPILER", "none")
    monkeypatch.setattr("ctblocks.numerics.executable._built", {})
    assert not StateEstimator(paper_ct).executable.compiled
    assert peak_error(estimate_per_sample(fault_diagram(paper_ct).run()["ct"], paper_ct).values, compiled) < 1e-10


def test_noise_is_warned_of(paper_ct, reading):
    noise = np.random.default_rng(0).normal(0, 0.1 * np.std(reading.values), len(reading))
    assert "noise (SNR about 2" in estimate_per_sample(reading.with_values(reading.values + noise), paper_ct).doubts[0]


@pytest.mark.parametrize("remanence", [-0.3, 0.05])
def test_a_wrong_starting_flux_is_warned_of(paper_ct, reading, remanence):
    estimate = estimate_per_sample(reading, paper_ct, remanence)
    assert error(estimate) > 5
    assert "flux" in estimate.doubts[0]
    assert float(re.search(r"A remanence of (\S+) fits better", estimate.doubts[0])[1]) == pytest.approx(0, abs=0.01)


def test_samples_that_did_not_converge_are_left_empty(paper_ct, reading):
    estimate = estimate_per_sample(reading, paper_ct, solver=Solver(max_iterations=1))
    assert "did not converge" in estimate.failure
    assert (np.isnan(estimate.values) == ~estimate.states.converged).all()


def test_nothing_is_integrated_across_a_gap(paper_ct, reading):
    gappy = reading.with_values(np.where(np.arange(len(reading)) == 500, np.nan, reading.values))
    estimate = estimate_per_sample(gappy, paper_ct)
    assert (estimate.values[501:] == estimate.measured[501:]).all()
    assert "missing" in estimate.doubts[-1]


def test_a_change_of_rate_is_followed(paper_ct):
    fine = fault_diagram(paper_ct, sample_rate=9600).run()["ct"]
    assert error(estimate_per_sample(fine[(fine.time < 0.1) | (np.arange(len(fine)) % 2 == 0)], paper_ct)) < 0.3


def test_the_ratio_is_applied_once_and_a_disagreement_is_told(paper_ct, reading):
    expected = estimate_per_sample(reading, paper_ct).values
    assert peak_error(estimate_per_sample(reading.referred_to("primary"), paper_ct).values, expected) < 1e-9
    with pytest.warns(ctblocks.CtblocksWarning, match="1000:5 in the record"):
        estimate = estimate_per_sample(replace(reading, ratio=Ratio(1000, 5)).referred_to("primary"), paper_ct)
    assert peak_error(estimate.values, expected) < 1e-9
    with pytest.warns(ctblocks.CtblocksWarning, match="50 Hz"):
        estimate_per_sample(replace(reading, frequency=50), paper_ct)


def test_the_voltage_of_an_inductive_burden_is_a_reading_too():
    diagram = fault_diagram(plain_ct(), sample_rate=19200)
    diagram.add(dse=ctblocks.blocks.Estimator(method="per-sample", model=plain_ct())).connect("ct.voltage -> dse")
    assert error(diagram.run()["dse"]) < 0.5


def test_the_winigs_record_reaches_its_known_peak(shared):
    estimate = ctblocks.correct(shared / "records/winigs-event02.cfg", 1, ct="paper-2000-5", method="per-sample")[1]
    assert estimate.values.min() == pytest.approx(-25_700, rel=0.02)
