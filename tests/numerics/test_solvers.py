import casadi as ca
import numpy as np
import pytest
from scipy.optimize import least_squares

from ctblocks.numerics.executable import Executable
from ctblocks.numerics.program import Program
from ctblocks.numerics.solvers import SOLVER_NUMBERS, Outcome, Solver, minimize


def solve(residual, start, sigma, **settings):
    program = Program()
    x, outcome = program.variable(len(start), name="x"), Outcome.allocate(program)
    minimize(program, x, residual(x), sigma, program.parameter("solver", SOLVER_NUMBERS), outcome, damped=True)
    program.write("outcome", outcome.converged, outcome.iterations)
    machine = Executable(program).start(x=start, solver=Solver(**settings).numbers())
    converged, iterations = machine.run(1)["outcome"][0]
    return machine["x"], bool(converged), iterations


@pytest.mark.parametrize("method", ["gn", "lm", "hybrid"])
def test_a_weighted_fit_agrees_with_scipy(method):
    time, values, sigma = np.arange(5.0), np.array([2.1, 1.2, 0.8, 0.4, 0.3]), [0.1, 0.2, 0.1, 0.4, 0.05]
    x, converged, _ = solve(lambda x: x[0] * ca.exp(-x[1] * time) - values, [1, 0.1], sigma, method=method)
    expected = least_squares(lambda x: (x[0] * np.exp(-x[1] * time) - values) / sigma, [1, 0.1], xtol=1e-14).x
    assert converged
    np.testing.assert_allclose(x, expected, atol=1e-5)


@pytest.mark.parametrize(("method", "converges"), [("gn", False), ("lm", True), ("hybrid", True)])
def test_damping_rescues_a_start_from_which_newton_diverges(method, converges):
    x, converged, _ = solve(ca.atan, [2.0], [1.0], method=method)
    assert converged == converges == bool(abs(x[0]) < 1e-5)


def test_either_stopping_test_ends_the_iterations():
    def root(**settings):
        return solve(lambda x: x**2 - 2, [1.0], [1.0], max_iterations=9, **settings)[1:]

    # Newton's iterates from 1 are 1.5, 1.41667, 1.414216, 1.4142136.
    assert root(step_tolerance=0, residual_tolerance=1e-2) == (True, 2)
    assert root(step_tolerance=1e-2, residual_tolerance=0) == (True, 3)
    assert root(step_tolerance=0, residual_tolerance=0) == (False, 9)
