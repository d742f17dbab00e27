"""Telling the user what a reader mended, or could not."""

from collections.abc import Sequence
from pathlib import Path

from ctblocks.errors import warn
from ctblocks.inputs.text import Decoded, printable


class Repairs:
    """Sentences gathered during a read. The warnings among them wait until the read has succeeded."""

    def __init__(self) -> None:
        self._is_warning: dict[str, bool] = {}

    def note(self, sentence: str) -> None:
        """A mend that leaves no doubt about the samples."""
        self._is_warning.setdefault(sentence, False)

    def warn(self, sentence: str) -> None:
        """A mend that loses data, or chooses between two things that the file says."""
        self._is_warning[sentence] = True

    def text_of(self, decoded: Decoded) -> str:
        if guess := decoded.guessed_encoding:
            self.note(f"The text was read as {guess}. If names look wrong, give the encoding (--encoding).")
        return decoded.text

    def announce(self, path: Path) -> tuple[str, ...]:
        for sentence, is_warning in self._is_warning.items():
            if is_warning:
                warn(f"{printable(path)}: {sentence}")
        return tuple(self._is_warning)


def quoted(text: str) -> str:
    """A piece of a file, short and harmless enough for a message."""
    text = text.strip()
    return f"'{printable(text if len(text) <= 50 else text[:47] + '...')}'"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[object]) -> str:
    shown = ", ".join(map(str, items[:6]))
    return shown if len(items) <= 6 else f"{shown} and {len(items) - 6} more"
