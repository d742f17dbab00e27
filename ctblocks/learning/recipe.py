"""How a network is trained. The defaults are the paper's."""

from typing import Literal

from pydantic import Field

from ctblocks.inputs.settings import Decibels, Number, Settings
from ctblocks.learning.networks import Architecture, Network, make_network


class Recipe(Settings):
    architecture: Architecture = Field("gnn", description="Kind of network")
    inputs: Literal["prediction", "reading"] = Field(
        "prediction", description="The reading with the prediction, or alone"
    )
    shuffle_edges: bool = Field(False, description="Use a random graph with as many edges")
    width: int = Field(32, ge=1, le=128, description="Features a state")
    layers: int = Field(2, ge=1, le=8, description="Message-passing layers")
    samples: int = Field(2000, ge=50, le=1_000_000, description="Examples, of which a fifth judge when to stop")
    snr: tuple[Decibels, ...] = Field((20.0,), min_length=1, description="Noise levels, in equal shares")
    epochs: int = Field(20, ge=1, description="Passes over the examples, at most")
    patience: int = Field(5, ge=1, description="Epochs without a better validation loss before stopping")
    batch: int = Field(32, ge=1, description="Examples a step")
    learning_rate: Number = Field(0.01, gt=0, description="Adam's first rate")
    decay: Number = Field(0.9, gt=0, le=1, description="Factor on the rate after each epoch")
    l2: Number = Field(0.001, ge=0, description="Weight of the squared parameters in the loss")
    seed: int = Field(0, ge=0, description="Seed of the noise, the first weights and the batches")

    @property
    def features(self) -> int:
        return 2 if self.inputs == "prediction" else 1

    def network(self, states: int) -> Network:
        return make_network(self.architecture, states, self.features, self.width, self.layers)
