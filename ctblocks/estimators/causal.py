"""Correcting a reading as its samples arrive."""

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from ctblocks.ct.model import ModelReference, load_model
from ctblocks.estimators.filtering.loop import Loop
from ctblocks.estimators.filtering.tracker import Tracker, tracker_settings
from ctblocks.numerics.executable import Executable
from ctblocks.numerics.program import Program, every

LONGEST_ANGLE = 0.14
_executables: dict[str, Executable] = {}


def causal_program(loop: Loop) -> Program:
    program = Program()
    tracker = Tracker(program, loop)
    omega, scale = tracker.numbers[0], tracker.setting["scale"]
    started, angle, reading = program.variable(), program.variable(), program.variable()
    history, seen, noise = program.variable(4), program.variable(), program.variable()
    with program.each(program.source("readings", 2)) as row:
        elapsed, value = omega * row[0], row[1]
        with program.when(ca.logic_not(every(started, elapsed < 4 * np.pi, tracker.top > -1e9))):
            tracker.restart(tracker.setting["known"] * ca.logic_not(started))
            program.assign((started, 1), (row[0], 0.01 / omega), (seen, 0))
        difference = ca.fabs(ca.dot(ca.vertcat(value, history), ca.DM([1, -4, 6, -4, 1]))) / (0.8 * 70**0.5)
        with program.when(every(difference < ca.inf, seen >= 4)):
            rate = ca.fmax(1 / (seen - 3), 0.01)
            program.assign(
                (
                    noise,
                    noise
                    + rate * (ca.if_else(seen < 20, difference, ca.fmin(difference, 3 * noise + 1e-5 * scale)) - noise),
                )
            )
        program.assign((history, ca.vertcat(value, history[:3])), (seen, ca.fmin(seen + 1, 1000)))
        steps = ca.ceil(elapsed / LONGEST_ANGLE)
        sigma = ca.fmax(noise, 1e-5 * scale) + scale * 0.1 * (seen < 8)
        with program.count(steps) as index:
            program.assign((angle, elapsed / steps), (reading, ca.if_else(index == steps - 1, value, np.nan)))
            tracker.advance(angle, reading, sigma)
        primary, secondary, flux, offset = ca.vertsplit(tracker.mean)
        program.write(
            "results",
            primary,
            secondary,
            flux,
            offset,
            ca.sqrt(tracker.variance),
            noise,
            tracker.misfit,
            tracker.known_share,
        )
    return program


class CausalEstimator:
    def __init__(self, ct: ModelReference, tolerance: float = 0.1) -> None:
        self.ct = load_model(ct)
        loop = Loop.of(self.ct, self.ct.frequency)
        if loop.structure not in _executables:
            _executables[loop.structure] = Executable(causal_program(loop))
        self.machine = _executables[loop.structure].start(**tracker_settings(loop, 28 * self.ct.ratio.secondary, 0.1))

    def feed(self, time: ArrayLike, values: ArrayLike):
        return self.machine.run(len(time), readings=np.column_stack([np.diff(time, prepend=time[0]), values]))[
            "results"
        ]
