"""A record's files, dropped on the page, as a new folder under the editor's own."""

import shutil
from io import BufferedIOBase
from pathlib import Path, PureWindowsPath

from ctblocks.errors import InputError, Location, located
from ctblocks.inputs.confinement import require_allowed
from ctblocks.records import limits, safe_file_name
from ctblocks.records.opening import SUFFIXES

FOLDER = "dropped-records"
MAX_FILES, MAX_TOTAL_BYTES = 200, 2 * limits.MAX_DATA_BYTES
_NOTES = (".hdr", ".inf")  # COMTRADE's header and information files
_MAX_BYTES = dict.fromkeys((".cfg", *_NOTES), limits.MAX_CONFIG_BYTES)
_MAX_BYTES |= dict.fromkeys((".dat", ".cff"), limits.MAX_DATA_BYTES)
_MAX_BYTES |= dict.fromkeys((".zip", ".zic"), limits.MAX_ARCHIVE_BYTES)
_CHUNK = 1 << 20


class Upload:
    """The names and sizes are checked before a byte is taken."""

    def __init__(self, root: Path, files: list[tuple[str, int]]) -> None:
        if not 0 < len(files) <= MAX_FILES or sum(size for _, size in files) > MAX_TOTAL_BYTES:
            remedy = f"Drop from 1 to {MAX_FILES} files, of {MAX_TOTAL_BYTES / 1e9:g} GB in all"
            raise InputError(f"these {len(files)} files cannot be taken at once", remedy)
        names = [_checked_name(*file) for file in files]
        if len({name.lower() for name in names}) < len(names):
            raise InputError("two of the files have the same name", "Rename one, or drop them in turn")
        self._waiting = {index: (name, size) for index, (name, (_, size)) in enumerate(zip(names, files, strict=True))}
        self.folder = unused_path(require_allowed(root / FOLDER) / Path(names[0]).stem)
        try:
            self.folder.mkdir(parents=True)
        except OSError as error:
            remedy = "Start the editor in a folder that you may write to"
            raise InputError(f"cannot write here: {error.strerror}", remedy, Location(root)) from None

    def receive(self, index: int, stream: BufferedIOBase, length: int) -> None:
        """If a file does not arrive whole, the upload is discarded."""
        try:
            name, left = self._waiting.pop(index, ("", -1))
            if length != left:
                raise InputError("this is not a file that was announced", "Drop the files again")
            with (self.folder / name).open("xb") as file:
                while left and (chunk := stream.read(min(left, _CHUNK))):
                    left -= file.write(chunk)
            if left:
                raise InputError(f"'{name}' did not arrive whole", "Drop the files again")
        except (InputError, OSError):
            self.discard()
            raise

    def require_whole(self) -> None:
        if self._waiting:
            raise InputError("not all of the files have arrived", "Drop them again")

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        if self.folder.parent.is_dir() and not any(self.folder.parent.iterdir()):
            self.folder.parent.rmdir()


def unused_path(wanted: Path, suffix: str = "") -> Path:
    """With -2, -3 and so on after the name, if need be."""
    path, number = wanted.with_name(wanted.name + suffix), 1
    while path.exists() or path.is_symlink():
        path = wanted.with_name(f"{wanted.name}-{(number := number + 1)}{suffix}")
    return path


def _checked_name(name: str, size: int) -> str:
    path = PureWindowsPath(name)  # It takes either kind of slash for a separator.
    with located(Location(name)):
        if (suffix := path.suffix.lower()) not in (*SUFFIXES, *_NOTES):
            raise InputError("this is not named like a record", "Drop a .cfg with its .dat, a .cff, a table or a .zip")
        if not 0 <= size <= (most := _MAX_BYTES.get(suffix, limits.MAX_CSV_BYTES)):
            raise InputError(
                f"the file is larger than the limit of {most:,} bytes", "Export a smaller part of the record"
            )
    return safe_file_name(path.stem) + path.suffix
