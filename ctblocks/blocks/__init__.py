"""The blocks that come with ctblocks. Importing a block's class is what makes its type known."""

from ctblocks.blocks.estimation import Estimator, Solver
from ctblocks.blocks.fault import Fault
from ctblocks.blocks.initializers import GnnInitializer, PredictionInitializer, PreviousInitializer, ZeroInitializer
from ctblocks.blocks.noise import Noise
from ctblocks.blocks.playback import Playback
from ctblocks.blocks.score import Score
from ctblocks.blocks.sinks import ComtradeWriter, CsvWriter, Scope
from ctblocks.blocks.transformer import Ct

__all__ = [
    "ComtradeWriter",
    "CsvWriter",
    "Ct",
    "Estimator",
    "Fault",
    "GnnInitializer",
    "Noise",
    "Playback",
    "PredictionInitializer",
    "PreviousInitializer",
    "Scope",
    "Score",
    "Solver",
    "ZeroInitializer",
]
