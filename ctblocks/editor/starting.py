"""From the command's argument to the folder to work in, and the page to open first."""

from pathlib import Path

from ctblocks.editor.folder import YAML
from ctblocks.editor.server import EditorServer
from ctblocks.inputs.confinement import is_under
from ctblocks.inputs.shipped import find_file, shipped_names


def start(scenario: str | None, port: int = 0) -> tuple[EditorServer, str]:
    """A server that is listening, and its address. A file outside this folder makes its own folder the editor's."""
    folder, path, request = Path.cwd(), Path(scenario or "."), {}
    if scenario in shipped_names("scenarios") and not path.is_file():
        request = {"shipped": scenario}
    elif path.is_dir():
        folder = path
    else:
        is_new = path.suffix.lower() in YAML and path.parent.is_dir()
        path = (path if is_new else find_file(path, "scenarios")).resolve()
        folder, request = folder if is_under(path, folder) else path.parent, {"file": str(path)}
    server = EditorServer(folder, port)
    try:
        place = f"#scenario/{server.api.answer('open', request)['session']}" if request else ""
    except BaseException:
        server.server_close()
        raise
    return server, server.address + place
