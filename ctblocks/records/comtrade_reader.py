"""Finding the parts of a COMTRADE record, in a pair of files or in one .cff, and putting them together."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ctblocks.errors import InputError, Location, located
from ctblocks.inputs.text import decode, printable, wide_or_marked_encoding
from ctblocks.records.channel import StatusChannel
from ctblocks.records.config import parse_config
from ctblocks.records.control_bytes import CONFIG_OPENING, decode_damaged
from ctblocks.records.limits import MAX_CONFIG_BYTES, MAX_DATA_BYTES
from ctblocks.records.record import Record
from ctblocks.records.repairs import Repairs, counted
from ctblocks.records.samples import read_ascii, read_binary, without_repeats
from ctblocks.records.stores import Store
from ctblocks.records.timebase import rate_table, sample_times
from ctblocks.records.values import analog_channels

# The standard's form is `--- file type: DAT BINARY: 4214 ---`.
_SECTION = re.compile(
    rb"^(?:\xef\xbb\xbf)?[ \t]*-+ *file[ _]*type[ :]*(cfg|inf|hdr|dat)\b([^\r\n]*)(?:\r*\n|\r|\Z)", re.I | re.M
)


class _Part(NamedTuple):
    content: bytes | memoryview
    path: Path
    first_line: int = 1


def read_comtrade(path: Path, encoding: str | None) -> Record:
    """Version 0.1's way in. `read_record` reads more kinds of file."""
    record = comtrade_record(path, Store(), encoding, repairs := Repairs())
    return replace(record, repairs=repairs.announce(path))


def comtrade_record(path: Path, store: Store, encoding: str | None, repairs: Repairs) -> Record:
    if path.suffix.lower() == ".cff":
        parts, encoding = _sections(path, store, encoding)
    else:
        parts = _files(path, store)
    cfg, dat = parts["cfg"], parts["dat"]
    with located(Location(cfg.path)):
        text = repairs.text_of(decode_damaged(bytes(cfg.content), CONFIG_OPENING, encoding, repairs))
        config = parse_config(text, cfg.path, cfg.first_line, repairs)
    with located(Location(dat.path)):
        if config.data_format == "ascii":
            samples = read_ascii(dat.content, config, Location(dat.path, dat.first_line), repairs)
        else:
            samples = read_binary(dat.content, config, repairs)
        samples = without_repeats(samples, repairs)
        if not (rows := len(samples.numbers)):
            raise InputError("there is not one whole sample in the data", "Copy or export the record again")
        rates = rate_table(config, rows, repairs)
        if rows < (declared := rates[-1].last):
            repairs.warn(f"The data hold only {rows:,} of the {declared:,} samples declared.")
        elif rows > declared:
            repairs.warn(f"The data hold {counted(rows - declared, 'row')} past the {declared:,} declared, left out.")
            samples = samples.rows(slice(declared))
        time = sample_times(samples.numbers, samples.stamps, rates, config, repairs)
    return Record(
        time,
        tuple(analog_channels(samples.codes, config, repairs)),
        tuple(
            StatusChannel(number, line.name, values, line.phase, line.component, line.normal)
            for number, (line, values) in enumerate(zip(config.status, samples.status, strict=True), 1)
        ),
        frequency=config.frequency,
        station=config.station,
        device=config.device,
        start=config.start,
        trigger=config.trigger,
        file_format=f"COMTRADE {config.revision} {config.data_format.upper()}",
        header=_header(parts.get("hdr"), repairs),
        clock=config.clock,
        files=tuple(dict.fromkeys(part.path for part in parts.values())),
        revision=config.revision,
    )


def _files(path: Path, store: Store) -> dict[str, _Part]:
    limits = {"cfg": MAX_CONFIG_BYTES, "dat": MAX_DATA_BYTES}
    given = path.suffix[1:].lower()
    parts = {given: _Part(store.read(path, limits[given]), path)}
    other = "dat" if given == "cfg" else "cfg"
    if (partner := _sibling(path, store, other)) is None:
        cause = f"there is no {printable(path.stem)}.{other} beside it"
        raise InputError(cause, "Keep the .cfg and the .dat of a record in one folder, under one name")
    parts[other] = _Part(store.read(partner, limits[other]), partner)
    with suppress(InputError):  # The header is only prose, and never blocks the samples.
        if header := _sibling(path, store, "hdr"):
            parts["hdr"] = _Part(store.read(header, MAX_CONFIG_BYTES), header)
    return dict(sorted(parts.items()))


def _sibling(path: Path, store: Store, extension: str) -> Path | None:
    """The file of the same name with another extension, in any letter case."""
    alike = path.with_suffix(f".{extension.upper() if path.suffix.isupper() else extension}")
    found = []
    with suppress(OSError):
        if store.has(alike):
            return alike
        found = sorted(file for file in store.beside(path) if file.name.casefold() == alike.name.casefold())
    found = [file for file in found if file.stem == path.stem] or found
    if len(found) > 1:
        cause = f"both {printable(found[0].name)} and {printable(found[1].name)} could belong to it"
        raise InputError(cause, "Move or rename the one that does not")
    return found[0] if found else None


def _sections(path: Path, store: Store, encoding: str | None) -> tuple[dict[str, _Part], str | None]:
    """The sections of a .cff, and their encoding. The data come last, and are never searched for headings."""
    data = store.read(path, MAX_DATA_BYTES)
    if wide_or_marked_encoding(data[:64]) not in (None, "utf-8"):
        data, encoding = decode(data, encoding).text.encode("utf-8"), "utf-8"
    headings = []
    for heading in _SECTION.finditer(data, 0, 3 * MAX_CONFIG_BYTES):
        headings.append(heading)
        if heading[1].lower() == b"dat" or len(headings) > 16:
            break
    parts: dict[str, _Part] = {}
    for at, heading in enumerate(headings):
        kind = heading[1].decode("ascii").lower()
        stop = headings[at + 1].start() if at + 1 < len(headings) else len(data)
        content = memoryview(data)[heading.end() : stop]
        size = re.search(rb"(?:binary|float)\w* *: *(\d{1,12})", heading[2], re.I)
        if size and 0 < len(content) - int(size[1]) <= 4:  # A line end after the binary data.
            content = content[: int(size[1])]
        parts.setdefault(kind, _Part(content, path, data.count(b"\n", 0, heading.end()) + 1))
    for kind in ("cfg", "dat"):
        if kind not in parts:
            cause = f"there is no line '--- file type: {kind.upper()} ---'"
            raise InputError(cause, "Check that this is a whole COMTRADE .cff file, with its DAT section last")
    return parts, encoding


def _header(part: _Part | None, repairs: Repairs) -> str:
    """Its encoding is detected apart, since it is often written by another program than the configuration."""
    try:
        return decode(bytes(part.content)).text.strip() if part else ""
    except InputError:
        repairs.note("The header (.hdr) is not text, and was left out.")
        return ""
