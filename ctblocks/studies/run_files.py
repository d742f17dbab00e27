"""The files of a sweep's runs. A worker hands them back as bytes, so that it needs no access to the sweep's folder."""

import csv
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ctblocks.blocks.transformer import Transformer
from ctblocks.diagram import Result
from ctblocks.diagram.context import FileWriter
from ctblocks.errors import InputError, Location
from ctblocks.numerics.waveforms import resample
from ctblocks.outputs.files import output_folder
from ctblocks.records import read_record, write_csv
from ctblocks.signal import Array, Signal
from ctblocks.studies.journal import Row

# By path below the sweep's folder
Files = dict[str, bytes]
_TRUTH = "truth"


def kept_files(result: Result, keep: Sequence[str] | None, run: int) -> tuple[Row, Files]:
    """The run's columns NAME.file in results.csv, and its files."""
    writers = [each for each in result.writers if isinstance(each, FileWriter)]
    writers = [each for each in writers if (each.suffix != ".png" if keep is None else each.block in keep)]
    if not writers:
        return {}, {}
    if all(each.block.lower() != _TRUTH for each in writers) and (truth := _true_currents(result)):
        columns = {"time": truth[0].time} | {each.name: resample(each, truth[0].time) for each in truth}
        writers.append(FileWriter(_TRUTH, ".csv", lambda path: write_csv(path, columns)))
    folder, index = f"runs/{run:06d}", Row()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        for writer in writers:
            writer(Path(scratch))
            index.setdefault(f"{writer.block}.file", f"{folder}/{writer.block}{writer.suffix}")
        paths = sorted(path for path in Path(scratch).rglob("*") if path.is_file())
        return index, {f"{folder}/{path.relative_to(scratch).as_posix()}": path.read_bytes() for path in paths}


def _true_currents(result: Result) -> list[Signal]:
    """What the scenario itself calls the truth, or else what flows into its CTs."""
    wires, blocks = result.diagram.wires, result.blocks
    ends = [wire.source for wire in wires if wire.target.port == _TRUTH]
    ends += [end for end in result.signals if end.port == _TRUTH]
    ends = ends or [wire.source for wire in wires if isinstance(blocks[wire.target.block], Transformer)]
    return list({each.name: each for end in ends for each in result.signals_of(end)}.values())


def store_files(out: Path, files: Files, inputs: Iterable[Path]) -> None:
    if files:
        folder = Path(*Path(next(iter(files))).parts[:2])
        with output_folder(out / folder, inputs) as scratch:
            for name, content in files.items():
                (path := scratch / Path(name).relative_to(folder)).parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)


def has_its_files(out: Path, row: Row) -> bool:
    sizes = row.get("files", {})
    return all((out / name).is_file() and (out / name).stat().st_size == size for name, size in sizes.items())


def stacked_samples(paths: Sequence[Path | None]) -> Array:
    """Runs × signals × samples, with NaN where a run has fewer or none."""
    runs = [_samples(path) if path else np.empty((0, 0)) for path in paths]
    stack = np.full((len(runs), *np.max([each.shape for each in runs], axis=0)), np.nan)
    for place, samples in zip(stack, runs, strict=True):
        place[: samples.shape[0], : samples.shape[1]] = samples
    return stack


def _samples(path: Path) -> Array:
    if path.suffix == ".cfg":
        return np.array([channel.values for channel in read_record(path).analog])
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            _, *rows = csv.reader(file)
        return np.array([[float(cell or "nan") for cell in row[1:]] for row in rows], ndmin=2).T
    except (OSError, ValueError, csv.Error):
        cause = "this cannot be read as the file of a csv or comtrade block"
        raise InputError(cause, "If it was lost or changed, run the sweep again", Location(path)) from None
