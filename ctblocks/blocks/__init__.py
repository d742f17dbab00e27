"""The blocks that come with ctblocks. Importing a block's class is what makes its type known."""

from ctblocks.blocks.distance import Distance
from ctblocks.blocks.estimation import Estimator, Solver, SolverBlock
from ctblocks.blocks.fault import Fault, GeneratorFault, ThreePhaseFault
from ctblocks.blocks.generated import GeneratedRecord
from ctblocks.blocks.initializers import GnnInitializer, PredictionInitializer, PreviousInitializer, ZeroInitializer
from ctblocks.blocks.linear import AntiAlias, Gain, Integrator, Sum, TransferFunction
from ctblocks.blocks.logic import And, Comparator, Latch, Not, Or, Timer
from ctblocks.blocks.network import Line, Load, PowerSource, PowerTransformer, Voltmeter
from ctblocks.blocks.noise import Noise
from ctblocks.blocks.playback import Playback
from ctblocks.blocks.recorder import Adc, Dropouts, Impulses
from ctblocks.blocks.relays import Differential, Overcurrent, Phasor
from ctblocks.blocks.score import Score
from ctblocks.blocks.sinks import ComtradeWriter, CsvWriter, Scope
from ctblocks.blocks.sources import Harmonics, Inrush
from ctblocks.blocks.switches import Breaker, ShortCircuit
from ctblocks.blocks.transformer import Ct, DeltaCts, VoltageTransformer, WyeCts
from ctblocks.blocks.transformer_differential import TransformerDifferential
from ctblocks.diagram import Result as Result  # Version 0.1 had it here too.
from ctblocks.diagram import Subsystem

__all__ = [
    "Adc",
    "And",
    "AntiAlias",
    "Breaker",
    "Comparator",
    "ComtradeWriter",
    "CsvWriter",
    "Ct",
    "DeltaCts",
    "Differential",
    "Distance",
    "Dropouts",
    "Estimator",
    "Fault",
    "Gain",
    "GeneratedRecord",
    "GeneratorFault",
    "GnnInitializer",
    "Harmonics",
    "Impulses",
    "Inrush",
    "Integrator",
    "Latch",
    "Line",
    "Load",
    "Noise",
    "Not",
    "Or",
    "Overcurrent",
    "Phasor",
    "Playback",
    "PowerSource",
    "PowerTransformer",
    "PredictionInitializer",
    "PreviousInitializer",
    "Scope",
    "Score",
    "ShortCircuit",
    "Solver",
    "SolverBlock",
    "Subsystem",
    "Sum",
    "ThreePhaseFault",
    "Timer",
    "TransferFunction",
    "TransformerDifferential",
    "VoltageTransformer",
    "Voltmeter",
    "WyeCts",
    "ZeroInitializer",
]
