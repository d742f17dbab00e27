import json
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import ctblocks
from ctblocks.inputs.plugins import load_installed

INNER = """\
parameters: {factor: 2}
inputs: {input: 'first, total.plus'}
outputs: {output: total, part: first}
blocks:
  first: {type: gain, factor: $factor}
  total: {type: sum}
connect: [first -> total]
"""
OUTER = """\
sample_rate: 4800
duration: 0.05
blocks:
  wave: {type: harmonics, currents: {1: 1}}
  one: {type: subsystem, scenario: parts/inner.yaml}
  two: {type: subsystem, scenario: parts/inner.yaml, parameters: {factor: 4}}
connect: [wave -> one -> two]
"""
PLUGIN = """\
from ctblocks.diagram import Figure, Port, SampledBlock

class Counter(SampledBlock):
    type = "{name}"
    inputs = {{"signal": Port("Any")}}
    figures = {{"samples": Figure("How many")}}

    def run(self, context, signal):
        context.report(samples=len(signal))
"""


def write(path, text):
    Path(path).parent.mkdir(exist_ok=True, parents=True)
    Path(path).write_text(text, encoding="utf-8")


@pytest.fixture
def outer(tmp_path):
    write(tmp_path / "parts/inner.yaml", INNER)
    write(tmp_path / "outer.yaml", OUTER)
    return tmp_path / "outer.yaml"


def test_each_use_has_its_own_parameters(outer):
    result = ctblocks.run(outer, ["one.parameters.factor=9"])
    assert np.allclose(result["two"].values, 10 * 5 * result["wave"].values)
    assert np.allclose(result["one.part"].values, 9 * result["wave"].values)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("{factor: 4}", "{factr: 4}", r"outer\.yaml:6: there is no parameter 'factr'. Did you mean 'factor'"),
        ("{factor: 4}", "{factor: 4 V}", r"outer\.yaml:6: first\.factor: '4 V' has the wrong unit"),
        ("one -> two", "one -> two.inpt", r"outer\.yaml:7: 'two' has no input named 'inpt'"),
        ("parts/inner.yaml}", "outer.yaml}", "nest more than"),
    ],
)
def test_mistakes_are_shown_where_they_are_made(outer, old, new, message):
    write(outer, OUTER.replace(old, new))
    with pytest.raises(ctblocks.InputError, match=message):
        ctblocks.run(outer)


def test_check_takes_a_subsystem_alone_and_draws(cli, outer):
    assert cli("check", "parts/inner.yaml").code == 0
    assert cli("check", "outer.yaml", "--svg", "outer.svg").code == 0
    texts = {element.text for element in ElementTree.parse("outer.svg").iter()}
    assert {"wave", "one-first", "two-total"} <= texts
    assert cli("check", "outer.yaml", "--svg", "outer.yaml").code == 2


def counting(name):
    blocks = f"blocks:\n  wave: {{type: harmonics, currents: {{1: 1}}}}\n  count: {{type: {name}}}\n"
    write("s.yaml", f"sample_rate: 1000\nduration: 1\n{blocks}connect: [wave -> count]\nsweep: {{repeats: 3}}\n")


def test_a_plugin_runs_only_when_it_is_named_and_reaches_the_workers(cli, clean_registries):
    write("mine.py", PLUGIN.format(name="counter"))
    counting("counter")
    assert "unknown block type" in cli("run", "s.yaml").err
    assert cli("sweep", "s.yaml", "--plugin", "mine.py", "--jobs", 2, "--out", "out").code == 0
    assert json.loads(Path("out/summary.json").read_text("utf-8"))["points"][0]["count.samples max"] == 1000


def test_a_broken_plugin_is_one_message(cli, clean_registries):
    write("broken.py", "import math\nmath.sqrt(-1)\n")
    done = cli("list", "--plugin", "broken.py")
    assert done.code == 2
    assert done.err.startswith("error: broken.py:2: ValueError")


def test_an_installed_package_adds_its_blocks(cli, tmp_path, monkeypatch, clean_registries):
    write("site/their_blocks.py", PLUGIN.format(name="theirs"))
    write("site/theirs-1.dist-info/METADATA", "Name: theirs\nVersion: 1\n")
    write("site/theirs-1.dist-info/entry_points.txt", "[ctblocks.plugins]\ntheirs = their_blocks\n")
    monkeypatch.syspath_prepend(tmp_path / "site")
    monkeypatch.delitem(sys.modules, "their_blocks", raising=False)
    load_installed.cache_clear()
    counting("theirs")
    assert "1000" in cli("run", "s.yaml").out
