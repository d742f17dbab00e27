"""The current transformer: its cores, its circuit and its files."""

from ctblocks.ct.cores import Core, IeeeCore, PowerLawCore
from ctblocks.ct.model import Burden, CtModel, Leads, Winding, load_model

__all__ = ["Burden", "Core", "CtModel", "IeeeCore", "Leads", "PowerLawCore", "Winding", "load_model"]
