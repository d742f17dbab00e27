import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch

import ctblocks
from ctblocks import InputError
from ctblocks.estimators.states import StateEstimator, observed_circuit
from ctblocks.learning.fitting import TORCH
from ctblocks.learning.graph import shuffled, state_graph
from ctblocks.learning.initializer import LearnedStart
from ctblocks.learning.weights import load_weights
from ctblocks.studies.events import load_events
from ctblocks.studies.paper import NETWORKS
from tests.support.cases import plain_ct
from tests.support.plain_numpy import NAMES


def test_the_graph_follows_the_rows(paper_ct):
    graph = state_graph(observed_circuit(paper_ct)[0])

    def neighbours(name):
        return {NAMES[index] for index in np.flatnonzero(graph[NAMES.index(name)])}

    assert neighbours("y2") == {"y1", "y3"}
    assert neighbours("flux") == {"e", "y1", "y4", "im"}
    other = shuffled(graph, np.random.default_rng(0))
    assert other.sum() == graph.sum()
    assert (other != graph).any()


@pytest.mark.parametrize("name", ["gnn", "gnn-reading", "mlp", "lstm"])
def test_the_compiled_step_gives_torchs_output(name):
    weights, (event,) = load_weights(name), load_events("unseen-event")
    noisy = event.noisy(20, np.random.default_rng(0))
    trace = event.trace(noisy, "quadratic", None, LearnedStart(weights))  # As the paper's test compiles it too
    arrays = {key: torch.tensor(array) for key, array in weights.arrays.items()}
    features = np.stack(np.broadcast_arrays(noisy[:, None], trace.prediction), axis=1)[:, : weights.recipe.features]
    scaled = (torch.tensor(features) - arrays["input_mean"]) / arrays["input_scale"]
    inputs = [scaled[10 - age : 1000 - age] for age in reversed(range(weights.network.memory))]
    output = weights.network.forward(TORCH, arrays, inputs) * arrays["output_scale"] + arrays["output_mean"]
    base = trace.prediction[10:1000] * (weights.recipe.inputs == "prediction")
    np.testing.assert_allclose(trace.guess[10:1000], base + output[:, 0].numpy(), rtol=1e-9, atol=1e-8)


def test_shipped_networks_are_of_like_size_and_say_how_they_were_made():
    for name, options in NETWORKS.items():
        weights = load_weights(name)
        assert weights.network.size == pytest.approx(4751, rel=0.03)
        assert weights.command.startswith("ctblocks train training-events")
        assert all(getattr(weights.recipe, key) == value for key, value in options.items() if key != "events")


def test_training_is_seeded_learns_and_round_trips(cli):
    options = {"samples": 500, "epochs": 4, "inputs": "reading"}
    done = cli("train", *(f"--{key}={value}" for key, value in options.items()), "--out", "w.npz")
    assert done.code == 0
    stored, again, other = load_weights("w.npz"), ctblocks.train(**options), ctblocks.train(**options, seed=1)
    assert stored.validation_loss < 0.8
    assert all((stored.arrays[name] == array).all() for name, array in again.arrays.items())
    assert (stored.arrays["readout"] != other.arrays["readout"]).all()


def test_a_record_trains_a_network_for_another_ct(cli):
    Path("ct.yaml").write_text(json.dumps(plain_ct().model_dump()), encoding="utf-8")
    diagram = ctblocks.load_scenario("unseen-event", {"ct.model": "ct.yaml"})
    diagram.add(record=ctblocks.blocks.ComtradeWriter()).connect("ct -> record").run().save("out")
    assert cli("train", "out/record.cfg", "--ct", "ct.yaml", "--epochs", 1, "--out", "w.npz").code == 0
    assert "linkage" in load_weights("w.npz").states
    with pytest.raises(InputError, match="other states"):
        StateEstimator(plain_ct(), initializer=LearnedStart(load_weights("gnn")))


@pytest.mark.parametrize("damage", ["cut", "pickle", "newer", "shape"])
def test_a_bad_weights_file_is_refused(tmp_path, damage):
    source, target = load_weights("gnn").file, tmp_path / "w.npz"
    with np.load(source) as stored:
        arrays = dict(stored)
    arrays |= {
        "pickle": {"graph": np.array([{}], dtype=object)},
        "newer": {"about": np.array(str(arrays["about"]).replace('"format": 1', '"format": 9'))},
        "shape": {"graph": np.eye(3)},
    }.get(damage, {})
    np.savez(target, **arrays)
    if damage == "cut":
        target.write_bytes(target.read_bytes()[:5000])
    with pytest.raises(InputError, match="format 9" if damage == "newer" else "not a whole weights file"):
        load_weights(target)


def test_running_needs_no_torch():
    code = "import sys, ctblocks; print(ctblocks.run('saturated-fault').ok, 'torch' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["True", "False"]
