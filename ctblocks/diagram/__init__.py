"""Blocks, wires and running them. Nothing here knows what a CT is."""

from ctblocks.diagram.block import (
    Block,
    ContinuousBlock,
    Figure,
    Names,
    Netlist,
    NetlistBlock,
    PartBlock,
    Port,
    SampledBlock,
    three_phase,
)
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
    "Names",
    "Netlist",
    "NetlistBlock",
    "PartBlock",
    "Port",
    "Result",
    "SampledBlock",
    "Subsystem",
    "three_phase",
]
