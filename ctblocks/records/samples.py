"""The rows of a COMTRADE data file, as the numbers that it stores."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctblocks.errors import InputError, Location, located
from ctblocks.records.config import Config
from ctblocks.records.limits import check_size
from ctblocks.records.repairs import Repairs, counted, quoted
from ctblocks.signal import Array
from ctblocks.text import decode

BINARY_TYPES = {"binary": "<i2", "binary32": "<i4", "float32": "<f4"}
_NO_STAMP = 0xFFFFFFFF
_SAME_RECORD = "Check that the .cfg and the .dat belong together, and copy or export them again"
_BLANK_FIELD = re.compile(r",[ \t]*(?=,|$)")
_VALUES_AT_ONCE = 2_000_000


class Samples(NamedTuple):
    """`codes` and `status` have one row a channel. A stamp or a code that is blank is NaN."""

    numbers: Array
    stamps: Array
    codes: NDArray[Any]
    status: NDArray[np.bool_]

    def rows(self, chosen: slice | NDArray[np.bool_]) -> "Samples":
        return Samples(self.numbers[chosen], self.stamps[chosen], self.codes[:, chosen], self.status[:, chosen])


def without_repeats(samples: Samples, repairs: Repairs) -> Samples:
    """Drop rows that were written twice, where the sample numbers otherwise count and so can show it."""
    counts = np.diff(samples.numbers)
    twins = np.flatnonzero(counts == 0)
    if not 0 < len(twins) < np.count_nonzero(counts == 1):
        return samples
    same = ~(abs(samples.stamps[twins + 1] - samples.stamps[twins]) > 0)
    repeats = twins[same & np.all(samples.codes[:, twins] == samples.codes[:, twins + 1], axis=0)] + 1
    if repeats.size:
        repairs.note(f"Left out {counted(len(repeats), 'row')} that repeated the one before.")
    return samples.rows(~np.isin(np.arange(len(samples.numbers)), repeats))


def binary_row(data_format: str, analog: int, status: int) -> np.dtype[np.void]:
    """Status bits fill 16-bit words from the lowest bit up. All is little-endian."""
    codes = ("codes", BINARY_TYPES[data_format], (analog,))
    return np.dtype([("number", "<u4"), ("stamp", "<u4"), codes, ("status", "u1", (2 * -(-status // 16),))])


def read_binary(data: bytes | memoryview, config: Config, repairs: Repairs) -> Samples:
    row = binary_row(config.data_format, len(config.analog), len(config.status))
    rows = np.frombuffer(data, row, len(data) // row.itemsize)
    check_size(len(rows), len(config.analog), len(config.status))
    if (
        len(data) >= 16
        and re.fullmatch(rb"[-+0-9eE.\s]*,[-+0-9eE.,\s]*", head := bytes(data[:200]))
        and b"\0" not in head
    ):
        raise InputError(f"the data are text, but declared as {config.data_format.upper()}", _SAME_RECORD)
    numbers = rows["number"].astype(np.float64)
    in_order = np.diff(numbers) == 1
    if not in_order.all():
        rows = rows[: _sound_rows(data, numbers, in_order, row.itemsize, config, repairs)]
    if (spare := bytes(data[len(numbers) * row.itemsize :])).strip(b"\x00\x1a\r\n"):
        repairs.note(f"The data end with {counted(len(spare), 'byte')} short of a whole sample, which were left out.")
    stamps = rows["stamp"].astype(np.float64)
    stamps[stamps == _NO_STAMP] = np.nan
    packed = np.ascontiguousarray(rows["status"])
    bits = np.unpackbits(packed.ravel(), bitorder="little").reshape(len(rows), 8 * packed.shape[1])
    return Samples(numbers[: len(rows)], stamps, rows["codes"].T, bits.view(np.bool_).T[: len(config.status)])


def _sound_rows(
    data: bytes | memoryview, numbers: Array, in_order: NDArray[np.bool_], size: int, config: Config, repairs: Repairs
) -> int:
    """How many rows can be trusted. Sample numbers that stop counting are the only sign of misaligned bytes."""
    declared = config.rates[-1].last
    if not in_order[:3].any():
        for other in range(10, min(len(data) // 2, 4 * size + 64) + 1, 2):
            counts = np.ndarray(min(8, len(data) // other), "<u4", data, strides=other).astype(np.int64)
            if other != size and np.all(np.diff(counts) == 1) and (len(counts) > 3 or len(data) % other == 0):
                raise InputError(f"a sample takes {other} bytes, but the configuration describes {size}", _SAME_RECORD)
        if bytes(data[:4]) == b"\0\0\0\1" and bytes(data[size : size + 4]) == b"\0\0\0\2":
            raise InputError("the data are big-endian, which COMTRADE does not allow", "Export the record as ASCII")
        if len(numbers) != declared:
            raise InputError("neither the size nor the sample numbers fit the configuration", _SAME_RECORD)
        repairs.warn("The sample numbers do not count up. The samples were taken in the order of the file.")
        return declared
    # A counter may skip, wrap or restart, but then it counts on. The padding makes the file's end count as disorder.
    broken = np.concatenate([~in_order, [True, True]])
    lost = np.flatnonzero(broken[:-2] & broken[1:-1] & broken[2:])
    if not lost.size or 0 < declared <= lost[0] + 1:
        return len(numbers)
    if lost[0] + 2 == len(numbers) and 0 < numbers[-1] - numbers[-2] <= declared - numbers[-2]:
        return len(numbers)  # Rows are lost just before the last one.
    # Unless the rest is padding, the damage may begin inside the last row whose number is right.
    sound = int(lost[0]) + (not numbers[lost[0] + 1 :].any())
    repairs.warn(f"The data are blank or damaged after sample {sound:,}, and were read that far.")
    return sound


def read_ascii(data: bytes | memoryview, config: Config, start: Location, repairs: Repairs) -> Samples:
    try:
        text = decode(bytes(data)).text
    except InputError:
        raise InputError("the data are not text, but declared as ASCII", _SAME_RECORD) from None
    analog, status = len(config.analog), len(config.status)
    width = 2 + analog + status
    numbered = [(at, line) for at, line in enumerate(text.split("\n"), start.line or 1) if line.strip(" \t,\x1a")]
    check_size(len(numbered), analog, status)
    _drop_broken_end(numbered, text, config, repairs)

    leading, bits = [np.empty((0, 2 + analog))], [np.empty((0, status), np.bool_)]
    for block in _blocks(numbered, _VALUES_AT_ONCE // width):
        table = _table(block, width, start)
        states = table[:, 2 + analog :]
        if (blank := np.isnan(states)).any():
            repairs.warn("Blank status values were read as 0.")
        if (wrong := np.argwhere((states != 0) & (states != 1) & ~blank)).size:
            row, column = wrong[0]
            cause = f"status channel {column + 1} is {states[row, column]:g}, not 0 or 1"
            raise InputError(cause, _SAME_RECORD, Location(start.file, block[row][0]))
        leading.append(table[:, : 2 + analog].copy())
        bits.append(states == 1)
    columns = np.concatenate(leading).T
    columns[abs(columns) > 1e38] = np.nan
    columns[1, columns[1] == _NO_STAMP] = np.nan
    return Samples(columns[0], columns[1], columns[2:], np.concatenate(bits).T)


def _drop_broken_end(numbered: list[tuple[int, str]], text: str, config: Config, repairs: Repairs) -> None:
    declared = config.rates[-1].last
    while 0 < declared < len(numbered) and not numbered[-1][1].lstrip()[:1].isdigit():
        numbered.pop()
        repairs.note("Text after the last sample was left out.")
    if not numbered:
        return
    number, line = numbered[-1]
    last_fields = line.split(",")[1 + len(config.analog) + len(config.status) :]
    # With no line end, the last field may have lost digits. A status value has only one to lose.
    is_open = len(last_fields) == 1 and text.endswith(line)
    in_doubt = is_open and not config.status
    if not last_fields or (is_open and not line.rstrip()[-1].isdigit()) or (in_doubt and len(numbered) < declared):
        numbered.pop()
        repairs.warn(f"Line {number}, the last of the data, is cut short and was left out.")
    elif in_doubt:
        repairs.note("The last line of the data has no line end. Its last value was taken as complete.")


def _blocks(numbered: list[tuple[int, str]], size: int) -> Iterator[list[tuple[int, str]]]:
    return (numbered[at : at + size] for at in range(0, len(numbered), size))


def _table(block: list[tuple[int, str]], width: int, start: Location) -> Array:
    """NumPy's parser takes tidy lines. Only where it fails is each field looked at."""
    lines = [line for _, line in block]
    for tidied in (lines, (_BLANK_FIELD.sub(",nan", line) for line in lines)):
        try:
            table = np.loadtxt(tidied, delimiter=",", comments=None, ndmin=2)
        except ValueError:
            continue
        if table.shape[1] >= width and np.isnan(table[:, width:]).all():
            return table[:, :width]
    rows = []
    for number, line in block:
        with located(Location(start.file, number)):
            rows.append(_row(line, width))
    return np.array(rows)


def _row(line: str, width: int) -> list[float]:
    fields = [field.strip() for field in line.split(",")]
    if len(fields) < width or any(fields[width:]):
        raise InputError(
            f"the line has {counted(len(fields), 'field')}, but the configuration describes {width}", _SAME_RECORD
        )
    row = []
    for at, field in enumerate(fields[:width]):
        try:
            row.append(float(field or "nan"))
        except ValueError:
            if at != 1:  # The rate can stand in for a time stamp.
                raise InputError(f"{quoted(field)} is not a number", "Correct it, or leave the field blank") from None
            row.append(np.nan)
    return row
