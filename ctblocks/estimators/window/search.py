"""A first account of a record, from the bank of filters: where the events are, and where the core saturates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ctblocks.estimators.filtering.grid import Grid
from ctblocks.estimators.filtering.loop import Loop
from ctblocks.estimators.filtering.model import PLAIN_STATES
from ctblocks.estimators.filtering.temper import SEARCHING
from ctblocks.estimators.filtering.tracker import Tracker, Turn, tracker_settings
from ctblocks.numerics.program import Program
from ctblocks.signal import Array

_CHUNK = 2048


@dataclass(frozen=True, eq=False)
class Story:
    """Where a fit starts: the `PLAIN_STATES` at the start of each step, and the steps that hold events.

    `surprise` is its negative log-likelihood, to rank it among stories that were found in the same way.
    """

    loop: Loop
    states: Array
    events: NDArray[np.intp]
    surprise: float


def _program(loop: Loop) -> Program:
    program = Program()
    tracker, noise, started = (
        Tracker(program, loop, SEARCHING, traced=True),
        program.parameter("noise"),
        program.variable(),
    )
    with program.when(started == 0):
        tracker.restart(tracker.setting["known"])
        program.assign((started, 1))
    with program.each(program.source("steps", 2)) as row:
        tracker.advance(row[0], row[1], noise)
    return program


def search(
    grid: Grid, loop: Loop, noise: float, scale: float, tolerance: float, remanence: float | None, *, knees: bool = True
) -> Story:
    """Without `knees` the CT stays linear."""
    settings = tracker_settings(loop, scale, tolerance, remanence, knees=knees)
    machine, pieces = loop.executable(_program).start(noise=noise, **settings), []
    steps = np.column_stack([grid.angle, grid.reading])
    # The story is traced back a chunk at a time, to bound the memory. It is only a start, so a seam does no harm.
    for chunk in np.array_split(steps, -(-len(steps) // _CHUNK)):
        rows = machine.run(len(chunk) * SEARCHING.stories, steps=chunk)["stories"].reshape(
            len(chunk), SEARCHING.stories, -1
        )
        places, origins = [int(machine["best"][0])], rows[:, :, 0]
        for step in range(len(chunk) - 1, 0, -1):
            places.append(int(origins[step, places[-1]]))
        pieces.append(rows[np.arange(len(chunk)), places[::-1]])
    told = np.concatenate(pieces)
    events = np.flatnonzero(told[:, 1] == Turn.EVENT)
    return Story(loop, told[:, -len(PLAIN_STATES) :], events, float(machine["surprise"][0]))
