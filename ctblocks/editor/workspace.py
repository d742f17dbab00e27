"""The folder that the editor was started on, with its open scenarios, its worker, and the pages that it has written."""

import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ctblocks.editor.document import Document
from ctblocks.editor.folder import YAML, ct_choices
from ctblocks.editor.running import jobs
from ctblocks.editor.running.outcome import Outcome
from ctblocks.editor.running.worker import Job, Work, Worker
from ctblocks.editor.session import Session
from ctblocks.editor.text.spelling import scalar_source
from ctblocks.editor.uploads import Upload, unused_path
from ctblocks.errors import InputError, Location, suggest
from ctblocks.inputs.confinement import is_under
from ctblocks.inputs.plugins import load_installed
from ctblocks.inputs.shipped import find_file, shipped_folder, shipped_names
from ctblocks.records import safe_file_name

_BLANK = b"name: My scenario\nsample_rate: 4800 Hz\nduration: 200 ms\nblocks:\n"


class Workspace:
    def __init__(self, root: Path) -> None:
        load_installed()
        self.root = root.resolve()
        self.folders = (self.root, shipped_folder("models"), shipped_folder("scenarios"))
        self.worker = Worker(self.folders)
        self.sessions: list[Session] = []
        self.uploads: list[Upload] = []
        self.written: list[Path] = []
        self.job = Job("done")

    def own_path(self, name: str | Path) -> Path:
        """One that may be written."""
        if not is_under(path := self.root / name, self.root):
            raise InputError(f"'{name}' is outside the folder that the editor was started on", "Name a file in it")
        return path

    def open_file(self, name: str | Path) -> Session:
        """A file that is open already keeps its changes, and one that does not exist yet starts empty."""
        path = self.own_path(name)
        if path.suffix.lower() not in YAML:
            raise InputError("this is not named like a scenario", "Name a .yaml file", Location(name))
        known = (each for each in self.sessions if each.document.path == path and not each.document.is_new)
        return next(known, None) or self._add(
            Document.open(path) if path.exists() else Document(path, _BLANK, is_new=True)
        )

    def open_shipped(self, name: str | None) -> Session:
        """A copy that is not yet saved. With no name, an empty scenario."""
        if name is not None and name not in (names := shipped_names("scenarios")):
            raise InputError(f"'{name}' is not one of the shipped scenarios", suggest(name, names))
        content = (shipped_folder("scenarios") / f"{name}.yaml").read_bytes() if name else _BLANK
        return self._add(Document(unused_path(self.root / (name or "my-scenario"), ".yaml"), content, is_new=True))

    def open_subsystem(self, outer: Session, name: str) -> Session:
        """Its file, to edit. A shipped one is first copied into the folder, and the outer scenario given the copy."""
        inner = outer.inside([name])
        if not is_under(inner.path, shipped_folder("scenarios")) and is_under(inner.path, self.root):
            return self.open_file(inner.path)
        copy = unused_path(outer.document.path.with_name(f"my-{inner.path.stem}"), ".yaml")
        Document(copy, inner.path.read_bytes(), is_new=True).save()
        outer.use_file(name, scalar_source(copy.name))
        return self.open_file(copy)

    def save(self, session: Session, name: str | None = None) -> None:
        """Another `name` stays in the same folder, from which the scenario's own paths count."""
        path = session.document.path
        if name is not None:
            name = name.strip() + ".yaml" * (not name.strip().lower().endswith(YAML))
            if safe_file_name(name) != name.replace(" ", "_"):
                raise InputError(f"'{name}' cannot be the file's name", "Use letters, digits, spaces, - and _")
            path = path.with_name(name)
        session.document.save(self.own_path(path))

    def run(self, session: Session, gesture: str | None = None) -> Job:
        text, ran = session.draft.text, session.what_runs()

        def finish(outcome: Outcome) -> None:
            session.keep(outcome, ran, gesture)

        return self._start(partial(jobs.run, text, session.document.path), finish)

    def write_results(self, session: Session) -> Job:
        """What `ctblocks run` writes, beside the scenario."""
        path = session.document.path
        out = self.own_path(path.with_name(f"{path.stem}-results"))
        work = partial(jobs.run_and_write, session.draft.text, path, out)

        def remove_scratch() -> None:
            for scratch in out.glob(".writing-*"):
                shutil.rmtree(scratch, ignore_errors=True)

        return self._start(work, self._publish, remove_scratch)

    def correct(self, upload: Upload, ct: str | None = None) -> Job:
        """A record that cannot be corrected is not kept."""
        try:
            upload.require_whole()
            if ct is not None and ct not in ct_choices(self.root):
                raise InputError(f"there is no CT '{ct}'", suggest(ct, ct_choices(self.root)))
            model = ct and str(self.root / ct if ct.lower().endswith(YAML) else find_file(ct, "models"))
            work = partial(jobs.correct_dropped, upload.folder, upload.folder / "corrected", model)
            return self._start(work, self._publish, upload.discard)
        except InputError:
            upload.discard()
            raise

    def _start(self, work: Work, finish: Callable[[Any], Any], clean_up: Callable[[], object] = lambda: None) -> Job:
        self.job = self.worker.start(work, finish, clean_up)
        return self.job

    def _add(self, document: Document) -> Session:
        self.sessions.append(Session(document))
        return self.sessions[-1]

    def _publish(self, page: Path) -> dict[str, str]:
        self.written.append(page.parent)
        return {"page": f"written/{len(self.written) - 1}/{page.name}", "folder": str(page.parent)}
