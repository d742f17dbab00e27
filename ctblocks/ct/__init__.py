"""The current transformer: its cores, its circuit and its files."""

from ctblocks.ct.cores import Core, IeeeCore, PowerLawCore
from ctblocks.ct.hysteresis import JilesAthertonCore
from ctblocks.ct.loading import load_model
from ctblocks.ct.measured import CurveCore
from ctblocks.ct.model import Burden, CtModel, Leads, Winding

__all__ = [
    "Burden",
    "Core",
    "CtModel",
    "CurveCore",
    "IeeeCore",
    "JilesAthertonCore",
    "Leads",
    "PowerLawCore",
    "Winding",
    "load_model",
]
