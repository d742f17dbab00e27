"""The blocks that come with ctblocks. Importing a block's class is what makes its type known."""

from ctblocks.blocks.estimation import Estimator, Solver, SolverBlock
from ctblocks.blocks.fault import Fault, GeneratorFault, ThreePhaseFault
from ctblocks.blocks.generated import GeneratedRecord
from ctblocks.blocks.initializers import GnnInitializer, PredictionInitializer, PreviousInitializer, ZeroInitializer
from ctblocks.blocks.linear import AntiAlias, Gain, Integrator, Sum, TransferFunction
from ctblocks.blocks.noise import Noise
from ctblocks.blocks.playback import Playback
from ctblocks.blocks.recorder import Adc, Dropouts, Impulses
from ctblocks.blocks.relays import Differential, Overcurrent, Phasor
from ctblocks.blocks.score import Score
from ctblocks.blocks.sinks import ComtradeWriter, CsvWriter, Scope
from ctblocks.blocks.sources import Harmonics, Inrush
from ctblocks.blocks.transformer import Ct, WyeCts
from ctblocks.diagram import Subsystem

__all__ = [
    "Adc",
    "AntiAlias",
    "ComtradeWriter",
    "CsvWriter",
    "Ct",
    "Differential",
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
    "Noise",
    "Overcurrent",
    "Phasor",
    "Playback",
    "PredictionInitializer",
    "PreviousInitializer",
    "Scope",
    "Score",
    "Solver",
    "SolverBlock",
    "Subsystem",
    "Sum",
    "ThreePhaseFault",
    "TransferFunction",
    "WyeCts",
    "ZeroInitializer",
]
