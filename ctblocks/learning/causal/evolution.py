"""Fitting the filter bank's constants by an evolution strategy, as its errors have no useful gradient."""

from collections.abc import Iterable

import numpy as np

from ctblocks.estimators.filtering.tuning import Tuning
from ctblocks.estimators.scores import nrmse
from ctblocks.learning.causal.cases import Case
from ctblocks.learning.causal.observing import Observed, observer

_SPREAD, _RATE = 0.3, 0.003  # Of the logs of the constants
_ERRORS = (0.5, 30)  # In percent. Less is as good as none, and beyond the other the network is better anyway.


def evolve(cases: Iterable[Case], count: int) -> Tuning:
    """Each case is tried with one random change and with its opposite, and the constants move towards the better."""
    logs, random = np.log(Tuning()), np.random.default_rng(0)
    for index, case in enumerate(cases):
        observe, change = observer(case), random.normal(0, _SPREAD, len(logs))
        gain = loss(observe(np.exp(logs - change)), case) - loss(observe(np.exp(logs + change)), case)
        logs += _RATE * (1 - index / count) * np.clip(gain, -1, 1) * change / (2 * _SPREAD**2)
    return Tuning(*(float(f"{value:.2g}") for value in np.exp(logs)))


def loss(seen: Observed, case: Case) -> float:
    error = nrmse(seen.value + seen.smoothing + seen.lost, case.wanted)
    return float(np.log(_ERRORS[0] + min(error, _ERRORS[1])))
