"""Simulate current-transformer saturation, and recover the true current from a record."""

import importlib
import sys
from typing import Any

from ctblocks.released import MOVED_MODULES, MovedModuleImporter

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
