"""Running a scenario's sweep."""

import hashlib
import itertools
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from ctblocks.blocks import ComtradeWriter, CsvWriter
from ctblocks.diagram import Diagram
from ctblocks.diagram.plan import Plan
from ctblocks.diagram.scenario import Overrides, without_layout
from ctblocks.errors import InputError, suggest, warn
from ctblocks.inputs.plugins import plugin_files, plugin_sources, require_unchanged
from ctblocks.inputs.shipped import find_file
from ctblocks.inputs.yaml_file import resolve_path
from ctblocks.outputs.files import output_folder, require_writable
from ctblocks.report.page import Page
from ctblocks.signal import Array
from ctblocks.studies.journal import Journal, Row
from ctblocks.studies.run_files import has_its_files, stacked_samples, store_files
from ctblocks.studies.scenario import Scenario, scenario_keys
from ctblocks.studies.sweep_runs import run_batch, texts_in, user_classes
from ctblocks.studies.sweep_tables import file_columns, write_tables
from ctblocks.studies.workers import Progress, map_unordered, no_progress

_BATCH_SECONDS = 0.25
_YAML = (".yaml", ".yml")


@dataclass(frozen=True, eq=False)
class SweepResults:
    """What a sweep gives. `results["score.nrmse"]` is a column of results.csv, as an array.

    `summary` has a row for each point of the grid, or is the ranking if the sweep has `compare`. `statuses` counts
    the runs that are ok, unmet and failed, and `resumed` those that the folder held already.
    """

    journal: Journal
    resumed: int
    statuses: Counter[str]
    summary: list[Row]
    files: list[Path]
    _page: Page | None = field(default=None, repr=False)

    def __getitem__(self, name: str) -> np.ndarray:
        """Numbers, with NaN where a run has none; or else text."""
        if any(isinstance(row.get(name), str) for row in self.rows()):
            return np.array([str(row.get(name, "")) for row in self.rows()])
        return np.fromiter((np.nan if row.get(name) is None else row[name] for row in self.rows()), np.float64)

    def rows(self) -> Iterator[Row]:
        """Each run's parameters, figures and files, in the order of results.csv."""
        return self.journal.rows()

    def arrays(self, block: str) -> Array:
        """What a `csv` or `comtrade` block wrote, or "truth", as runs × signals × samples.

        NaN fills up a run that failed, or is shorter than the longest.
        """
        names = [row.get(f"{block}.file") for row in self.rows()]
        if not any(names):
            kept = sorted({key.removesuffix(".file") for row in self.rows() for key in file_columns(row)})
            remedy = suggest(block, kept) if kept else "Connect the signals to a csv or comtrade block"
            raise InputError(f"no run kept a file of '{block}'", remedy)
        return stacked_samples([self.journal.path.parent / name if name else None for name in names])

    def _repr_html_(self) -> str | None:
        return self._page.notebook_html(()) if self._page else None


def sweep(
    scenario: Scenario,
    out: str | Path,
    overrides: Overrides = (),
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> SweepResults:
    """Do the runs that the folder `out` does not hold yet, then write its tables and plots.

    The runs go to `jobs` local processes, or to the Dask scheduler at the address `scheduler`. With more than one
    job, a script must call this under `if __name__ == "__main__":`.
    """
    if not isinstance(scenario, Mapping):
        scenario = find_file(scenario, "scenarios")
        scenario = scenario.resolve() if scheduler else scenario
    plan, out = Plan(scenario_keys(scenario, overrides)), Path(out)
    diagram = plan.first_diagram()
    require_writable(out)
    for plugin in plugin_files():
        require_unchanged(plugin)
    journal, inputs = _open_journal(out, [scenario] if isinstance(scenario, Path) else [], plan, diagram)
    resumed, waiting, size = journal.finished, journal.waiting(), 1
    progress(resumed, len(plan))
    batches = iter(lambda: list(itertools.islice(waiting, size)), [])
    work = partial(run_batch, plan, user_classes(plan))
    for batch in map_unordered(work, batches, jobs, scheduler) if resumed < len(plan) else ():
        for _, files in batch:
            store_files(out, files, inputs)
        journal.add(rows := [row for row, _ in batch])
        progress(journal.finished, len(plan))
        size = int(np.clip(_BATCH_SECONDS * len(rows) / sum(row["seconds"]["total"] for row in rows), 1, 50))
    with output_folder(out, inputs) as scratch:
        statuses, summary, page = write_tables(scratch, plan, diagram, journal)
        written = [out / file.name for file in sorted(scratch.iterdir())]
    written += [out / "runs"] * any(row.get("files") for row in journal.rows())
    return SweepResults(journal, resumed, statuses, summary, written, page.moved_to(out))


def _open_journal(out: Path, own: list[Path], plan: Plan, diagram: Diagram) -> tuple[Journal, list[Path]]:
    """The journal, less the runs whose files are lost, and every file that it reads, with the scenario's `own`."""
    former = {*diagram.input_files(), *_named_files(plan.scenario["sweep"]), *plugin_files()}
    former -= {*own, *map(Path.resolve, own)}
    # Such as the weights that a user's method is given as an option
    others = {*plugin_sources(), *map(Path.resolve, _named_files(plan.scenario))}
    files = [*former, *others - {each.resolve() for each in (*own, *former)}]
    journal = Journal(out / "journal.jsonl", _fingerprint(plan, files), len(plan), formerly=_fingerprint(plan, former))
    journal.forget([row["run"] for row in journal.rows() if not has_its_files(out, row)])
    writes = any(isinstance(block, CsvWriter | ComtradeWriter) for block in diagram.blocks.values())
    if writes and (bare := sum("files" not in row for row in journal.rows())):
        warn(f"{bare} runs in {out} are from a version that kept no files. To get theirs, choose another folder.")
    return journal, [*own, *files]


def _named_files(keys: object) -> set[Path]:
    return {resolve_path(text) for text in texts_in(keys) if _is_file(text)}


def _is_file(text: str) -> bool:
    try:
        return resolve_path(text).is_file()
    except (OSError, InputError):  # Too long to be a name, or out of bounds
        return False


def _fingerprint(plan: Plan, files: Iterable[Path]) -> str:
    """Of what the scenario says and its files hold, so that a comment, a layout or a move changes nothing."""
    held = (without_layout(file.read_bytes()) if file.suffix in _YAML else file.read_bytes() for file in files)
    contents = sorted(hashlib.sha256(content).hexdigest() for content in held)
    return hashlib.sha256(json.dumps([plan.scenario.without("layout"), contents], default=str).encode()).hexdigest()
