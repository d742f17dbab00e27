"""The whole sweep command: two processes beside one, and 10,000 runs beside 1,000."""

import os
import subprocess
import sys
import time

import pytest


def sweep(folder, runs, jobs):
    """Seconds, and the peak resident memory of the largest process."""
    changes = "--set", f"sweep.draws={runs}", "--set", "sweep.grid.noise.snr=[60 dB]"
    command = [sys.executable, "-m", "ctblocks", "sweep", "monte-carlo", *changes, "--jobs", str(jobs), "--out", folder]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        usage = os.wait4(process.pid, 0)[2]
    return time.perf_counter() - start, usage.ru_maxrss


@pytest.mark.skipif(sys.platform == "win32", reason="measures memory with wait4")
def test_sweep_scales(tmp_path):
    sweep(tmp_path / "warm", 1, 1)
    one, two = (sweep(tmp_path / f"jobs{jobs}", 3000, jobs)[0] for jobs in (1, 2))
    few, many = (sweep(tmp_path / f"runs{runs}", runs, 2)[1] for runs in (1000, 10_000))
    print(f"\n3,000 runs: {one:.1f} s in one process, {two:.1f} s in two, {one / two:.2f} x")
    print(f"peak memory, 10,000 runs over 1,000: {many / few:.2f} x")
    assert (tmp_path / "jobs1/results.csv").read_bytes() == (tmp_path / "jobs2/results.csv").read_bytes()
