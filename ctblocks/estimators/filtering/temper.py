"""How readily the bank of filters changes its mind.

Sizes are shares of the current's peak, wanders are σ in a radian, and odds are logarithms. The misfit is the share
of the current that no state describes. An event starts either a clean current or a distorted one.
"""

from dataclasses import dataclass

from ctblocks.estimators.filtering.model import PLAIN_STATES
from ctblocks.numerics.program import Expression


@dataclass(frozen=True)
class Temper:
    states: tuple[str, ...] = PLAIN_STATES
    event_odds: Expression = -9.2
    second_knee_odds: Expression = -6.9
    far_knee_odds: Expression = 0.0  # For each saturation flux by which a second knee moves the flux
    least_misfit: Expression = 0.001
    clean_misfit: Expression = 0.002
    distorted_misfit: Expression = 0.07
    misfit_rate: Expression = 0.2
    misfit_fall: Expression = 0.02
    phasor_wander: Expression = 0.0005
    dc_wander: Expression = 0.0005
    wander_a_misfit: Expression = 0.2
    level_wander: Expression = 0.0005
    frequency_wander: Expression = 1e-4
    event_step: Expression = 0.05
    decay_spread: Expression = 0.7
    knee_spread: Expression = 0.7
    onset_over_noise: Expression = 0.4
    harmonic_jump: Expression = 0.0
    harmonic_wander: Expression = 0.0
    decrement_jump: Expression = 0.0
    decrement_wander: Expression = 0.0
    rough_wander: Expression = 0.0
    hidden_odds: Expression = 0.0  # For each radian in which the core hides a current as large as the reading's peak


# A first account of a record, which a fit then improves
SEARCHING = Temper()
# The answer itself. The values were fitted to simulated faults and healthy currents.
ANSWERING = Temper(
    states=(*PLAIN_STATES, "decrement", "rough", "cos3", "sin3", "cos5", "sin5"),
    far_knee_odds=-20.0,
    distorted_misfit=0.02,
    harmonic_jump=0.03,
    harmonic_wander=0.02,
    decrement_jump=0.01,
    decrement_wander=2e-4,
    rough_wander=1.0,
    hidden_odds=-0.1,
)
