"""Running the estimator up to its network, which is all that tuning and training need."""

from collections.abc import Callable
from typing import NamedTuple

import casadi as ca
import numpy as np

from ctblocks.estimators.causal import DEFAULT_TOLERANCE
from ctblocks.estimators.filtering.features import NODES_A_CYCLE, Features, Shown, joined
from ctblocks.estimators.filtering.filtered import Filtered
from ctblocks.estimators.filtering.loop import Loop
from ctblocks.estimators.filtering.settings import CtSettings
from ctblocks.estimators.filtering.stream import each_sample
from ctblocks.learning.causal.cases import Case
from ctblocks.numerics.program import Program
from ctblocks.signal import Array


class Observed(NamedTuple):
    """The features of the nodes and the samples, the signs that mirror them, and then a value a sample."""

    nodes: Array
    samples: Array
    node_signs: Array
    sample_signs: Array
    nodes_so_far: Array
    envelope: Array
    offset: Array
    value: Array
    reach: Array
    smoothing: Array
    lost: Array


def observer(case: Case, remanence: float | None = None) -> Callable[[Array], Observed]:
    """For any tuning of the filters."""
    run = runner(_program, case, remanence)
    return lambda tuning: _observed(run(tuning))


def runner(
    build: Callable[[Loop], Program], case: Case, remanence: float | None = None
) -> Callable[[Array], dict[str, Array]]:
    """The tables that a program writes for the case's reading, for any tuning of the filters."""
    loop, reading = Loop.of(case.ct, case.ct.frequency), case.reading
    executable, settings = loop.executable(build), CtSettings.of(case.ct, loop, DEFAULT_TOLERANCE, remanence)
    rows = len(reading) + int(reading.time[-1] * case.ct.frequency * NODES_A_CYCLE)
    readings = np.column_stack([reading.time, reading.values])

    def run(tuning: Array) -> dict[str, Array]:
        return executable.start(loop=loop.numbers, settings=settings, tuning=tuning).run(rows, readings=readings)

    return run


def _observed(tables: dict[str, Array]) -> Observed:
    signs = tables["node signs"][0], tables["sample signs"][0]
    return Observed(tables["nodes"], tables["samples"], *signs, *tables["currents"].T)


def _program(loop: Loop) -> Program:
    program = Program()
    features = Features(program)
    filtered = Filtered(features, loop)

    def write(name: str, *groups: Shown) -> None:
        program.write(f"{name}s", joined(*groups))
        program.write(f"{name} signs", joined(*(Shown([ca.SX(-1)] * len(o), [ca.SX(1)] * len(e)) for o, e in groups)))

    with each_sample(features, filtered, lambda: None, lambda *groups: write("node", *groups)):
        write("sample", features.of_sample(), filtered.of_sample())
        currents = features.envelope, features.offset, features.value, features.reach, filtered.smoothing, filtered.lost
        program.write("currents", features.count, *currents)
    return program
