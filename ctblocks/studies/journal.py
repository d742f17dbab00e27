"""The runs that a sweep has finished: one JSON line each, after a line that says which sweep they belong to."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ctblocks.errors import InputError, Location
from ctblocks.outputs.files import output_folder

FORMAT_VERSION = 1
Row = dict[str, Any]


class Journal:
    """Holds only each row's place in the file, so that memory does not grow with the rows."""

    def __init__(self, path: Path, fingerprint: str, runs: int, *, formerly: str = "") -> None:
        """`formerly` is the fingerprint that version 0.1 gave the same sweep."""
        self.path, self._places = path, np.zeros(runs, dtype=np.int64)
        header = {"format": FORMAT_VERSION, "scenario": fingerprint}
        if not path.exists():
            with output_folder(path.parent) as scratch:
                (scratch / path.name).write_bytes(_line(header))
        with path.open("rb") as file:
            if _parsed(file.readline()) not in (header, header | {"scenario": formerly}):
                cause = "this folder holds runs of another sweep: the scenario, or a file that it reads, has changed"
                raise InputError(
                    cause, "Choose another folder, or delete this one to start again", Location(path.parent)
                )
            place = file.tell()
            for line in file:
                # A line that a kill cut short does not parse, and its run is done again.
                run = (_parsed(line) or {}).get("run")
                if isinstance(run, int) and 0 <= run < runs:
                    self._places[run] = place
                place += len(line)

    @property
    def finished(self) -> int:
        return int(np.count_nonzero(self._places))

    def waiting(self) -> Iterator[int]:
        return map(int, np.flatnonzero(self._places == 0))

    def forget(self, runs: list[int]) -> None:
        """They are then done again, and the later line counts."""
        self._places[runs] = 0

    def add(self, rows: Iterable[Row]) -> None:
        try:
            with self.path.open("ab", buffering=0) as file:
                for row in rows:
                    file.write(line := _line(row, first=False))
                    self._places[row["run"]] = file.tell() - len(line) + 1
        except OSError as error:
            remedy = "Mend that, and run the command again to resume"
            raise InputError(f"cannot write this file: {error.strerror}", remedy, Location(self.path)) from None

    def rows(self) -> Iterator[Row]:
        """In the order of their numbers."""
        with self.path.open("rb") as file:
            for place in self._places[self._places > 0]:
                file.seek(place)
                yield json.loads(file.readline())


def _line(content: Row, *, first: bool = True) -> bytes:
    """A line break comes before each row, so that one never joins the stump of another."""
    return b"\n" * (not first) + json.dumps(content).encode()


def _parsed(line: bytes) -> Row | None:
    try:
        content = json.loads(line)
    except ValueError:
        return None
    return content if isinstance(content, dict) else None
