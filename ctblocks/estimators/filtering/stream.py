"""Taking samples at any times: bridging a short gap, and starting afresh after a long one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import casadi as ca
import numpy as np

from ctblocks.estimators.filtering.features import Features, Shown
from ctblocks.estimators.filtering.filtered import Filtered
from ctblocks.estimators.filtering.settings import CYCLE
from ctblocks.estimators.reading import LONGEST_STEP
from ctblocks.numerics.program import every

_LONGEST_GAP = 2 * CYCLE  # Twice the longest dropout that the network has seen. It bounds the work for a sample.
_LEAD_IN = 0.01  # Radians before a first sample, which only has to be short


@contextmanager
def each_sample(
    features: Features, filtered: Filtered, restart: Callable[[], None], take_node: Callable[[Shown, Shown], None]
) -> Iterator[tuple[ca.SX, ca.SX, ca.SX]]:
    """For each row of `readings`: its value, whether the features hold for it, and the angle since the last row.

    `take_node` is given what is shown of a node, for the reading and for the filters.
    """
    program, screen = features.program, features.screen
    running, begun, last, elapsed, angle, unseen = (program.variable() for _ in range(6))
    with program.each(program.source("readings", 2)) as row:
        since = features.ct.omega * (row[0] - last)
        # The exported C has no one to refuse a time that stands still, runs backwards or is NaN.
        follows = every(running, since > 0, unseen + since < _LONGEST_GAP)
        program.assign((running, follows), (elapsed, ca.if_else(follows, since, _LEAD_IN)), (last, row[0]))
        parts = ca.ceil(elapsed / (LONGEST_STEP * CYCLE))
        with program.count(parts) as part:
            program.assign((angle, elapsed / parts))
            screen.take(angle, ca.if_else(part == parts - 1, row[1], np.nan))
            program.assign((unseen, ca.if_else(screen.present, 0, unseen + angle)))
            with program.when(every(screen.present, ca.logic_not(running))):
                features.restart()
                filtered.restart(features.ct.remanence_known * ca.logic_not(begun))
                restart()
                program.assign((running, 1), (begun, 1))
            with program.when(running):
                features.take(angle)
                filtered.take(angle)
                with features.each_node() as shown:
                    take_node(shown, filtered.of_node())
        yield row[1], running, elapsed
