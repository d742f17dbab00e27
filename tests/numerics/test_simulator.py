import casadi as ca
import numpy as np
import pytest

from ctblocks import InputError, SolverError
from ctblocks.numerics.dae import Dae
from ctblocks.numerics.rules import RULES
from ctblocks.numerics.simulator import SimulationSettings, integrate

pytestmark = pytest.mark.usefixtures("unoptimized")


def logistic(time, **settings):
    """x' = x·y with the algebraic y = 1 − x."""
    dae = Dae()
    x, y = dae.unknown("x"), dae.unknown("y")
    dae.equation(dae.rate(x) - x * y)
    dae.equation(y + y**3 - (1 - x) - (1 - x) ** 3)
    dae.initially(x - 0.1)
    return integrate(dae, {"x": x}, time, SimulationSettings(**settings))["x"] - 1 / (1 + 9 * np.exp(-time))


def lag(time, constant, stiff, **settings):
    dae = Dae()
    x = dae.unknown("x", stiff=stiff)
    dae.equation(x + dae.parameter("lag", constant) * dae.rate(x) - ca.sin(dae.time))
    dae.initially(x)
    exact = (np.sin(time) - constant * (np.cos(time) - np.exp(-time / constant))) / (1 + constant**2)
    return integrate(dae, {"x": x}, time, SimulationSettings(**settings))["x"] - exact


@pytest.mark.parametrize(
    ("rule", "order"),
    {"forward-euler": 1, "backward-euler": 1, "trapezoidal": 2, "taylor": 2, "quadratic": 4, "radau": 5}.items(),
)
def test_each_rule_has_its_order(rule, order):
    step = 0.25 if order > 2 else 1 / 128
    coarse, fine = (abs(logistic(np.arange(5.0), integration=rule, step=h)).max() for h in (step, step / 2))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.2)
    assert RULES[rule].order == order


@pytest.mark.parametrize("tolerance", [1e-4, 1e-8])
def test_the_error_follows_the_tolerance_between_steps_too(tolerance):
    assert abs(logistic(np.linspace(0, 10, 1000), tolerance=tolerance)).max() < 3 * tolerance


def test_a_stiff_system_is_solved():
    assert abs(lag(np.linspace(0, 10, 100), 1e-9, True)).max() < 1e-5


@pytest.mark.parametrize("rule", ["forward-euler", "taylor"])
def test_an_explicit_rule_is_implicit_on_stiff_states_and_else_reports_divergence(rule):
    time = np.linspace(0, 3, 31)
    assert abs(lag(time, 1e-3, True, integration=rule, step=0.01)).max() < 1e-3
    with pytest.raises(SolverError, match="diverged"):
        lag(time, 1e-3, False, integration=rule, step=0.01)


def test_a_solution_that_blows_up_is_a_failure():
    dae = Dae()
    x = dae.unknown("x")
    dae.equation(dae.rate(x) - x**2)
    dae.initially(x - 1)
    with pytest.raises(SolverError, match="could not keep its tolerance"):
        integrate(dae, {"x": x}, np.linspace(0, 2, 10))


def test_a_missing_initial_condition_is_named():
    dae = Dae()
    x = dae.unknown("x")
    dae.equation(dae.rate(x) + x)
    with pytest.raises(InputError, match="initial condition"):
        integrate(dae, {"x": x}, np.arange(3.0))
