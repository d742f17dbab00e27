"""The file that trained weights are kept in: a NumPy .npz of plain arrays with one JSON text. Loading runs no code."""

import json
import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ctblocks.errors import InputError, Location
from ctblocks.inputs.shipped import find_file
from ctblocks.outputs.files import output_folder

Loaded = TypeVar("Loaded")
About = dict[str, Any]
# Format 1 holds a network for the per-sample method. Format 2 says which method its network is for.
NEWEST_FORMAT = 2
_MAX_BYTES = 50_000_000


def save_arrays(file: str | Path, about: About, arrays: Mapping[str, np.ndarray], inputs: tuple[Path, ...]) -> Path:
    file = Path(file)
    with output_folder(file.parent, inputs) as scratch, (scratch / file.name).open("wb") as stream:
        np.savez_compressed(stream, about=np.array(json.dumps(about)), **arrays)  # type: ignore[arg-type]
    return file


def load_arrays(reference: object, build: Callable[[About, dict[str, np.ndarray], Path], Loaded]) -> Loaded:
    """What `build` makes of a file or a shipped one. It raises ValueError or KeyError at contents that do not fit."""
    if not isinstance(reference, str | Path):
        raise InputError(f"'{reference}' is not a file name", "Name a file from 'ctblocks train'")
    path = find_file(reference, "models", ".npz")
    try:
        return build(*_read(path), path)
    except InputError as error:
        raise InputError(error.cause, error.remedy, Location(path)) from None
    except (OSError, ValueError, KeyError, TypeError, EOFError, MemoryError, RuntimeError, zipfile.error, zlib.error):
        raise InputError("this is not a whole weights file", "Make one with 'ctblocks train'", Location(path)) from None


def require_shapes(arrays: Mapping[str, np.ndarray], shapes: Mapping[str, tuple[int, ...]]) -> None:
    if {name: array.shape for name, array in arrays.items() if np.isfinite(array).all()} != shapes:
        raise ValueError("the arrays do not fit the network")


def _read(path: Path) -> tuple[About, dict[str, np.ndarray]]:
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MAX_BYTES:
            raise InputError(f"the weights unpack to more than {_MAX_BYTES // 10**6} MB", "Train a smaller network")
    with np.load(path, allow_pickle=False) as stored:
        about = json.loads(str(stored["about"]))
        if about["format"] not in range(1, NEWEST_FORMAT + 1):
            cause = f"the weights have format {about['format']}, and this version reads 1 to {NEWEST_FORMAT}"
            raise InputError(cause, "Upgrade ctblocks, or train them again")
        return about, {name: stored[name] for name in stored.files if name != "about"}
