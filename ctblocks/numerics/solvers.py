"""Least-squares solvers: Gauss-Newton, Levenberg-Marquardt, and the first handing over to the second."""

from dataclasses import dataclass
from typing import Literal

import casadi as ca
import numpy as np
from pydantic import Field

from ctblocks.inputs.settings import Number, Settings
from ctblocks.numerics.linear import solve_positive
from ctblocks.numerics.program import Expression, Program, every

SolverName = Literal["gn", "lm", "hybrid"]
_EASE, _STIFFEN = 0.1, 10.0


class Solver(Settings):
    """Minimises ½·Σ(r/σ)², and stops once ‖Δx‖∞ or ‖r‖∞ is under its tolerance."""

    method: SolverName = Field("gn", description="Gauss-Newton, Levenberg-Marquardt, or the first and then the second")
    max_iterations: int = Field(60, ge=1, le=10_000, description="Iterations before a sample counts as failed")
    step_tolerance: Number = Field(1e-6, ge=0, description="Converged when no state moves by more")
    residual_tolerance: Number = Field(1e-6, ge=0, description="Converged when no row is off by more")
    damping: Number = Field(1e-3, gt=0, description="Levenberg-Marquardt's first damping")
    switch_at: int = Field(8, ge=1, description="The hybrid turns to damping after so many iterations at the latest")

    def numbers(self) -> list[float]:
        """The settings as `minimize` and `accept_step` take them."""
        switch = {"gn": np.inf, "lm": 0, "hybrid": self.switch_at}[self.method]
        return [self.max_iterations, self.step_tolerance, self.residual_tolerance, self.damping, switch]


SOLVER_NUMBERS = len(Solver().numbers())


def first_damping(numbers: ca.SX | list[float]) -> Expression:
    return numbers[3] * (numbers[4] == 0)


def accept_step(
    numbers: ca.SX | list[float],
    trial: Expression,
    objective: Expression,
    ceiling: Expression,
    damping: Expression,
    iterations: Expression,
) -> tuple[Expression, Expression]:
    """Whether to keep a step to the objective `trial`, and the damping for the next. Takes symbols or plain numbers.

    A damped method keeps any step that stays under `ceiling`. One above the last `objective` lets it cut across a
    curved valley, along which a strictly falling method crawls.
    """
    first, switch = numbers[3], numbers[4]
    allowed = trial <= ceiling
    begins = ca.logic_or(ca.logic_not(trial <= objective), iterations >= switch) * (switch < np.inf)
    next_damping = ca.if_else(damping > 0, damping * ca.if_else(allowed, _EASE, _STIFFEN), first * begins)
    return ca.logic_or(allowed, switch == np.inf), next_damping


judge = accept_step  # Its name in version 0.1


@dataclass(frozen=True)
class Outcome:
    """Variables that hold how a solve went."""

    iterations: ca.SX
    converged: ca.SX
    objective: ca.SX
    first_objective: ca.SX

    @classmethod
    def allocate(cls, program: Program) -> "Outcome":
        return cls(program.variable(), program.variable(), program.variable(), program.variable())


def minimize(
    program: Program, x: ca.SX, residual: ca.SX, sigma: list[float], numbers: ca.SX, outcome: Outcome, *, damped: bool
) -> None:
    """Add the iterations that move the variable `x` to the least weighted squares of `residual`.

    Without `damped` the code for Levenberg-Marquardt is left out, and every solver acts as Gauss-Newton.
    """
    most_iterations, step_tolerance, residual_tolerance, usual_damping = (numbers[index] for index in range(4))
    weights = ca.DM(1 / np.square(sigma))
    rows, step, damping = program.variable(residual.numel()), program.variable(x.numel()), program.variable()
    ceiling = program.variable()
    jacobian = ca.jacobian(residual, x)
    weighted = (ca.diag(weights) @ jacobian).T
    normal, descent = ca.triu2symm(ca.triu(weighted @ jacobian)), -(weighted @ rows)

    def objective(values: ca.SX) -> ca.SX:
        return ca.dot(weights / 2, values**2)

    program.assign(
        (rows, residual),
        (outcome.objective, objective(residual)),
        (outcome.first_objective, objective(residual)),
        (ceiling, objective(residual)),
        (outcome.iterations, 0),
        (outcome.converged, 0),
        (damping, first_damping(numbers) if damped else 0),
    )
    with program.loop(every(ca.logic_not(outcome.converged), outcome.iterations < most_iterations)):
        with program.when(damping == 0):
            program.assign((step, solve_positive(normal, descent, x)))
        if damped:
            with program.when(damping > 0):
                program.assign((step, solve_positive(normal + damping * ca.SX.eye(x.numel()), descent, x)))
        trial = ca.substitute(residual, x, x + step)
        keep, next_damping = ca.SX(1), damping
        if damped:
            keep, next_damping = accept_step(
                numbers, objective(trial), outcome.objective, ceiling, damping, outcome.iterations + 1
            )
        # A step that is short only because it is heavily damped proves nothing.
        settled = every(ca.fabs(step) < step_tolerance, damping <= usual_damping)
        program.assign(
            (x, ca.if_else(keep, x + step, x)),
            (rows, ca.if_else(keep, trial, rows)),
            (outcome.objective, ca.if_else(keep, objective(trial), outcome.objective)),
            (outcome.converged, ca.logic_or(settled, every(keep, ca.fabs(trial) < residual_tolerance))),
            (outcome.iterations, outcome.iterations + 1),
            (damping, next_damping),
            # A running mean of the kept objectives, after Zhang and Hager's nonmonotone search.
            *([(ceiling, ca.if_else(keep, (ceiling + objective(trial)) / 2, ceiling))] if damped else []),
        )
