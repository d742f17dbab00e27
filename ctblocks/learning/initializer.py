"""A trained network inside the compiled step."""

from collections.abc import Hashable

import casadi as ca
from numpy.typing import ArrayLike

from ctblocks.ct.model import CtModel
from ctblocks.errors import InputError, warn
from ctblocks.estimators.initializers import Initializer, Sample
from ctblocks.estimators.window.network import shipped_network
from ctblocks.inputs.shipped import shipped_folder
from ctblocks.learning.networks import Operations
from ctblocks.learning.weights import DEFAULT_WEIGHTS, Weights

_CASADI = Operations(lambda values: ca.fmax(values, 0), ca.tanh, ca.sum1, ca.vec, ca.transpose)


def network_function(weights: Weights) -> ca.Function:
    """From the inputs, side by side and oldest first, and each array in the order of `shapes`, to a row of states."""
    network = weights.network
    arrays = {name: ca.MX.sym(name, *shape) for name, shape in weights.shapes().items()}
    inputs = ca.MX.sym("inputs", network.features, network.states * network.memory)
    scaled = [(each - arrays["input_mean"]) / arrays["input_scale"] for each in ca.horzsplit(inputs, network.states)]
    output = network.forward(_CASADI, arrays, scaled) * arrays["output_scale"] + arrays["output_mean"]
    return ca.Function("network", [inputs, *arrays.values()], [output])


class LearnedStart(Initializer):
    """A network that sees the prediction gives a correction to it; one that sees only the reading gives the states."""

    def __init__(self, weights: Weights) -> None:
        self.weights = weights

    @property
    def key(self) -> Hashable:
        return self.weights.network

    def parameters(self) -> dict[str, ArrayLike]:
        return {f"network_{name}": array for name, array in self.weights.arrays.items()}

    def for_window(self) -> Initializer:
        """The default weights stand for the shipped ones of either method."""
        return shipped_network() if self.weights.file == shipped_folder("models") / f"{DEFAULT_WEIGHTS}.npz" else self

    def check(self, ct: CtModel, states: tuple[str, ...]) -> None:
        trained_on, remedy = self.weights.ct, "'ctblocks train' makes weights for it"
        if states != self.weights.states:
            raise InputError(f"the network fits '{trained_on.name}', and '{ct.name}' has other states", remedy)
        labels = {"name", "description"}
        if ct.model_dump(exclude=labels) != trained_on.model_dump(exclude=labels):
            warn(f"the network was trained on other CT values, so it may start '{ct.name}' badly. {remedy}.")

    def guess(self, sample: Sample) -> ca.SX:
        program, network, function = sample.program, self.weights.network, network_function(self.weights)
        arrays = [program.variable(*shape, name=f"network_{name}") for name, shape in self.weights.shapes().items()]
        outputs = []
        for reading, prediction in zip(ca.horzsplit(sample.readings), ca.horzsplit(sample.prediction), strict=True):
            inputs = program.variable(network.features, network.states * network.memory)
            newest = ca.vertcat(ca.repmat(reading, 1, network.states), prediction.T)[: network.features, :]
            program.assign((inputs, ca.horzcat(inputs, newest)[:, network.states :]))
            outputs.append(program.variable(network.states))
            program.call(function, [inputs, *arrays], [outputs[-1]])
        return ca.horzcat(*outputs) + (sample.prediction if self.weights.recipe.inputs == "prediction" else 0)
