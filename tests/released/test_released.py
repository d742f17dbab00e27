"""Programs written for version 0.1 keep working, and what it stored opens. store.py made the folder 0.1 with it."""

import csv
import importlib
import json
import pickle
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import ctblocks
from ctblocks.released import MOVED_MODULES
from tests.released import surface

STORED = Path(__file__).with_name("0.1")
HELD = json.loads((STORED / "surface.json").read_bytes())
# The inner workings of what has been rewritten since. No page of the docs named them.
WITHDRAWN = (
    "ctblocks.estimators.baselines.kalman:filter_plainly",
    "ctblocks.estimators.filtering.",
    *(f"ctblocks.estimators.window.{name}:" for name in ("episodes", "fit", "identified", "judging", "replay")),
    *(f"ctblocks.estimators.window.{name}:" for name in ("screening", "search", "smoother", "starts", "variances")),
    *(f"ctblocks.numerics.kalman:{name}" for name in ("Adjoint", "Innovation.surprise", "step_back")),
    *(f"ctblocks.report.correction_page:{name}" for name in ("channel_table", "correction_page")),
)
pytestmark = pytest.mark.filterwarnings("ignore::ctblocks.CtblocksWarning")


def takes_the_same_calls(before, now):
    """Of two lists of arguments in the form of `surface.arguments`."""

    def parts(text):
        words = text.split()
        named = {word.rstrip("="): word.endswith("=") for word in words if word[0] != "*"}
        by_position = next((at for at, word in enumerate(words) if word[0] == "*"), len(words))
        return list(named)[:by_position], named, {*words} & {"*args", "**"}

    (order, named, rest), (new_order, new_named, new_rest) = parts(before), parts(now)
    return (
        new_order[: len(order)] == order
        and rest <= new_rest
        and all(name in new_named for name in named)
        and all(optional or named.get(name) is False for name, optional in new_named.items())
    )


@pytest.mark.parametrize("now", ["b= a", "a", "a b", "a b= c", "a c= b=", "a * b="])
def test_each_kind_of_break_is_noticed(now):
    assert takes_the_same_calls("a b=", "a= b= c= * d=")
    assert not takes_the_same_calls("a b=", now)


@cache
def today(module, name):
    try:
        return surface.described(getattr(importlib.import_module(module), name))
    except (ImportError, AttributeError):
        return {}


def test_the_names_and_their_arguments():
    broken = {}
    for key, before in HELD["names"].items():
        module, path = key.split(":")
        name, dot, member = path.partition(".")
        now = {} if key.startswith(WITHDRAWN) else today(module, name)
        if not key.startswith(WITHDRAWN) and (
            dot + member not in now
            or (before is not None and not takes_the_same_calls(before, now[dot + member] or ""))
        ):
            broken[key] = before, now.get(dot + member, "gone")
    assert broken == {}


def test_the_commands_and_their_flags():
    now = surface.commands()
    assert [name for name, flags in HELD["commands"].items() if not takes_the_same_calls(flags, now[name])] == []


def test_the_yaml_keys_and_the_shipped_names():
    assert set(HELD["yaml"]) - set(surface.yaml_words()) == set()


@pytest.mark.parametrize(("old", "new"), MOVED_MODULES.items())
def test_a_moved_module_is_one_module_under_both_paths(old, new):
    assert importlib.import_module(old) is importlib.import_module(new) is getattr(ctblocks, old.split(".")[1])


def test_old_paths_unpickle_and_run_and_cost_nothing_until_used():
    assert pickle.loads(b"cctblocks.settings\nUnit\n.") is ctblocks.inputs.settings.Unit
    script = (
        "import sys, runpy, ctblocks; assert 'numpy' not in sys.modules; runpy.run_module('ctblocks.text')['decode']"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.fixture
def stored(cli, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, Path("stored").resolve()))


def test_its_scenario_and_trained_weights_give_the_same_figures(stored):
    figures = ctblocks.run("scenario.yaml", {"gnn.weights": "weights.npz"}).figures
    for block, name in (("score", "nrmse"), ("score", "nrmse_before"), ("dse", "iterations")):
        assert figures[block][name] == pytest.approx(HELD["run"][block][name], rel=1e-3)
    assert surface.json_keys(HELD["run"]) <= surface.json_keys(figures)


def sweep_rows():
    with Path("sweep/results.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_its_sweep_opens_whole_and_resumes_with_its_ct_file(stored):
    before, journal = sweep_rows(), Path("sweep/journal.jsonl")
    with pytest.warns(ctblocks.CtblocksWarning, match="4 runs .* kept no files"):
        assert ctblocks.sweep("study.yaml", "sweep").resumed == 4
    assert sweep_rows() == before
    header, _, *others = journal.read_bytes().splitlines()
    journal.write_bytes(b"\n".join([header, *others]))
    results = ctblocks.sweep("study.yaml", "sweep")
    assert (results.resumed, results["ct.model"][0]) == (3, "identified.yaml")
    assert results["score.nrmse"] == pytest.approx([float(row["score.nrmse"]) for row in before], rel=1e-4)


def test_its_json_keys_are_still_written(stored, cli):
    now = {
        "correct": json.loads(json.dumps(ctblocks.correct("event.cfg", ct="paper-2000-5").summary(), default=str)),
        "info": json.loads(cli("info", "event.cfg", "--json").out),
        "size": ctblocks.size("identified.yaml", "20kA", 15, time="20ms").figures,
    }
    assert {key for name, keys in HELD["json"].items() for key in set(keys) - surface.json_keys(now[name])} == set()


def test_what_is_kept_for_it_alone_still_works(stored):
    from ctblocks.estimators.methods import Ekf
    from ctblocks.records.comtrade_reader import read_comtrade
    from ctblocks.records.csv_reader import read_csv
    from ctblocks.studies.correction import Correction

    record = read_comtrade(Path("event.cfg"), None)
    method = Ekf(ct="paper-2000-5", wander=0.5, flux_wander=0.25, misfit=0.125)
    assert (method.wander, method.flux_wander, method.misfit) == (0.5, 0.25, 0.125)
    estimate = method.estimate(record.signal(record.analog[0]))
    Correction(record, [record.analog[0]], [estimate], (), {}).save("out")
    assert np.allclose(read_csv(Path("out/corrected.csv"), None).analog[1].values, estimate.values)
