import casadi as ca
import numpy as np
import pytest

from ctblocks import SolverError
from ctblocks.numerics.dae import Dae
from ctblocks.numerics.events import Events
from ctblocks.numerics.simulator import SimulationSettings, Simulator, integrate

pytestmark = pytest.mark.usefixtures("interpreted")
TIME = np.linspace(0, 10, 101)


def time_above(level, compare=None, hysteresis=0.0, **settings):
    """For how long sin(t) has been above a level."""
    dae = Dae()
    x, excess = dae.unknown("x"), ca.sin(dae.time) - dae.parameter("level", level)
    on = compare(excess) if compare else dae.above("high", excess, hysteresis)
    dae.equation(dae.rate(x) - on)
    dae.initially(x)
    return integrate(dae, {"x": x, "on": on}, TIME, SimulationSettings(**settings))


@pytest.mark.parametrize("level", [-0.4, 0, 0.5, 0.9999])
def test_a_comparator_switches_where_its_input_crosses(level):
    found = time_above(level, tolerance=1e-9)
    fine = np.linspace(0, 10, 2_000_001)
    assert found["x"][-1] == pytest.approx(10 * np.mean(np.sin(fine) > level), abs=2e-5)
    np.testing.assert_allclose(found["on"][1:], np.sin(TIME[1:]) > level, atol=1e-12)


def test_a_crossing_and_its_return_within_one_step_are_found():
    assert time_above(0.9999, tolerance=1e-5)["x"][-1] == pytest.approx(4 * np.arccos(0.9999), rel=0.1)


def test_hysteresis_delays_the_return():
    assert time_above(0.5, hysteresis=0.5)["x"][-1] == pytest.approx(2 * (np.pi - np.pi / 6), abs=1e-4)


def test_a_plain_comparison_that_jumps_is_located_too():
    found = time_above(0.5, lambda excess: ca.if_else(excess > 0, 1, 0) + (excess >= 0) + ca.sign(excess))
    assert found["x"][-1] == pytest.approx(4 * (4 * np.pi / 3) - 10, abs=1e-4)


def test_a_comparator_that_chatters_is_named():
    dae = Dae()
    x = dae.unknown("x")
    dae.equation(dae.rate(x) - 1 + 2 * dae.above("high", x - 1))
    dae.initially(x)
    with pytest.raises(SolverError, match=r"'high' switches without end at 1\.0"):
        integrate(dae, {"x": x}, TIME)


class Floor(Events):
    """A ball keeps 80 % of its speed at each bounce, and is caught at 3 s."""

    name = "floor"

    def __init__(self, height, speed):
        self.held, self.watched, self.states = ca.SX.sym("gravity"), height, [height, speed]

    def start(self, time, now):
        now.held[0], now.states[:], now.low[0], self.bounces = 10, (5, 0), 0, []
        return 3.0

    def switch(self, time, now):
        if not now.crossed[0]:
            now.held[0] = now.states[1] = 0
            return np.inf
        now.states[1] *= -0.8
        self.bounces.append(time)
        return 3.0


def test_events_can_set_states_at_crossings_and_at_times_on_every_run():
    dae = Dae()
    height, speed = dae.unknown("height"), dae.unknown("speed")
    dae.add_events(floor := Floor(height, speed))
    dae.equation(dae.rate(height) - speed)
    dae.equation(dae.rate(speed) + floor.held)
    simulator = Simulator(dae, {"height": height})
    for _ in range(2):
        assert simulator.run(TIME)["height"][-1] == pytest.approx(6.4 * 0.4 - 5 * 0.4**2)
        assert floor.bounces == pytest.approx([1, 2.6], abs=1e-11)
