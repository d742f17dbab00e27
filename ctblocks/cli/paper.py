"""The commands on the paper's method: train and paper."""

import inspect
from pathlib import Path
from typing import Annotated, Any

import typer

from ctblocks.cli.options import Frequency, SampleRate
from ctblocks.cli.printing import print_table, print_written, progress_bar
from ctblocks.errors import InputError, Location, suggest
from ctblocks.outputs.tables import shown

Source = Annotated[str, typer.Argument(help="A scenario, or a record with little noise.")]
RecordCt = Annotated[str | None, typer.Option(metavar="MODEL", help="A record's CT.  [default: paper-2000-5]")]
RecordChannel = Annotated[str | None, typer.Option(help="A record's channel, if it has several.")]


_FOR_WINDOW = {"records", "steps", "calibration", "jobs"}
_FOR_BOTH = {"width", "layers", "shuffle_edges", "seed"}


def train(
    source: Source = "training-events",
    out: Annotated[Path, typer.Option(help="The weights file to write.")] = Path("weights.npz"),
    method: Annotated[str, typer.Option(help="The method to start: per-sample or window.")] = "per-sample",
    ct: RecordCt = None,
    channel: RecordChannel = None,
    sample_rate: SampleRate = None,
    frequency: Frequency = None,
    events: Annotated[int, typer.Option(help="Above 1: so many runs of the scenario's sweep.")] = 1,
    architecture: Annotated[str, typer.Option(help="gnn, mlp or lstm, all of about one size.")] = "gnn",
    inputs: Annotated[str, typer.Option(help="prediction (with the reading), or reading alone.")] = "prediction",
    shuffle_edges: Annotated[bool, typer.Option("--shuffle-edges", help="Use a random graph.")] = False,
    snr: Annotated[list[str] | None, typer.Option(metavar="DB", help="May be repeated.  [default: 20]")] = None,
    samples: Annotated[int, typer.Option(help="Examples; a fifth of them judge when to stop.")] = 2000,
    width: Annotated[int | None, typer.Option(help="Features a node.  [default: 32; window 96]")] = None,
    layers: Annotated[int | None, typer.Option(help="Message-passing layers.  [default: 2; window 16]")] = None,
    epochs: Annotated[int, typer.Option(help="Passes over the examples, at most.")] = 20,
    patience: Annotated[int, typer.Option(help="Epochs without progress before stopping.")] = 5,
    batch: Annotated[int, typer.Option(help="Examples a step.")] = 32,
    learning_rate: Annotated[float, typer.Option(help="Adam's first rate.")] = 0.01,
    decay: Annotated[float, typer.Option(help="Factor on the rate after each epoch.")] = 0.9,
    l2: Annotated[float, typer.Option(help="Weight of the squared parameters.")] = 0.001,
    seed: int = 0,
    records: Annotated[int | None, typer.Option(help="Window: simulations to learn from.  [default: 60000]")] = None,
    steps: Annotated[int | None, typer.Option(help="Window: steps of the optimizer.  [default: 17000]")] = None,
    calibration: Annotated[int | None, typer.Option(help="Window: records to calibrate on.  [default: 6000]")] = None,
    jobs: Annotated[int | None, typer.Option(min=1, help="Window: processes.  [default: one a core]")] = None,
) -> None:
    """Train a warm start. The defaults are the paper's recipe, or with --method window that of the shipped network."""
    given, usual = dict(locals()), inspect.signature(train).parameters
    options = {
        name: value for name, value in given.items() if name not in ("out", "method") and value != usual[name].default
    }
    if method not in ("per-sample", "window"):
        raise InputError(f"there is no network for the method '{method}'", suggest(method, ("per-sample", "window")))
    if other := [name for name in options if name not in _FOR_BOTH and (name in _FOR_WINDOW) != (method == "window")]:
        raise InputError(
            f"'{other[0].replace('_', '-')}' is not for the {method} method", "Leave it out, or change --method"
        )
    out = out if out.suffix else out / "weights.npz"
    if out.suffix != ".npz":
        raise InputError("weights are written as .npz", "Name such a file, or a folder", Location(out))
    (_train_window if method == "window" else _train_per_sample)(out, options)
    print_written([out])


def _train_per_sample(out: Path, options: dict[str, Any]) -> None:
    from ctblocks.outputs.files import require_writable
    from ctblocks.studies.training import train as train_network

    require_writable(out.parent)
    with progress_bar("Epochs") as progress:
        weights = train_network(progress=progress, **options)
    weights.save(out)
    print(f"{weights.network.size} weights, validation loss {shown(weights.validation_loss)} (1 is no skill).")


def _train_window(out: Path, options: dict[str, Any]) -> None:
    from ctblocks.outputs.files import require_writable
    from ctblocks.studies.window_training import train_window
    from ctblocks.studies.workers import available_cores

    require_writable(out.parent)
    checkpoint = out.with_suffix(".checkpoint")
    with progress_bar("Training") as progress:
        network = train_window(checkpoint=checkpoint, progress=progress, **{"jobs": available_cores()} | options)
    network.save(out)
    checkpoint.unlink(missing_ok=True)
    print(f"{sum(each.size for each in network.arrays.values())} weights.", end=" ")
    print(f"A correction is sure up to a stated error of {shown(100 * network.thresholds.unsure_above, '%')}.")


def paper(
    source: Source = "unseen-event",
    ct: RecordCt = None,
    channel: RecordChannel = None,
    sample_rate: SampleRate = None,
    frequency: Frequency = None,
    seed: Annotated[int, typer.Option(help="Seed of the noise.")] = 0,
    retrain: Annotated[bool, typer.Option("--retrain", help="Train the six networks again; needs torch.")] = False,
    out: Annotated[Path, typer.Option(help="Folder for the tables and figures.")] = Path("paper-results"),
) -> None:
    """Redo the paper's benchmarks of integration rules, solvers and warm starts."""
    from ctblocks.outputs.files import require_writable
    from ctblocks.studies.paper import reproduce_paper

    require_writable(out)
    with progress_bar("Benchmarks") as progress:
        results = reproduce_paper(
            source,
            ct=ct,
            channel=channel,
            sample_rate=sample_rate,
            frequency=frequency,
            seed=seed,
            retrain=retrain,
            progress=progress,
        )
    files = results.save(out)
    for table in ("integration", "solvers", "warm_start"):
        rows = results.averages(table)
        print_table(list(rows[0]), [[*map(shown, row.values())] for row in rows], f"{table}, mean over SNR")
    print("Each sample above starts from the clean previous state. free_running.csv has the error without that help.")
    print_written(files)
