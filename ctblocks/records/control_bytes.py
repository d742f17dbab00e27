"""Text in which damage has left control bytes, so that only the fields that hold them are lost."""

import re

from ctblocks.errors import InputError
from ctblocks.inputs.text import Decoded, decode
from ctblocks.records.repairs import Repairs

CONFIG_OPENING = re.compile(rb"[^\0\r\n]*[\r\n]+ *\d+ *, *\d+ *[AD]", re.IGNORECASE)
DATA_OPENING = re.compile(rb"\s*\d+ *,[-+\d. ]*,")
_CONTROL = bytes([*range(9), *range(14, 32)])


def decode_damaged(data: bytes, opening: re.Pattern[bytes], encoding: str | None, repairs: Repairs) -> Decoded:
    """A file that opens as it should is text, whatever follows."""
    try:
        return decode(data, encoding)
    except InputError:
        if not opening.match(data):
            raise
    marked = data.rstrip(b"\0\x1a").translate(bytes.maketrans(_CONTROL, b"?" * len(_CONTROL)))
    repairs.note("Control characters in the text were read as '?'.")
    return decode(marked, encoding)
