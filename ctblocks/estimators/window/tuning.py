"""The fit's constants that no formula gives. tests/benchmarks/test_window_tuning.py fits them on generated records."""

from dataclasses import dataclass


@dataclass
class Tuning:
    """Standard deviations are those of priors. Shares are of the reading's peak unless they say otherwise."""

    # The likelihood
    anchor_width: float = 4  # The proposal's σ is widened by this, as its errors are not independent.
    correlation: float = 1 / 8  # Cycles over which a misfit counts as one sample
    local_cycles: float = 0.5  # Over which a rich fit's misfit is averaged for each sample's σ
    global_share: float = 0.3  # Of the mean misfit's variance, which every sample gets
    # The current
    angle_std: float = 0.003  # Radians by which a motor's angle may wander at standstill
    swing_std: float = 0.05  # Of the changes to its phasor that are tested for, as a sign that it gathers speed
    # The channel
    blind_std: float = 0.5  # Relative, of the CT's values as the network proposes them
    bend_std: float = 1.5
    first_bend: float = 0.7  # With no CT data the curve starts to bend at this share of the greatest lost current.
    toe_std: float = 0.05
    slide_std: float = 0.02  # Share of the current that moves the flux as if it were direct
    drift_std: float = 0.02  # Of the flux level in a cycle
    high_pass_std: float = 1e-3
    cascade_odds: float = 0.2  # From these odds on, the relay's input transformer is fitted too.
    # The search
    lasting: float = 1.6  # A residual with so much more power at low frequencies than white noise is not noise.
    misfit: float = 0.6  # Nor is one that has so many times the noise's σ beside it.
    event_cost: float = 8  # The log Bayes factor that an event must earn
    event_share: float = 0.15  # Of the residual's cost, which a further event must explain
    event_chance: float = 0.01  # The network's chance of an event, below which none is tried
    enough: float = 0.3  # A step that gains less log-likelihood ends the descent.
    rich_steps: float = 8  # With every term; twice as many follow with those that are of use.


TUNING = Tuning()
