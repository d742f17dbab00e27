"""The server's guards and its jobs. Every connection is to the server that the test started."""

import http.client
import json
import os
import re
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import ctblocks
from ctblocks import InputError
from ctblocks.editor.running.plots import plot_of
from ctblocks.editor.server import MAX_REQUEST_BYTES, EditorServer
from ctblocks.editor.starting import start
from ctblocks.inputs.shipped import shipped_folder
from ctblocks.records.limits import MAX_CONFIG_BYTES
from ctblocks.report.charts import Chart
from ctblocks.report.run_page import figure_table
from ctblocks.report.waveforms import Trace

pytestmark = pytest.mark.filterwarnings("ignore::ctblocks.CtblocksWarning")


def request(server, address, body=None, token=None, **headers):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=120)
    path = f"/{server.token if token is None else token}/{address}"
    connection.request(
        "GET" if body is None else "POST", path, body, {key.replace("_", "-"): headers[key] for key in headers}
    )
    with connection.getresponse() as response:
        return response.status, response.read(), response.headers


def ask(server, name, /, **arguments):
    return json.loads(request(server, f"api/{name}", json.dumps(arguments))[1])


def finished(server, **arguments):
    news = {"updates": 0, "state": "running"}
    while news["state"] == "running":
        news = ask(server, "progress", updates=news["updates"], **arguments)
    return news


def test_it_listens_on_the_loopback_with_a_token_of_its_own(server, tmp_path):
    with EditorServer(tmp_path) as other:
        assert other.socket.getsockname()[0] == "127.0.0.1"
        assert len(other.token) >= 32 and other.token != server.token
    with pytest.raises(InputError, match=f"cannot listen on port {server.port}"):
        EditorServer(tmp_path, server.port)


@pytest.mark.parametrize(("address", "body"), [("", None), ("app.js", None), ("api/open", "{}")])
def test_it_refuses_no_token_and_a_foreign_host_or_origin(server, address, body):
    send, own = partial(request, server, address, body), f"localhost:{server.port}"
    assert send()[0] == send(Host=own, Origin=f"http://{own}")[0] == 200
    opened = len(server.api.workspace.sessions)
    for wrong in (
        *({"token": token} for token in ("", server.token[:-1], server.token.swapcase())),
        *({"Host": host} for host in (f"other.example:{server.port}", "127.0.0.1", "")),
        *({"Origin": origin} for origin in ("http://other.example", "null", f"http://127.0.0.1:{server.port + 1}")),
    ):
        status, content, _ = send(**wrong)
        assert status == 403 and server.token.encode() not in content, wrong
    assert len(server.api.workspace.sessions) == opened


def test_a_request_of_the_wrong_form_is_refused_in_words(server):
    session = ask(server, "open")["session"]
    for name, body in [
        ("open", "["),
        ("open", '{"file": 5}'),
        ("short", '{"text": ""}'),
        ("view", '{"session": -1}'),
        ("edit", json.dumps({"session": session, "edit": "refresh", "arguments": {}})),
        ("edit", json.dumps({"session": session, "edit": "add", "arguments": {"kind": "ct", "at": [0, float("nan")]}})),
    ]:
        status, content, _ = request(server, f"api/{name}", body)
        assert status == 400 and json.loads(content)["refused"], body
    assert b"larger than the limit" in request(server, "api/home", "", Content_Length=MAX_REQUEST_BYTES + 1)[1]
    assert b"no length" in request(server, "api/home", "", Content_Length=-1)[1]


def test_it_reads_and_writes_only_under_its_folder(server, tmp_path):
    root, outside = server.api.workspace.root, tmp_path / "outside.yaml"
    outside.write_text("base: psrc-1200-5\nname: private\n", encoding="utf-8")
    for name in (str(outside), os.path.relpath(outside, root), str(shipped_folder("scenarios") / "leaderboard.yaml")):
        assert "outside the folder" in ask(server, "open", file=name)["refused"]
    assert "not one of the shipped" in ask(server, "open", shipped="../models/psrc-1200-5")["refused"]
    assert "not named like a scenario" in ask(server, "open", file="start.py")["refused"]
    assert request(server, "../server.py")[0] == 404
    session = ask(server, "open", shipped="psrc-example")["session"]
    assert "cannot be the file's name" in ask(server, "save", session=session, name="../escaped")["refused"]
    change = {"block": "ct", "path": ["blocks", "ct", "model"], "value": str(outside)}
    view = ask(server, "edit", session=session, edit="set", arguments=change, selected="ct")
    assert "outside the folder" in view["problems"][0]["text"] and "private" not in json.dumps(view)
    assert ask(server, "run", session=session) == {}
    assert "outside the folder" in finished(server)["error"]


def test_a_scenario_runs_no_code(server):
    session, marker = ask(server, "open")["session"], server.api.workspace.root / "made"
    typed = {"text": f"name: !!python/object/apply:os.mkdir [{marker}]\n", "revision": 0}
    assert "is not allowed" in ask(server, "edit", session=session, edit="type", arguments=typed)["problems"][0]["text"]
    assert "is not allowed" in ask(server, "run", session=session)["refused"]
    assert not marker.exists()


def test_a_run_can_be_cancelled_while_the_server_answers_and_the_next_one_has_a_ghost(server):
    session = ask(server, "open", shipped="psrc-example")["session"]

    def run_with(value, path=("blocks", "ct", "remanence"), gesture=None):
        change = {"block": "ct" if path[1:] else None, "path": path, "value": value}
        ask(server, "edit", session=session, edit="set", arguments=change)
        assert ask(server, "run", session=session, gesture=gesture) == {}

    run_with("1000 s", ["duration"])
    assert "under way" in ask(server, "run", session=session)["refused"]
    ask(server, "cancel")
    assert finished(server)["state"] == "cancelled", finished(server)
    run_with("200 ms", ["duration"])
    first = finished(server, session=session)
    assert (first["done"], first["total"], first["before"]) == (3, 4, None)
    assert first["results"]["figures"] == [*map(list, figure_table(ctblocks.run("psrc-example")).rows)]
    for remanence in ("0.3", "0.6"):
        run_with(remanence, gesture="drag")
        assert finished(server, session=session)["before"] == first["results"]
    ghost, line = ask(server, "plot", session=session, signal="ct.flux")["plot"]["panels"][0]["lines"]
    saturation = np.sqrt(2) * 400 / (2 * np.pi * 60)
    assert (ghost["ghost"], ghost["y"][0], line["y"][0]) == (True, pytest.approx(0), pytest.approx(0.6 * saturation))


def test_a_long_signal_keeps_its_peak_and_is_whole_once_zoomed():
    time, values = np.arange(100_000.0), np.zeros(100_000)
    values[54_321] = 7
    chart = Chart("", [Trace("Current", "A", "long", time, values, "#000000")], [])
    (whole,), (zoomed,) = (plot_of(chart, None, span)["panels"][0]["lines"] for span in (None, (1000, 2000)))
    assert len(whole["x"]) < 5000 and whole["y"].max() == 7
    assert {*range(1000, 2001)} <= {*zoomed["x"]}


def test_a_file_that_changed_on_disk_is_loaded_unless_that_would_lose_changes(server):
    file = server.api.workspace.root / "watched.yaml"
    file.write_text("seed: 1\n", encoding="utf-8")
    session = ask(server, "open", file=file.name)["session"]
    file.write_text("seed: 2\n", encoding="utf-8")
    assert ask(server, "watch", session=session) == {"revision": 1, "conflict": False, "loaded": True}
    ask(server, "edit", session=session, edit="type", arguments={"text": "seed: 3\n", "revision": 1})
    file.write_text("seed: 4\n", encoding="utf-8")
    assert ask(server, "watch", session=session) == {"revision": 2, "conflict": True, "loaded": False}
    assert ask(server, "save", session=session)["refused"].startswith("watched.yaml: another program has changed")


def test_a_shipped_subsystem_is_edited_as_a_copy(server):
    outer = ask(server, "open", shipped="internal-fault")["session"]
    inner = ask(server, "open", subsystem=[outer, "line2"])["session"]
    assert ask(server, "view", session=inner)["file"] == "my-relay-input.yaml"
    view = ask(server, "view", session=outer)
    assert "line2:  {type: subsystem, scenario: my-relay-input.yaml}" in view["text"] and not view["problems"]


def drop(server, files):
    upload = ask(server, "upload", files=[(name, len(content)) for name, content in files.items()])["upload"]
    for index, content in enumerate(files.values()):
        assert request(server, f"upload/{upload}/{index}", content)[0] == 200
    ask(server, "correct", upload=upload)
    return finished(server)


def test_a_dropped_record_gives_its_page_and_a_bad_one_leaves_nothing(server):
    root = server.api.workspace.root
    before = {*root.rglob("*")}
    files = {
        f"../Süd 1{end}": (shipped_folder("scenarios") / f"example-event{end}").read_bytes() for end in (".cfg", ".dat")
    }
    assert ".dat" in drop(server, dict([*files.items()][:1]))["error"]
    assert {*root.rglob("*")} == before
    result = drop(server, files)["result"]
    status, page, headers = request(server, result["page"])
    assert status == 200 and b"Simulated feeder" in page and "sandbox" in headers["Content-Security-Policy"]
    assert Path(result["folder"]) == root / "dropped-records/Süd_1/corrected"
    assert request(server, result["page"].replace("report.html", "..%2FS%C3%BCd_1.cfg"))[0] == 404


def test_an_upload_keeps_to_the_limits(server):
    before = {*server.api.workspace.root.rglob("*")}
    for files, words in [
        ([("a.cfg", MAX_CONFIG_BYTES + 1)], "larger than the limit"),
        ([("a.exe", 1)], "not named like a record"),
        ([(f"{number}.csv", 1) for number in range(201)], "cannot be taken at once"),
        ([(f"{number}.dat", 2 * 10**9) for number in range(3)], "cannot be taken at once"),
        ([("a.csv", 1), ("A.csv", 1)], "same name"),
    ]:
        assert words in ask(server, "upload", files=files)["refused"]
    upload = ask(server, "upload", files=[("a.csv", 1)])["upload"]
    assert b"announced" in request(server, f"upload/{upload}/0", "", Content_Length=2)[1]
    upload = ask(server, "upload", files=[("a.csv", 1)])["upload"]
    assert "not all of the files" in ask(server, "correct", upload=upload)["refused"]
    assert {*server.api.workspace.root.rglob("*")} == before


def test_the_command_prints_its_address_and_says_what_it_lacks(server, cli, monkeypatch, tmp_path_factory):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(EditorServer, "serve_forever", interrupt)
    monkeypatch.setattr("ctblocks.editor.running.worker.Worker.warm", lambda _: None)
    done = cli("edit", "psrc-example", "--no-browser")
    assert done.code == 0 and re.match(r"The editor is at http://127\.0\.0\.1:\d+/[\w-]{32}/#scenario/0\n", done.out)
    assert "Did you mean 'psrc-example'" in cli("edit", "psrc-exampel", "--no-browser").err
    elsewhere = tmp_path_factory.mktemp("elsewhere")
    with start(str(elsewhere / "new.yaml"))[0] as other:
        assert other.api.workspace.root == elsewhere.resolve()
    monkeypatch.setattr("ctblocks.editor.assets.find_spec", lambda _: None)
    done = cli("edit", "--no-browser")
    assert done.code == 2 and "pip install 'ctblocks[editor]'" in done.err


def test_no_other_command_imports_the_editor():
    script = "import sys, ctblocks.cli.main; sys.exit(any('ctblocks.editor' in name for name in sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
