"""The trained network that starts the window method, with its calibration, and their file."""

from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np

from ctblocks.ct.model import CtModel
from ctblocks.errors import InputError
from ctblocks.estimators.initializers import Initializer
from ctblocks.estimators.window.band import BAND_SHAPES, PLAIN_SHAPES
from ctblocks.estimators.window.nodes import FEATURES, GLOBAL_OUTPUTS, NODE_OUTPUTS, Nodes
from ctblocks.estimators.window.proposal import Proposal, propose
from ctblocks.inputs.shipped import shipped_folder
from ctblocks.numerics.sample_graph import SampleGraph
from ctblocks.outputs.array_file import NEWEST_FORMAT, About, load_arrays, require_shapes, save_arrays


class Thresholds(NamedTuple):
    """The first two are log-odds of saturation. `unsure_above` is a stated error, over the current's rms."""

    healthy_below: float
    corrected_above: float
    unsure_above: float


@dataclass(frozen=True, eq=False)
class WindowNetwork(Initializer):
    """`arrays` holds the graph's weights and the band's. `command` is the one that trained it."""

    graph: SampleGraph
    arrays: dict[str, np.ndarray]
    thresholds: Thresholds
    command: str = ""
    file: Path | None = None

    def propose(self, nodes: Nodes) -> Proposal:
        return propose(self.graph, self.arrays, nodes, self.thresholds.healthy_below)

    def guess(self, *_: object) -> NoReturn:
        raise InputError("these weights are for the window method", "Choose that method, or other weights")

    def check(self, ct: CtModel, states: tuple[str, ...]) -> None:
        self.guess()

    def save(self, file: str | Path, inputs: tuple[Path, ...] = ()) -> Path:
        """Half precision halves the file, and is finer than the training's arithmetic."""
        about = {"format": NEWEST_FORMAT, "method": "window", "command": self.command}
        about |= {"graph": asdict(self.graph), "thresholds": self.thresholds._asdict()}
        return save_arrays(file, about, {name: each.astype(np.float16) for name, each in self.arrays.items()}, inputs)

    @classmethod
    def from_file(cls, about: About, stored: dict[str, np.ndarray], path: Path) -> "WindowNetwork":
        graph = window_graph(*(about["graph"][name] for name in ("width", "layers", "shuffled")))
        require_shapes(stored, graph.shapes() | BAND_SHAPES | PLAIN_SHAPES)
        arrays = {name: array.astype(np.float32) for name, array in stored.items()}
        thresholds = Thresholds(*(float(about["thresholds"][name]) for name in Thresholds._fields))
        return cls(graph, arrays, thresholds, about["command"], path)


def window_graph(width: int, layers: int, shuffled: bool) -> SampleGraph:
    return SampleGraph(FEATURES, NODE_OUTPUTS, len(GLOBAL_OUTPUTS), width, min(layers, 256), shuffled)


@cache
def shipped_network() -> WindowNetwork:
    return load_arrays(shipped_folder("models") / "gnn-window.npz", WindowNetwork.from_file)
