"""A table of times and values as a record."""

import re
from pathlib import Path

import numpy as np

from ctblocks.errors import InputError, Location
from ctblocks.records.channel import Channel, Scaling
from ctblocks.records.csv_cells import decimal_step
from ctblocks.records.csv_headings import names_time, seconds_in
from ctblocks.records.csv_table import Column, parse_table
from ctblocks.records.limits import MAX_CSV_BYTES
from ctblocks.records.record import Record
from ctblocks.records.repairs import Repairs, quoted
from ctblocks.records.sampling import simplest_rate
from ctblocks.signal import Array
from ctblocks.text import decode, read_bytes

_ROW_COUNT = re.compile(r"(?:n|nr|no|#|№|index|row|samples?(?:[ _]?(?:no|number))?|unnamed: 0)\.?", re.IGNORECASE)
_NAME_THE_UNIT = "Head the column 'time (s)', 'time (ms)' or 'time (us)'"


def read_csv(path: Path, encoding: str | None) -> Record:
    repairs = Repairs()
    text = repairs.text_of(decode(read_bytes(path, max_bytes=MAX_CSV_BYTES), encoding))
    columns, lines = parse_table(text, path, repairs)
    time_column = _time_column(columns)
    time = _seconds(time_column, lines, path, repairs)
    channels: list[Channel] = []
    for at, column in enumerate(columns, 1):
        (name, unit, side), values, _ = column
        if column is time_column or (values is not None and not name and np.isnan(values).all()):
            continue
        if values is None or _is_bookkeeping(column, is_first=at == 1):
            repairs.note(f"Column {quoted(name) if name else at} is no channel, and was left out.")
            continue
        number = len(channels) + 1
        scaling = Scaling(decimal_step(values) or 1.0)
        channels.append(Channel(number, name or f"channel {number}", unit, values, side=side, scaling=scaling))
    if not channels:
        raise InputError("there is no column of values beside the times", "Add one for each channel")
    return Record(time, tuple(channels), file_format="CSV", files=(path,), repairs=repairs.announce(path))


def _time_column(columns: list[Column]) -> Column:
    """The column that is named as the time, or else the first. A count of seconds is finer than a clock."""
    has_phase_t = {"R", "S"} <= {column.heading.name for column in columns}
    named = [
        column for column in columns if names_time(column.heading) and not (has_phase_t and column.heading.name == "T")
    ]
    named = named or [column for column in columns if seconds_in(column.heading.unit) or column.is_clock]
    if not named:
        return next(
            (column for column in columns if column.values is None or not np.isnan(column.values).all()), columns[0]
        )
    best = min(named, key=lambda column: (column.values is None, column.is_clock, column.heading[:2] == ("T", "")))
    for twin in named:
        if twin is not best and twin.heading == best.heading and np.any(twin.values != best.values):
            raise InputError("there are several columns of times, and they differ", "Keep one time base in a file")
    return best


def _is_bookkeeping(column: Column, is_first: bool) -> bool:
    """A second column of times, or one that counts the rows, must not become channel 1."""
    if column.is_clock or (names_time(column.heading) and column.heading.name != "T"):
        return True
    counts = column.values is not None and len(column.values) > 1 and bool(np.all(np.diff(column.values) == 1))
    return counts and bool(_ROW_COUNT.fullmatch(column.heading.name) or (is_first and not column.heading.name))


def _seconds(column: Column, lines: list[int], path: Path, repairs: Repairs) -> Array:
    (name, unit, _), stamps, is_clock = column
    if stamps is None:
        cause = f"column {quoted(name)} does not hold times"
        raise InputError(cause, "Write them as numbers, or as hh:mm:ss.ffffff", Location(path, lines[0]))
    if (blank := np.flatnonzero(np.isnan(stamps))).size:
        raise InputError("the row has no time", "Fill it in, or delete the row", Location(path, lines[blank[0]]))
    steps = np.diff(stamps)
    if (stalls := np.flatnonzero(steps <= 0)).size:
        row = stalls[0] + 1
        cause = f"the time {stamps[row]:.12g} does not come after the {stamps[row - 1]:.12g} of the row above"
        remedy = "Sort the rows by time, delete repeated ones, and save the times with all their decimals"
        raise InputError(
            cause,
            remedy if name and names_time(column.heading) else f"{remedy}. {_NAME_THE_UNIT}",
            Location(path, lines[row]),
        )

    factor = 1.0 if is_clock or not unit else seconds_in(unit)
    if factor is None:
        raise InputError(f"{quoted(unit)} is not a unit of time", _NAME_THE_UNIT)
    if not (unit or is_clock) and steps.size:
        # Taken as seconds, such steps could not hold a power-frequency waveform: they are milliseconds, or a count.
        step = float(np.median(steps))
        if step > 0.0101:
            raise InputError(
                f"the times have no unit, and their step of {step:.4g} is too long for seconds", _NAME_THE_UNIT
            )
        if step > 0.00501:
            repairs.warn(
                f"The times have no unit. They were taken as seconds, which makes {1 / step:.4g} samples a second."
            )
    return _unrounded(stamps, factor, repairs)


def _unrounded(stamps: Array, factor: float, repairs: Repairs) -> Array:
    """Put times back on their even grid where only the rounding of their last decimal parts them from it."""
    time = (stamps - stamps[0]) * factor
    if len(time) < 16:
        return time
    float_spacing = float(np.spacing(abs(stamps).max())) * factor
    resolution = (decimal_step(stamps) or 0.0) * factor + 4 * float_spacing
    step = time[-1] / (len(time) - 1)
    # With coarser decimals than this, a lost row would look like rounding.
    tolerance = resolution if resolution <= 0.5 * step else 4 * float_spacing
    if tolerance > 0.5 * step or (rate := simplest_rate(time, tolerance)) is None:
        return time
    even = np.arange(len(time)) / rate
    if abs(even - time).max() > 1e-3 * step:
        repairs.note(f"The times are rounded, and were put back on an even {rate:.10g} samples a second.")
    return even
