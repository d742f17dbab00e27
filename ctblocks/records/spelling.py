"""Units of current and voltage, as recorders spell them."""

import re
import unicodedata
from typing import NamedTuple

from ctblocks.signal import Side

_BASES = {
    "A": "a|amps?|amp[eè]res?|amper|amperios?|а|ампер|安培?",
    "V": "v|volts?|voltios?|в|вольт|伏特?",
}
# A capital M is left out: old recorders write MA for milliamperes, and simulators MV for megavolts.
_PREFIXES = {"": 1.0, "(?i:k|kilo|к|кило|千)": 1e3, "m|м|毫|(?i:milli)": 1e-3, "u|μ|мк|(?i:micro)": 1e-6}
_SIDES: dict[Side, str] = {"primary": "pri|prim|primary|перв", "secondary": "sec|secondary|втор"}
_QUALIFIER = re.compile(rf"(.*?)[ _.,(\[-]*({'|'.join(_SIDES.values())}|peak|pk|inst|ac)\.?[)\]]?", re.IGNORECASE)


class Unit(NamedTuple):
    """What a spelling means: `factor` times the SI unit `symbol`, and the CT's side if it names one."""

    symbol: str
    factor: float = 1.0
    side: Side | None = None


def parse_unit(spelled: str) -> Unit:
    """Amperes or volts with any prefix. Another unit stays as it is spelled."""
    text = unicodedata.normalize("NFKC", spelled).strip()
    if len(text) > 40:
        return Unit(spelled.strip())
    side = None
    if match := _QUALIFIER.fullmatch(text):
        text, side = match[1], parse_side(match[2])
    for symbol, base in _BASES.items():
        for prefix, factor in _PREFIXES.items():
            if re.fullmatch(rf"[(\[]?(?:{prefix}) ?(?i:{base})\.?[)\]]?", text):
                return Unit(symbol, factor, side)
    return Unit(spelled.strip())


def parse_side(word: str) -> Side | None:
    return next((side for side, words in _SIDES.items() if re.fullmatch(words, word, re.IGNORECASE)), None)


def is_electrical(spelled: str) -> bool:
    return parse_unit(spelled).symbol in _BASES
