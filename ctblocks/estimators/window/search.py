"""A first account of a record, from the bank of filters: where the events are, and where the core saturates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ctblocks.estimators.filtering.loop import Loop
from ctblocks.estimators.filtering.model import PLAIN_STATES
from ctblocks.estimators.filtering.tracker import STORIES, Tracker, Turn, tracker_settings
from ctblocks.estimators.window.grid import Grid
from ctblocks.numerics.executable import Executable
from ctblocks.numerics.program import Program
from ctblocks.signal import Array

_CHUNK = 2048
_executables: dict[str, Executable] = {}


@dataclass(frozen=True, eq=False)
class Story:
    """The likeliest story: its `PLAIN_STATES` at the start of each step, and its negative log-likelihood."""

    loop: Loop
    states: Array
    turns: NDArray[np.int_]
    surprise: float

    @property
    def events(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.turns == Turn.EVENT)

    @property
    def reaches_knee(self) -> bool:
        return bool(np.any(self.turns == Turn.KNEE))


def _program(loop: Loop) -> Program:
    program = Program()
    tracker, noise, started = Tracker(program, loop, traced=True), program.parameter("noise"), program.variable()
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
    if loop.structure not in _executables:
        _executables[loop.structure] = Executable(_program(loop))
    settings = tracker_settings(loop, scale, tolerance, remanence, knees=knees)
    machine, pieces = _executables[loop.structure].start(noise=noise, **settings), []
    steps = np.column_stack([grid.angle, grid.reading])
    # The story is traced back a chunk at a time, to bound the memory. It is only a start, so a seam does no harm.
    for chunk in np.array_split(steps, -(-len(steps) // _CHUNK)):
        rows = machine.run(len(chunk) * STORIES, steps=chunk)["stories"].reshape(len(chunk), STORIES, -1)
        places, origins = [int(machine["best"][0])], rows[:, :, 0]
        for step in range(len(chunk) - 1, 0, -1):
            places.append(int(origins[step, places[-1]]))
        pieces.append(rows[np.arange(len(chunk)), places[::-1]])
    told = np.concatenate(pieces)
    return Story(loop, told[:, -len(PLAIN_STATES) :], told[:, 1].astype(int), float(machine["surprise"][0]))
