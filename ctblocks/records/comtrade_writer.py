"""Writing a record as a COMTRADE .cfg and .dat."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from itertools import pairwise, product
from pathlib import Path
from typing import BinaryIO, Literal

import numpy as np

from ctblocks.errors import InputError, Location, located, suggest, warn
from ctblocks.inputs.text import printable
from ctblocks.records.channel import Channel, StatusChannel
from ctblocks.records.channel_lines import NO_UNIT, SIDE_UNKNOWN
from ctblocks.records.config import DATA_FORMATS, UNKNOWN_CLOCK, Rate
from ctblocks.records.csv_writer import formatted_rows
from ctblocks.records.files import new_files
from ctblocks.records.record import Record
from ctblocks.records.repairs import quoted
from ctblocks.records.samples import binary_row
from ctblocks.records.sampling import simplest_rate
from ctblocks.records.storage import LONGEST_NUMBER, Stored, number_text, rescaled, store
from ctblocks.records.values import MISSING_CODES
from ctblocks.signal import Array

DataFormat = Literal["ascii", "binary", "binary32", "float32"]

# In order of preference: what the most test sets and viewers accept comes first.
_FORMS = (
    (1999, "binary"),
    (1999, "ascii"),
    (2013, "binary"),
    (2013, "binary32"),
    (2013, "float32"),
    (2013, "ascii"),
)
_MOST_RATES = 999
_LONGEST_NAME, _LONGEST_UNIT, _LONGEST_PHASE = 64, 32, 2  # IEEE C37.111, at second hand
_LARGEST_STAMP = 2**32 - 2
_UNKNOWN_START = datetime(1970, 1, 1)


def write_comtrade(
    path: str | Path,
    record: Record,
    *,
    revision: Literal[1999, 2013] | None = None,
    data_format: DataFormat | None = None,
    rescale: bool = False,
    overwrite: bool = False,
) -> list[Path]:
    """Write `path` (a .cfg), its .dat, and a .hdr if the record has a header. Returns the paths.

    Channels that came from a file keep every digit. Left open, revision and format are the plainest that allow this:
    1999 BINARY where it will do, but a 2013 record stays one. A choice that does not allow it is refused, unless
    `rescale` accepts the rounding. Values that are too long for any format keep 12 digits of the channel's peak.
    Computed channels are scaled to fill the format. The record's own source files are never replaced.
    """
    path = Path(path)
    with located(Location(path)):
        if path.suffix.lower() != ".cfg":
            raise InputError("a COMTRADE record is named by its .cfg file", "End the name in .cfg")
        if not (record.analog or record.status):
            raise InputError("the record has no channels", "Add a signal to it")
        year, form, stored = _choose_form(record, revision, data_format, rescale)
        rates = _rate_table(record.time)
        multiplier = _time_multiplier(record.time, has_rates=bool(rates))
        stamps = np.rint(record.time * 1e6 / multiplier)
        if not rates and not np.all(np.diff(stamps) > 0):
            raise InputError("the samples are too unevenly spaced for 32-bit time stamps", "Write a CSV file instead")
        if year == 1999 and record.clock:
            warn("revision 1999 has no place for the record's UTC offset and clock quality, which are left out.")
        data, prose = (path.with_suffix(end.upper() if path.suffix.isupper() else end) for end in (".dat", ".hdr"))
        paths = [path, data, prose] if record.header else [path, data]
        with new_files(paths, overwrite, record.files, [prose.name]) as (cfg, dat, *hdr):
            lines = _config_lines(record, year, form, stored, rates, multiplier)
            cfg.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\r\n")
            with dat.open("wb") as file:
                _write_samples(file, record, year, form, stored, stamps)
            for header in hdr:
                header.write_text(record.header + "\n", encoding="utf-8", newline="\r\n")
    return paths


def _choose_form(
    record: Record, revision: int | None, data_format: str | None, rescale: bool
) -> tuple[int, str, list[Stored]]:
    if revision not in (None, 1999, 2013):
        raise InputError(f"revision {revision!r} cannot be written", "Choose 1999 or 2013")
    if data_format not in (None, *DATA_FORMATS):
        raise InputError(f"'{data_format}' is not a COMTRADE data format", suggest(data_format, DATA_FORMATS))
    if revision is None and (record.revision or 0) >= 2013:
        revision = 2013
    forms = [(year, form) for year, form in _FORMS if revision in (None, year) and data_format in (None, form)]
    if not forms:
        raise InputError(f"revision 1999 has no {data_format} format", "Choose revision 2013")
    for channel in record.analog:
        if np.any(abs(channel.values) > 1e60):
            raise InputError(f"{quoted(channel.name)} has infinite or absurd values", "Mark such samples with NaN")
    for may_shift, (year, form) in product((False, True), forms):
        stored = []
        for channel in record.analog:
            if (kept := store(channel, year, form, may_shift)) is None:
                break
            stored.append(kept)
        else:
            return year, form, stored
    if rescale:
        year, form = forms[0]
        return year, form, [store(each, year, form, may_shift=True) or rescaled(each, form) for each in record.analog]
    raise InputError(
        f"{year} {form.upper()} cannot hold {quoted(channel.name)} without loss",
        "Leave the revision and the data format open, or accept the rounding with rescale=True",
    )


def _rate_table(time: Array) -> list[Rate]:
    """Rates that give these times, or none if the sampling is uneven. A gap is one sample at a very low rate."""
    steps = np.diff(time)
    if not steps.size:
        return [Rate(1.0, 1)]
    if hertz := simplest_rate(time, 1e-7 * steps[0]):
        return [Rate(hertz, len(time))]
    rounding = 8 * float(np.spacing(time[-1]))
    changes = np.flatnonzero(abs(np.diff(steps)) > rounding + 1e-9 * steps[1:]) + 1
    if len(changes) >= min(_MOST_RATES, max(3, len(steps) / 8)):
        return []
    rates = []
    for first, last in pairwise([0, *changes.tolist(), len(steps)]):
        part = time[first : last + 1]
        hertz = simplest_rate(part, rounding) or simplest_rate(part, 1e-6 * steps[first])
        if hertz is None:
            return []
        rates.append(Rate(hertz, last + 1))
    return rates


def _time_multiplier(time: Array, has_rates: bool) -> float:
    """Stamps count microseconds if they can, and less where they alone must carry finer times."""
    finest = math.ceil(math.log10(max(time[-1] * 1e6 / _LARGEST_STAMP, 1e-6)))
    for power in range(max(finest, 0), finest - 1, -1):
        stamps = time * 1e6 / 10.0**power
        if np.all(np.diff(stamps) >= 10) if has_rates else np.all(abs(stamps - np.rint(stamps)) < 1e-5):
            break
    return 10.0**power


def _config_lines(
    record: Record, revision: int, data_format: str, stored: list[Stored], rates: list[Rate], multiplier: float
) -> list[str]:
    analog, status = len(record.analog), len(record.status)
    start = record.start or _UNKNOWN_START
    trigger = start + timedelta(seconds=max(record.trigger or 0.0, (datetime.min - start).total_seconds()))
    return [
        _line(*map(_shortened, (record.station, record.device)), revision),
        f"{analog + status},{analog}A,{status}D",
        *(
            _analog_line(number, *parts, revision)
            for number, parts in enumerate(zip(_names(record.analog), record.analog, stored, strict=True), 1)
        ),
        *(
            _line(number, name, channel.phase[:_LONGEST_PHASE], _shortened(channel.component), int(channel.normal))
            for number, (name, channel) in enumerate(zip(_names(record.status), record.status, strict=True), 1)
        ),
        _line(record.frequency or 0),
        _line(len(rates)),
        *(_line(*rate) for rate in rates or [Rate(0, len(record))]),
        *(f"{moment:%d/%m}/{moment.year:04},{moment:%H:%M:%S.%f}" for moment in (start, trigger)),
        data_format.upper(),
        _line(multiplier),
        *((record.clock or UNKNOWN_CLOCK) if revision == 2013 else ()),
    ]


def _analog_line(number: int, name: str, channel: Channel, stored: Stored, revision: int) -> str:
    component = channel.component if channel.side else f"{channel.component} {SIDE_UNKNOWN}"
    unit, skew = channel.unit.strip()[:_LONGEST_UNIT] or NO_UNIT, float(f"{channel.skew * 1e6:.12g}")
    limits = _limit(stored.lowest, revision, ROUND_FLOOR), _limit(stored.highest, revision, ROUND_CEILING)
    return _line(
        number, name, channel.phase[:_LONGEST_PHASE], _shortened(component), unit, *stored.scaling, skew,
        *limits, *(channel.ratio or (1, 1)), "P" if channel.side == "primary" else "S",
    )  # fmt: skip


def _limit(code: float, revision: int, outwards: str) -> str:
    """Whole in 1999, and never so rounded that a sample lies outside it."""
    if revision == 1999:
        return str(int(Decimal(code).to_integral_value(outwards)))
    rounded = (float(Context(digits, outwards).create_decimal(number_text(code))) for digits in range(17, 0, -1))
    return next(text for text in map(number_text, rounded) if len(text) <= LONGEST_NUMBER)


def _names(channels: Sequence[Channel | StatusChannel]) -> list[str]:
    """Names that differed still do once they are shortened."""
    owners: dict[str, str] = {}
    names = []
    for number, channel in enumerate(channels, 1):
        clashes = owners.setdefault(name := _shortened(channel.name), channel.name) != channel.name
        names.append(_shortened(f"{number} {channel.name}") if clashes else name)
    return names


def _shortened(name: str) -> str:
    """Both ends stay, since they tell a bay, a phase and whether the channel is corrected."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}~{name[-half:]}"


def _line(*fields: str | float) -> str:
    """COMTRADE has no quoting, so a comma in a name becomes a semicolon."""
    return ",".join(
        printable(field).replace(",", ";").strip() if isinstance(field, str) else number_text(field) for field in fields
    )


def _write_samples(
    file: BinaryIO, record: Record, revision: int, data_format: str, stored: list[Stored], stamps: Array
) -> None:
    numbers = np.arange(1, len(record) + 1)
    status = [channel.values for channel in record.status]
    marker = np.nan if (revision, data_format) == (2013, "ascii") else MISSING_CODES[data_format]
    codes = [np.where(np.isnan(channel.codes), marker, channel.codes) + 0.0 for channel in stored]
    if data_format == "ascii":
        formats = ["%d", "%d", *[f"%.{LONGEST_NUMBER}g"] * len(codes), *["%d"] * len(status)]
        for text in formatted_rows([numbers, stamps, *codes, *status], formats):
            file.write(text.replace("nan", "").encode("ascii"))
        return
    rows = np.zeros(len(record), binary_row(data_format, len(codes), len(status)))
    rows["number"], rows["stamp"] = numbers, stamps
    for at, column in enumerate(codes):
        rows["codes"][:, at] = column
    if status:
        packed = np.packbits(np.stack(status, axis=1), axis=1, bitorder="little")
        rows["status"][:, : packed.shape[1]] = packed
    file.write(rows.data)
