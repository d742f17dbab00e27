import numpy as np
import pytest

from ctblocks.estimators.filtering.blend import LAGS, fitted_band_factor
from ctblocks.estimators.filtering.features import ODD_OF_NODE, ODD_OF_SAMPLE
from ctblocks.estimators.filtering.tuning import Tuning, fitted_tuning
from ctblocks.learning.causal.calibration import band_factor
from ctblocks.learning.causal.cases import draw_cases
from ctblocks.learning.causal.evolution import evolve
from ctblocks.learning.causal.observing import SAMPLE_COLUMNS, observer
from ctblocks.numerics.convolution import CausalConvolution
from ctblocks.numerics.executable import Executable
from ctblocks.numerics.program import Program
from ctblocks.synthetic import Purpose


@pytest.fixture(scope="module")
def cases():
    return list(draw_cases(range(4), Purpose.TRIAL, kind="fault"))


def test_the_odd_features_are_those_that_training_mirrors(cases):
    case, tuning = cases[0], np.array(fitted_tuning())
    nodes, samples = observer(case)(tuning)
    mirrored = observer(case._replace(reading=case.reading.with_values(-case.reading.values)))(tuning)
    nodes[:, :ODD_OF_NODE] *= -1
    samples[:, SAMPLE_COLUMNS.index("offset") : len(SAMPLE_COLUMNS) + ODD_OF_SAMPLE] *= -1
    assert mirrored[0] == pytest.approx(nodes, abs=1e-6)
    assert mirrored[1] == pytest.approx(samples, abs=1e-6)


def test_the_recorders_offset_leaves_no_trace_after_the_first_cycle(cases):
    case, tuning = cases[0], np.array(fitted_tuning())
    load = case.ct.ratio.secondary / 10 * np.sin(2 * np.pi * case.ct.frequency * case.reading.time)
    without, shifted = (
        observer(case._replace(reading=case.reading.with_values(load + offset)))(tuning)[0][30:60, :10]
        for offset in (0, 20 * load.max())
    )
    assert shifted == pytest.approx(without, abs=0.2)


def test_the_trained_network_is_the_one_that_runs(cases, unoptimized):
    torch = pytest.importorskip("torch")
    from ctblocks.learning.causal.network import PHASES, examples, train

    given = list(examples(cases, np.array(fitted_tuning())))
    network, nodes, samples = (
        train({}, [given], print, [PHASES[-1]._replace(steps=5)]),
        given[0][0].astype(float),
        given[0][1].astype(float),
    )
    shown = np.resize(samples[:, -(network.sample.in_features - network.first.out_features) :], (len(nodes), 16))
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


def test_a_smaller_network_is_taken_over_unchanged():
    torch = pytest.importorskip("torch")
    from ctblocks.learning.causal.network import Network

    small, large = Network(5, 3).eval(), Network(7, 3).eval()
    torch.nn.init.normal_(small.last.weight)
    large.take(small.matrices() | {"last": small.matrices()["last"][:, :-1]})
    nodes, rest = torch.randn(60, 1, 7), (torch.randn(60, 1, 3), torch.arange(60)[:, None])
    assert torch.allclose(large(nodes, *rest)[..., :-1], small(nodes[..., :5], *rest)[..., :-1], atol=1e-4)


def test_evolution_moves_the_constants_a_little(cases):
    assert 0 < abs(np.log(np.divide(evolve(5 * cases, 5 * len(cases)), Tuning()))).max() < 0.2


def test_the_shipped_band_is_what_other_records_call_for():
    assert band_factor(draw_cases(range(40), Purpose.TRIAL, 12)) == pytest.approx(fitted_band_factor(), rel=0.3)
