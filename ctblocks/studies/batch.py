"""Correcting every record in a folder, into one table."""

import warnings
from collections import Counter
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ctblocks.errors import CtblocksError, CtblocksWarning, InputError, Location
from ctblocks.estimators.estimate import Estimate
from ctblocks.estimators.methods import DEFAULT_METHOD, find_method
from ctblocks.estimators.scores import nrmse
from ctblocks.outputs import output_folder
from ctblocks.records import safe_file_name
from ctblocks.records.csv_writer import write_rows
from ctblocks.signal import Side, peak
from ctblocks.studies.correction import ChannelKeys, correct
from ctblocks.studies.workers import Progress, map_unordered, no_progress

Row = dict[str, Any]
COLUMNS = (
    *("record", "channel", "status", "saturated", "trusted", "first_saturated", "time_to_saturate", "remanence"),
    *("peak_measured", "peak_corrected", "unit", "change_pct", "verdict", "warnings", "reason"),
)


def correct_folder(
    folder: str | Path,
    out: str | Path,
    channels: ChannelKeys = (),
    *,
    jobs: int = 1,
    progress: Progress = no_progress,
    comtrade: Mapping[str, Any] | None = None,
    method: str = DEFAULT_METHOD,
    side: Side | None = None,
    encoding: str | None = None,
    **options: Any,
) -> list[Row]:
    """Write a folder of results for each record, and summary.csv, whose rows are returned.

    A record that cannot be corrected is a row with its reason. The other arguments are those of `correct`.
    """
    folder, out = Path(folder), Path(out)
    files = _records_in(folder)
    find_method(method)(**{key: value for key, value in options.items() if value is not None})
    stems = Counter(file.stem.casefold() for file in files)
    targets = [
        (file, out / safe_file_name(file.stem if stems[file.stem.casefold()] == 1 else file.name)) for file in files
    ]
    options |= {"method": method, "side": side, "encoding": encoding}
    work, rows = partial(_correct_one, channels, options, dict(comtrade or {})), []
    for done, more in enumerate(map_unordered(work, targets, min(jobs, len(files))), 1):
        rows += more
        progress(done, len(files))
    rows.sort(key=lambda row: row["record"])
    with output_folder(out, files) as scratch:
        write_rows(scratch / "summary.csv", COLUMNS, rows)
    return rows


def _records_in(folder: Path) -> list[Path]:
    try:
        files = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"cannot list this folder: {error.strerror}", "Check its name", Location(folder)) from None
    if records := [path for path in files if path.suffix.lower() in (".cfg", ".cff", ".csv")]:
        return records
    raise InputError("there is no .cfg, .cff or .csv file in this folder", "Name one with records", Location(folder))


def _correct_one(channels: ChannelKeys, options: Row, comtrade: Row, target: tuple[Path, Path]) -> list[Row]:
    file, out = target
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CtblocksWarning)
        try:
            correction = correct(file, channels, **options)
            correction.save(out, **comtrade)
        except CtblocksError as error:
            return [{"record": file.name, "status": "failed", "reason": str(error)}]
        except Exception as error:  # Whatever one file does, the others go on.
            return [{"record": file.name, "status": "failed", "reason": f"{file}: {type(error).__name__}: {error}"}]
    doubts = {f"{each.name}: {doubt}" for each in correction.estimates for doubt in each.doubts}
    general = [text for text in dict.fromkeys(str(each.message) for each in caught) if text not in doubts]
    return [_row(file, estimate, general) for estimate in correction.estimates]


def _row(file: Path, estimate: Estimate, general: list[str]) -> Row:
    return estimate.summary() | {
        "record": file.name,
        "channel": estimate.name,
        "status": "failed" if estimate.failure else "ok",
        "first_saturated": estimate.intervals[0][0] if estimate.intervals else None,
        "peak_measured": peak(estimate.measured),
        "peak_corrected": peak(estimate.values),
        "change_pct": nrmse(estimate.measured, estimate.values),
        "warnings": " ".join([*estimate.doubts, *general]),
        "reason": estimate.failure and f"{file}: {estimate.name}: {estimate.failure}",
    }
