from dataclasses import replace

import numpy as np
import pytest

import ctblocks
from ctblocks import InputError
from ctblocks.estimators.window.network import shipped_network, window_graph
from ctblocks.estimators.window.nodes import FEATURES
from ctblocks.learning.weights import load_either
from ctblocks.learning.window_examples import make_examples
from ctblocks.numerics.sample_graph import NUMPY
from ctblocks.numerics.solvers import Solver

pytestmark = pytest.mark.filterwarnings("ignore::ctblocks.CtblocksWarning")
WINDOW = {"dse.method": "window", "dse.integration": None}


def test_the_shipped_weights_are_small_and_made_by_the_default_command():
    assert shipped_network().file.stat().st_size < 2_000_000
    assert shipped_network().command == "ctblocks train --method=window"


@pytest.mark.parametrize("shuffled", [False, True])
def test_torch_and_numpy_agree(shuffled):
    import torch

    from ctblocks.learning.window_fitting import TORCH

    graph, arrays = replace(shipped_network().graph, shuffled=shuffled), shipped_network().arrays
    inputs = np.random.default_rng(0).normal(0, 0.5, (2, 320, FEATURES)).astype(np.float32)
    theirs = graph.forward(TORCH, {name: torch.tensor(each) for name, each in arrays.items()}, torch.tensor(inputs))
    for ours, other in zip(graph.forward(NUMPY, arrays, inputs), theirs, strict=True):
        assert abs(ours - other.numpy()).max() < 1e-3 * abs(ours).max()


def test_training_learns_and_goes_on_from_its_own_checkpoint(tmp_path, monkeypatch):
    from ctblocks.learning import window_fitting

    monkeypatch.setattr(window_fitting, "_CHECKPOINT_EVERY", 10)
    examples, steps = dict([min(make_examples(range(12)).items())]), []

    def loss(count):
        steps.clear()
        graph, file = window_graph(12, 1, False), tmp_path / "run.checkpoint"
        return window_fitting.fit_graph(graph, examples, count, 0, lambda done, _: steps.append(done), file)[1]

    assert loss(25) < 0.9 * loss(1)
    assert steps == [1]
    loss(25)
    assert steps == [21, 22, 23, 24, 25]


def test_the_command_trains_weights_that_plug_in(cli, tmp_path, monkeypatch):
    # From an untrained network's start, the calibration's fits would wander for long.
    monkeypatch.setattr("ctblocks.learning.window_calibration.DEFAULT_SOLVER", Solver(method="lm", max_iterations=2))
    sizes = "--records", 10, "--steps", 2, "--width", 12, "--layers", 1, "--calibration", 30, "--jobs", 1
    assert cli("train", "--method", "window", *sizes, "--out", "w.npz").code == 0
    assert load_either("w.npz").graph.width == 12
    assert not (tmp_path / "w.checkpoint").exists()
    own, shipped = (ctblocks.run("saturated-fault", WINDOW | more) for more in ({"gnn.weights": "w.npz"}, {}))
    assert shipped.figures["score"]["nrmse"] < 0.2 < 10 < own.figures["score"]["nrmse"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"gnn.weights": "gnn-window"}, "for the window method"), (WINDOW | {"gnn.weights": "mlp"}, "per-sample method")],
)
def test_weights_for_the_other_method_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        ctblocks.run("saturated-fault", changes)


@pytest.mark.parametrize("arguments", [("--steps", 5), ("--method", "window", "--epochs", 3), ("--method", "causal")])
def test_options_for_the_other_method_are_refused(cli, arguments):
    done = cli("train", *arguments)
    assert done.code == 2
    assert "method" in done.err


def test_a_file_with_an_array_missing_is_refused(tmp_path):
    network = shipped_network()
    replace(network, arrays={name: each for name, each in network.arrays.items() if name != "pool"}).save(
        tmp_path / "w.npz"
    )
    with pytest.raises(InputError, match="not a whole weights file"):
        load_either(tmp_path / "w.npz")
