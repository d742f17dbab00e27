"""Writing results: all files of a job or none, and never over an input."""

import json
import math
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from ctblocks.errors import InputError, Location


@contextmanager
def output_folder(folder: str | Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` once the block has ended without an error."""
    folder = Path(folder)
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
            yield Path(scratch)
            _move_files(Path(scratch), folder, [path for path in inputs if path.exists()])
    except OSError as error:
        cause = "a file is in the way" if isinstance(error, FileExistsError | NotADirectoryError) else error.strerror
        raise InputError(
            f"cannot write here: {cause}",
            "Close any program that holds the files, or choose another folder",
            Location(folder),
        ) from None
    finally:
        for path in created:
            with suppress(OSError):  # Only a folder that stayed empty goes.
                path.rmdir()


def _move_files(scratch: Path, folder: Path, inputs: list[Path]) -> None:
    moves = {path: folder / path.relative_to(scratch) for path in sorted(scratch.rglob("*")) if path.is_file()}
    for target in moves.values():
        if target.is_dir():
            raise InputError("a folder has the name of an output file", "Choose another folder", Location(target))
        if target.exists() and any(target.samefile(path) for path in inputs):
            raise InputError("an output would replace this input", "Choose another folder", Location(target))
    for path, target in moves.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        path.replace(target)


def to_json(content: object) -> str:
    """Strict JSON: a figure that is not finite becomes null."""
    return json.dumps(plain_data(content), indent=2, ensure_ascii=False, allow_nan=False)


def write_json(path: Path, content: object) -> None:
    path.write_text(to_json(content) + "\n", encoding="utf-8")


def plain_data(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    if isinstance(value, Path | str):
        return str(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
