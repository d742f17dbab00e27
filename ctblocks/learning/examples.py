"""What a network learns from: noisy readings, and the states that Gauss-Newton finds at 20 dB."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ctblocks.errors import InputError
from ctblocks.estimators.guided import Event
from ctblocks.learning.recipe import Recipe
from ctblocks.signal import Array

REFERENCE_SNR = 20.0


class Examples(NamedTuple):
    """`inputs` is indexed by example, age (oldest first), feature and state; `targets` by example, 0 and state."""

    inputs: Array
    targets: Array


def make_examples(events: Sequence[Event], recipe: Recipe, random: np.random.Generator) -> Examples:
    """Events and noise levels have equal shares. An event too short for its share is used again with other noise."""
    share = math.ceil(recipe.samples / (len(events) * len(recipe.snr)))
    parts = []
    for event, snr in itertools.product(events, recipe.snr):
        wanted = share
        while wanted:
            parts.append(_from_one_run(event, snr, recipe, wanted, random))
            wanted -= len(parts[-1].targets)
    chosen = random.permutation(share * len(events) * len(recipe.snr))[: recipe.samples]
    return Examples(*(np.concatenate(arrays)[chosen] for arrays in zip(*parts, strict=True)))


def _from_one_run(event: Event, snr: float, recipe: Recipe, most: int, random: np.random.Generator) -> Examples:
    noisy = event.noisy(snr, random)
    trace = event.trace(noisy if snr >= REFERENCE_SNR else event.noisy(REFERENCE_SNR, random))
    memory = recipe.network(len(trace.states.names)).memory
    usable = memory + np.flatnonzero(trace.states.converged[memory:])
    if not usable.size:
        raise InputError(f"'{event.reading.name}' gives no example to learn from", "Use a longer record or less noise")
    chosen = random.permutation(usable)[:most]
    features = np.stack(np.broadcast_arrays(noisy[:, None], trace.prediction), axis=1)[:, : recipe.features]
    targets = trace.states.values - (trace.prediction if recipe.inputs == "prediction" else 0)
    return Examples(features[chosen[:, None] + np.arange(1 - memory, 1)], targets[chosen, None])
