"""A changed value in live mode, beside a whole `ctblocks run`."""

import itertools
import json
import subprocess
import sys
import urllib.request

import pytest

from tests.support.editor_page import serving
from tests.support.timing import side_by_side

BURDEN, REMANENCE = ("model", "burden", "resistance"), ("remanence",)


@pytest.mark.parametrize(
    ("scenario", "block", "field"),
    [
        ("saturated-fault", "ct", BURDEN),
        ("psrc-example", "ct", REMANENCE),
        ("external-fault", "feeder", ("parameters", *REMANENCE)),
        ("line-fault", "cts", BURDEN),
    ],
)
def test_a_changed_value_beside_a_whole_run(tmp_path, scenario, block, field):
    """It is timed over the requests that the page makes, from the edit to the plot's lines."""
    values = itertools.cycle(f"{step / 50}" for step in range(6, 30))

    def ask(name, **arguments):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"{server.address}api/{name}", json.dumps(arguments).encode()) as reply:
            return json.load(reply)

    def change():
        arguments = {"block": block, "path": ["blocks", block, *field], "value": next(values), "gesture": "drag"}
        ask("edit", session=session, edit="set", arguments=arguments, selected=block)
        ask("run", session=session, gesture="drag")
        news = {"updates": 0, "state": "running"}
        while news["state"] == "running":
            news = ask("progress", updates=news["updates"], session=session)
        assert news["state"] == "done" and ask("plot", session=session, tab="scope")["plot"]

    def command():
        arguments = [sys.executable, "-m", "ctblocks", "run", scenario, "--out", tmp_path / "out"]
        subprocess.run(arguments, check=True, capture_output=True)

    with serving(tmp_path) as server:
        session = ask("open", shipped=scenario)["session"]
        seconds = side_by_side({"change": change, "command": command}, rounds=3)
    share = seconds["change"] / seconds["command"]
    print(f"\n{scenario}: a change takes {seconds['change']:.3f} s, {share:.3f} of a run's {seconds['command']:.2f} s")
