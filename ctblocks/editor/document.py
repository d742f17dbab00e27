"""A scenario that is being edited: its text, its history, and the file that it is kept in."""

import os
import re
import shutil
from contextlib import suppress
from pathlib import Path
from statistics import mode

from ctblocks.errors import InputError, Location, located, noting
from ctblocks.inputs.confinement import require_allowed
from ctblocks.inputs.text import decode, read_bytes, text_of, wide_or_marked_encoding
from ctblocks.inputs.yaml_file import MAX_BYTES
from ctblocks.outputs.files import output_folder

_MOST_UNDONE = 500
_AS_IT_WAS = "surrogateescape"


class Document:
    """`content` is that of the file at `path` or, if it `is_new`, what to start a file of that name from."""

    def __init__(self, path: Path, content: bytes, *, is_new: bool = False) -> None:
        self.path, self.is_new, self._stored = path, is_new, content
        self.text = self._stored_text = _text_of(content, path)
        self.revision = 0
        self._undone: list[str] = []
        self._done: list[str] = []
        self._gesture: str | None = None

    @classmethod
    def open(cls, path: Path) -> "Document":
        return cls(path, read_bytes(path, max_bytes=MAX_BYTES))

    @property
    def is_changed(self) -> bool:
        return self.text != self._stored_text

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def change(self, text: str, gesture: str | None = None) -> None:
        """Changes in a row of one `gesture`, such as a slider's drag, are undone together."""
        if len(text.encode(errors="replace")) > MAX_BYTES:
            raise InputError(f"the scenario would be larger than the limit of {MAX_BYTES:,} bytes", "Shorten it")
        if text != self.text:
            if gesture is None or gesture != self._gesture:
                self._done = [*self._done, self.text][-_MOST_UNDONE:]
            self._undone.clear()
            self._become(text, gesture)

    def undo(self) -> None:
        if self._done:
            self._undone.append(self.text)
            self._become(self._done.pop())

    def redo(self) -> None:
        if self._undone:
            self._done.append(self.text)
            self._become(self._undone.pop())

    def differs_on_disk(self) -> bool:
        """Whether another program has changed the file. One that is gone holds nothing to overwrite."""
        if self.is_new or not self.path.exists():
            return False
        try:
            return read_bytes(self.path, max_bytes=MAX_BYTES) != self._stored
        except InputError:
            return True

    def reload(self) -> None:
        """Take the file as it is now. Undo brings back what was here."""
        content = read_bytes(self.path, max_bytes=MAX_BYTES)
        self._stored_text, self._stored = _text_of(content, self.path), content
        self.change(self._stored_text)

    def save(self, path: Path | None = None) -> None:
        """To its own file if that is as it was read, or to a new one. The file is never half written."""
        path, content = path or self.path, self._content()
        target = require_allowed(path).resolve()
        with output_folder(target.parent) as scratch:
            with (scratch / target.name).open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                self._require_replaceable(path)
                shutil.copymode(target, scratch / target.name)
        self.path, self.is_new, self._stored, self._stored_text = path, False, content, self.text
        self._become(self.text)

    def _require_replaceable(self, path: Path) -> None:
        with located(Location(path)):
            if self.is_new or path != self.path:
                raise InputError("this file exists already", "Choose another name")
            if self.differs_on_disk():
                raise InputError("another program has changed this file", "Load it, or save under another name")
            if not path.stat().st_mode & 0o200:
                raise InputError("this file is read-only", "Save under another name")

    def _become(self, text: str, gesture: str | None = None) -> None:
        self.text, self._gesture = text, gesture
        self.revision += 1

    def _content(self) -> bytes:
        """In the file's encoding. A line that has not changed keeps its bytes, even if they were misread."""
        if not self.is_changed:
            return self._stored
        encoding = wide_or_marked_encoding(self._stored) or decode(self._stored).guessed_encoding or "utf-8"
        before = self._stored.decode(encoding, _AS_IT_WAS)
        ended = re.findall(r"([^\r\n]*)(\r{0,2}\n|\r|$)", before)
        kept = {line.encode(encoding, _AS_IT_WAS).decode(encoding, "replace"): line + end for line, end in ended if end}
        usual = mode([end for _, end in ended if end] or ["\n"])
        text = "\ufeff" * before.startswith("\ufeff") + self.text
        with suppress(UnicodeEncodeError):  # A code page has no Ω.
            return re.sub(r"(?m)^(.*)\n", lambda line: kept.get(line[1], line[1] + usual), text).encode(
                encoding, _AS_IT_WAS
            )
        return text.replace("\n", usual).encode(errors="replace")


def _text_of(content: bytes, path: Path) -> str:
    with noting(quietly=True):
        return text_of(content, path)
