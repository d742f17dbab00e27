import json
import subprocess
import sys
from pathlib import Path

import comtrade
import numpy as np
import pytest

from ctblocks import read_record
from ctblocks.records import write_csv
from tests.support.cases import OffsetFault, peak_error

PER_SAMPLE = ("--ct", "paper-2000-5", "--method", "per-sample")


@pytest.fixture
def simulated(cli):
    time = np.arange(960) / 4800
    write_csv(Path("primary.csv"), {"time": time, "primary": OffsetFault().at(time)})
    assert cli("simulate", "primary.csv", "--ct", "paper-2000-5", "--out", "sim").code == 0
    return Path("sim/simulated.cfg")


def test_help_imports_nothing_heavy():
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "ctblocks", "--help"], capture_output=True)
    assert b"correct" in done.stdout
    assert not [name for name in (b"casadi", b"torch", b"matplotlib") if name in done.stderr]


def test_run_prints_scores_and_writes_its_files(cli):
    done = cli("run", "saturated-fault", "--out", "out")
    assert (done.code, done.err) == (0, "")
    assert "score.nrmse" in done.out
    assert json.loads(Path("out/summary.json").read_bytes())["score"]["nrmse"] < 1
    assert Path("out/scope.png").read_bytes().startswith(b"\x89PNG")
    assert comtrade.load("out/record.cfg").total_samples == 1440


def test_an_unmet_expectation_exits_with_1(cli):
    done = cli("run", "saturated-fault", "--set", "expect.score.nrmse=< 0.0001 %")
    assert done.code == 1
    assert "score.nrmse is" in done.err


def test_bad_input_exits_with_2_and_writes_nothing(cli):
    done = cli("run", "saturated-fault", "--set", "fault.curent=1")
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert not list(Path().iterdir())


def test_new_gives_a_valid_file_and_never_replaces_one(cli):
    assert cli("new", "mine.yaml").code == cli("check", "mine.yaml").code == 0
    assert cli("new", "mine.yaml").code == 2


def test_list_describes_a_block_from_its_declaration(cli):
    assert "paper-2000-5" in cli("list").out
    assert "Symmetrical rms fault current" in cli("list", "blocks", "fault").out


def test_correct_undoes_simulate_and_keeps_the_original_channels(cli, simulated):
    assert cli("correct", simulated, "--channel", "secondary", *PER_SAMPLE, "--out", "out").code == 0
    table = read_record("out/corrected.csv")
    assert peak_error(table.channel("secondary.corrected").values, OffsetFault().at(table.time)) < 0.02
    original, corrected = read_record(simulated), read_record("out/corrected.cfg")
    assert len(corrected.analog) == len(original.analog) + 1
    for before, after in zip(original.analog, corrected.analog, strict=False):
        assert (before.values == after.values).all()


def test_an_output_never_replaces_its_input(cli, simulated):
    cli("correct", simulated, "--channel", 2, *PER_SAMPLE, "--out", "out")
    before = Path("out/corrected.cfg").read_bytes()
    done = cli("correct", "out/corrected.cfg", "--channel", 2, *PER_SAMPLE, "--out", "out")
    assert done.code == 2
    assert Path("out/corrected.cfg").read_bytes() == before
