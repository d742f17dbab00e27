"""From a name to its record, or to the several that a folder or an archive holds."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ctblocks.errors import InputError, Location, located
from ctblocks.inputs.shipped import shipped_folder
from ctblocks.inputs.text import decode
from ctblocks.records.comtrade_reader import comtrade_record
from ctblocks.records.csv_reader import csv_record, read_workbook
from ctblocks.records.csv_times import Timing
from ctblocks.records.limits import MAX_CSV_BYTES
from ctblocks.records.record import Record
from ctblocks.records.repairs import Repairs, listed
from ctblocks.records.stores import Archive, Store
from ctblocks.records.workbook import is_workbook
from ctblocks.units import parse_quantity

_COMTRADE, _TABLES = (".cfg", ".dat", ".cff"), (".csv", ".tsv", ".txt")
_WORKBOOKS, _ARCHIVES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"), (".zip", ".zic")
SUFFIXES = _COMTRADE + _TABLES + _WORKBOOKS + _ARCHIVES
# A .dat goes with its .cfg, and a .txt among records is mostly a note.
LISTED = (".cfg", ".cff", ".csv", ".tsv", *_WORKBOOKS, *_ARCHIVES)
_DEEPEST = 3  # Archives within archives

Hertz = float | str | None


def read_record(
    path: str | Path, *, encoding: str | None = None, sample_rate: Hertz = None, frequency: Hertz = None
) -> Record:
    """Read a COMTRADE record, a table in text or in a workbook, or a zip archive that holds one of these.

    `archive.zip/name.cfg` names one of several, and `book.xlsx/Sheet` a sheet. `sample_rate` is for a table with no
    times. `frequency` and `encoding` overrule the file's. What had to be mended is listed in the record's `repairs`.
    """
    given, repairs, timing = shipped_record(Path(path)), Repairs(), checked_timing(sample_rate, frequency)
    with located(Location(given)):
        path, store = _only_record(given, repairs)
        record = _read(path, store, encoding, timing, repairs)
    if timing.frequency and record.frequency not in (None, timing.frequency):
        repairs.warn(
            f"The file gives {record.frequency:g} Hz as the power frequency; {timing.frequency:g} Hz was used."
        )
    on_disk = [each for each in (path, *path.parents) if each.is_file() and each not in record.files]
    files, frequency = (*record.files, *on_disk), timing.frequency or record.frequency
    return replace(record, frequency=frequency, files=files, repairs=repairs.announce(given))


def checked_timing(sample_rate: Hertz, frequency: Hertz) -> Timing:
    return Timing(_hertz("--sample-rate", sample_rate, 1, 1e12), _hertz("--frequency", frequency, 10, 1000))


def shipped_record(path: Path) -> Path:
    """A shipped record goes by its name with no extension. Any other path stays as it is."""
    shipped = shipped_folder("scenarios") / f"{path.name[:100]}.cfg"
    return shipped if shipped.is_file() and not path.exists() else path


def holds_several(path: str | Path) -> bool:
    """Whether it is a folder, or an archive with more than one record."""
    path = Path(path)
    return path.is_dir() or (path.suffix.lower() in _ARCHIVES and len(_main_records(records_in(path))) > 1)


def records_in(folder: str | Path) -> list[Path]:
    """Those of a folder or an archive, and of the archives in it."""
    folder = Path(folder)
    if folder.is_dir():
        try:
            found = _records_among([path for path in folder.iterdir() if path.is_file()], Store(), 0)
        except OSError as error:
            raise InputError(f"cannot list this folder: {error.strerror}", "Check its name", Location(folder)) from None
    else:
        archive = Archive(folder, _store_of(folder))
        found = _records_among(list(archive.members), archive, 1)
    if not found:
        cause = "there is no .cfg, .cff or .csv file, no workbook and no archive in it"
        raise InputError(cause, "Name a folder or an archive with records", Location(folder))
    return found


def _records_among(files: list[Path], store: Store, depth: int) -> list[Path]:
    found = []
    for path in sorted(files):
        if path.suffix.lower() in LISTED and not path.name.startswith((".", "~$")):
            inside = []
            if path.suffix.lower() in _ARCHIVES and depth < _DEEPEST:
                with suppress(InputError):  # It stays in the list, and reading it tells what is wrong.
                    archive = Archive(path, store)
                    inside = _records_among(list(archive.members), archive, depth + 1)
            found += inside if len(_main_records(inside)) > 1 else [path]
    return found


def _main_records(records: list[Path]) -> list[Path]:
    """Beside a lone COMTRADE record, a relay's export has tables of its events and settings."""
    others = [path for path in records if path.suffix.lower() not in _TABLES + _WORKBOOKS]
    return others if len(others) == 1 else records


def _store_of(path: Path) -> Store:
    store = Store()
    for parent in reversed(path.parents):
        if parent.suffix.lower() in _ARCHIVES and store.has(parent) and not parent.is_dir():
            store = Archive(parent, store)
    return store


def _only_record(path: Path, repairs: Repairs) -> tuple[Path, Store]:
    for _ in range(_DEEPEST + 1):
        if path.suffix.lower() not in _ARCHIVES:
            return path, _store_of(path)
        main = _main_records(records := records_in(path))
        names = [each.relative_to(path).as_posix() for each in records if main != [each]]
        if len(main) > 1:
            raise InputError(f"the archive holds several records: {listed(names)}", f"Name one, as {main[0]}")
        if names:
            repairs.warn(f"{main[0].name} was read, and {listed(names)} left out. Name a table as {path.name}/NAME.")
        path = main[0]
    raise InputError(f"archives lie more than {_DEEPEST} deep in one another", "Unpack the outer ones")


def _read(path: Path, store: Store, encoding: str | None, timing: Timing, repairs: Repairs) -> Record:
    if path.parent.suffix.lower() in _WORKBOOKS and not path.parent.is_dir():
        return read_workbook(store.read(path.parent, MAX_CSV_BYTES), path, path.name, timing, repairs)
    if path.suffix.lower() in _COMTRADE:
        record = comtrade_record(path, store, encoding, repairs)
        if timing.sample_rate and not np.allclose(np.diff(record.time) * timing.sample_rate, 1, rtol=0.01):
            repairs.warn("A COMTRADE record has its own times, so the sample rate that was given was not used.")
        return record
    if path.suffix.lower() not in _TABLES + _WORKBOOKS:
        remedy = "Give a COMTRADE file (.cfg, .dat or .cff), a table (.csv, .tsv, .txt or a workbook), or a .zip of one"
        raise InputError("this is not named like a record", remedy)
    if is_workbook(data := store.read(path, MAX_CSV_BYTES)):
        return read_workbook(data, path, None, timing, repairs)
    if data.startswith(b"PK\x03\x04"):
        raise InputError("the workbook is damaged", "Save it again, or as CSV")
    return csv_record(repairs.text_of(decode(data, encoding)), path, timing, repairs)


def _hertz(option: str, given: Hertz, least: float, most: float) -> float | None:
    if given is None:
        return None
    with located(Location(option)):
        if not least <= (hertz := parse_quantity(given, "Hz")) <= most:
            raise InputError(f"{given} is out of range", f"Give {least:g} to {most:g} Hz")
    return hertz
