"""The filter bank's constants. `ctblocks.learning.causal` fits them from the starting values below.

Sizes are shares of the current's envelope, process noises are σ in a radian, and a cost is minus the log of prior odds.
The model error is the share of the current that no state describes. It adapts, and some noises are multiples of it.
"""

import json
from typing import NamedTuple

from ctblocks.estimators.filtering.settings import FITTED
from ctblocks.numerics.program import Expression


class Tuning(NamedTuple):
    envelope_memory: Expression = 20  # Radians
    start_dc: Expression = 0.009  # σ of the first state, over a large current
    start_offset: Expression = 0.07
    start_frequency: Expression = 0.006  # Over the nominal one
    event_cost: Expression = 9
    saturated_event_cost: Expression = 4  # Added where the core takes a current as large as the envelope
    event_spacing: Expression = 0.12  # Radians between the events tried
    event_size: Expression = 1.5  # σ of the phasor's jump, at least
    largest_event: Expression = 10  # The same, at most. Between the two it is a large current.
    idle_event: Expression = 0.07  # Added to that, over a large current, as a current may start from none
    event_step: Expression = 0.1  # σ of the current's own jump, over that
    event_harmonics: Expression = 0.02  # The same for each harmonic of a distorted event
    event_decrement: Expression = 0.009
    decay_spread: Expression = 0.6  # σ of the log of X/R
    knee_spacing: Expression = 1.3  # Between the knees tried, in units of the core's softness
    knee_blur: Expression = 4  # Added for each unit of noise over a large current
    knee_spread: Expression = 0.5  # σ of the level, over the spacing
    least_onset: Expression = 0.003  # The core's current at a knee, over the secondary one
    most_onset: Expression = 0.2
    unknown_level: Expression = 0.16  # The σ at which a level is given up
    onset_over_noise: Expression = 0.5
    onset_over_excess: Expression = 0.3  # Over what the secondary current is above the recorder's limit
    second_knee_cost: Expression = 5  # Of setting a flux that is known already
    far_knee_cost: Expression = 4  # Added for each saturation flux that this moves it by
    hidden_cost: Expression = 0.3  # For a radian in which the core takes a current as large as the envelope
    least_model_error: Expression = 0.0016
    most_model_error: Expression = 0.14
    knee_model_error: Expression = 0.04  # At most, after a knee
    clean_model_error: Expression = 0.01  # After an event of either kind
    distorted_model_error: Expression = 0.025
    adaptation_rate: Expression = 0.4
    adaptation_leak: Expression = 0.026
    edge_error: Expression = 1  # Radians. A recorder's filter rounds the core's current where it changes fast.
    outlier: Expression = 3  # σ from which an innovation counts for less
    waveform_noise: Expression = 0.2  # Of the phasor, in model errors, as are the next three
    dc_noise: Expression = 0.3
    harmonic_noise: Expression = 0.06
    broadband_noise: Expression = 1.2
    frequency_noise: Expression = 8e-05
    decay_noise: Expression = 0.05
    decrement_noise: Expression = 0.002
    level_noise: Expression = 0.0004
    lost_dc_noise: Expression = 0.0007  # Current that moves the flux, and that the recorder does not show


def fitted_tuning() -> Tuning:
    return Tuning(**json.loads((FITTED / "tuning.json").read_text(encoding="utf-8")))
