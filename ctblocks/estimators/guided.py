"""Per-sample estimation in which each sample starts from a reference's previous state, so that errors do not add up."""

from dataclasses import dataclass
from time import perf_counter

import numpy as np

from ctblocks.ct.model import CtModel
from ctblocks.errors import SolverError
from ctblocks.estimators.initializers import Initializer
from ctblocks.estimators.states import StateEstimator, States
from ctblocks.numerics.rules import RuleName
from ctblocks.numerics.solvers import Solver
from ctblocks.signal import Array, Signal, rms


@dataclass(frozen=True, eq=False)
class Trace:
    """A run, with the initializer's `guess` and the integrator's `prediction` for each sample after the first."""

    states: States
    guess: Array
    prediction: Array
    carried: Array
    seconds: float


class Event:
    """A clean reading in secondary amperes. Its `reference` is Gauss-Newton's estimate with the quadratic rule."""

    def __init__(self, ct: CtModel, reading: Signal, remanence: float = 0.0, truth: Array | None = None) -> None:
        self.ct, self.reading, self.remanence = ct, reading, remanence
        self.reference = self.trace(reading.values, guided=False)
        if not self.reference.states.converged.all():
            raise SolverError(
                f"no reference states were found for '{reading.name}'",
                "Check that the CT is the one that it came through",
            )
        self.truth = self.reference.states["ip"] if truth is None else truth

    def noisy(self, snr: float, random: np.random.Generator) -> Array:
        clean = self.reading.values
        return clean + random.normal(0, rms(clean) / 10 ** (snr / 20), len(clean))

    def trace(
        self,
        values: Array,
        rule: RuleName = "quadratic",
        solver: Solver | None = None,
        initializer: Initializer | None = None,
        *,
        guided: bool = True,
    ) -> Trace:
        estimator = StateEstimator(self.ct, self.remanence, rule, solver, initializer, traced=True)
        sources = {
            "readings": np.c_[self.reading.time, values],
            "guide": self.reference.carried if guided else np.empty(0),
        }
        began = perf_counter()
        tables = estimator.machine.run(len(values), **sources)
        seconds = perf_counter() - began
        guess, prediction = np.hsplit(tables["starts"], 2)
        return Trace(estimator.states_in(tables), guess, prediction, tables["carried"], seconds)
