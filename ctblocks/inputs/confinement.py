"""Keeping a scenario to some folders, for a server that must not show or change the rest of the disk."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from ctblocks.errors import InputError

_folders: ContextVar[tuple[Path, ...]] = ContextVar("folders", default=())


@contextmanager
def confined_to(own: Path, *others: Path) -> Iterator[None]:
    """Inside, a file that is under none of the folders can be neither named in YAML nor read."""
    token = _folders.set((own, *others))
    try:
        yield
    finally:
        _folders.reset(token)


def is_under(path: Path, folder: Path) -> bool:
    """Both as written and with links followed."""
    # The spelling goes first, as following \\host\share would already reach that host.
    written = Path(os.path.normpath(path.absolute()))
    try:
        real = folder.resolve()
        return any(map(written.is_relative_to, (folder, real))) and path.resolve().is_relative_to(real)
    except (OSError, RuntimeError, ValueError):  # A loop of links, or a name that no file can have
        return False


def require_allowed(path: Path) -> Path:
    if (folders := _folders.get()) and not any(is_under(path, folder) for folder in folders):
        remedy = "Copy it into that folder, or start the editor in one that holds both"
        raise InputError(f"'{path}' is outside the folder that the editor was started on", remedy)
    return path
