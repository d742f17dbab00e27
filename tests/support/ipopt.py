"""The window's least-squares problem, with its variances held, as a general program for IPOPT."""

import casadi as ca
import numpy as np

from ctblocks.estimators.filtering import prior
from ctblocks.estimators.filtering.model import RULE
from ctblocks.estimators.window.smoother import DIRECTIONS, MODEL
from ctblocks.numerics.rules import stage_points
from ctblocks.numerics.system import Point


def _step(loop):
    """From a step's state, stages and angle to the next state, the collocation's residuals and the reading."""
    system, numbers = loop.system, ca.SX(ca.DM(loop.numbers))
    x, stages, angle = ca.SX.sym("x", MODEL.size), ca.SX.sym("stages", system.size, RULE.stages), ca.SX.sym("angle")
    state, linkage = MODEL.named(x), system.names.index("linkage")
    start = Point(ca.SX.zeros(system.size), ca.SX.zeros(system.size))
    start.x[linkage] = state["level"] * loop.saturation_flux
    points = stage_points(RULE, system, start, start.rate, angle / loop.omega, stages * loop.saturation_flux)
    arguments = [
        (*point, 0, prior.current(state, node * angle), loop.parameters(numbers, state))
        for point, node in zip(points, RULE.nodes, strict=True)
    ]
    following = ca.vertcat(*(state | prior.moved(state, angle) | {"level": stages[linkage, -1]}).values())
    residuals = ca.vertcat(*(system.residual(*each) for each in arguments))
    reading = system.outputs(*arguments[-1])[0] + state["offset"]
    return ca.Function("step", [x, ca.vec(stages), angle], [following, residuals, reading])


def ipopt_solver(fit):
    """A function that solves from the fit's present points, and gives the states and whether it converged."""
    grid, table, count = fit.problem.grid, fit.variances.table, len(fit.problem.grid)
    pushes, step = np.hstack(DIRECTIONS), _step(fit.loop)
    spreads = np.sqrt(np.repeat(table[:, :-1], [each.shape[1] for each in DIRECTIONS], axis=1)).T
    states, stages = ca.MX.sym("states", MODEL.size, count), ca.MX.sym("stages", step.numel_in(1), count)
    disturbances = ca.MX.sym("disturbances", *spreads.shape)
    following, residuals, readings = step.map(count)(states, stages, grid.angle[None])
    ties = states - ca.horzcat(fit.mean, following[:, :-1]) - ca.sparsify(ca.DM(pushes)) @ (spreads * disturbances)
    misses = (readings.T - grid.reading) / np.sqrt(table[:, -1])
    problem = {
        "x": ca.veccat(states, stages, disturbances),
        "f": (ca.sumsqr(misses) + ca.sumsqr(disturbances)) / 2,
        "g": ca.veccat(ties, residuals),
    }
    options = {"expand": True, "print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-4}}
    solver = ca.nlpsol("window", "ipopt", problem, options)
    levels = np.repeat(fit.smoothed.flux, step.numel_in(1))
    start = np.concatenate([fit.points.ravel(), levels, np.zeros(spreads.size)])

    def solve():
        found = solver(x0=start, lbg=0, ubg=0)["x"].full().ravel()
        return found[: fit.points.size].reshape(fit.points.shape), solver.stats()["success"]

    return solve
