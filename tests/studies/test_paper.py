import csv
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import ctblocks
from ctblocks.numerics.rules import RULES
from ctblocks.studies import paper


def table(name):
    with Path("out", f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def mean(rows, name, column):
    return np.mean([float(row[column]) for row in rows if name in row.values()])


def test_the_paper_is_reproduced_and_its_figures_are_met(cli, unoptimized, monkeypatch):
    # The repeats only steady the times and the free-running medians, which are not checked here.
    monkeypatch.setattr(paper, "_fastest", lambda run, *arguments: run(*arguments))
    monkeypatch.setattr(paper, "_free_running", partial(paper._free_running, repeats=1))
    assert cli("paper", "--out", "out").code == 0
    rules, solvers, starts = map(table, ("integration", "solvers", "warm_start"))
    assert ",".join(rules[0]) == ",".join(solvers[0]) == "method,snr_db,time_us,converged_pct,iterations,residual,nrmse"
    assert ",".join(starts[0]) == "initializer,snr_db,distance_gain,objective_gain,iteration_gain,time_us"
    assert (len(rules), len(solvers)) == (6 * 7, 3 * 7)
    assert mean(solvers, "hybrid", "converged_pct") >= 99
    for column, published in {"distance_gain": 25, "objective_gain": 38, "iteration_gain": 4.55}.items():
        assert mean(starts, "gnn", column) > published
    assert len(list(Path("out").glob("*.png"))) == 5


@pytest.mark.filterwarnings("ignore::ctblocks.CtblocksWarning")
@pytest.mark.parametrize("rule", RULES)
def test_every_rule_runs_with_every_solver_and_initializer(rule, monkeypatch):
    """Interpreted, which spares compiling 48 programs."""
    changes = {"duration": "12 ms", "fault.start": "2 ms", "dse.integration": rule, "noise.snr": 200}
    expected = ctblocks.run("saturated-fault", changes | {"dse.integration": "quadratic"})["dse"].values
    monkeypatch.setenv("CTBLOCKS_COMPILER", "none")
    monkeypatch.setattr("ctblocks.numerics.executable._built", {})
    results = [
        ctblocks.run("saturated-fault", changes | {"solver.method": solver, "gnn.type": f"{start}_initializer"})["dse"]
        for solver in ("gn", "lm", "hybrid")
        for start in ("zero", "previous", "prediction", "gnn")
    ]
    assert np.ptp([each.values for each in results], axis=0).max() < 1e-5 * expected.max()
    assert abs(results[0].values - expected).max() < (0.3 if RULES[rule].order == 1 else 0.05) * expected.max()
