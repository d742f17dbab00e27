"""Import paths of version 0.1 whose code has moved. Nothing is imported until a program asks for it."""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any

MOVED_MODULES = {
    "ctblocks.array_file": "ctblocks.outputs.array_file",
    "ctblocks.plugins": "ctblocks.inputs.plugins",
    "ctblocks.settings": "ctblocks.inputs.settings",
    "ctblocks.shipped": "ctblocks.inputs.shipped",
    "ctblocks.tables": "ctblocks.outputs.tables",
    "ctblocks.text": "ctblocks.inputs.text",
    "ctblocks.yaml_file": "ctblocks.inputs.yaml_file",
}
# By module, the names that it no longer holds, and where each is now.
MOVED_NAMES = {
    "ctblocks.outputs": {
        name: f"ctblocks.outputs.files.{name}" for name in ("output_folder", "plain_data", "to_json", "write_json")
    },
}


def forwarding(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module that has an entry in `MOVED_NAMES`."""

    def find(name: str) -> Any:
        if name not in MOVED_NAMES[module]:
            raise AttributeError(f"module '{module}' has no attribute '{name}'")
        home, _, new_name = MOVED_NAMES[module][name].rpartition(".")
        return getattr(importlib.import_module(home), new_name)

    return find


class MovedModuleImporter:
    """Gives the very same module under its old path, so that classes, registries and pickles stay one."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED_MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED_MODULES[module.__name__])

    def get_code(self, name: str) -> CodeType:
        """What `python -m` runs."""
        spec: Any = importlib.util.find_spec(MOVED_MODULES[name])
        return spec.loader.get_code(spec.name)
