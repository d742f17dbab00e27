import numpy as np
import pytest

import ctblocks
from ctblocks import Diagram, InputError, blocks

SCENARIO = """\
sample_rate: 4800 Hz
duration: 100 ms
seed: 1
blocks:
  fault: {type: fault, current: 20kA, start: 20 ms}
  ct: {type: ct, model: paper-2000-5}
  noise: {type: noise, snr: 60 dB}
  dse: {type: estimator, method: per-sample, model: paper-2000-5}
  score: {type: score}
connect:
  - fault -> ct -> noise -> dse -> score.estimate
  - fault -> score.truth
expect:
  score.nrmse: < 1 %
"""


@pytest.fixture
def file(tmp_path):
    def write(old="", new=""):
        (tmp_path / "s.yaml").write_text(SCENARIO.replace(old, new, 1), encoding="utf-8")
        return tmp_path / "s.yaml"

    return write


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("type: noise", "type: nois", ":7: unknown block type.*'noise'"),
        ("current:", "curent:", ":5: fault.curent: unknown key.*'current'"),
        ("20kA", "20 kV", ":5: .*wrong unit"),
        ("seed", "sead", ":3: .*'seed'"),
        ("model: paper-2000-5", "model: paper-200-5", ":6: .*'paper-2000-5'"),
        ("score.truth", "score.thruth", ":12: .*'truth'"),
        ("  - fault -> score.truth\n", "", ":9: the input 'score.truth' is not connected"),
        ("fault -> score.truth", "ct.flux -> score.truth", ":12: .*webers.*primary amperes"),
        ("fault -> ct -> noise -> dse ->", "dse -> ct -> noise -> dse ->", ":11: the loop .*sampled block"),
        ("score.nrmse", "score.nrms", ":14: .*'score.nrmse'"),
        ("duration: 100 ms\n", "", ":1: 'duration' is missing"),
        ("seed: 1", "layout: {ct: [1]}", ":3: the place of 'ct' is not two numbers"),
        ("100 ms", "100000 h", ":1: .*samples"),
    ],
)
def test_bad_input_is_found_before_the_run(file, old, new, message):
    with pytest.raises(InputError, match=f"s.yaml{message}"):
        ctblocks.load_scenario(file(old, new))


def test_python_builds_the_same_diagram(file):
    diagram = Diagram(sample_rate=4800, duration=0.1, seed=1).add(
        fault=blocks.Fault(current="20 kA", start="20 ms"),
        ct=blocks.Ct(model="paper-2000-5"),
        noise=blocks.Noise(snr=60),
    )
    result = diagram.connect("fault -> ct -> noise").run()
    assert (result["noise"].values == ctblocks.run(file())["noise"].values).all()


def test_a_random_stream_depends_on_the_seed_and_its_block_alone(file):
    first = ctblocks.run(file())["noise"].values
    more = file(
        "  score: {type: score}\nconnect:\n",
        "  score: {type: score}\n  a: {type: noise, snr: 9}\nconnect:\n  - ct -> a\n",
    )
    assert (ctblocks.run(more)["noise"].values == first).all()
    assert not np.allclose(ctblocks.run(file(), {"seed": 2})["noise"].values, first)


def test_overrides_reach_into_a_model_and_expectations_are_judged(file):
    assert ctblocks.run(file()).ok
    with pytest.warns(ctblocks.CtblocksWarning):
        result = ctblocks.run(file(), ["ct.model.burden.resistance=0.5 ohm"])
    assert result.blocks["ct"].model.burden.resistance == 0.5
    assert not result.ok


def test_a_sweep_resumes_whatever_its_layout_or_a_subsystems(tmp_path):
    inner = "outputs: {current: fault}\nblocks:\n  fault: {type: fault, current: 1 kA}\n"
    outer = "sample_rate: 600\nduration: 0.1\nblocks:\n  a: {type: subsystem, scenario: inner.yaml}\n"
    outer += "sweep: {repeats: 2}\n"

    def resumed(inner, outer):
        (tmp_path / "inner.yaml").write_text(inner, encoding="utf-8")
        (tmp_path / "outer.yaml").write_text(outer, encoding="utf-8")
        return ctblocks.sweep(tmp_path / "outer.yaml", tmp_path / "out").resumed

    assert resumed(inner, outer) == 0
    assert resumed(inner + "\nlayout:\n  fault: [0, 2.5]\n", outer + "layout: {a: [1, 2], gone: [3, 4]}\n") == 2
    with pytest.raises(InputError, match="another sweep"):
        resumed("layout:\n  fault: [0, 2.5]\n" + inner.replace("1 kA", "2 kA"), outer)
