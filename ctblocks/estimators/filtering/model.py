"""One step of the waveform and the CT together, linearised.

A step's state gives the reading at the step's end. The circuit is collocated at two Radau points, and its stages are
condensed out by Newton's method.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca

from ctblocks.estimators.filtering import prior
from ctblocks.estimators.filtering.loop import SMALLEST_LAG, Loop
from ctblocks.numerics.linear import solve_square
from ctblocks.numerics.program import Program, every
from ctblocks.numerics.rules import collocation, stage_points
from ctblocks.numerics.system import Point

RULE = collocation(3, 1 / 3, 1)
# `offset` is the recorder's.
PLAIN_STATES = (*prior.PLAIN_WAVEFORM, "offset", "level", "gain", "lag", "steepness")
RICH_STATES = (*prior.RICH_WAVEFORM, "offset", "level", "gain", "lag", "steepness", "bend")
# Where the model may be linearised
BOUNDS = {"decay": (-7, 0.5), "frequency": (-0.3, 0.3), "level": (-5, 5), "gain": (-3, 3), "lag": (SMALLEST_LAG, 3)}
BOUNDS |= {"steepness": (-1.6, 1.6), "bend": (-7, 1)}
LONGEST_ANGLE = 0.14
_CIRCUIT_STATES = ("level", "gain", "lag", "steepness", "bend")
_MOST_ITERATIONS = 60
# Newton's method overshoots on a steep core, so beyond this level it may advance only by a stride.
_STEEP_LEVEL, _STRIDE = 0.8, 0.08


@dataclass(frozen=True, eq=False)
class Linear:
    """A function's value at the point, and its Jacobian there."""

    value: ca.SX
    slope: ca.SX

    def at(self, shift: ca.SX) -> ca.SX:
        return self.value + self.slope @ shift


@dataclass(frozen=True, eq=False)
class Step:
    """At the step's end: the next state, the reading, the primary current, and the flux over the saturation flux."""

    following: Linear
    reading: Linear
    primary: Linear
    flux: Linear


class Model:
    def __init__(self, names: Sequence[str]) -> None:
        self.names, self.size = tuple(names), len(names)
        self._moving = [name for name in _CIRCUIT_STATES if name in names]
        self.response_size = 3 * (1 + RULE.stages + len(self._moving))

    def index(self, name: str) -> int:
        return self.names.index(name)

    def named(self, state: ca.SX) -> dict[str, ca.SX]:
        return dict(zip(self.names, ca.vertsplit(state), strict=True))

    def step(self, point: ca.SX, angle: ca.SX, response: ca.SX) -> Step:
        """`response` is what `solve_circuit` found at the same point."""
        state, table = self.named(point), ca.reshape(response, 3, -1)
        values, slopes = table[:, 0], table[:, 1:] @ ca.jacobian(self._circuit_inputs(state, angle), point)
        following = ca.vertcat(*(state | prior.moved(state, angle)).values())
        transition, level = ca.jacobian(following, point), self.index("level")
        following[level], transition[level, :] = values[0], slopes[0, :]
        primary = prior.current(state, angle)
        return Step(
            Linear(following, transition),
            Linear(values[1] + state["offset"], slopes[1, :] + ca.jacobian(state["offset"], point)),
            Linear(primary, ca.jacobian(primary, point)),
            Linear(values[2], slopes[2, :]),
        )

    def solve_circuit(
        self, program: Program, loop: Loop, numbers: ca.SX, point: ca.SX, angle: ca.SX, recent: ca.SX, tolerance: float
    ) -> ca.SX:
        """Add the statements that step the circuit. The variable returned holds the next level, the secondary
        current and the flux, then their slopes.

        `recent` is a variable for the flux at the last step's end and its rate, which give the first guess.
        """
        system, known = loop.system, loop.named(numbers)
        flux, linkage = system.names.index("flux"), system.names.index("linkage")
        given = self._circuit_inputs(self.named(point), angle)
        inputs, levels = program.variable(given.numel()), program.variable(system.size, RULE.stages)
        response, waiting = program.variable(self.response_size), program.variable()
        state = dict(zip(self._moving, ca.vertsplit(inputs[RULE.stages :]), strict=True))
        parameters, unit = loop.parameters(numbers, state), known["saturation_flux"]

        start = Point(ca.SX.zeros(system.size), ca.SX.zeros(system.size))
        start.x[linkage] = state["level"] * unit
        points = stage_points(RULE, system, start, start.rate, angle / known["omega"], levels * unit)
        stages = [(*stage, 0, inputs[index], parameters) for index, stage in enumerate(points)]
        residual = ca.vertcat(*(system.residual(*stage) for stage in stages))
        secondary = system.outputs(*stages[-1])[0]
        results, unknowns = ca.vertcat(levels[linkage, -1], secondary, levels[flux, -1]), ca.vec(levels)
        right = ca.horzcat(residual, ca.jacobian(residual, inputs))
        moves = -solve_square(ca.jacobian(residual, unknowns), right, unknowns)
        table = ca.horzcat(results, ca.jacobian(results, inputs)) + ca.jacobian(results, unknowns) @ moves
        change = ca.reshape(moves[:, 0], levels.shape)
        improved = levels + change
        improved[flux, :] = _held(improved[flux, :], levels[flux, :])

        guess = _held(recent[0] + recent[1] * angle * ca.DM(RULE.nodes).T, recent[0])
        program.assign((inputs, given), (levels, ca.repmat(guess, system.size, 1)), (waiting, _MOST_ITERATIONS))
        with program.loop(waiting > 0):
            settled = every(ca.fabs(change[flux, :]) < tolerance)
            program.assign(
                (levels, improved), (response, ca.vec(table)), (waiting, ca.if_else(settled, 0, waiting - 1))
            )
        rate = (levels[flux, -1] - levels[flux, 0]) / ((1 - RULE.nodes[0]) * angle)
        program.assign((recent, ca.vertcat(levels[flux, -1], rate)))
        return response

    def _circuit_inputs(self, state: prior.Named, angle: ca.SX) -> ca.SX:
        currents = [prior.current(state, node * angle) for node in RULE.nodes]
        return ca.vertcat(*currents, *(state[name] for name in self._moving))


def _held(level: ca.SX, before: ca.SX) -> ca.SX:
    top, bottom = ca.fmax(before, _STEEP_LEVEL) + _STRIDE, ca.fmin(before, -_STEEP_LEVEL) - _STRIDE
    return ca.fmax(ca.fmin(level, top), bottom)
