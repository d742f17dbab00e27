"""How readily the bank of filters changes its mind.

Sizes are shares of the current's peak, wanders are σ in a radian, and odds are logarithms. The misfit is the share
of the current that no state describes. An event starts either a clean current or a distorted one.
"""

from dataclasses import dataclass

from ctblocks.estimators.filtering.model import PLAIN_STATES

ODD_HARMONICS = ("cos3", "sin3", "cos5", "sin5", "cos7", "sin7")


@dataclass(frozen=True)
class Temper:
    states: tuple[str, ...] = PLAIN_STATES
    grown: int = 6
    young_events: int = 8
    young_knees: int = 7
    patience: float = 1e9  # Radians after the flux last broke new ground, in which a first knee is looked for
    event_blur: float = 2.0  # Radians more between events tried, for each unit of noise over a large current
    hopeless: float = -200.0  # A story this far behind the best is dropped.
    event_odds: float = -9.2
    second_knee_odds: float = -6.9
    far_knee_odds: float = 0.0  # For each saturation flux by which a second knee moves the flux
    least_misfit: float = 0.001
    clean_misfit: float = 0.002
    distorted_misfit: float = 0.07
    misfit_rate: float = 0.2
    misfit_fall: float = 0.02
    phasor_wander: float = 0.0005
    dc_wander: float = 0.0005
    wander_a_misfit: float = 0.2
    level_wander: float = 0.0005
    frequency_wander: float = 1e-4
    event_step: float = 0.05
    decay_spread: float = 0.7
    knee_spread: float = 0.7
    onset_over_noise: float = 0.4
    harmonic_jump: float = 0.0
    harmonic_wander: float = 0.0
    decrement_jump: float = 0.0
    decrement_wander: float = 0.0
    rough_wander: float = 0.0
    hidden_odds: float = 0.0  # For each radian in which the core hides a current as large as the reading's peak

    @property
    def stories(self) -> int:
        return self.grown + self.young_events + self.young_knees


# A first account of a record, which a fit then improves
SEARCHING = Temper()
# The answer itself. The values were fitted to simulated faults and healthy currents.
ANSWERING = Temper(
    states=(*PLAIN_STATES, "decrement", "rough", *ODD_HARMONICS),
    grown=5,
    patience=25.0,
    hopeless=-20.0,
    event_blur=0.5,
    young_events=2,
    young_knees=4,
    event_odds=-7.2,
    second_knee_odds=-9.0,
    far_knee_odds=-19.0,
    least_misfit=0.0029,
    clean_misfit=0.0062,
    distorted_misfit=0.0083,
    misfit_rate=0.4,
    misfit_fall=0.015,
    phasor_wander=0.00049,
    dc_wander=0.0008,
    wander_a_misfit=0.2,
    level_wander=0.00029,
    frequency_wander=0.00014,
    event_step=0.054,
    decay_spread=0.44,
    knee_spread=0.48,
    onset_over_noise=0.46,
    harmonic_jump=0.017,
    harmonic_wander=0.046,
    decrement_jump=0.012,
    decrement_wander=0.00014,
    rough_wander=1.1,
    hidden_odds=-0.1,
)
