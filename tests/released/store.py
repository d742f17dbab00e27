"""Writes the folder 0.1 with the released version. From the top of a clone:

git worktree add ../released 8d1e37a
PYTHONPATH=../released python tests/released/store.py
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import surface

import ctblocks

FOLDER = Path(__file__).resolve().with_name("0.1")
STUDY = """\
sample_rate: 1200 Hz
duration: 150 ms
blocks:
  fault: {type: fault, load: 1 kA, current: 20 kA, start: 40 ms}
  ct:    {type: ct, model: paper-2000-5, remanence: 0.3}
  IA:    {type: noise, snr: 50 dB}
  score: {type: score}
  event: {type: comtrade}
connect:
  - fault -> ct -> IA -> score.estimate, event
  - fault -> score.truth
"""
SWEEP = """\
sweep:
  grid: {ct.model: [identified.yaml, psrc-1200-5]}
  random: {fault.current: {uniform: [10 kA, 30 kA]}}
  draws: 2
  figures: [score.nrmse]
"""


def command(line):
    done = subprocess.run([sys.executable, "-m", "ctblocks", *line.split()], check=True, stdout=subprocess.PIPE)
    return done.stdout


def main():
    if (Path(ctblocks.__file__).parent / "released").exists():
        sys.exit("This is not version 0.1.")
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    os.environ["PYTHONPATH"] = str(Path(ctblocks.__file__).resolve().parents[1])
    os.chdir(FOLDER)
    with tempfile.TemporaryDirectory() as scratch:
        command("new scenario.yaml")
        Path("study.yaml").write_text(STUDY + SWEEP, "utf-8")
        command(f"run study.yaml --out {scratch}")
        for name in ("event.cfg", "event.dat"):
            shutil.copy(Path(scratch, name), name)
        command(f"correct event.cfg --ct paper-2000-5 --out {scratch}")
        shutil.copy(Path(scratch, "1-IA-ct.yaml"), "identified.yaml")
        printed = {
            "correct": Path(scratch, "summary.json").read_bytes(),
            "info": command("info event.cfg --json"),
            "size": command("size --ct identified.yaml --current 20kA --x-over-r 15 --time 20ms --json"),
        }
    command("train --width 4 --layers 1 --epochs 3 --samples 200 --out weights.npz")
    command("sweep study.yaml --jobs 1 --out sweep")
    for name in ("report.html", "summary.png", "timings.csv"):
        Path("sweep", name).unlink()
    held = {
        "names": surface.names(),
        "commands": surface.commands(),
        "yaml": surface.yaml_words(),
        "json": {name: sorted(surface.json_keys(json.loads(text))) for name, text in printed.items()},
        "run": ctblocks.run("scenario.yaml", {"gnn.weights": "weights.npz"}).figures,
    }
    Path("surface.json").write_text(json.dumps(held, indent=0) + "\n", "utf-8")


if __name__ == "__main__":
    main()
