"""The sweep command."""

from pathlib import Path
from typing import Annotated

import typer

from ctblocks.cli.printing import exit_on_failure, print_table, print_written, progress_bar
from ctblocks.cli.scenarios import Changes, Scenario
from ctblocks.errors import InputError
from ctblocks.outputs.tables import shown

Jobs = Annotated[int | None, typer.Option(metavar="N", min=1, help="Local processes.  [default: one a core]")]
_MOST_ROWS = 60


def sweep(
    scenario: Scenario,
    changes: Changes = None,
    jobs: Jobs = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    out: Annotated[Path | None, typer.Option(help="Folder for the results.  [default: SCENARIO-sweep]")] = None,
) -> None:
    """Run a scenario over the grid and the random draws of its 'sweep' section. Run it again to resume."""
    from ctblocks.studies.sweep import sweep as run_sweep
    from ctblocks.studies.sweep_tables import sweep_troubles
    from ctblocks.studies.workers import available_cores

    if jobs and scheduler:
        raise InputError("--jobs and --scheduler exclude each other", "Give only one")
    folder, jobs = out or f"{Path(scenario).stem}-sweep", jobs or available_cores()
    with progress_bar("Runs") as progress:
        results = run_sweep(scenario, folder, changes or (), jobs=jobs, scheduler=scheduler, progress=progress)
    rows, counts = results.summary, results.statuses
    print_table(list(rows[0]), [[*map(shown, row.values())] for row in rows[:_MOST_ROWS]])
    if len(rows) > _MOST_ROWS:
        print(f"The files have the other {len(rows) - _MOST_ROWS} rows.")
    print(f"{counts.total()} runs" + (f", of which {results.resumed} were there already." if results.resumed else "."))
    print_written(results.files)
    exit_on_failure(sweep_troubles(counts))
