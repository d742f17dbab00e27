"""Trained weights, and their file: a NumPy .npz of plain arrays with one JSON text. Loading runs no code."""

import json
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from ctblocks.ct.model import CtModel
from ctblocks.errors import InputError, Location
from ctblocks.learning.networks import Network, Shapes
from ctblocks.learning.recipe import Recipe
from ctblocks.outputs import output_folder
from ctblocks.shipped import find_file
from ctblocks.signal import Array

FORMAT_VERSION = 1
DEFAULT_WEIGHTS = "gnn"
_MAX_BYTES = 50_000_000


@dataclass(frozen=True, eq=False)
class Weights:
    """`arrays` holds the network's parameters, its `graph`, and the `input_` and `output_` `mean` and `scale`."""

    recipe: Recipe
    ct: CtModel
    states: tuple[str, ...]
    arrays: dict[str, Array]
    command: str
    validation_loss: float
    file: Path | None = None

    @property
    def network(self) -> Network:
        return self.recipe.network(len(self.states))

    def shapes(self) -> Shapes:
        size, rows = len(self.states), {"input": self.recipe.features, "output": 1}
        scaling = {f"{side}_{what}": (rows[side], size) for side in rows for what in ("mean", "scale")}
        return self.network.shapes() | scaling | {"graph": (size, size)}

    def save(self, file: str | Path, inputs: tuple[Path, ...] = ()) -> Path:
        file = Path(file)
        about = {
            "format": FORMAT_VERSION,
            "command": self.command,
            "ct": self.ct.model_dump(exclude_defaults=True),
            "states": self.states,
            "recipe": self.recipe.model_dump(),
            "validation_loss": self.validation_loss,
        }
        with output_folder(file.parent, inputs) as scratch, (scratch / file.name).open("wb") as stream:
            np.savez_compressed(stream, about=np.array(json.dumps(about)), **self.arrays)  # type: ignore[arg-type]
        return file


def load_weights(reference: Weights | str | Path) -> Weights:
    if isinstance(reference, Weights):
        return reference
    if not isinstance(reference, str | Path):
        raise InputError(f"'{reference}' is not a file name", "Name a file from 'ctblocks train'")
    path = find_file(reference, "models", ".npz")
    try:
        return _read(path)
    except InputError as error:
        raise InputError(error.cause, error.remedy, Location(path)) from None
    except (OSError, ValueError, KeyError, TypeError, EOFError, MemoryError, RuntimeError, zipfile.error, zlib.error):
        raise InputError("this is not a whole weights file", "Make one with 'ctblocks train'", Location(path)) from None


def _read(path: Path) -> Weights:
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MAX_BYTES:
            raise InputError(f"the weights unpack to more than {_MAX_BYTES // 10**6} MB", "Train a smaller network")
    with np.load(path, allow_pickle=False) as stored:
        about = json.loads(str(stored["about"]))
        if about["format"] != FORMAT_VERSION:
            cause = f"the weights have format {about['format']}, and this version reads {FORMAT_VERSION}"
            raise InputError(cause, "Upgrade ctblocks, or train them again")
        arrays = {name: stored[name].astype(np.float64) for name in stored.files if name != "about"}
    recipe, ct, states = Recipe(**about["recipe"]), CtModel(**about["ct"]), tuple(about["states"])
    weights = Weights(recipe, ct, states, arrays, about["command"], about["validation_loss"], path)
    shapes = {name: array.shape for name, array in arrays.items() if np.isfinite(array).all()}
    if shapes != weights.shapes():
        raise ValueError("the arrays do not fit the network")
    return weights


WeightsFile = Annotated[Weights, PlainValidator(load_weights), PlainSerializer(lambda weights: str(weights.file))]
