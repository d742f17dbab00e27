"""The commands on the paper's method: train and paper."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ctblocks.cli.printing import print_table, print_written, progress_bar
from ctblocks.errors import InputError, Location
from ctblocks.tables import shown

Source = Annotated[str, typer.Argument(help="A scenario, or a record with little noise.")]
RecordCt = Annotated[str | None, typer.Option(metavar="MODEL", help="A record's CT.  [default: paper-2000-5]")]
RecordChannel = Annotated[str | None, typer.Option(help="A record's channel, if it has several.")]


def train(
    source: Source = "training-events",
    out: Annotated[Path, typer.Option(help="The weights file to write.")] = Path("weights.npz"),
    ct: RecordCt = None,
    channel: RecordChannel = None,
    events: Annotated[int, typer.Option(help="Above 1: so many runs of the scenario's sweep.")] = 1,
    architecture: Annotated[str, typer.Option(help="gnn, mlp or lstm, all of about one size.")] = "gnn",
    inputs: Annotated[str, typer.Option(help="prediction (with the reading), or reading alone.")] = "prediction",
    shuffle_edges: Annotated[bool, typer.Option("--shuffle-edges", help="Use a random graph.")] = False,
    snr: Annotated[list[str] | None, typer.Option(metavar="DB", help="May be repeated.  [default: 20]")] = None,
    samples: Annotated[int, typer.Option(help="Examples; a fifth of them judge when to stop.")] = 2000,
    width: Annotated[int, typer.Option(help="Features a state.")] = 32,
    layers: Annotated[int, typer.Option(help="Message-passing layers.")] = 2,
    epochs: Annotated[int, typer.Option(help="Passes over the examples, at most.")] = 20,
    patience: Annotated[int, typer.Option(help="Epochs without progress before stopping.")] = 5,
    batch: Annotated[int, typer.Option(help="Examples a step.")] = 32,
    learning_rate: Annotated[float, typer.Option(help="Adam's first rate.")] = 0.01,
    decay: Annotated[float, typer.Option(help="Factor on the rate after each epoch.")] = 0.9,
    l2: Annotated[float, typer.Option(help="Weight of the squared parameters.")] = 0.001,
    seed: int = 0,
) -> None:
    """Train a warm start for the per-sample estimator. The defaults are the paper's recipe."""
    options: dict[str, Any] = {name: value for name, value in locals().items() if name != "out" and value is not None}
    from ctblocks.studies.training import train as train_network

    out = out if out.suffix else out / "weights.npz"
    if out.suffix != ".npz":
        raise InputError("weights are written as .npz", "Name such a file, or a folder", Location(out))
    with progress_bar("Epochs") as progress:
        weights = train_network(progress=progress, **options)
    weights.save(out)
    print(f"{weights.network.size} weights, validation loss {shown(weights.validation_loss)} (1 is no skill).")
    print_written([out])


def paper(
    source: Source = "unseen-event",
    ct: RecordCt = None,
    channel: RecordChannel = None,
    seed: Annotated[int, typer.Option(help="Seed of the noise.")] = 0,
    retrain: Annotated[bool, typer.Option("--retrain", help="Train the six networks again; needs torch.")] = False,
    out: Annotated[Path, typer.Option(help="Folder for the tables and figures.")] = Path("paper-results"),
) -> None:
    """Redo the paper's benchmarks of integration rules, solvers and warm starts."""
    from ctblocks.studies.paper import reproduce_paper

    with progress_bar("Benchmarks") as progress:
        results = reproduce_paper(source, ct=ct, channel=channel, seed=seed, retrain=retrain, progress=progress)
    files = results.save(out)
    for table in ("integration", "solvers", "warm_start"):
        rows = results.averages(table)
        print_table(list(rows[0]), [[*map(shown, row.values())] for row in rows], f"{table}, mean over SNR")
    print("Each sample above starts from the clean previous state. free_running.csv has the error without that help.")
    print_written(files)
