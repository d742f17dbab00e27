"""The files that the page is made of: ours, and the libraries' from their own installed packages."""

from importlib.util import find_spec
from pathlib import Path

from ctblocks.errors import InputError

_LIBRARIES = {
    "libraries/react-flow.js": ("panel_reactflow", "dist/panel-reactflow.bundle.js"),
    "libraries/react-flow.css": ("panel_reactflow", "dist/panel-reactflow.bundle.css"),
    "libraries/plotly.js": ("plotly", "package_data/plotly.min.js"),
}


def assets() -> dict[str, Path]:
    """By the address of each. The packages are found, not imported, which would take seconds."""
    own = Path(__file__).with_name("static")
    files = {"": own / "index.html"} | {path.name: path for path in own.iterdir()}
    for address, (package, inside) in _LIBRARIES.items():
        spec = find_spec(package)
        if not (spec and spec.origin and (path := Path(spec.origin).parent / inside).is_file()):
            remedy = "Run: pip install 'ctblocks[editor]', or in a clone: pip install \".[editor]\""
            raise InputError(f"the editor needs {package.replace('_', '-')}, which is not installed", remedy)
        files[address] = path
    return files
