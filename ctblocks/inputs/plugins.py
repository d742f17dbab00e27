"""Users' own blocks, cores and methods: from installed packages, or from a Python file that the user names.

Defining a class is what makes it known, so a plugin only has to be imported. No scenario or CT file can name one.
"""

import ast
import importlib.util
import sys
import traceback
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

from ctblocks.errors import CtblocksError, InputError, Location, warn

ENTRY_POINTS = "ctblocks.plugins"
Known = TypeVar("Known", bound=type)
_files: list[Path] = []
_as_loaded: dict[Path, dict[Path, bytes]] = {}


def load_plugin(file: str | Path) -> None:
    """Run a Python file that defines blocks, cores or methods, once. The workers of a sweep then run it too.

    It may import the modules and packages beside it.
    """
    path = Path(file).resolve()
    if path in _files:
        require_unchanged(path)
        return
    if not (path.is_file() and path.suffix in (".py", ".pyc")):
        raise InputError("this is not a Python file", "Name a .py file that defines blocks", Location(file))
    # Last on the path, so that nothing in the user's folder takes the place of a library.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    importlib.invalidate_caches()
    for name, neighbour in _neighbours(path).items():
        if not _imports_as(name, neighbour):
            warn(f"{file}: 'import {name}' gives another module of that name, not the one beside it. Rename yours.")
    try:
        _execute(path)
    except (Exception, SystemExit) as error:
        place = _last_line_in(error, _sources(path)) or Location(path)
        place = Location(file, place.line) if place.file == path else place
        if isinstance(error, SystemExit):
            remedy = "Put what it does as a script under 'if __name__ == \"__main__\":'"
            raise InputError("the plugin ends the program as it loads", remedy, place) from None
        remedy = "Write it as 'import NAME'" if "attempted relative import" in str(error) else "Correct the plugin"
        raise InputError(f"{type(error).__name__}: {error}", remedy, place) from None
    _files.append(path)
    _as_loaded[path] = {source: source.read_bytes() for source in _sources(path)}


def require_unchanged(plugin: Path) -> None:
    """A notebook or a Dask worker outlives an edit, and would go on giving the results of the old code."""
    for source, content in _as_loaded[plugin].items():
        if source.is_file() and source.read_bytes() != content:
            remedy = "Restart Python, and any Dask workers, so that the new code runs"
            raise InputError("this file has changed since it was loaded", remedy, Location(source))


def plugin_files() -> tuple[Path, ...]:
    return tuple(_files)


def plugin_sources() -> set[Path]:
    """The plugins, and the files beside them that they import."""
    return {source for path in _files for source in _sources(path)}


def plugin_failure(error: Exception) -> CtblocksError | None:
    """The error as one message, if it came through a plugin's code."""
    place = _last_line_in(error, plugin_sources())
    return CtblocksError(f"{type(error).__name__}: {error}", "Correct the plugin", place) if place else None


def register(known: dict[str, Known], name: str, new: Known, what: str) -> None:
    """A class that is defined again, as when a notebook's cell is run again, replaces itself without a word."""
    before, after = (f"{each.__module__}.{each.__qualname__}" for each in (known.get(name, new), new))
    if before != after:
        warn(f"the {what} '{name}' was {before}, and is now {after}. Give one another name to keep both.")
    known[name] = new


def require_complete(kind: type, what: str) -> None:
    if missing := sorted(getattr(kind, "__abstractmethods__", ())):
        raise InputError(f"{what} has no {' and no '.join(map(repr, missing))}", f"Add it to the class {kind.__name__}")


@cache
def load_installed() -> None:
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINTS):
        try:
            entry.load()
        except Exception as error:  # One broken package must not stop every command.
            warn(f"the plugin '{entry.name}' did not load, and is left out: {type(error).__name__}: {error}")


def _execute(path: Path) -> None:
    """Under its own name where that is free, so that importing it as well does not run it twice."""
    if _imports_as(path.stem, path):
        importlib.import_module(path.stem)
    elif (spec := importlib.util.spec_from_file_location(f"ctblocks_plugin_{len(_files)}", path)) and spec.loader:
        sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[spec.name])


def _imports_as(name: str, path: Path) -> bool:
    with suppress(ValueError):  # A module that was made without a spec
        if name.isidentifier() and (spec := importlib.util.find_spec(name)):
            places = [spec.origin, *(spec.submodule_search_locations or ())]
            return any(Path(place).resolve() == path for place in places if place)
    return False


def _neighbours(plugin: Path) -> dict[str, Path]:
    """By name, the modules and packages beside a plugin that it imports, itself or through one of them."""
    found: dict[str, Path] = {}
    waiting = [plugin]
    for file in waiting:
        for name in _imported_names(file):
            package, module = plugin.with_name(name), plugin.with_name(f"{name}.py")
            is_package = (package / "__init__.py").is_file() or (package.is_dir() and _imports_as(name, package))
            if name not in found and name != "ctblocks" and (is_package or module.is_file()):
                found[name] = package if is_package else module
                waiting += _python_files(found[name])
    return found


def _imported_names(file: Path) -> Iterator[str]:
    with suppress(OSError, SyntaxError, ValueError):  # Running it will tell what is wrong.
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (each.name.partition(".")[0] for each in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


def _python_files(place: Path) -> list[Path]:
    return sorted(place.rglob("*.py")) if place.is_dir() else [place]


def _sources(plugin: Path) -> set[Path]:
    return {plugin, *(file for place in _neighbours(plugin).values() for file in _python_files(place))}


def _last_line_in(error: BaseException, files: set[Path]) -> Location | None:
    places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError) and error.filename:
        places.append((error.filename, error.lineno))
    lines = (Location(Path(file).resolve(), line) for file, line in reversed(places))
    return next((line for line in lines if line.file in files), None)
