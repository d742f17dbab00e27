"""Simulate current-transformer saturation, and recover the true current from a record."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from ctblocks.released import MOVED_MODULES, MovedModuleImporter

# For type checkers, editors and the API reference, which cannot follow __getattr__.
if TYPE_CHECKING:
    from ctblocks import blocks as blocks
    from ctblocks.ct import CtModel as CtModel
    from ctblocks.ct import load_model as load_model
    from ctblocks.diagram import Diagram as Diagram
    from ctblocks.errors import CtblocksError as CtblocksError
    from ctblocks.errors import CtblocksWarning as CtblocksWarning
    from ctblocks.errors import InputError as InputError
    from ctblocks.errors import SolverError as SolverError
    from ctblocks.estimators.causal import CausalEstimator as CausalEstimator
    from ctblocks.inputs.plugins import load_plugin as load_plugin
    from ctblocks.records import read_record as read_record
    from ctblocks.signal import Signal as Signal
    from ctblocks.studies.batch import correct_folder as correct_folder
    from ctblocks.studies.correction import correct as correct
    from ctblocks.studies.export import export as export
    from ctblocks.studies.paper import reproduce_paper as reproduce_paper
    from ctblocks.studies.scenario import load_scenario as load_scenario
    from ctblocks.studies.scenario import run as run
    from ctblocks.studies.simulation import simulate as simulate
    from ctblocks.studies.sizing import size as size
    from ctblocks.studies.sizing import size_table as size_table
    from ctblocks.studies.sweep import sweep as sweep
    from ctblocks.studies.training import train as train
    from ctblocks.studies.window_training import train_window as train_window

__version__ = "0.2.0"

sys.meta_path.append(MovedModuleImporter())

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "ct": ["CtModel", "load_model"],
    "diagram": ["Diagram"],
    "errors": ["CtblocksError", "CtblocksWarning", "InputError", "SolverError"],
    "estimators.causal": ["CausalEstimator"],
    "inputs.plugins": ["load_plugin"],
    "records": ["read_record"],
    "signal": ["Signal"],
    "studies.batch": ["correct_folder"],
    "studies.correction": ["correct"],
    "studies.export": ["export"],
    "studies.paper": ["reproduce_paper"],
    "studies.scenario": ["load_scenario", "run"],
    "studies.simulation": ["simulate"],
    "studies.sizing": ["size", "size_table"],
    "studies.sweep": ["sweep"],
    "studies.training": ["train"],
    "studies.window_training": ["train_window"],
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    if name == "blocks" or f"ctblocks.{name}" in MOVED_MODULES:
        return importlib.import_module(f"ctblocks.{name}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"ctblocks.{module}"), name)
    raise AttributeError(f"module 'ctblocks' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "blocks"]
