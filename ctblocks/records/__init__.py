"""Records of currents and voltages, in and out of COMTRADE and CSV files."""

from pathlib import Path

from ctblocks.errors import InputError, Location, located
from ctblocks.records.channel import Channel, StatusChannel
from ctblocks.records.comtrade_reader import read_comtrade
from ctblocks.records.comtrade_writer import write_comtrade
from ctblocks.records.csv_reader import read_csv
from ctblocks.records.csv_writer import write_csv
from ctblocks.records.description import describe
from ctblocks.records.files import safe_file_name
from ctblocks.records.record import Record
from ctblocks.records.sampling import Stretch

_COMTRADE, _TABLES = (".cfg", ".dat", ".cff"), (".csv", ".tsv", ".txt")
SUFFIXES = _COMTRADE + _TABLES

__all__ = [
    "SUFFIXES",
    "Channel",
    "Record",
    "StatusChannel",
    "Stretch",
    "describe",
    "read_record",
    "safe_file_name",
    "write_comtrade",
    "write_csv",
]


def read_record(path: str | Path, *, encoding: str | None = None) -> Record:
    """Read a COMTRADE record (.cfg, .dat or .cff) or a table (.csv, .tsv or .txt).

    `encoding` overrules the one that is detected. What had to be mended is listed in the record's `repairs`.
    """
    path = Path(path)
    with located(Location(path)):
        if path.suffix.lower() in _COMTRADE:
            return read_comtrade(path, encoding)
        if path.suffix.lower() in _TABLES:
            return read_csv(path, encoding)
        raise InputError(
            "this is not named like a record",
            "Give a COMTRADE file (.cfg, .dat or .cff), or a table saved as .csv, .tsv or .txt",
        )
