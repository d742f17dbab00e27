"""What a folder has to offer: its scenarios, CT files and records, beside the shipped ones."""

import itertools
import re
from functools import lru_cache
from pathlib import Path

from ctblocks.errors import InputError, noting
from ctblocks.inputs.confinement import is_under
from ctblocks.inputs.shipped import shipped_folder
from ctblocks.inputs.text import read_text
from ctblocks.inputs.yaml_file import MAX_BYTES
from ctblocks.records.opening import LISTED

YAML = (".yaml", ".yml")
_MOST_LISTED = 200


def scenario_files(folder: Path) -> list[Path]:
    return _with_keys(folder, "blocks")


def ct_choices(folder: Path) -> list[str]:
    return _choices(folder, shipped_folder("models"), "ratio", "base")


def subsystem_choices(folder: Path) -> list[str]:
    return _choices(folder, shipped_folder("scenarios"), "inputs", "outputs")


def record_choices(folder: Path) -> list[str]:
    own = [path.relative_to(folder).as_posix() for path in _files(folder, LISTED)]
    return own + [path.stem for path in _files(shipped_folder("scenarios"), LISTED)]


def _choices(folder: Path, shipped: Path, *keys: str) -> list[str]:
    own = [path.relative_to(folder).as_posix() for path in _with_keys(folder, *keys)]
    return own + [path.stem for path in _with_keys(shipped, *keys)]


def _files(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """In the folder itself and one level down. A home folder can hold millions further in."""
    paths = itertools.chain(folder.glob("[!.]*"), itertools.islice(folder.glob("[!.]*/[!.]*"), 10 * _MOST_LISTED))
    return sorted(
        itertools.islice(
            (path for path in paths if path.suffix.lower() in suffixes and is_under(path, folder)), _MOST_LISTED
        )
    )


def _with_keys(folder: Path, *keys: str) -> list[Path]:
    files = [path for path in _files(folder, YAML) if path.is_file()]
    return [path for path in files if _top_keys(path, path.stat().st_mtime_ns) & {*keys}]


@lru_cache(maxsize=4 * _MOST_LISTED)
def _top_keys(path: Path, changed: int) -> set[str]:
    """Found without parsing, so that a file with a slip in it is still listed."""
    try:
        with noting(quietly=True):
            return set(re.findall(r"^(\w+) *:", read_text(path, max_bytes=MAX_BYTES), re.MULTILINE))
    except InputError:
        return set()
