"""One Gauss-Newton step on the whole window.

The unknowns are every state at every step. The rows tie each step to the next and to its reading, so the normal
equations are block-banded, and a Kalman filter with a pass back and a pass forward solves them. The same passes give
the marginal likelihood, its slope in every variance, and what an event at any step would gain.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from ctblocks.estimators.filtering.grid import Grid
from ctblocks.estimators.filtering.loop import Loop
from ctblocks.estimators.filtering.model import RICH_STATES, Model, Step
from ctblocks.estimators.filtering.prior import HARMONICS
from ctblocks.numerics.executable import executable_for
from ctblocks.numerics.kalman import Innovation, advance, innovation, pack, packed_size, step_back, unpack
from ctblocks.numerics.program import Program
from ctblocks.signal import Array

MODEL = Model(RICH_STATES)
CT_DATA = ("gain", "lag", "steepness", "bend")
# Each kind of disturbance, and the directions in which it pushes the state. A jump keeps the current continuous.
DISTURBANCES: dict[str, list[dict[str, int]]] = {
    "jump": [{"cos": 1, "dc": -1}, {"sin": 1}],
    "phasor": [{"cos": 1}, {"sin": 1}],
    "drift": [{"drift_cos": 1}, {"drift_sin": 1}],
    **{f"harmonic{order}": [{f"cos{order}": 1}, {f"sin{order}": 1}] for order in HARMONICS},
    **{
        name: [{name: 1}]
        for name in ("dc", "dc_drift", "decrement", "rough", "decay", "frequency", "offset", "level", *CT_DATA)
    },
}
KINDS = tuple(DISTURBANCES)
DIRECTIONS = [
    np.array([[push.get(name, 0) for push in each] for name in RICH_STATES]) for each in DISTURBANCES.values()
]


@dataclass(frozen=True, eq=False)
class Filtered:
    """The forward pass. `surprise` is the negative log marginal likelihood, and `covariance` the last state's."""

    steps: Array
    record: Array
    mean: Array
    surprise: float
    covariance: Array


@dataclass(frozen=True, eq=False)
class Smoothed:
    """A row a step. `spent` and `expected` have a column for each of `KINDS`, then one for the reading's noise.

    `spent` is the square of a disturbance over its variance, and `expected` what it would be if the variance were
    right, which is also how many degrees of freedom it takes up.
    """

    states: Array
    reading: Array
    primary: Array
    flux: Array
    variance: Array
    event_gain: Array
    spent: Array
    expected: Array
    scores: Array

    def __getitem__(self, name: str) -> Array:
        return self.states[:, MODEL.index(name)]

    @property
    def lost(self) -> Array:
        """The current that the core takes."""
        return self.primary - self.reading + self["offset"]


def filter_forward(grid: Grid, loop: Loop, points: Array, variances: Array, mean: Array) -> Filtered:
    """`points` are where to linearise, `variances` has the columns of `Smoothed.spent`, and `mean` is the prior's."""
    steps = np.column_stack([grid.angle, grid.reading, points, variances])
    machine = loop.executable(_forward).start(loop=loop.numbers, state=mean)
    record = machine.run(len(grid), steps=steps)["record"]
    covariance = np.zeros((MODEL.size, MODEL.size))
    covariance[np.tril_indices(MODEL.size)] = machine["covariance"]
    return Filtered(steps, record, mean, float(machine["surprise"][0]), covariance + np.tril(covariance, -1).T)


def smooth(filtered: Filtered, event_size: float) -> Smoothed:
    steps, record = filtered.steps, filtered.record
    machine = executable_for(_backward, _backward).start(event_size=event_size)
    back = {
        name: table[::-1] for name, table in machine.run(len(steps), steps=steps[::-1], record=record[::-1]).items()
    }
    machine = executable_for(_rebuild, _rebuild).start(state=filtered.mean)
    built = machine.run(len(steps), steps=steps, record=record, scores=back["scores"])
    reading, primary, flux = built["outputs"].T
    variance, event_gain = back["figures"].T
    return Smoothed(
        built["states"], reading, primary, flux, variance, event_gain, back["spent"], back["expected"], back["scores"]
    )


class _Tables:
    """The two tables that the passes share, by column."""

    def __init__(self, program: Program) -> None:
        size = MODEL.size
        self.steps = program.source("steps", 3 + size + len(KINDS))
        self.angle, self.reading, self.point, self.variances, self.noise = _split(
            self.steps.row, 1, 1, size, len(KINDS), 1
        )
        pushes = [ca.sparsify(ca.DM(each @ each.T)) for each in DIRECTIONS]
        self.disturbance = sum(
            variance * each for variance, each in zip(ca.vertsplit(self.variances), pushes, strict=True)
        )

    def recorded(self, program: Program) -> tuple[Step, Innovation, ca.SX, ca.SX]:
        sizes = MODEL.response_size, 1, 1, MODEL.size, MODEL.size, 1
        record = program.source("record", sum(sizes))
        program.read(record)
        response, error, precision, spread, primary_spread, primary_variance = _split(record.row, *sizes)
        step = MODEL.step(self.point, self.angle, response)
        return step, Innovation(error, precision, spread), primary_spread, primary_variance


def _split(row: ca.SX, *sizes: int) -> list[ca.SX]:
    return ca.vertsplit(row, np.cumsum([0, *sizes]).tolist())


def _forward(loop: Loop) -> Program:
    program = Program()
    tables, numbers, recent = _Tables(program), program.parameter("loop", len(loop.numbers)), program.variable(2)
    state, surprise = program.variable(MODEL.size, name="state"), program.variable(name="surprise")
    packed = program.variable(packed_size(MODEL.size), name="covariance")
    with program.each(tables.steps):
        response = MODEL.solve_circuit(program, loop, numbers, tables.point, tables.angle, recent, 3e-4)
        step, shift = MODEL.step(tables.point, tables.angle, response), state - tables.point
        covariance = unpack(packed) + tables.disturbance
        news = innovation(covariance, step.reading.slope, tables.reading - step.reading.at(shift), tables.noise)
        primary_spread = covariance @ step.primary.slope.T
        program.write("record", response, *news, primary_spread, step.primary.slope @ primary_spread)
        program.assign(
            (state, step.following.at(shift + news.gain * news.error)),
            (packed, advance(covariance, news, step.following.slope)),
            (surprise, surprise + news.surprise),
        )
    return program


def _backward() -> Program:
    program = Program()
    tables, event_size = _Tables(program), program.parameter("event_size")
    score, packed, of_reading = (program.variable(size) for size in (MODEL.size, packed_size(MODEL.size), 2))
    with program.each(tables.steps):
        step, news, primary_spread, primary_variance = tables.recorded(program)
        information = unpack(packed)
        earlier = step_back(score, information, news, step.reading.slope, step.following.slope)
        program.assign(
            (score, earlier.score), (packed, pack(earlier.information)), (of_reading, ca.vertcat(*earlier[2:]))
        )

        pushes = [ca.sparsify(ca.DM(each)) for each in DIRECTIONS]
        pulls, stiffnesses = [push.T @ score for push in pushes], [push.T @ information @ push for push in pushes]
        variances = ca.vertcat(tables.variances, tables.noise)
        program.write("scores", score)
        program.write("spent", variances * ca.vertcat(*map(ca.sumsqr, pulls), of_reading[0] ** 2))
        program.write("expected", variances * ca.vertcat(*map(ca.trace, stiffnesses), of_reading[1]))
        with_event = ca.SX.eye(2) + event_size**2 * stiffnesses[0]
        gain = event_size**2 * ca.bilin(ca.inv(with_event), pulls[0]) - ca.log(ca.det(with_event))
        program.write("figures", primary_variance - ca.dot(primary_spread, information @ primary_spread), gain / 2)
    return program


def _rebuild() -> Program:
    program = Program()
    tables, state = _Tables(program), program.variable(MODEL.size, name="state")
    scores = program.source("scores", MODEL.size)
    with program.each(tables.steps):
        step = tables.recorded(program)[0]
        program.read(scores)
        program.assign((state, state + tables.disturbance @ scores.row))
        shift = state - tables.point
        program.write("states", state)
        program.write("outputs", step.reading.at(shift), step.primary.at(shift), step.flux.at(shift))
        program.assign((state, step.following.at(shift)))
    return program
