"""Vector groups of two-winding transformers, as IEC 60076-1 writes them."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from ctblocks.errors import InputError
from ctblocks.signal import Array

# By the phase at which unit A's winding ends: how far its voltage leads phase A's, in hours of 30°
_LEADS = {None: 0, 1: 1, 2: -1}


class Winding(NamedTuple):
    """Unit A's winding on one side runs from the phase `start` to the phase `end`, or to the neutral if that is None.

    The other units' follow in turn. With a `polarity` of −1 it is wound the other way.
    """

    start: int
    end: int | None
    polarity: int


class VectorGroup(NamedTuple):
    """Each side is Y, YN or D. The second side lags the first by `clock` times 30°."""

    first: str
    second: str
    clock: int

    def __str__(self) -> str:
        return f"{self.first}{self.second.lower()}{self.clock}"

    def windings(self) -> tuple[Winding, Winding]:
        """The connection that gives the phase shift, with like-named phases on one unit wherever that is possible."""
        firsts, seconds = (list[int | None]([1, 2] if side == "D" else [None]) for side in (self.first, self.second))
        return next(
            (Winding(0, first, 1), Winding(start, second and (start + second) % 3, polarity))
            for start, polarity, first, second in itertools.product((0, 1, 2), (1, -1), firsts, seconds)
            if (_LEADS[second] - 4 * start + 3 * (1 - polarity) - self.clock - _LEADS[first]) % 12 == 0
        )


def parse_group(value: object) -> VectorGroup:
    if isinstance(value, VectorGroup):
        return value
    text = re.sub(r"[\s-]", "", str(value)).upper()
    if not (found := re.fullmatch(r"(YN?|D)(YN?|D)([0-9]{1,2})", text)):
        remedy = "Write YN, Y or D for the first side, yn, y or d for the second, and the clock number, as in Dyn1"
        if re.fullmatch(r"\w*Z\w*\d", text):
            remedy = "Zigzag windings are not modelled. " + remedy
        elif re.fullmatch(r"YN?A\w*", text):
            remedy = "Give an autotransformer with no tertiary as YNyn0"
        raise InputError(f"'{value}' is not a vector group of two wye or delta windings", remedy)
    group, mixed = VectorGroup(found[1], found[2], int(found[3])), (found[1] == "D") != (found[2] == "D")
    if group.clock > 11 or group.clock % 2 != mixed:
        which = "a wye and a delta have an odd" if mixed else "two windings of one kind have an even"
        usual = " or ".join(str(group._replace(clock=clock)) for clock in ((1, 11) if mixed else (0, 6)))
        raise InputError(f"the vector group '{value}' is impossible: {which} clock number below 12", f"Try {usual}")
    return group


def rotation(hours: int) -> Array:
    """Advances a positive-sequence set by `hours` times 30°, delays a negative one as much, and drops a zero one."""
    phases = np.arange(3)
    return 2 / 3 * np.cos(np.pi / 6 * (hours + 4 * (phases - phases[:, None])))
