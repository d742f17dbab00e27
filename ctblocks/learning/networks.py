"""The networks, each written once: on torch's tensors to train, and on CasADi's expressions to run.

An input has a row a feature and a column a state: the reading, which is the same in each column, and perhaps the
prediction. The output is one row. With torch, all have a batch dimension in front.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

Architecture = Literal["gnn", "mlp", "lstm"]
Shapes = dict[str, tuple[int, int]]


class Operations(NamedTuple):
    """What the two libraries spell differently. `flatten` stacks the columns."""

    relu: Callable[[Any], Any]
    tanh: Callable[[Any], Any]
    sum_rows: Callable[[Any], Any]
    flatten: Callable[[Any], Any]
    transpose: Callable[[Any], Any]


@dataclass(frozen=True)
class Network(ABC):
    states: int
    features: int
    width: int
    layers: int

    memory: ClassVar[int] = 1

    @abstractmethod
    def shapes(self) -> Shapes: ...

    @abstractmethod
    def forward(self, do: Operations, weights: Mapping[str, Any], inputs: Sequence[Any]) -> Any:
        """`inputs` are those of the last `memory` samples, oldest first. `weights` also holds the `graph`."""

    @property
    def size(self) -> int:
        return sum(map(math.prod, self.shapes().values()))


def _layer(name: str, outputs: int, inputs: int) -> Shapes:
    return {name: (outputs, inputs), f"{name}_bias": (outputs, 1)}


def _apply(weights: Mapping[str, Any], name: str, values: Any) -> Any:
    return weights[name] @ values + weights[f"{name}_bias"]


class Gnn(Network):
    """Each layer mixes a state's features with the mean of its neighbours'. Each state has its own readout."""

    def shapes(self) -> Shapes:
        shapes = _layer("embedding", self.width, self.features)
        for layer in range(self.layers):
            shapes |= _layer(f"own{layer}", self.width, self.width) | {f"message{layer}": (self.width, self.width)}
        return shapes | {"readout": (self.width, self.states), "readout_bias": (1, self.states)}

    def forward(self, do: Operations, weights: Mapping[str, Any], inputs: Sequence[Any]) -> Any:
        hidden = _apply(weights, "embedding", inputs[-1])
        for layer in range(self.layers):
            messages = weights[f"message{layer}"] @ (hidden @ weights["graph"])
            hidden = do.relu(_apply(weights, f"own{layer}", hidden) + messages)
        return do.sum_rows(weights["readout"] * hidden) + weights["readout_bias"]


class ResidualMlp(Network):
    def shapes(self) -> Shapes:
        shapes = _layer("embedding", self.width, self.features * self.states)
        for layer in range(self.layers):
            shapes |= _layer(f"hidden{layer}", self.width, self.width)
        return shapes | _layer("output", self.states, self.width)

    def forward(self, do: Operations, weights: Mapping[str, Any], inputs: Sequence[Any]) -> Any:
        hidden = _apply(weights, "embedding", do.flatten(inputs[-1]))
        for layer in range(self.layers):
            hidden = hidden + do.relu(_apply(weights, f"hidden{layer}", hidden))
        return do.transpose(_apply(weights, "output", hidden))


class Lstm(Network):
    """One layer, run afresh over the last four samples."""

    memory = 4
    _GATES = ("input", "forget", "cell", "emit")

    def shapes(self) -> Shapes:
        shapes = _layer("output", self.states, self.width)
        for gate in self._GATES:
            shapes |= _layer(gate, self.width, self.features * self.states) | {f"{gate}_back": (self.width, self.width)}
        return shapes

    def forward(self, do: Operations, weights: Mapping[str, Any], inputs: Sequence[Any]) -> Any:
        hidden = cell = 0 * weights["cell_bias"]
        for values in map(do.flatten, inputs):
            sums = {gate: _apply(weights, gate, values) + weights[f"{gate}_back"] @ hidden for gate in self._GATES}
            take, keep, emit = ((1 + do.tanh(sums[gate] / 2)) / 2 for gate in ("input", "forget", "emit"))
            cell = keep * cell + take * do.tanh(sums["cell"])
            hidden = emit * do.tanh(cell)
        return do.transpose(_apply(weights, "output", hidden))


def make_network(architecture: Architecture, states: int, features: int, width: int, layers: int) -> Network:
    """`width` is the GNN's. The others get the width that gives them about as many weights."""
    gnn = Gnn(states, features, width, layers)
    if architecture == "gnn":
        return gnn
    kind = ResidualMlp if architecture == "mlp" else Lstm
    candidates: list[Network] = [kind(states, features, each, layers) for each in range(1, 4 * width)]
    return min(candidates, key=lambda network: abs(network.size - gnn.size))
