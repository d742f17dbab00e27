"""What the page may ask for. Each public method is a request, and its annotations check the arguments."""

import os
import threading
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import asdict
from io import BufferedIOBase
from typing import Any, TypeVar

from pydantic import ConfigDict, ValidationError, validate_call

from ctblocks.editor.folder import ct_choices
from ctblocks.editor.gallery import own_cards, shipped_cards
from ctblocks.editor.palette import palette
from ctblocks.editor.running.plots import plot_of
from ctblocks.editor.session import Session
from ctblocks.editor.uploads import Upload
from ctblocks.editor.workspace import Workspace
from ctblocks.errors import InputError, noting
from ctblocks.inputs.confinement import confined_to

Reply = dict[str, Any]
Item = TypeVar("Item")

_EDITS: tuple[str, ...] = (
    "add",
    "duplicate",
    "delete",
    "connect",
    "move",
    "tidy",
    "rename",
    "set",
    "type",
    "show_phases",
)
_EDITS += ("undo", "redo", "reload")
_REQUESTS: tuple[str, ...] = ("home", "gallery", "upload", "correct", "open", "save", "watch")
_REQUESTS += ("view", "edit", "refusals", "run", "write", "plot")
_WHILE_BUSY = ("progress", "cancel")
_LONGEST_WAIT = 20.0


class Api:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self._lock = workspace, threading.Lock()

    def answer(self, request: str, arguments: Reply) -> Reply:
        """One at a time, and with no file outside the folder."""
        if request not in (*_REQUESTS, *_WHILE_BUSY):
            raise InputError(f"there is no request '{request}'", "Load the page again")
        turn = nullcontext() if request in _WHILE_BUSY else self._lock
        with turn, confined_to(*self.workspace.folders), noting(quietly=True):
            return _checked_call(getattr(self, request), arguments)

    def receive(self, upload: int, index: int, stream: BufferedIOBase, length: int) -> None:
        _numbered(self.workspace.uploads, upload).receive(index, stream, length)

    def short(self, text: object) -> str:
        """With paths from the folder on, as the command line would print them there."""
        return str(text).replace(f"{self.workspace.root}{os.sep}", "") if self.workspace.root.name else str(text)

    def home(self) -> Reply:
        root = self.workspace.root
        unsaved = [
            {"session": number, "file": self.short(each.document.path)}
            for number, each in enumerate(self.workspace.sessions)
            if each.document.is_changed
        ]
        return {
            "folder": str(root),
            "own": own_cards(root),
            "unsaved": unsaved,
            "cts": ct_choices(root),
        }

    def gallery(self) -> Reply:
        return {"cards": shipped_cards()}

    def open(
        self, file: str | None = None, shipped: str | None = None, subsystem: tuple[int, str] | None = None
    ) -> Reply:
        workspace = self.workspace
        if subsystem:
            session = workspace.open_subsystem(self._session(subsystem[0]), subsystem[1])
        else:
            session = workspace.open_shipped(shipped) if file is None else workspace.open_file(file)
        return {"session": workspace.sessions.index(session)}

    def view(
        self, session: int, selected: str | None = None, inside: list[str] | None = None, whole: bool = False
    ) -> Reply:
        """The `whole` one is for a page that has just come to the front."""
        own, more = self._session(session), {}
        if whole:
            own.refresh()
            more = {"palette": palette(), **self._results(own)}
        view = own.view(selected, inside)
        for problem in view["problems"]:
            problem["text"] = self.short(problem["text"])
        return view | more | {"file": self.short(view["file"])}

    def edit(self, session: int, edit: str, arguments: Reply, selected: str | None = None) -> Reply:
        if edit not in _EDITS:
            raise InputError(f"there is no edit '{edit}'", "Load the page again")
        selection = _checked_call(getattr(self._session(session), edit), arguments)
        selected = selected if selection is None else selection[0] if len(selection) == 1 else None
        return self.view(session, selected) | {"selection": selection}

    def watch(self, session: int) -> Reply:
        """A file that has changed on disk is loaded, unless that would lose changes made here."""
        document, loaded = self._session(session).document, False
        if document.differs_on_disk() and not document.is_changed:
            with suppress(InputError):  # It then stays a conflict.
                document.reload()
                loaded = True
        return {"revision": document.revision, "conflict": document.differs_on_disk(), "loaded": loaded}

    def save(self, session: int, name: str | None = None) -> Reply:
        self.workspace.save(self._session(session), name)
        return {}

    def refusals(self, session: int, end: str, is_output: bool) -> Reply:
        return {"refusals": self._session(session).refusals(end, is_output)}

    def run(self, session: int, gesture: str | None = None) -> Reply:
        self.workspace.run(self._session(session), gesture)
        return {}

    def write(self, session: int) -> Reply:
        self.workspace.write_results(self._session(session))
        return {}

    def upload(self, files: list[tuple[str, int]]) -> Reply:
        self.workspace.uploads.append(Upload(self.workspace.root, files))
        return {"upload": len(self.workspace.uploads) - 1}

    def correct(self, upload: int, ct: str | None = None) -> Reply:
        self.workspace.correct(_numbered(self.workspace.uploads, upload), ct)
        return {}

    def progress(self, updates: int, session: int | None = None) -> Reply:
        """It waits for news of the latest job."""
        job = self.workspace.job
        self.workspace.worker.wait(job, updates, _LONGEST_WAIT)
        news = asdict(job)
        results = self._results(self._session(session)) if session is not None and news["state"] == "done" else {}
        return news | results | {"error": self.short(news["error"])}

    def cancel(self) -> Reply:
        self.workspace.worker.cancel()
        self.workspace.worker.warm()
        return {}

    def plot(
        self, session: int, tab: str | None = None, signal: str | None = None, span: tuple[float, float] | None = None
    ) -> Reply:
        """Of a tab, or of the output `signal`."""
        own = self._session(session)
        strands = own.inside([]).strands(signal) if signal else []
        shown, ghost = (
            (each.chart(strands) if signal else each.tabs.get(tab or "")) if each else None
            for each in (own.outcome, own.ghost)
        )
        return {"plot": shown and plot_of(shown, ghost, span)}

    def _session(self, number: int) -> Session:
        return _numbered(self.workspace.sessions, number)

    def _results(self, session: Session) -> Reply:
        return {
            "results": session.outcome and session.outcome.summary,
            "before": session.ghost and session.ghost.summary,
        }


def _numbered(items: list[Item], number: int) -> Item:
    if not 0 <= number < len(items):
        raise InputError("this is no longer open", "Open it again from the first screen")
    return items[number]


def _checked_call(method: Callable[..., Any], arguments: Reply) -> Any:
    try:
        return validate_call(config=ConfigDict(allow_inf_nan=False))(method)(**arguments)
    except ValidationError as error:
        raise InputError(f"the request has the wrong form: {error.errors()[0]['msg']}", "Load the page again") from None
