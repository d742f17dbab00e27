"""A plain extended Kalman filter on the same circuit and waveform: one filter, with no events and fixed variances."""

import casadi as ca
import numpy as np

from ctblocks.ct.model import CtModel
from ctblocks.estimators.filtering.grid import Grid
from ctblocks.estimators.filtering.loop import SMALLEST_LAG, Loop
from ctblocks.estimators.filtering.model import BOUNDS, PLAIN_STATES, Model
from ctblocks.estimators.filtering.prior import USUAL_X_OVER_R
from ctblocks.estimators.noise import noise_level
from ctblocks.numerics.kalman import advance, innovation, pack, packed_size, unpack
from ctblocks.numerics.program import Program
from ctblocks.signal import Array, Signal, peak

_MODEL = Model(PLAIN_STATES)


def filter_plainly(
    reading: Signal, ct: CtModel, frequency: float, remanence: float, wander: float, flux_wander: float, misfit: float
) -> Array:
    """The primary current in secondary amperes. The wanders are σ in a radian; `misfit` is added to the noise."""
    loop, grid, size = Loop.of(ct, frequency), Grid.of(reading.time, reading.values, frequency), peak(reading.values)

    def vector(**values: float) -> Array:
        return np.array([values.get(name, 0.0) for name in PLAIN_STATES])

    machine = loop.executable(_program).start(
        loop=loop.numbers,
        noise=noise_level(reading.values) ** 2 + (misfit * size) ** 2,
        wander=vector(cos=wander * size, sin=wander * size, dc=wander * size, level=flux_wander) ** 2,
        state=vector(decay=-np.log(USUAL_X_OVER_R), lag=max(loop.lag, SMALLEST_LAG), level=remanence),
        covariance=np.diag(vector(cos=size, sin=size, level=0.5) ** 2)[np.tril_indices(_MODEL.size)],
    )
    return machine.run(len(grid), steps=np.column_stack([grid.angle, grid.reading]))["primary"][grid.samples, 0]


def _program(loop: Loop) -> Program:
    program = Program()
    numbers, noise = program.parameter("loop", len(loop.numbers)), program.parameter("noise")
    wander, recent = program.parameter("wander", _MODEL.size), program.variable(2)
    state = program.variable(_MODEL.size, name="state")
    packed = program.variable(packed_size(_MODEL.size), name="covariance")
    lowest, highest = np.array([BOUNDS.get(name, (-np.inf, np.inf)) for name in PLAIN_STATES]).T
    with program.each(program.source("steps", 2)) as row:
        step = _MODEL.step(state, row[0], _MODEL.solve_circuit(program, loop, numbers, state, row[0], recent, 1e-3))
        news = innovation(unpack(packed), step.reading.slope, row[1] - step.reading.value, noise)
        program.write("primary", step.primary.at(news.gain * news.error))
        program.assign(
            (state, ca.fmin(ca.fmax(step.following.at(news.gain * news.error), lowest), highest)),
            (packed, advance(unpack(packed), news, step.following.slope) + pack(ca.diag(row[0] * wander))),
        )
    return program
