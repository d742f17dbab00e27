"""Text as people's editors and recorders save it, and text made safe to show."""

import codecs
import math
import re
import stat
import unicodedata
from pathlib import Path
from typing import NamedTuple

from ctblocks.errors import InputError, Location, located, warn
from ctblocks.inputs.confinement import require_allowed

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_SAMPLE_BYTES = 65536
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")

# Russian letters from the commonest to the rarest, and the Chinese characters that substations are labelled with.
_RUSSIAN = "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфъёіїє"
_SUBSTATION_CHINESE = "电流压线路母相开关量保护动作变主高低中侧号段零序跳闸合通道站故障时间录波器启备用差位置一二三次"


class Decoded(NamedTuple):
    text: str
    guessed_encoding: str | None = None


def read_text(path: Path, *, encoding: str | None = None, max_bytes: int) -> str:
    """A text file's content with `\\n` line ends. Warns where its code page had to be guessed."""
    return text_of(read_bytes(path, max_bytes=max_bytes), path, encoding)


def text_of(data: bytes, path: Path, encoding: str | None = None) -> str:
    """The same from the file's bytes."""
    with located(Location(path)):
        text, guess = decode(data, encoding)
    if guess:
        warn(f"{path} is not UTF-8, and was read as {guess}. If its text looks wrong, save it as UTF-8.")
    return text


def read_bytes(path: Path, *, max_bytes: int) -> bytes:
    path, place = require_allowed(Path(path)), Location(path)
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("this is a folder", "Name a file", place)
        if status.st_size <= max_bytes:
            with path.open("rb") as file:
                # A pipe or a device gives no size beforehand.
                data = file.read() if stat.S_ISREG(status.st_mode) else file.read(max_bytes + 1)
            if len(data) <= max_bytes:
                return data
    except FileNotFoundError:
        raise InputError("there is no such file", "Check the name and the folder", place) from None
    except OSError as error:
        remedy = "Check its name and permissions, and close any program that holds it"
        raise InputError(f"the file cannot be read: {error.strerror}", remedy, place) from None
    raise InputError(
        f"the file is larger than the limit of {max_bytes:,} bytes", "Check that it is the right one", place
    )


def decode(data: bytes, encoding: str | None = None) -> Decoded:
    """Decode by the given encoding, else by a byte-order mark, else as UTF-8, else by the likeliest code page."""
    guess = None
    if encoding := encoding or wide_or_marked_encoding(data):
        text = _decode_as(data, encoding)
    else:
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            guess = _likeliest_encoding(data)
            text = data.decode(guess, errors="replace")
    text = text.lstrip("\ufeff")
    # DOS ends a file with Ctrl-Z, and some recorders pad its last block.
    if (end := len(text.rstrip("\x00\x1a\r\n "))) < len(text):
        text = text[:end] + re.split("[\x00\x1a]", text[end:], maxsplit=1)[0]
    if "\x00" in text or len(_CONTROL.findall(text[:_SAMPLE_BYTES])) > 8 + min(len(text), _SAMPLE_BYTES) // 50:
        raise InputError("this is not a text file", "Check that it is the right one, or save it as UTF-8 text")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text, guess)


def wide_or_marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or UTF-16 where every other byte is zero."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4096].rstrip(b"\x00")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 100:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def printable(text: object) -> str:
    """One line that cannot move the cursor, recolour a terminal or reverse the text after it."""
    return "".join(map(_harmless, str(text)))


def _harmless(character: str) -> str:
    if character in "\t\n\r\u2028\u2029":
        return " "
    return "\ufffd" if unicodedata.category(character) in ("Cc", "Cf", "Cs") else character


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        cause = f"byte {error.start + 1} is not valid {encoding}"
        raise InputError(cause, "Name the file's true encoding, or save it as UTF-8") from None
    except (LookupError, ValueError):
        cause = f"'{printable(encoding)}' is not a known text encoding"
        raise InputError(cause, "Use one such as utf-8, utf-16, cp1252, cp1251, cp866 or gbk") from None


def _likeliest_encoding(data: bytes) -> str:
    """Score the lines that are not ASCII under a small model of each script: a sum of log-probabilities."""
    lines = dict.fromkeys(line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(lines)[:_SAMPLE_BYTES]
    as_utf8 = sample.decode("utf-8", errors="replace")
    broken = as_utf8.count("\ufffd")
    if sum(not character.isascii() for character in as_utf8) > 5 * broken:
        return "utf-8"  # A recorder cut a name short in the middle of a character.
    models = {"cp1252": _western, "cp1251": _cyrillic, "cp866": _cyrillic, "gbk": _chinese}

    def score(encoding: str) -> float:
        text = f"  {sample.decode(encoding, errors='replace')}  "
        scores = (models[encoding](text[at - 2 : at + 3]) for at, sign in enumerate(text) if not sign.isascii())
        return sum(scores) - (encoding == "cp866")  # The DOS page is the rarer, which settles a near tie.

    return max(models, key=score)


# Each model scores the middle character of five.
def _symbol(character: str) -> float:
    return -4.0 if character in "°µ±²³№–—‘’“”«»€·×§\xa0" else -14.0


def _western(window: str) -> float:
    before, character = window[1], window[2]
    if not character.isalpha() or character == "µ":
        return _symbol(character)
    score = -3.0 if character.lower() in "éèáãäçíñóöüßåøæúêõà" else -6.0
    if before.isalpha() and not before.isascii():
        score -= 3
    if not any(sign.isascii() and sign.isalpha() for sign in window):
        score -= 3
    return score - 4 * (character.isupper() and before.islower())


def _cyrillic(window: str) -> float:
    before, character = window[1], window[2]
    rank = _RUSSIAN.find(character.lower())
    if rank < 0:
        return _symbol(character)
    # One Latin letter beside a Cyrillic one is common, as in "Iв". A Latin word around it is not.
    neighbours = re.findall("[A-Za-z]*$", window[:2])[0] + re.findall("^[A-Za-z]*", window[3:])[0]
    score = -2.2 - rank / 9 - (0, 1.5, 6)[min(len(neighbours), 2)]
    return score - 4 * (character.isupper() and before.islower()) - 0.3 * character.isupper()


def _chinese(window: str) -> float:
    character = window[2]
    if character in _SUBSTATION_CHINESE:
        return -math.log(2 * len(_SUBSTATION_CHINESE))
    # GB 2312 keeps punctuation and numerals in its first rows, and the 3755 common characters in rows B0 to D7.
    row = character.encode("gb2312", errors="ignore")[:1]
    return -9.0 if b"\xb0" <= row <= b"\xd7" or b"\xa1" <= row <= b"\xa3" else -16.0
