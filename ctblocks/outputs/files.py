"""Writing results: all files of a job or none, and never over an input."""

import json
import math
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ctblocks.errors import InputError, Location

_RELEASE_IT = "Close any program that holds the files, or choose another folder"


@contextmanager
def output_folder(folder: str | Path, inputs: Iterable[Path] = (), outdated: Iterable[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `folder` once the block has ended without an error.

    Files named in `outdated` go at the same time, where an earlier run's would pass for a part of this one's.
    """
    folder = Path(folder)
    created = []
    try:
        created = [path for path in (folder, *folder.parents) if not path.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        with scratch_folder(folder, ".writing-") as scratch:
            yield scratch
            _move_files(scratch, folder, [path for path in inputs if path.exists()], outdated)
    except OSError as error:
        cause = "a file is in the way" if isinstance(error, FileExistsError | NotADirectoryError) else error.strerror
        raise InputError(f"cannot write here: {cause}", _RELEASE_IT, Location(folder)) from None
    finally:
        for path in created:
            with suppress(OSError):  # Only a folder that stayed empty goes.
                path.rmdir()


def require_writable(folder: str | Path) -> None:
    """Fail before a long job, and not after it."""
    with output_folder(folder):
        pass


@contextmanager
def scratch_folder(parent: Path, prefix: str) -> Iterator[Path]:
    """Yield a new folder inside `parent`, with the permissions that any other folder there would have."""
    scratch = _new_folder(parent, prefix)
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _new_folder(parent: Path, prefix: str) -> Path:
    """On Windows, tempfile would keep the files to their owner even once moved, and retry a refusal for hours."""
    folder = parent / f"{prefix}{secrets.token_hex(6)}"
    folder.mkdir()
    return folder


def _move_files(scratch: Path, folder: Path, inputs: list[Path], outdated: Iterable[str]) -> None:
    def is_input(target: Path) -> bool:
        return target.exists() and any(target.samefile(path) for path in inputs)

    moves = {path: folder / path.relative_to(scratch) for path in sorted(scratch.rglob("*")) if path.is_file()}
    for target in moves.values():
        if target.is_dir():
            raise InputError("a folder has the name of an output file", "Choose another folder", Location(target))
        if is_input(target):
            raise InputError("an output would replace this input", "Choose another folder", Location(target))
    spare = [path for path in (folder / name for name in outdated) if not is_input(path)]
    old = [path for path in dict.fromkeys([*moves.values(), *spare]) if path.is_file()]
    _replace_together(moves, [] if len(moves) == 1 and old == [*moves.values()] else old, folder)


def _replace_together(moves: dict[Path, Path], old: list[Path], folder: Path) -> None:
    """Every old file steps aside before a new one comes, so that not even a power cut leaves a mixture of the two.

    Windows refuses to rename a file that a program holds open. Whatever fails, each step is undone.
    """
    aside = _new_folder(folder, "earlier-results-")
    steps = [*((path, aside / path.relative_to(folder)) for path in old), *moves.items()]
    try:
        for source, target in steps:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
    except BaseException as error:
        try:
            for before, after in reversed(steps[: steps.index((source, target)) + 1]):
                if after.exists() and not before.exists():
                    after.replace(before)
        except OSError:
            cause = "the new files could not be put in place, nor the earlier ones put back"
            raise InputError(cause, f"The earlier ones are in {aside}. {_RELEASE_IT}", Location(folder)) from None
        shutil.rmtree(aside, ignore_errors=True)
        if isinstance(error, OSError):
            cause = f"cannot write this file: {error.strerror}. Nothing was changed"
            raise InputError(cause, _RELEASE_IT, Location(moves.get(source, source))) from None
        raise
    shutil.rmtree(aside, ignore_errors=True)


def to_json(content: object) -> str:
    """Strict JSON: a figure that is not finite becomes null."""
    return json.dumps(plain_data(content), indent=2, ensure_ascii=False, allow_nan=False)


def write_json(path: Path, content: object) -> None:
    path.write_text(to_json(content) + "\n", encoding="utf-8")


def plain_data(value: object) -> object:
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays, and a user's tensors
        value = value.tolist()
    if isinstance(value, complex):
        return str(value)
    if isinstance(value, dict):
        return {key: plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(item) for item in value]
    if isinstance(value, Path | str):
        return str(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
