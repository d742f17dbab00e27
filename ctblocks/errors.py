"""What can go wrong, and how it is told."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Location:
    """Where a piece of input stands: a file or a command-line option, and a line counted from 1."""

    file: str | Path
    line: int | None = None

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else str(self.file)


class CtblocksError(Exception):
    """A failure that the user can act on. It reads `file:line: cause. Remedy.`"""

    exit_code = 1

    def __init__(self, cause: str, remedy: str = "", location: Location | None = None) -> None:
        super().__init__(cause, remedy, location)
        self.cause, self.remedy, self.location = cause, remedy, location

    def __str__(self) -> str:
        place = f"{self.location}: " if self.location else ""
        sentences = (text if text.endswith((".", "?")) else f"{text}." for text in (self.cause, self.remedy) if text)
        return place + " ".join(sentences)


class InputError(CtblocksError, ValueError):
    """A file, option or argument cannot be used."""

    exit_code = 2


class SolverError(CtblocksError):
    """A numerical method did not reach an answer."""


class CtblocksWarning(UserWarning):
    """A result came out, but needs a second look."""


class Assumption(CtblocksWarning):
    """A value that was not given has been filled in."""


def assume(message: str) -> None:
    warnings.warn(message, Assumption, stacklevel=2)


def warn(message: str) -> None:
    warnings.warn(message, CtblocksWarning, stacklevel=3)


def suggest(name: object, valid: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest valid one, or else all of them."""
    by_lower_case = {choice.lower(): choice for choice in valid}
    if nearest := difflib.get_close_matches(str(name).lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}" if by_lower_case else "Remove it"


@contextmanager
def located(location: Location | None) -> Iterator[None]:
    """Give this location to any error raised inside that has none."""
    try:
        yield
    except CtblocksError as error:
        error.location = error.location or location
        raise
