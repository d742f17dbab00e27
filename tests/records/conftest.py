import itertools
import struct
import warnings

import pytest

from ctblocks.errors import CtblocksWarning

IA = "1,IA,A,feeder,A,0.5,1,0,-32767,32767,1200,5,S"


@pytest.fixture(autouse=True)
def unexpected_warnings_fail():
    with warnings.catch_warnings():
        warnings.simplefilter("error", CtblocksWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield


@pytest.fixture(scope="session")
def new_folder(tmp_path_factory):
    """For Hypothesis tests, whose examples would all share one `tmp_path`."""
    root, count = tmp_path_factory.mktemp("records"), itertools.count()

    def make():
        (folder := root / str(next(count))).mkdir()
        return folder

    return make


@pytest.fixture(scope="session")
def pair(new_folder):
    """Writes a small .cfg and .dat without the package's own writer. Each argument replaces one part."""

    def write(
        codes=(10, 20, 30, 40),
        *,
        first="Station,Relay,1999",
        analog=(IA,),
        status=(),
        bits=None,
        frequency="50",
        rates=None,
        dates=("13/02/2024,10:00:00.000000", "13/02/2024,10:00:00.002000"),
        form="ASCII",
        end=("1",),
        numbers=None,
        stamps=None,
        encoding="utf-8",
    ):
        rows = [row if isinstance(row, tuple) else (row,) for row in codes]
        numbers = range(1, len(rows) + 1) if numbers is None else numbers
        stamps = range(0, 1000 * len(rows), 1000) if stamps is None else stamps
        bits = bits or [()] * len(rows)
        counts = f"{len(analog) + len(status)},{len(analog)}A,{len(status)}D"
        lines = [first, counts, *analog, *status, frequency, *(rates or ("1", f"1000,{len(rows)}")), *dates, form, *end]
        data = b""
        for number, stamp, row, states in zip(numbers, stamps, rows, bits, strict=True):
            if form == "ASCII":
                data += ",".join(map(str, (number, stamp, *row, *states))).encode() + b"\r\n"
            else:
                letter = {"BINARY": "h", "BINARY32": "i", "FLOAT32": "f"}[form]
                word = sum(state << at for at, state in enumerate(states))
                data += struct.pack(f"<II{len(row)}{letter}", number, stamp % 2**32, *row)
                data += word.to_bytes(2 * -(-len(status) // 16), "little")
        cfg = new_folder() / "record.cfg"
        cfg.write_bytes(("\r\n".join(lines) + "\r\n").encode(encoding))
        cfg.with_suffix(".dat").write_bytes(data)
        return cfg

    return write


@pytest.fixture(scope="session")
def table(new_folder):
    def write(text, encoding="utf-8"):
        path = new_folder() / "record.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return write
