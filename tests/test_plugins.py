"""Users' own code, and the usual slips in it."""

import json
import sys
from pathlib import Path
from textwrap import dedent

import numpy as np
import pytest

import ctblocks
from ctblocks import CtblocksWarning, InputError, Signal
from ctblocks.blocks import CsvWriter, Harmonics
from ctblocks.ct import Core
from ctblocks.diagram import ContinuousBlock, Figure, Port, SampledBlock
from ctblocks.estimators.methods import Method, SimpleMethod
from ctblocks.outputs.files import to_json
from ctblocks.studies.sweep_runs import UserClass, run_batch
from tests.support.cases import PLAIN_CT, run_blocks

pytestmark = [
    pytest.mark.usefixtures("clean_registries"),
    pytest.mark.filterwarnings("ignore:.*does not check its own result"),
]
TIME = np.arange(200) / 2400
READING = Signal(TIME, 5 * np.sin(120 * np.pi * TIME), side="secondary", name="IA")
PLUGIN = """\
from ctblocks.estimators.methods import SimpleMethod
from ctblocks.inputs.settings import FilePath


class Scaled(SimpleMethod):
    "Multiplies the reading."

    name = "scaled"
    needs_ct = False
    factor: float = 1.0
    weights: FilePath | None = None

    def correct(self, reading, ct, frequency):
        from helpers import scale

        return scale(reading.values, self.factor)
"""
SCENARIO = """\
sample_rate: 1200 Hz
duration: 50 ms
blocks:
  fault: {type: fault, current: 1 kA}
  ct: {type: ct, model: psrc-1200-5}
  dse: {type: estimator, method: scaled, options: {weights: weights.bin}}
connect: [fault -> ct -> dse]
sweep: {figures: [dse.saturated]}
"""


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(dedent(text), "utf-8")


@pytest.fixture
def plugin(cli):
    write("code/mine.py", PLUGIN)
    write("code/helpers/__init__.py", "from .maths import scale")
    write("code/helpers/maths.py", "def scale(values, factor):\n    return values * (1 / (1 / factor))")
    write("weights.bin", "1")
    write("s.yaml", SCENARIO)
    write("a.csv", "time,IA (A)\n" + "".join(f"{t},{value}\n" for t, value in zip(TIME, READING.values, strict=True)))
    return "--plugin", "code/mine.py"


def corrected_by(function, ct=PLAIN_CT):
    class Mine(SimpleMethod):
        name = "mine"
        needs_ct = False

        def correct(self, reading, ct, frequency):
            return function(reading)

    return ctblocks.correct(READING, ct=ct, method="mine")[1]


def test_a_plugin_imports_its_neighbours_and_takes_options(cli, plugin):
    assert cli("correct", "a.csv", "--method", "scaled", "--option", "factor=2", "--out", "out", *plugin).code == 0
    assert np.loadtxt("out/corrected.csv", delimiter=",", skiprows=1, usecols=2) == pytest.approx(2 * READING.values)
    assert "Did you mean 'factor'?" in cli("correct", "a.csv", "--method", "scaled", "--option", "facter=2").err
    assert "NAME=VALUE" in cli("correct", "a.csv", "--method", "scaled", "--option", "factor").err
    listed = cli("list", "methods", "scaled").out
    assert ["Multiplies the reading." in listed, "factor" in listed, "solver" in listed] == [True, True, False]


def test_a_fault_in_a_plugin_is_one_message_with_its_line(cli, plugin):
    done = cli("correct", "a.csv", "--method", "scaled", "--option", "factor=0", *plugin)
    assert done.code == 1
    assert done.err.splitlines()[-1].startswith(
        f"error: {Path('code/helpers/maths.py').resolve()}:2: ZeroDivisionError"
    )
    results = ctblocks.sweep("s.yaml", "out", {"dse.options.factor": 0})
    assert results["reason"][0].startswith("maths.py:2: ZeroDivisionError")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("import broken", "broken.py:2: SyntaxError"),
        ("from . import broken", "mine.py:1: .*Write it as 'import NAME'"),
        ("import sys\nsys.exit(3)", "mine.py:2: the plugin ends the program"),
    ],
)
def test_a_plugin_that_cannot_load_says_where(cli, text, message):
    write("broken.py", "\ndef")
    write("mine.py", text)
    with pytest.raises(InputError, match=message):
        ctblocks.load_plugin("mine.py")


def test_a_neighbour_takes_no_librarys_place(cli):
    write("colorsys.py", "raise SystemExit")
    write("random.py", "import colorsys\nLOADED = colorsys.ONE_THIRD")
    with pytest.warns(CtblocksWarning, match="'import colorsys' gives another module"):
        ctblocks.load_plugin("random.py")
    assert sys.modules["ctblocks_plugin_0"].LOADED == 1 / 3


def test_a_plugin_that_is_also_imported_runs_once(cli, capsys):
    write("first.py", "print('ran')")
    write("second.py", "import first")
    ctblocks.load_plugin("second.py")
    ctblocks.load_plugin("first.py")
    assert capsys.readouterr().out == "ran\n"


@pytest.mark.parametrize("changed", ["code/helpers/maths.py", "weights.bin"])
def test_a_sweep_does_not_resume_once_a_neighbour_or_its_weights_have_changed(plugin, monkeypatch, changed):
    monkeypatch.setattr("ctblocks.studies.sweep_tables._draw", lambda picture, *_: picture.touch())
    ctblocks.load_plugin(plugin[1])
    assert ctblocks.sweep("s.yaml", "out").statuses == {"ok": 1}
    write(changed, "scale = 2")
    monkeypatch.setattr("ctblocks.inputs.plugins._files", [])  # As in the next process
    ctblocks.load_plugin(plugin[1])
    with pytest.raises(InputError, match="another sweep"):
        ctblocks.sweep("s.yaml", "out")


def test_code_that_was_edited_since_it_was_loaded_is_not_run_in_silence(plugin):
    ctblocks.load_plugin(plugin[1])
    write("code/helpers/maths.py", "scale = 2")
    for again in (lambda: ctblocks.load_plugin(plugin[1]), lambda: ctblocks.sweep("s.yaml", "out")):
        with pytest.raises(InputError, match=r"maths\.py: this file has changed"):
            again()


def test_a_worker_imports_a_users_module_and_refuses_what_only_a_notebook_has(plugin, monkeypatch):
    monkeypatch.syspath_prepend(Path("code").resolve())
    with pytest.raises(InputError, match="workers cannot see the method 'scaled'"):
        run_batch(None, [UserClass("method", "scaled", "__main__")], [])
    assert run_batch(None, [UserClass("method", "scaled", "mine")], []) == []


def doubled_in_place(reading):
    reading.values[:] *= 2
    return reading


def doubled_by_torch(reading):
    import torch

    return torch.tensor(reading.values, requires_grad=True)[None, None] * 2


@pytest.mark.parametrize(
    "function",
    [lambda x: 2 * x.values[:, None], lambda x: list(2 * x.values), doubled_in_place, doubled_by_torch],
    ids=["column", "list", "in place", "tensor"],
)
def test_an_estimator_may_return_any_row_of_numbers(function):
    estimate = corrected_by(function)
    assert estimate.measured == pytest.approx(240 * READING.values)
    assert estimate.values == pytest.approx(480 * READING.values)


@pytest.mark.parametrize(
    ("returned", "said"),
    [
        (None, "nothing"),
        (1.0, r"shape \(\)"),
        (np.ones(199), r"shape \(199,\)"),
        (np.ones((200, 2)), r"shape \(200, 2\)"),
        (np.ones(200, complex), "complex128 values"),
        ((np.ones(200), 3), "tuple"),
    ],
)
def test_any_other_return_is_one_message(returned, said):
    with pytest.raises(InputError, match=rf"test_plugins.py:\d+: the mine method's 'correct' returned {said}. .* 200"):
        corrected_by(lambda _: returned)


def test_a_method_that_needs_no_ct_keeps_the_readings_unit():
    estimate = corrected_by(doubled_in_place, ct=None)
    assert (estimate.side, estimate.values) == ("secondary", pytest.approx(2 * READING.values))


def test_an_incomplete_class_is_one_message():
    class Bare(SimpleMethod):
        name = "bare"

    class Plain(Method):
        name = "plain"

        def estimate(self, signal):
            return signal.values

    class Hollow(Core):
        type = "hollow"

    with pytest.raises(InputError, match="the bare method has no 'correct'"):
        ctblocks.correct(READING, ct=PLAIN_CT, method="bare")
    with pytest.raises(InputError, match="returned ndarray, not an Estimate"):
        ctblocks.correct(READING, ct=PLAIN_CT, method="plain")
    with pytest.raises(InputError, match="the hollow core has no 'magnetizing_current' and no 'saturation_flux'"):
        ctblocks.load_model(PLAIN_CT | {"core": {"type": "hollow"}})


def test_taking_the_name_of_a_method_or_a_core_is_not_silent():
    with pytest.warns(CtblocksWarning, match="the method 'ekf' was ctblocks.*Ekf, and is now .*Mine"):

        class Mine(SimpleMethod):
            name = "ekf"

    with pytest.warns(CtblocksWarning, match="the core 'ieee' was"):

        class MyCore(Core):
            type = "ieee"


def run_with(base, **members):
    ports = {"inputs": {"signal": Port("Any")}, "outputs": {"out": Port("Any")}, "figures": {"size": Figure("Any")}}
    mine = type(base)("Mine", (base,), {"__module__": __name__, "type": "mine", **ports, **members})
    return run_blocks(["wave -> mine -> table"], wave=Harmonics(currents={1: 1}), mine=mine(), table=CsvWriter())


@pytest.mark.parametrize(
    ("base", "members", "message"),
    [
        (SampledBlock, {"run": lambda self, context, signal: signal.values}, "gave ndarray for its output 'out'"),
        (SampledBlock, {"run": lambda self, context, signal: {"oot": signal}}, "gave nothing for its output 'out'"),
        (SampledBlock, {"run": lambda self, context, x: x}, r"Write it as run\(self, context, signal\)"),
        (ContinuousBlock, {}, r"has no 'equations'. Write it as equations\(self, dae, context, signal\)"),
    ],
)
def test_a_slip_in_a_block_is_one_message(base, members, message):
    with pytest.raises(InputError, match=message):
        run_with(base, **members)


def test_a_blocks_own_type_error_is_not_taken_for_a_wrong_signature():
    with pytest.raises(TypeError, match="has no len"):
        run_with(SampledBlock, run=lambda self, context, signal: len(1))


def test_a_figure_may_be_a_tensor_or_complex():
    result = run_with(
        SampledBlock, run=lambda _, context, signal: context.report(size=doubled_by_torch(signal).max(), z=1j) or signal
    )
    assert json.loads(to_json(result.summary()))["mine"] == {"size": pytest.approx(8**0.5), "z": "1j"}
