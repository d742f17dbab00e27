"""Where the per-sample estimator's solver starts."""

from ctblocks.diagram import PartBlock, Port
from ctblocks.estimators.initializers import Initializer, Prediction, PreviousState, ZeroStart


class InitializerBlock(PartBlock):
    outputs = {"initializer": Port("For an estimator's `initializer`", part=Initializer)}


class ZeroInitializer(InitializerBlock):
    """Starts every sample with all states at zero: the paper's cold start."""

    type = "zero_initializer"

    def part(self) -> Initializer:
        return ZeroStart()


class PreviousInitializer(InitializerBlock):
    """Starts every sample from the states of the one before."""

    type = "previous_initializer"

    def part(self) -> Initializer:
        return PreviousState()


class PredictionInitializer(InitializerBlock):
    """Starts every sample from the circuit moved on a step with its input held. This is the default."""

    type = "prediction_initializer"

    def part(self) -> Initializer:
        return Prediction()
