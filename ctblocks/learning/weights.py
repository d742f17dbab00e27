"""Trained weights for the per-sample method."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from ctblocks.ct.model import CtModel
from ctblocks.estimators.window.network import WindowNetwork
from ctblocks.learning.networks import Network, Shapes
from ctblocks.learning.recipe import Recipe
from ctblocks.outputs.array_file import About, load_arrays, require_shapes, save_arrays
from ctblocks.signal import Array

FORMAT_VERSION = 1
DEFAULT_WEIGHTS = "gnn"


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
        about = {
            "format": FORMAT_VERSION,
            "command": self.command,
            "ct": self.ct.model_dump(exclude_defaults=True),
            "states": self.states,
            "recipe": self.recipe.model_dump(),
            "validation_loss": self.validation_loss,
        }
        return save_arrays(file, about, self.arrays, inputs)

    @classmethod
    def from_file(cls, about: About, stored: dict[str, np.ndarray], path: Path) -> "Weights":
        recipe, ct, states = Recipe(**about["recipe"]), CtModel(**about["ct"]), tuple(about["states"])
        arrays = {name: array.astype(np.float64) for name, array in stored.items()}
        weights = cls(recipe, ct, states, arrays, about["command"], about["validation_loss"], path)
        require_shapes(arrays, weights.shapes())
        return weights


def load_weights(reference: Weights | str | Path) -> Weights:
    return reference if isinstance(reference, Weights) else load_arrays(reference, Weights.from_file)


def load_either(reference: Weights | WindowNetwork | str | Path) -> Weights | WindowNetwork:
    """For whichever method the file was trained."""

    def build(about: About, arrays: dict[str, np.ndarray], path: Path) -> Weights | WindowNetwork:
        return (WindowNetwork if about.get("method") == "window" else Weights).from_file(about, arrays, path)

    return reference if isinstance(reference, Weights | WindowNetwork) else load_arrays(reference, build)


WeightsFile = Annotated[
    Weights | WindowNetwork, PlainValidator(load_either), PlainSerializer(lambda weights: str(weights.file))
]
