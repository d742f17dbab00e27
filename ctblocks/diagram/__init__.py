"""Blocks, wires and running them. Nothing here knows what a CT is."""

from ctblocks.diagram.block import Block, ContinuousBlock, Figure, PartBlock, Port, SampledBlock
from ctblocks.diagram.context import Context
from ctblocks.diagram.diagram import Diagram
from ctblocks.diagram.result import Result
from ctblocks.diagram.subsystem import Subsystem

__all__ = [
    "Block",
    "Context",
    "ContinuousBlock",
    "Diagram",
    "Figure",
    "PartBlock",
    "Port",
    "Result",
    "SampledBlock",
    "Subsystem",
]
