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
    "cli",
]
LEVELS = {name: level for level, names in enumerate(LAYERS, 1) for name in names.split()}


def test_imports_point_down():
    package = Path(ctblocks.__file__).parent
    for file in set(package.rglob("*.py")) - {package / "__main__.py"}:
        own = LEVELS.get(file.relative_to(package).parts[0], 0)
        for imported in re.findall(r"(?:from|import) ctblocks\.(\w+)", file.read_text(encoding="utf-8")):
            assert LEVELS.get(imported, 0) <= own, f"{file} imports {imported}"


def test_every_public_name_exists():
    assert all(getattr(ctblocks, name) for name in ctblocks.__all__)
