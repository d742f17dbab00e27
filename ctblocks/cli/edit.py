"""The command that opens the visual editor."""

from contextlib import suppress
from typing import Annotated

import typer

from ctblocks.cli.printing import tell
from ctblocks.inputs.text import printable


def edit(
    scenario: Annotated[
        str | None, typer.Argument(help="A scenario file, a shipped one's name, or a folder.  [default: this folder]")
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, show_default=False, help="[default: a free one]")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Draw a scenario in the browser, run it and see its scopes."""
    import threading
    import webbrowser

    from ctblocks.editor.starting import start

    server, address = start(scenario, port)
    workspace = server.api.workspace
    with server, suppress(KeyboardInterrupt):
        print(f"The editor is at {address}")
        print(f"It works in {printable(workspace.root)}. Ctrl-C here ends it.", flush=True)
        workspace.worker.warm()
        if not no_browser:
            # A browser in the terminal would hold this thread until it ends.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.serve_forever()
    for document in (session.document for session in workspace.sessions if session.document.is_changed):
        tell("warning", f"the changes to {document.path.name} were not saved.")
