"""Running a scenario's sweep."""

import hashlib
import itertools
import json
import threading
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np

from ctblocks.diagram.plan import Plan
from ctblocks.diagram.scenario import Overrides, without_layout
from ctblocks.errors import CtblocksError, CtblocksWarning
from ctblocks.inputs.plugins import plugin_files
from ctblocks.inputs.shipped import find_file
from ctblocks.inputs.yaml_file import resolve_path
from ctblocks.outputs.files import output_folder
from ctblocks.studies.journal import Journal, Row
from ctblocks.studies.scenario import scenario_keys
from ctblocks.studies.sweep_tables import write_results
from ctblocks.studies.workers import Progress, map_unordered, no_progress

_BATCH_SECONDS = 0.25
_YAML = (".yaml", ".yml")
# CasADi's expressions are not safe to build on two threads, which a Dask worker may have.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True, eq=False)
class SweepResults:
    """`results["score.nrmse"]` is a column of results.csv; `summary` has a row for each point of the grid.

    If the sweep has `compare`, `summary` is the ranking instead.
    """

    journal: Journal
    resumed: int
    statuses: Counter[str]
    summary: list[Row]
    files: list[Path]

    def __getitem__(self, name: str) -> np.ndarray:
        return _column(self.journal, name)

    def rows(self) -> Iterator[Row]:
        return self.journal.rows()


def sweep(
    scenario: str | Path,
    out: str | Path,
    overrides: Overrides = (),
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> SweepResults:
    """Do the runs that the folder `out` does not hold yet, then write its tables and plots."""
    path = find_file(scenario, "scenarios")
    plan = Plan(scenario_keys(path.resolve() if scheduler else path, overrides))
    diagram = plan.first_diagram()
    files = sorted({*diagram.input_files(), *_named_files(plan), *plugin_files()} - {path, path.resolve()})
    journal = Journal(Path(out, "journal.jsonl"), _fingerprint(plan, files), len(plan))
    resumed, waiting, size = journal.finished, journal.waiting(), 1
    progress(resumed, len(plan))
    batches = iter(lambda: list(itertools.islice(waiting, size)), [])
    for rows in map_unordered(partial(_run_batch, plan), batches, jobs, scheduler):
        journal.add(rows)
        progress(journal.finished, len(plan))
        size = int(np.clip(_BATCH_SECONDS * len(rows) / sum(row["seconds"]["total"] for row in rows), 1, 50))
    with output_folder(out, [path, *files]) as scratch:
        statuses, summary = write_results(scratch, plan, diagram, journal)
        written = [Path(out, file.name) for file in sorted(scratch.iterdir())]
    return SweepResults(journal, resumed, statuses, summary, written)


def _named_files(plan: Plan) -> set[Path]:
    """The files that only some runs read."""
    found, waiting = set(), [plan.scenario["sweep"]]
    for value in waiting:
        waiting += value.values() if isinstance(value, dict) else value if isinstance(value, list) else []
        if isinstance(value, str) and len(value) < 250 and resolve_path(value).is_file():
            found.add(resolve_path(value))
    return found


def _fingerprint(plan: Plan, files: list[Path]) -> str:
    """Of what the scenario says and its files hold, so that a comment, a layout or a move changes nothing."""
    held = (without_layout(file.read_bytes()) if file.suffix in _YAML else file.read_bytes() for file in files)
    contents = sorted(hashlib.sha256(content).hexdigest() for content in held)
    return hashlib.sha256(json.dumps([plan.scenario.without("layout"), contents], default=str).encode()).hexdigest()


def _run_batch(plan: Plan, runs: list[int]) -> list[Row]:
    with _ONE_AT_A_TIME, warnings.catch_warnings():
        # A block's doubts are in its figures.
        warnings.simplefilter("ignore", CtblocksWarning)
        return [_run(plan, run) for run in runs]


def _run(plan: Plan, run: int) -> Row:
    began, row, seconds = perf_counter(), Row(run=run), {}
    try:
        case = plan.case(run)
        row |= case.labels
        result = case.diagram().run()
    except CtblocksError as error:
        row |= {"status": "failed", "reason": str(error).removeprefix(f"{error.location}: ")}
    except Exception as error:  # A user's block may raise anything, and the other runs go on.
        row |= {"status": "failed", "reason": f"{type(error).__name__}: {error}"}
    else:
        unmet = [f"{each.figure} is not {each.condition}" for each in result.verdicts if not each.holds]
        status = "failed" if result.failures else "unmet" if unmet else "ok"
        row |= {"status": status, "reason": "; ".join([*result.failures, *unmet])}
        for name, figures in result.figures.items():
            for label, value in figures.items():
                if label in result.blocks[name].figures:
                    row[f"{name}.{label}"] = value.item() if isinstance(value, np.generic) else value
        seconds = result.seconds
    return row | {"seconds": {"total": perf_counter() - began, **seconds}}


def _column(journal: Journal, name: str) -> np.ndarray:
    """Numbers, with NaN where a run has none; or else text."""
    if any(isinstance(row.get(name), str) for row in journal.rows()):
        return np.array([str(row.get(name, "")) for row in journal.rows()])
    return np.fromiter((np.nan if row.get(name) is None else row[name] for row in journal.rows()), np.float64)
