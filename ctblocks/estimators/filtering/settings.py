"""What the causal estimator is told of its CT, and what was fitted for it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ctblocks.ct.model import CtModel
from ctblocks.ct.sizing import forgets_its_flux, secondary_time_constant
from ctblocks.estimators.estimate import SATURATED_SHARE
from ctblocks.estimators.filtering.loop import SMALLEST_LAG, Loop
from ctblocks.numerics.program import Expression

FITTED = Path(__file__).with_name("fitted")
CYCLE = 2 * np.pi
# A large current is the peak at twenty times the rated one, where the standards' accuracy classes end.
LARGE_CURRENT = 20 * np.sqrt(2)


class CtSettings(NamedTuple):
    """Numbers, or a program's parameters. Currents are in secondary amperes, and a level is as in `loop`."""

    scale: Expression  # A large current
    knee_level: Expression  # At which the core draws the share of that which counts as saturation
    softness: Expression  # The step in the log of the level that multiplies the core's current by e there
    speed: Expression  # The level that an ampere adds in a radian
    lag: Expression  # ωL/R of the loop
    linear: Expression  # What the core's linear inductance draws at level 1
    tolerance: Expression  # The relative σ of these data
    remanence: Expression
    remanence_known: Expression
    turns: Expression
    omega: Expression

    @classmethod
    def of(cls, ct: CtModel, loop: Loop, tolerance: float, remanence: float | None) -> "CtSettings":
        scale, speed = LARGE_CURRENT * ct.ratio.secondary, 1 / loop.knee_charge
        knee, above = loop.levels_at(SATURATED_SHARE * scale * np.array([1, np.e]))
        linear = 1 / (speed * loop.omega * secondary_time_constant(ct, loop.resistance))
        softness = max(np.log(above / knee), 0.005)  # That of a slope of 200, twice the steepest in the generator
        lag, known = max(loop.lag, SMALLEST_LAG), remanence is not None or forgets_its_flux(ct)
        start = remanence or 0, known
        return cls(scale, knee, softness, speed, lag, linear, tolerance, *start, ct.ratio.turns, loop.omega)
