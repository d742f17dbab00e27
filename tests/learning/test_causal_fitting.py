import numpy as np
import pytest

from ctblocks.estimators.filtering.blend import LAGS, fitted_band_factor, fitted_caution
from ctblocks.estimators.filtering.tuning import Tuning, fitted_tuning
from ctblocks.learning.causal.calibration import CAUTIONS, band_factor, best_caution, errors_by_caution
from ctblocks.learning.causal.cases import draw_cases, training_cases
from ctblocks.learning.causal.evolution import evolve
from ctblocks.learning.causal.examples import examples, stored_lot
from ctblocks.learning.causal.observing import observer
from ctblocks.numerics.convolution import CausalConvolution
from ctblocks.numerics.executable import Executable
from ctblocks.numerics.program import Program
from ctblocks.synthetic import Purpose
from tests.support.judged import judge


@pytest.fixture(scope="module")
def cases():
    return list(draw_cases(range(4), Purpose.TRIAL, kind="fault"))


@pytest.fixture
def eager():
    """Compiling a training step takes a minute."""
    with pytest.importorskip("torch").compiler.set_stance("force_eager"):
        yield


def short_phase(**changes):
    from ctblocks.learning.causal.phases import PHASES

    return PHASES["accuracy"]._replace(**{"lots": range(1), "ready": 1, "steps": 5, "batch": 2} | changes)


def with_values(case, values):
    return case._replace(reading=case.reading.with_values(values))


def test_the_odd_features_are_those_that_training_mirrors(cases):
    tuning = np.array(fitted_tuning())
    seen, mirrored = (observer(with_values(cases[0], sign * cases[0].reading.values))(tuning) for sign in (1, -1))
    assert mirrored.nodes == pytest.approx(seen.nodes * seen.node_signs, abs=1e-6)
    assert mirrored.samples == pytest.approx(seen.samples * seen.sample_signs, abs=1e-6)


def test_the_recorders_offset_leaves_no_trace_in_the_readings_features_after_the_first_cycle(cases):
    case, tuning = cases[0], np.array(fitted_tuning())
    load = case.ct.ratio.secondary / 10 * np.sin(2 * np.pi * case.ct.frequency * case.reading.time)
    without, shifted = (observer(with_values(case, load + offset))(tuning) for offset in (0, 20 * load.max()))
    odd = np.argmax(without.node_signs > 0)  # The reading's come first. The filters may take an offset for a current.
    changed = abs(shifted.nodes - without.nodes)[30:60, :odd].max(axis=0) > 0.2
    assert changed.sum() == 1  # The offset itself


def test_the_trained_network_is_the_one_that_runs(cases, eager, unoptimized):
    import torch

    from ctblocks.learning.causal.training import train

    given = examples(cases)
    network = train({}, 0, short_phase(), iter([given]), print)
    nodes = given.nodes[0].astype(float)
    shown = np.resize(given.samples[0].astype(float), (len(nodes), given.samples.shape[-1]))
    program = Program()
    running = CausalConvolution(program, network.matrices(), LAGS)
    with program.each(program.source("given", nodes.shape[1] + shown.shape[1])) as row:
        running.take_node(row[: nodes.shape[1]])
        program.write("outputs", running.outputs(row[nodes.shape[1] :]))
    outputs = Executable(program).start().run(len(nodes), given=np.hstack([nodes, shown]))["outputs"]
    inputs = (torch.tensor(each).float()[:, None] for each in (nodes, shown))
    expected = network(*inputs, torch.arange(len(nodes))[:, None])[:, 0].detach().numpy()
    assert expected.std(axis=0).min() > 1e-5
    assert outputs == pytest.approx(expected, abs=1e-6)


def test_training_goes_on_from_its_last_checkpoint(eager, monkeypatch, tmp_path, capsys):
    from ctblocks.learning.causal import phases

    monkeypatch.setattr("ctblocks.learning.causal.examples._SEEDS_A_LOT", 2)
    for number in (0, 1, 2):
        stored_lot(tmp_path, number)
    short = {"first": short_phase(), "second": short_phase(lots=range(1, 3), pace=2)}
    monkeypatch.setattr(phases, "PHASES", short)
    first = phases.trained(tmp_path)["first"]
    assert np.array_equal(phases.trained(tmp_path)["first"], first)
    short["second"] = short["second"]._replace(steps=7)
    monkeypatch.setattr("ctblocks.learning.causal.descent._REPORTED", 1)
    assert 0 < abs(phases.trained(tmp_path)["first"] - first).max() < 1e-3
    reports = [line.split(",")[0] for line in capsys.readouterr().out.splitlines()]
    assert reports == ["first: step 5", *(f"second: step {step}" for step in (5, 6, 7))]


def test_training_meets_each_hard_kind_of_fault():
    records = [case.record for case in training_cases(range(120))]
    assert {"evolving fault", "generator fault", "inrush"} <= {record.kind for record in records}


def test_evolution_moves_the_constants_a_little(cases):
    assert 0 < abs(np.log(np.divide(evolve(5 * cases, 5 * len(cases)), Tuning()))).max() < 0.2


def test_the_caution_is_chosen_by_the_errors_that_the_estimator_would_leave(cases, unoptimized):
    before, *after = errors_by_caution(cases[0])
    judged = judge(cases[0])
    assert (before, after[CAUTIONS.index(fitted_caution())]) == pytest.approx((judged.before, judged.after), rel=1e-3)
    assert len(set(after)) > 1


@pytest.mark.parametrize("harmed_by_all", [0, 50])
def test_a_caution_that_harms_more_records_loses_however_accurate(harmed_by_all):
    errors = np.tile([20.0, 5, 8, *[9] * (len(CAUTIONS) - 2)], (1000, 1))
    errors[:harmed_by_all, 1:] = 30
    errors[-2:, 1] = 30
    assert best_caution(errors) == CAUTIONS[harmed_by_all > 0]
    errors[-10:, 1] = 30
    assert best_caution(errors) == CAUTIONS[1]


def test_the_shipped_band_is_what_other_records_call_for():
    assert band_factor(draw_cases(range(40), Purpose.TRIAL, 12)) == pytest.approx(fitted_band_factor(), rel=0.3)
