"""Users' own blocks, cores and methods: from installed packages, or from a Python file that the user names.

Defining a class is what makes it known, so a plugin only has to be imported. No scenario or CT file can name one.
"""

import importlib.util
import sys
import traceback
from functools import cache
from pathlib import Path

from ctblocks.errors import InputError, Location, warn

ENTRY_POINTS = "ctblocks.plugins"
_files: list[Path] = []


def load_plugin(file: str | Path) -> None:
    """Run a Python file, once. The workers of a sweep then run it too."""
    path = Path(file).resolve()
    if path in _files:
        return
    name = f"ctblocks_plugin_{len(_files)}"
    spec = importlib.util.spec_from_file_location(name, path) if path.is_file() else None
    if spec is None or spec.loader is None:
        raise InputError("this is not a Python file", "Name a .py file that defines blocks", Location(file))
    sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(sys.modules[name])
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        raise InputError(f"{type(error).__name__}: {error}", "Correct the plugin", Location(file, line)) from None
    _files.append(path)


def plugin_files() -> tuple[Path, ...]:
    return tuple(_files)


@cache
def load_installed() -> None:
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINTS):
        try:
            entry.load()
        except Exception as error:  # One broken package must not stop every command.
            warn(f"the plugin '{entry.name}' did not load, and is left out: {type(error).__name__}: {error}")
