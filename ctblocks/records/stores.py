"""Where a record's files lie: on the disk, or in a zip archive, which is read in memory and never unpacked."""

import io
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from ctblocks.errors import InputError, Location
from ctblocks.inputs.text import decode, printable, read_bytes
from ctblocks.records.limits import MAX_ARCHIVE_BYTES, MAX_ARCHIVE_FILES

_ENCRYPTED, _UTF8_NAME = 0x1, 0x800  # Flags of the zip format
_DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError, OverflowError
_UNPACK_IT = "Unpack it, and name the record inside"


class Store:
    """The disk."""

    def has(self, path: Path) -> bool:
        return path.exists()

    def beside(self, path: Path) -> list[Path]:
        return list(path.parent.iterdir())

    def read(self, path: Path, max_bytes: int) -> bytes:
        return read_bytes(path, max_bytes=max_bytes)


class Archive(Store):
    """A file in it has the archive's path as its folder: `event.zip/bay/record.cfg`."""

    def __init__(self, path: Path, store: Store) -> None:
        self.path = path
        data = store.read(path, MAX_ARCHIVE_BYTES)
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _DAMAGE:
            raise InputError("this is no zip archive, or a damaged one", _UNPACK_IT, Location(path)) from None
        if len(entries := self._zip.infolist()) > MAX_ARCHIVE_FILES:
            raise InputError(f"the archive holds over {MAX_ARCHIVE_FILES:,} files", _UNPACK_IT, Location(path))
        self.members: dict[Path, zipfile.ZipInfo] = {}
        for entry in entries:
            parts = [part for part in _name(entry).replace("\\", "/").replace(":", "_").split("/") if part.strip(".")]
            if entry.is_dir() or not parts or parts[0] == "__MACOSX" or parts[-1].startswith("."):
                continue
            if self.members.setdefault(path.joinpath(*parts), entry) is not entry:
                cause = f"the archive holds two files named {printable(parts[-1])}"
                raise InputError(cause, _UNPACK_IT, Location(path))

    def has(self, path: Path) -> bool:
        return path in self.members

    def beside(self, path: Path) -> list[Path]:
        return [member for member in self.members if member.parent == path.parent]

    def read(self, path: Path, max_bytes: int) -> bytes:
        if (entry := self.members.get(path)) is None:
            raise InputError("the archive has no such file", "Check the name and the folder", Location(path))
        if entry.file_size > max_bytes:
            cause = f"the file unpacks to more than the limit of {max_bytes:,} bytes"
        elif entry.flag_bits & _ENCRYPTED:
            cause = "the file is locked with a password"
        elif entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            cause = "the file is packed by another method than Deflate"  # The others unpack with no bound on memory.
        else:
            with suppress(*_DAMAGE), self._zip.open(entry) as file:
                return file.read(entry.file_size + 1)
            raise InputError("the archive is damaged", "Copy or export it again", Location(path))
        raise InputError(cause, _UNPACK_IT, Location(path))


def _name(entry: zipfile.ZipInfo) -> str:
    """Windows writes names in its own code page, and does not say which."""
    if not (entry.flag_bits & _UTF8_NAME or entry.filename.isascii()):
        with suppress(InputError, UnicodeError):
            return decode(entry.filename.encode("cp437")).text
    return entry.filename
