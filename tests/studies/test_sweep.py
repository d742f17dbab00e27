import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import ctblocks
from ctblocks import CtblocksError, InputError
from tests.support.data_set import DATA_SET, run_files

SCENARIO = """\
sample_rate: 1200 Hz
duration: 100 ms
blocks:
  fault: {type: fault, current: 1 kA, offset: 0}
  noise: {type: noise, sigma: 10}
  score: {type: score}
connect:
  - fault -> noise -> score.estimate
  - fault -> score.truth
sweep:
  grid:
    noise.sigma: [10, 100]
  random:
    fault.current: {log_uniform: [500 A, 20 kA]}
  draws: 100
  repeats: 2
  figures: [score.nrmse]
"""


def scenario(folder, old="", new=""):
    (folder / "s.yaml").write_text(SCENARIO.replace(old, new), encoding="utf-8")
    return folder / "s.yaml"


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone")
    return ctblocks.sweep(scenario(folder), folder / "out")


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    """`alone` draws its own, and test_data_sets.py checks what they show."""
    monkeypatch.setattr("ctblocks.studies.sweep_tables._draw", lambda picture, *_: picture.touch())


def same_table(folder, results):
    return (folder / "results.csv").read_bytes() == results.journal.path.with_name("results.csv").read_bytes()


def wait_for(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("waited a minute")


def test_each_row_holds_its_own_values_and_figures(alone):
    current, sigma = alone["fault.current"], alone["noise.sigma"]
    np.testing.assert_allclose(alone["score.nrmse"], 100 * sigma / current, rtol=0.3)
    assert (current[:200] == current[200:]).all()
    assert (current[::2] == current[1::2]).all()
    assert len(set(alone["score.nrmse"])) == 400
    assert np.median(current) == pytest.approx((500 * 20e3) ** 0.5, rel=0.4)
    assert alone.summary[1]["score.nrmse median"] == np.median(alone["score.nrmse"][200:])
    assert alone.summary[1]["score.nrmse max"] == alone["score.nrmse"][200:].max()


def test_a_row_can_be_repeated_with_run(alone, tmp_path):
    row = list(alone.rows())[333]
    result = ctblocks.run(scenario(tmp_path), {key: row[key] for key in ("seed", "noise.sigma", "fault.current")})
    assert result.figures["score"]["nrmse"] == row["score.nrmse"]


def test_a_killed_parallel_sweep_resumes_with_nothing_lost_or_done_twice(alone, tmp_path):
    file, journal = scenario(tmp_path), tmp_path / "out/journal.jsonl"
    command = [sys.executable, "-m", "ctblocks", "sweep", file, "--jobs", "2", "--out", journal.parent]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        wait_for(lambda: journal.exists() and journal.read_bytes().count(b"\n") > 3)
        process.kill()
    journal.write_bytes(journal.read_bytes()[:-20])
    resumed = ctblocks.sweep(file, journal.parent)
    assert 0 < resumed.resumed < 400
    assert journal.read_bytes().count(b"\n") == 400 + 1
    assert same_table(journal.parent, alone)
    assert ctblocks.sweep(scenario(tmp_path, "sweep:", "sweep:  # a comment"), journal.parent).resumed == 400
    with pytest.raises(InputError, match="another sweep"):
        ctblocks.sweep(scenario(tmp_path, "100 ms", "90 ms"), journal.parent)


@pytest.fixture
def cluster(tmp_path):
    """A scheduler on the loopback, and a function that starts a worker for it in another folder."""
    import distributed

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, processes=True, scheduler_port=0, **local) as own, ExitStack() as stack:

        def start_worker():
            options = "--no-nanny --nthreads 2 --host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
            command = [sys.executable, "-m", "dask", "worker", own.scheduler_address, *options.split()]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path.parent, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        yield own, start_worker


def test_dask_waits_for_workers_and_gives_the_same_files_though_one_is_killed(alone, tmp_path, cluster, monkeypatch):
    (own, start_worker), told, workers = cluster, [], []
    address = own.scheduler_address
    monkeypatch.setattr("ctblocks.studies.workers.warn", told.append)
    with monkeypatch.context() as patch, pytest.raises(CtblocksError, match="no worker joined"):
        patch.setattr("ctblocks.studies.workers._PATIENCE", 0.1)
        ctblocks.sweep(scenario(tmp_path), tmp_path / "out", scheduler=address)
    assert told == [f"the scheduler has no workers, so ctblocks is waiting. Start one with 'dask worker {address}'."]

    def start_two(_):
        workers.extend([start_worker(), start_worker()])
        wait_for(lambda: len(own.scheduler.workers) == 2)

    def kill_one(done, total):
        if done > 30:
            workers[0].kill()

    monkeypatch.setattr("ctblocks.studies.workers.warn", start_two)
    ctblocks.sweep(scenario(tmp_path), tmp_path / "out", scheduler=address, progress=kill_one)
    assert [worker.poll() is None for worker in workers] == [False, True]
    assert same_table(tmp_path / "out", alone)
    for name, changes in (("monte-carlo", {"sweep.draws": 2}), (scenario(tmp_path, SCENARIO, DATA_SET), {})):
        far, near = (tmp_path / f"{Path(name).stem}-{place}" for place in ("far", "near"))
        assert ctblocks.sweep(name, far, changes, scheduler=address).statuses == {"ok": 6}
        ctblocks.sweep(name, near, changes)
        assert run_files(far) == run_files(near)
    assert len(run_files(far)) == 1 + 6 * 4


def test_a_failed_run_is_a_row_with_its_reason(cli):
    done = cli(
        "sweep", scenario(Path(), "[10, 100]", "[-1, 10]"), "--set", "sweep.draws=1", "--jobs", 1, "--out", "out"
    )
    assert (done.code, "2 runs failed" in done.err) == (1, True)
    rows = Path("out/results.csv").read_text(encoding="utf-8").splitlines()[1:]
    assert ["out of range" in row for row in rows] == [True, True, False, False]


def test_named_options_change_several_things_and_whole_blocks(tmp_path):
    options = "level: {quiet: {noise.sigma: 0}, loud: {noise: {type: noise, snr: 0}}}"
    changes = {"sweep.draws": 2, "expect.score.nrmse": "< 50"}
    results = ctblocks.sweep(scenario(tmp_path, "noise.sigma: [10, 100]", options), tmp_path / "out", changes)
    assert list(results["status"]) == ["ok"] * 4 + ["unmet"] * 4
    assert [point["level"] for point in results.summary] == ["quiet", "loud"]
    assert [point["score.nrmse median"] for point in results.summary] == pytest.approx([0, 100], rel=0.15)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("noise.sigma:", "noise.sigm:", ":12: .*'sigma'"),
        ("[10, 100]", "10", ":12: .*Give a list"),
        ("log_uniform", "loguniform", ":14: .*'log_uniform'"),
        ("500 A", "500 V", ":14: .*two numbers of one kind"),
        ("500 A", "0 A", ":14: .*no range"),
        ("repeats", "repeat", ":16: .*'repeats'"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_run(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"s.yaml{message}"):
        ctblocks.sweep(scenario(tmp_path, old, new), tmp_path / "out")
    assert not (tmp_path / "out").exists()
