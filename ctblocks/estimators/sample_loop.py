"""The per-sample estimator's loop: one weighted least-squares problem a reading."""

import casadi as ca

from ctblocks.estimators.initializers import Initializer, Sample
from ctblocks.numerics.dae import Dae
from ctblocks.numerics.program import Program
from ctblocks.numerics.rules import Rule, stage_points
from ctblocks.numerics.solvers import SOLVER_NUMBERS, Outcome, minimize
from ctblocks.numerics.system import Point, reduced_system, whole_system

STATISTICS = ("iterations", "converged", "objective", "first_objective")
_PER_STEP = 1e4  # A usual sample rate


class SampleLoop:
    """Builds the program. It reads `readings` (time, current), and writes `states` and `statistics`.

    If `traced`, it also writes what it hands on to the next sample (`carried`) and where it started (`starts`), and
    hands on the rows of `guide` instead for as long as there are any.
    """

    def __init__(
        self, dae: Dae, reading: ca.SX, rule: Rule, initializer: Initializer, *, damped: bool, traced: bool = False
    ) -> None:
        self.dae, self.rule, self.initializer, self.damped = dae, rule, initializer, damped
        self.system = whole_system(dae, reading)
        self.circuit = reduced_system(dae, dae.x, reading)
        self.program = program = Program()
        self.parameters = program.parameter("parameters", dae.p.numel())
        self.solver = program.parameter("solver", SOLVER_NUMBERS)
        self.step = program.parameter("step")
        self.previous = Point(program.variable(self.system.size), program.variable(self.system.size))
        self.curvature = program.variable(self.system.size)
        self.outcome = Outcome.allocate(program)
        self.history = _History(program)
        self.starts = program.variable(self.system.size, 2) if traced else None

        with program.each(program.source("readings", 2)) as row:
            self.time, self.reading = row[0], row[1]
            with program.when(self.history.count > 0):
                self._next_sample()
            with program.when(self.history.count == 0):
                self._first_sample()
            program.write("states", self.previous.x)
            program.write("statistics", *(getattr(self.outcome, name) for name in STATISTICS))
            if traced:
                self._trace()

    def _trace(self) -> None:
        program, carried = self.program, ca.vertcat(*self.previous, self.curvature)
        program.write("carried", carried)
        program.write("starts", self.starts)
        guide = program.source("guide", carried.numel())
        program.read(guide)
        with program.when(guide.row[0] < ca.inf):
            program.assign((carried, guide.row))

    def _first_sample(self) -> None:
        """With no step behind it, the rates are unknowns too, and the initial conditions are rows."""
        system, (x, rate) = self.system, self.previous
        arguments = x, rate, self.time, self.reading, self.parameters
        residual = ca.vertcat(system.residual(*arguments), system.initial(*arguments))
        sigma = [row.sigma for row in (*self.dae.rows, *self.dae.initial_rows)]
        # As the change over a step, a rate is of the same size as its state, and the same tolerance fits.
        changes = self.program.variable(len(system.differential))
        rates = rate[list(system.differential), 0]
        residual = ca.substitute(residual, rates, changes * _PER_STEP)
        minimize(self.program, ca.vertcat(x, changes), residual, sigma, self.solver, self.outcome, damped=False)
        self.program.assign((rates, changes * _PER_STEP))
        self.history.start(self.time, self.reading)

    def _next_sample(self) -> None:
        program, rule, system, step = self.program, self.rule, self.system, self.step
        spacing = self.time - self.history.times[0]
        # The step is a parameter, so that most of the factorisation is done once while the rate stays the same.
        with program.when(ca.fabs(spacing - step) > 1e-7 * spacing):
            self.history.forget(unless=spacing < 1.5 * step)
            program.assign((step, spacing))
        self.history.add(self.time, self.reading)
        readings = program.variable(1, rule.stages)
        program.assign((readings, ca.horzcat(*(self.history.before((1 - node) * step) for node in rule.nodes))))

        unknowns = program.variable(system.size, rule.stages)
        sample = Sample(program, system, self.previous, readings, self._prediction())
        program.assign((unknowns, self.initializer.guess(sample)))
        if self.starts is not None:
            program.assign((self.starts, ca.horzcat(unknowns[:, -1], sample.prediction[:, -1])))
        points = stage_points(rule, system, self.previous, self.curvature, step, unknowns)
        residuals = [
            system.residual(*point, self.time - (1 - node) * step, readings[stage], self.parameters)
            for stage, (point, node) in enumerate(zip(points, rule.nodes, strict=True))
        ]
        sigma = [row.sigma for row in self.dae.rows] * rule.stages
        minimize(
            program, ca.vec(unknowns), ca.vertcat(*residuals), sigma, self.solver, self.outcome, damped=self.damped
        )
        last = points[-1]
        curvature = (
            [(self.curvature, (last.rate - self.previous.rate) * (1 / step))]
            if rule.explicit or self.starts is not None
            else []
        )
        program.assign((self.previous.x, last.x), (self.previous.rate, last.rate), *curvature)

    def _prediction(self) -> ca.SX:
        """The slow states move on at their last rates, the input is held, and the circuit gives the rest."""
        kept = [self.system.names.index(name) for name in self.circuit.names]
        x, rate = self.previous.x[kept], self.previous.rate[kept]
        moves = ca.DM([index in self.circuit.differential for index in range(len(kept))])
        return ca.horzcat(
            *(
                self.circuit.outputs(x + node * self.step * moves * rate, rate, self.time, 0, self.parameters)
                for node in self.rule.nodes
            )
        )


class _History:
    """The cubic through the last four readings, in Newton's form. It gives the readings between samples."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.count, self.times, self.differences = program.variable(), program.variable(3), program.variable(4)

    def start(self, time: ca.SX, reading: ca.SX) -> None:
        self.program.assign((self.count, 1), (self.times, time), (self.differences[0], reading))

    def forget(self, unless: ca.SX) -> None:
        """Close readings must not be carried across a much longer step, which would magnify their noise."""
        self.program.assign((self.count, ca.if_else(unless, self.count, 1)))

    def add(self, time: ca.SX, reading: ca.SX) -> None:
        differences = [reading]
        for order in range(3):
            divided = (differences[-1] - self.differences[order]) / (time - self.times[order])
            differences.append(ca.if_else(self.count > order, divided, 0))
        self.program.assign(
            (self.differences, ca.vertcat(*differences)),
            (self.times, ca.vertcat(time, self.times[:2])),
            (self.count, ca.fmin(self.count + 1, 3)),
        )

    def before(self, lag: ca.SX) -> ca.SX:
        value = self.differences[3]
        for order in reversed(range(3)):
            value = self.differences[order] + value * (self.times[0] - self.times[order] - lag)
        return value
