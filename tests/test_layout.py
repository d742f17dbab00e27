import graphlib
import importlib
import re
from pathlib import Path

import ctblocks

LAYERS = [
    "numerics",
    "ct network records",
    "estimators synthetic",
    "analysis diagram learning",
    "blocks report",
    "studies",
    "editor",
    "cli",
]
LEVELS = {name: level for level, names in enumerate(LAYERS, 1) for name in names.split()}


def test_imports_point_down():
    package = Path(ctblocks.__file__).parent
    for file in set(package.rglob("*.py")) - {package / "__main__.py", package / "__init__.py"}:
        own = LEVELS.get(file.relative_to(package).parts[0], 0)
        for imported in re.findall(r"(?:from|import) ctblocks\.(\w+)", file.read_text(encoding="utf-8")):
            assert LEVELS.get(imported, 0) <= own, f"{file} imports {imported}"


def test_every_public_name_exists():
    assert all(getattr(ctblocks, name) for name in ctblocks.__all__)


def test_type_checkers_see_every_public_name():
    source = Path(ctblocks.__file__).read_text(encoding="utf-8")
    homes = {name: module for module, name in re.findall(r"from (ctblocks\.\S+) import (\w+) as", source)}
    assert sorted(homes) == ctblocks.__all__
    assert all(getattr(importlib.import_module(homes[name]), name) is getattr(ctblocks, name) for name in homes)


def test_the_diagrams_modules_import_each_other_in_no_circle():
    files = (Path(ctblocks.__file__).parent / "diagram").glob("*.py")
    imports = {file.stem: re.findall(r"from ctblocks\.diagram\.(\w+)", file.read_text("utf-8")) for file in files}
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index("result") < order.index("diagram") < order.index("scenario")
