"""Running the estimator up to its network, which is all that tuning and training need."""

from collections.abc import Callable

import numpy as np

from ctblocks.estimators.causal import DEFAULT_TOLERANCE
from ctblocks.estimators.filtering.features import NODES_A_CYCLE, Features
from ctblocks.estimators.filtering.loop import Loop
from ctblocks.estimators.filtering.settings import CtSettings
from ctblocks.estimators.filtering.stream import each_sample
from ctblocks.learning.causal.cases import Case
from ctblocks.numerics.program import Program
from ctblocks.signal import Array

SAMPLE_COLUMNS = ("count", "envelope", "offset", "value", "smoothing", "lost")


def observer(case: Case, remanence: float | None = None) -> Callable[[Array], tuple[Array, Array]]:
    """For a tuning it gives two tables: the nodes' features, and the samples' `SAMPLE_COLUMNS` and features."""
    loop, reading = Loop.of(case.ct, case.ct.frequency), case.reading
    executable, settings = loop.executable(_program), CtSettings.of(case.ct, loop, DEFAULT_TOLERANCE, remanence)
    rows = len(reading) + int(reading.time[-1] * case.ct.frequency * NODES_A_CYCLE)

    def observe(tuning: Array) -> tuple[Array, Array]:
        machine = executable.start(loop=loop.numbers, settings=settings, tuning=tuning)
        tables = machine.run(rows, readings=np.column_stack([reading.time, reading.values]))
        return tables["nodes"], tables["samples"]

    return observe


def _program(loop: Loop) -> Program:
    program = Program()
    features = Features(program, loop)
    with each_sample(features, lambda: None, lambda node: program.write("nodes", node)):
        program.write("samples", *(getattr(features, name) for name in SAMPLE_COLUMNS), features.of_sample())
    return program
