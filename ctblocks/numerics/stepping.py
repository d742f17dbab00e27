"""The simulator's loop: implicit steps under error control, with samples read off each step's polynomial."""

from enum import IntEnum
from typing import NamedTuple

import casadi as ca
import numpy as np
from numpy.polynomial import Polynomial

from ctblocks.numerics.linear import solve_square
from ctblocks.numerics.program import Expression, Program, every
from ctblocks.numerics.rules import Rule, stage_points
from ctblocks.numerics.system import Point, System

# Errors are relative to a quantity's peak so far, or to this while it is still smaller.
SMALLEST_PEAK = 1e-4
# A sum that cancels, such as a residual current, holds only the rounding of its terms.
ROUNDING = 1e-12
_STEP_ITERATIONS, _PATIENT_ITERATIONS = 7, 200


class Status(IntEnum):
    DONE = 0
    INCONSISTENT = 1
    STALLED = 2


class Step(NamedTuple):
    """An accepted step. `states` and `outputs` hold the coefficients of polynomials in the fraction of it."""

    reached: ca.SX
    end: Point
    last_output: ca.SX
    states: ca.SX
    outputs: ca.SX
    peak: ca.SX
    error: ca.SX


class Stepper:
    """Builds the program.

    It reads `segments` (end time, whether values may jump at its start, the inputs) and the sample `times`, and
    writes `outputs`. The last `kept_inputs` of the system's inputs are not in `segments`: a subclass supplies them.
    """

    def __init__(self, system: System, rule: Rule, kept_inputs: int = 0) -> None:
        self.system, self.rule = system, rule
        self.program = program = Program()
        self.parameters = program.parameter("parameters", system.residual.numel_in(4))
        self.tolerance = program.parameter("tolerance")
        self.newton_tolerance = program.parameter("newton_tolerance")
        self.longest = program.parameter("longest_step")
        self.fixed = program.parameter("fixed")
        self.most_steps = program.parameter("most_steps")
        self.segments = program.source("segments", 2 + system.residual.numel_in(3) - kept_inputs)
        self.times = program.source("times")
        self.end, self.jumps = self.segments.row[0], self.segments.row[1]
        self.inputs = self.segments.row[2:, 0]

        self.time, self.status = program.variable(name="time"), program.variable(name="status")
        self.steps, self.rejected = program.variable(name="steps"), program.variable(name="rejected")
        self.start = Point(program.variable(system.size), program.variable(system.size))
        self.curvature = program.variable(system.size)
        self.output = program.variable(system.outputs.numel_out(0))
        self.peak = program.variable(system.size + self.output.numel(), name="peak")
        self.worst = program.variable(self.peak.numel(), name="worst_error")
        self.step, self.proposed = program.variable(), program.variable(name="first_step")
        self.unknowns = program.variable(system.size, rule.stages)
        self.iterations, self.converged = program.variable(), program.variable()
        self._main_loop()

    def _main_loop(self) -> None:
        program, healthy = self.program, self.status == Status.DONE.value
        program.read(self.times)
        with program.each(self.segments):
            with program.when(every(healthy, self.steps == 0)):
                self._make_consistent(initial=True)
            with program.when(every(healthy, self.steps > 0, self.jumps)):
                self._make_consistent(initial=False)
            with program.loop(every(healthy, self.time < self.end)):
                self._attempt_step()

    def _at(self, function: ca.Function, point: Point, fraction: float = 0) -> ca.SX:
        return function(point.x, point.rate, self.time + fraction * self.step, self.inputs, self.parameters)

    def _newton(self, unknowns: ca.SX, residual: ca.SX, allowed: ca.SX, limit: Expression) -> None:
        program = self.program
        at_rest = ca.vertcat(unknowns, *self.start, self.curvature)
        at_rest = ca.vertcat(ca.SX(0, 1), *ca.symvar(at_rest))
        change = solve_square(ca.jacobian(residual, unknowns), -residual, at_rest)
        program.assign((self.iterations, 0), (self.converged, 0))
        with program.loop(every(ca.logic_not(self.converged), self.iterations < limit)):
            program.assign(
                (unknowns, unknowns + change),
                (self.converged, every(ca.fabs(change) <= allowed)),
                (self.iterations, self.iterations + 1),
            )

    def _make_consistent(self, *, initial: bool) -> None:
        """Solve for the rates and the algebraic unknowns; at the first sample, for the states as well."""
        system, (x, rate) = self.system, self.start
        residual = self._at(system.residual, self.start)
        if initial:
            residual = ca.vertcat(residual, self._at(system.initial, self.start))
        values = x if initial else x[list(system.algebraic), 0]
        rates = rate[list(system.differential), 0]
        allowed = ca.vertcat(1e-9 * (ca.fabs(values) + SMALLEST_PEAK), 1e-6 * (ca.fabs(rates) + 1e3))
        self._newton(ca.vertcat(values, rates), residual, allowed, _PATIENT_ITERATIONS)
        output = self._at(system.outputs, self.start)
        self.program.assign(
            (self.output, output),
            (self.curvature, 0),
            (self.peak, ca.fmax(ca.fmax(self.peak, SMALLEST_PEAK), ca.fabs(ca.vertcat(x, output)))),
            (self.status, ca.if_else(self.converged, Status.DONE.value, Status.INCONSISTENT.value)),
        )

    def _attempt_step(self) -> None:
        program, rule, system, step = self.program, self.rule, self.system, self.step
        remaining = self.end - self.time
        reaches_end = self.proposed * (1 + 1e-6) >= remaining
        program.assign((step, ca.if_else(reaches_end, remaining, self.proposed)))
        guess = [self.start.x + node * step * self.start.rate for node in rule.nodes]
        program.assign((self.unknowns, ca.horzcat(*guess)))

        points = stage_points(rule, system, self.start, self.curvature, step, self.unknowns)
        stages = list(zip(points, rule.nodes, strict=True))
        residual = ca.vertcat(*(self._at(system.residual, *stage) for stage in stages))
        size = ca.fmax(ca.repmat(self.peak[: system.size, 0], 1, rule.stages), ca.fabs(self.unknowns))
        allowed = ca.vec(size) * self.newton_tolerance
        limit = ca.if_else(self.fixed, _PATIENT_ITERATIONS, _STEP_ITERATIONS)
        self._newton(ca.vec(self.unknowns), residual, allowed, limit)

        to_powers = ca.DM(np.linalg.inv(np.vander([0, *rule.nodes], increasing=True)).T)
        states = ca.horzcat(self.start.x, *(point.x for point in points))
        outputs = ca.horzcat(self.output, *(self._at(system.outputs, *stage) for stage in stages))
        polynomial, last_output = program.variable(*outputs.shape), program.variable(outputs.size1())
        peak, error, excess = (
            program.variable(self.peak.numel()),
            program.variable(self.peak.numel()),
            program.variable(),
        )
        new_peak = ca.fmax(self.peak, ca.fabs(ca.vertcat(states, outputs)[:, -1]))
        new_error = self._error(states @ to_powers, outputs @ to_powers)
        program.assign(
            (polynomial, outputs @ to_powers),
            (last_output, outputs[:, -1]),
            (peak, new_peak),
            (error, new_error),
            (excess, ca.norm_2(new_error / ca.fmax(self.tolerance * new_peak, ROUNDING * ca.mmax(new_peak)))),
        )

        sound = every(self.converged, excess < np.inf)
        accepted = every(sound, ca.logic_or(self.fixed, excess <= 1))
        with program.when(accepted):
            reached = ca.if_else(reaches_end, self.end, self.time + step)
            self._advance(Step(reached, points[-1], last_output, states @ to_powers, polynomial, peak, error))
        self._choose_next_step(accepted, sound, excess)

    def _advance(self, step: Step) -> None:
        self._write_samples(step.reached, polynomial_at(step.outputs, (self.times.row - self.time) / self.step))
        self.program.assign(
            (self.start.x, step.end.x),
            (self.start.rate, step.end.rate),
            (self.curvature, (step.end.rate - self.start.rate) / self.step),
            (self.output, step.last_output),
            (self.peak, step.peak),
            (self.worst, ca.fmax(self.worst, ca.fabs(step.error))),
            (self.time, step.reached),
        )

    def _write_samples(self, reached: ca.SX, values: ca.SX) -> None:
        with self.program.loop(self.times.row <= reached):
            self.program.write("outputs", values)
            self.program.read(self.times)

    def _choose_next_step(self, accepted: ca.SX, sound: ca.SX, excess: ca.SX) -> None:
        growth = ca.fmin(ca.fmax(0.8 * excess ** (-1 / (self.rule.stages + 1)), 0.1), 4)
        proposed = self.step * ca.if_else(sound, growth, 0.3)
        # A step that a breakpoint cut short says little about the next.
        proposed = ca.if_else(every(accepted, self.step < self.proposed), ca.fmax(proposed, self.proposed), proposed)
        too_short = proposed < 1e-14 * ca.fmax(ca.fabs(self.time), self.longest)
        stalled = ca.if_else(self.fixed, ca.logic_not(accepted), too_short)
        stalled = ca.logic_or(stalled, self.steps + self.rejected > self.most_steps)
        self.program.assign(
            (self.proposed, ca.if_else(self.fixed, self.longest, ca.fmin(proposed, self.longest))),
            (self.steps, self.steps + accepted),
            (self.rejected, self.rejected + ca.logic_not(accepted)),
            (self.status, ca.if_else(stalled, Status.STALLED.value, Status.DONE.value)),
        )

    def _error(self, states: ca.SX, outputs: ca.SX) -> ca.SX:
        """How far the step's polynomials are off between the nodes.

        Their error has the shape of w, the polynomial that is zero at every node. One Newton step along w, at a point
        where the equations were not imposed, gives its size whether a state is slow, stiff or algebraic.
        """
        shape, grid = Polynomial.fromroots([0, *self.rule.nodes]), np.linspace(0, 1, 101)
        probe = float(grid[np.argmax(shape(grid) ** 5 * shape.deriv()(grid))])
        slope = float(shape.deriv()(probe) / shape(probe))
        derivative = states[:, 1:] @ ca.diag(ca.DM(range(1, self.rule.stages + 1)))
        shift = ca.SX.sym("shift", self.system.size)
        point = Point(
            polynomial_at(states, probe) + shift, (polynomial_at(derivative, probe) + slope * shift) / self.step
        )
        defect, output = self._at(self.system.residual, point, probe), self._at(self.system.outputs, point, probe)
        linear = [defect, ca.jacobian(defect, shift), output, ca.jacobian(output, shift)]
        defect, defect_slope, output, output_slope = ca.substitute(linear, [shift], [ca.SX.zeros(shift.shape)])
        error = solve_square(defect_slope, -defect, ca.veccat(self.unknowns, *self.start, self.curvature))
        return ca.vertcat(error, output + output_slope @ error - polynomial_at(outputs, probe))


def polynomial_at(coefficients: ca.SX, fraction: Expression) -> ca.SX:
    value = coefficients[:, -1]
    for power in reversed(range(coefficients.size2() - 1)):
        value = value * fraction + coefficients[:, power]
    return value
