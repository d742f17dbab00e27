import csv
import html
import json
import re
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ctblocks
from ctblocks.outputs.tables import as_known, to_place
from ctblocks.records import StatusChannel, write_comtrade
from ctblocks.studies import workers
from tests.support.browser import evaluate
from tests.support.cases import run_blocks
from tests.support.events import load, record_of, times

pytestmark = pytest.mark.filterwarnings("ignore::ctblocks.CtblocksWarning")
TIME = times(0.1)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    correction, folder = ctblocks.correct("example-event"), tmp_path_factory.mktemp("event")
    correction.save(folder)
    return correction, folder


def healthy(names=("IA", "IB", "IC"), **parts):
    return record_of(TIME, dict(zip(names, load(TIME), strict=True)), **parts)


def test_the_page_opens_with_the_fault_and_what_the_relay_made_of_it(example):
    correction, folder = example
    first, second = correction.page().opening
    assert re.search(r"a fault between phases B and C, of 1[01]\.\d kA rms, from 5[01] ms to 15\d ms", first)
    assert re.search(
        r"IB and IC saturated .* false residual of \d\.\d kA rms; 50N trip came at 58 ms, within a", second
    )
    page = html.unescape((folder / "report.html").read_text("utf-8")).partition("<body>")[2].partition("<details>")[0]
    places = [
        page.index(each) for each in (first, "<svg", "IN, rebuilt", ">50N trip<", "Figures", "Assumptions", "Doubts")
    ]
    assert places == sorted(places)
    assert not re.search(r"\de[-+]\d|\bnan\b|Remanence", page)
    trip = json.loads((folder / "summary.json").read_text("utf-8"))["status"][0]
    assert (trip["name"], trip["state"]) == ("50N trip", 1)
    assert trip["channel"] == "IN" or trip["rms_measured"] < trip["rms"]


def test_a_scenario_plays_what_correct_wrote(example):
    correction, folder = example
    block = ctblocks.blocks.Playback(file=folder / "corrected.cfg", channel="IB", side="primary", corrected=True)
    played = run_blocks(["event -> gain"], event=block, gain=ctblocks.blocks.Phasor())["event"]
    assert played.values == pytest.approx(correction["IB"].values, abs=1)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (as_known(12345.6, 210, "A"), "12.3 ± 0.2 kA"),
        (as_known(-3.66e-24, 0.02, "A"), "0.00 ± 0.02 A"),
        (as_known(14.98765, 1e-9), "14.99 ± 0.01"),
        (as_known(0.05061, 3e-4, "s"), "50.6 ± 0.3 ms"),
        (to_place(np.nan, 1), "-"),
    ],
)
def test_figures_are_rounded_to_what_is_known(text, expected):
    assert text == expected


def test_a_dead_channel_is_called_dead(cli):
    write_comtrade("dead.cfg", record_of(TIME, {"IA": 0 * TIME + 3}))
    done = cli("correct", "dead.cfg", "--out", "out")
    assert (done.code, done.err) == (0, "")
    assert "IA is dead" in done.out
    assert "inrush" not in done.out
    assert json.loads(Path("out/summary.json").read_text("utf-8"))["channels"][0]["fault"] is None


def test_every_name_is_text_in_the_pages_and_the_tables(program, cli):
    name = "=1+<img src=x onerror=errors.push(1)></svg><i>"
    record = healthy(
        [f"{name} I{phase}" for phase in "ABC"], status=[StatusChannel(1, name, TIME > 0.05)], station=name
    )
    Path("in").mkdir()
    write_comtrade("in/=a#b.cfg", record)
    assert cli("correct", "in", "--out", "out").code == 0
    script = """document.querySelector('details').open = true;
        await new Promise((done) => setTimeout(done, 500));
        const lane = [...document.querySelectorAll('figure .label')].pop().textContent;
        return [document.querySelectorAll('img, i').length, lane,
            document.querySelector('.waveforms .main-svg').getBoundingClientRect().width > 800];"""
    assert evaluate(program("chromium"), Path("out/a_b/report.html").resolve(), script) == [0, name, True]
    for table in ("out/summary.csv", "out/a_b/corrected.csv"):
        with Path(table).open(encoding="utf-8-sig", newline="") as file:
            cells = [cell for row in csv.reader(file) for cell in row]
        assert any(name in cell for cell in cells)
        assert not any(cell.startswith("=") for cell in cells)


def test_an_archive_gets_an_index_with_the_worst_first(cli):
    example = ctblocks.read_record("example-event")
    files = write_comtrade("a.cfg", healthy()) + write_comtrade("b.cfg", replace(example, analog=example.analog[1:2]))
    with zipfile.ZipFile("all.zip", "w") as archive:
        for file in files:
            archive.write(file, f"{file.stem}/event{file.suffix}")
        archive.writestr("c<i>.cfg", "broken")
    assert cli("correct", "all.zip").code == 1
    page = Path("all-corrected/index.html").read_text("utf-8")
    assert re.findall(r'class="result">(\w+)', page)[:2] == ["refused", "saturated"]
    assert re.findall(r'href="./(.*?)/report.html"', page) == ["b_event", "a_event"]
    assert Path("all-corrected/b_event/report.html").exists()
    assert "<i>" not in page


def test_each_set_may_have_its_own_ct(cli):
    currents = {f"{bay}I{phase}": each / 240 for bay in "12" for phase, each in zip("ABC", load(TIME), strict=True)}
    record = record_of(TIME, currents, noise=0.01)
    write_comtrade(
        "a.cfg", replace(record, analog=[replace(each, ratio=None, side="secondary") for each in record.analog])
    )
    Path("bay.yaml").write_text("sets:\n  One: {phases: [1IA, 1IB, 1IC], ct: c400-1200-5}", "utf-8")
    done = cli("correct", "a.cfg", "--channels", "bay.yaml", "--ct", "2IB=paper-2000-5", "--out", "out")
    assert "the CT of 2IB is also that of 2IA and 2IC" in done.err
    sets = json.loads(Path("out/summary.json").read_text("utf-8"))["sets"]
    assert [one["before"]["sequence"]["positive"]["rms"] for one in sets] == pytest.approx(
        [400, 400 * 400 / 240], rel=0.01
    )
    assert "one channel one CT" in cli("correct", "a.cfg", "--ct", "2IB=").err
    assert "needs the CT of '2IA' too" in cli("correct", "a.cfg", "--channels", "bay.yaml", "--method", "causal").err


def test_workers_start_only_for_enough_work_and_change_nothing(monkeypatch):
    started, real, steps = [], workers.map_unordered, []
    monkeypatch.setattr(workers, "map_unordered", lambda *given: started.append(given[2]) or real(*given))
    record = healthy(frequency=50)
    with pytest.warns(ctblocks.CtblocksWarning, match="'IC' was recorded at 50 Hz"):
        serial = ctblocks.correct(record, ct="c400-1200-5", jobs=4)
    assert not started
    monkeypatch.setattr(workers, "START_UP", 0)
    with pytest.warns(ctblocks.CtblocksWarning, match="'IC' was recorded at 50 Hz"):
        parallel = ctblocks.correct(record, ct="c400-1200-5", jobs=4, progress=lambda *step: steps.append(step))
    assert (started, steps) == ([2], [(0, 3), (1, 3), (2, 3), (3, 3)])
    assert parallel.summary() == serial.summary()
