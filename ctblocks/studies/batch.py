"""Correcting every record in a folder or an archive, into one table and one index page."""

import warnings
from collections import Counter
from collections.abc import Mapping
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from ctblocks.analysis.channels_file import ChannelsFile
from ctblocks.ct.loading import load_model
from ctblocks.errors import CtblocksError, CtblocksWarning
from ctblocks.estimators.estimate import Estimate
from ctblocks.estimators.methods import DEFAULT_METHOD, find_method
from ctblocks.estimators.scores import nrmse
from ctblocks.outputs.files import output_folder
from ctblocks.records import records_in, safe_file_name
from ctblocks.records.csv_writer import write_rows
from ctblocks.records.opening import checked_timing
from ctblocks.report.index_page import Entry, Outcome, write_index
from ctblocks.signal import Side, peak
from ctblocks.studies.correction import ChannelKeys, Correction, correct
from ctblocks.studies.workers import Progress, map_when_worthwhile, no_progress

Row = dict[str, Any]
COLUMNS = (
    *("record", "channel", "status", "saturated", "trusted", "first_saturated", "time_to_saturate", "remanence"),
    *("peak_measured", "peak_corrected", "unit", "change_pct", "verdict", "warnings", "reason"),
    *("event", "fault_start", "fault_end", "fault_rms", "fault_rms_std", "fault_x_over_r", "fault_x_over_r_std"),
)
_OF_CORRECT = ("sample_rate", "frequency", "channels_file", "channel_cts", "alone")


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
    """Write a folder of results for each record, index.html, and summary.csv, whose rows are returned.

    A record that cannot be corrected is a row with its reason. The other arguments are those of `correct`.
    """
    folder, out = Path(folder), Path(out)
    files = records_in(folder)
    _check_options(method, options)
    names = [file.relative_to(folder).as_posix() for file in files]
    targets = list(zip(files, names, (out / each for each in _folder_names(names)), strict=True))
    options |= {"method": method, "side": side, "encoding": encoding, "jobs": jobs if len(files) == 1 else 1}
    work, rows, entries = partial(_correct_one, channels, options, dict(comtrade or {})), [], []
    for entry, more in map_when_worthwhile(work, targets, jobs):
        rows += more
        entries.append(entry)
        progress(len(entries), len(files))
    rows.sort(key=lambda row: row["record"])
    with output_folder(out, [folder, *files]) as scratch:
        write_rows(scratch / "summary.csv", COLUMNS, rows)
        write_index(scratch / "index.html", folder.resolve().name, entries)
    return rows


def _check_options(method: str, options: Row) -> None:
    """What is wrong for every record is told once."""
    checked_timing(options.get("sample_rate"), options.get("frequency"))
    cts = [*map(load_model, (options.get("channel_cts") or {}).values())]
    described = None if options.get("channels_file") is None else ChannelsFile(options["channels_file"])
    cts += described.cts if described else []
    own = {key: value for key, value in options.items() if value is not None and key not in _OF_CORRECT}
    find_method(method)(**{"ct": next(iter(cts), None)} | own)


def _folder_names(names: list[str]) -> list[str]:
    """Each record's name with no extension, unless that would be another's too."""
    stems = [safe_file_name(str(PurePosixPath(name).with_suffix(""))) for name in names]
    for longer in ([*map(safe_file_name, names)], [f"{at}-{stem}" for at, stem in enumerate(stems, 1)]):
        counts = Counter(stem.casefold() for stem in stems)
        stems = [stem if counts[stem.casefold()] == 1 else other for stem, other in zip(stems, longer, strict=True)]
    return stems


def _correct_one(
    channels: ChannelKeys, options: Row, comtrade: Row, target: tuple[Path, str, Path]
) -> tuple[Entry, list[Row]]:
    file, name, out = target
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CtblocksWarning)
        try:
            correction = correct(file, channels, **options)
            correction.save(out, **comtrade)
        except Exception as error:  # Whatever one file does, the others go on.
            reason = str(error) if isinstance(error, CtblocksError) else f"{file}: {type(error).__name__}: {error}"
            return Entry(name, "refused", reason), [{"record": name, "status": "failed", "reason": reason}]
    doubts = {f"{each.name}: {doubt}" for each in correction.estimates for doubt in each.doubts}
    general = [text for text in dict.fromkeys(str(each.message) for each in caught) if text not in doubts]
    rows = []
    for channel, estimate in zip(correction.channels, correction.estimates, strict=True):
        fault = correction.findings.fault(channel.number)
        figures = {f"fault_{key}": value for key, value in fault.summary().items()} if fault else {}
        if channel.number not in correction.findings.rebuilt:  # A sum that is truly zero has no error in percent.
            current = correction.findings.currents[channel.number]
            figures["change_pct"] = nrmse(current.read, current.true) if current.is_changed else 0.0
        rows.append(
            _row(file, estimate, general)
            | figures
            | {"record": name, "event": correction.findings.kind(channel.number)}
        )
    return _entry(correction, name, out.name), rows


def _entry(correction: Correction, name: str, folder: str) -> Entry:
    page, start = correction.page(), correction.record.start
    own = [each for number, each in correction.findings.currents.items() if number not in correction.findings.rebuilt]
    errors = [nrmse(each.read, each.true) for each in own if each.estimate.saturated.any()]
    outcome: Outcome = "saturated" if errors else "unsure" if page.tone in ("unsure", "bad") else "healthy"
    began = start.isoformat(" ", "seconds") if start else ""
    return Entry(name, outcome, " ".join(page.opening), max(errors, default=0.0), folder, began)


def _row(file: Path, estimate: Estimate, general: list[str]) -> Row:
    return estimate.summary() | {
        "channel": estimate.name,
        "status": "failed" if estimate.failure else "ok",
        "first_saturated": estimate.intervals[0][0] if estimate.intervals else None,
        "peak_measured": peak(estimate.measured),
        "peak_corrected": peak(estimate.values),
        "warnings": " ".join([*estimate.doubts, *general]),
        "reason": estimate.failure and f"{file}: {estimate.name}: {estimate.failure}",
    }
