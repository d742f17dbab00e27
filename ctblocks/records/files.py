"""Naming and placing the files that are written."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ctblocks.errors import InputError, Location
from ctblocks.inputs.text import printable
from ctblocks.outputs.files import output_folder

_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com[0-9¹²³]|lpt[0-9¹²³])(\..*)?", re.IGNORECASE)


def safe_file_name(text: str) -> str:
    """Text from a record as one file name that Windows accepts too. Different texts can give the same name."""
    name = re.sub(r"[^\w.+()-]+", "_", printable(text))
    name = name.encode("utf-8")[:120].decode("utf-8", errors="ignore").strip("._-") or "unnamed"
    return f"_{name}" if _WINDOWS_DEVICE.fullmatch(name) else name


@contextmanager
def new_files(
    paths: Sequence[Path], overwrite: bool, sources: Iterable[Path] = (), outdated: Iterable[str] = ()
) -> Iterator[list[Path]]:
    """Yield scratch paths that take the place of `paths`, all in one folder, once every one is written."""
    with output_folder(paths[0].parent, sources, outdated if overwrite else ()) as scratch:
        for path in paths:
            if path.exists() and not overwrite:
                raise InputError(
                    "this file exists already", "Choose another name, or pass overwrite=True", Location(path)
                )
        yield [scratch / path.name for path in paths]
