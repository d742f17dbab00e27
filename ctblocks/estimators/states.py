"""The paper's dynamic state estimation: every state of the circuit at every sample."""

from dataclasses import dataclass
from functools import lru_cache

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from ctblocks.ct.circuit import add_circuit
from ctblocks.ct.model import CtModel
from ctblocks.estimators.initializers import Initializer, Prediction
from ctblocks.estimators.sample_loop import SampleLoop
from ctblocks.numerics.dae import Dae
from ctblocks.numerics.executable import executable_for
from ctblocks.numerics.rules import RULES, RuleName
from ctblocks.numerics.solvers import Solver
from ctblocks.numerics.system import fingerprint
from ctblocks.signal import Array


@dataclass(frozen=True, eq=False)
class States:
    """A row a sample. `objective` is ½·Σ(r/σ)² where the solver stopped, `first_objective` where it started."""

    names: tuple[str, ...]
    values: Array
    iterations: NDArray[np.int64]
    converged: NDArray[np.bool_]
    objective: Array
    first_objective: Array

    def __getitem__(self, name: str) -> Array:
        return self.values[:, self.names.index(name)]


@lru_cache(maxsize=64)
def observed_circuit(ct: CtModel) -> tuple[Dae, ca.SX, str]:
    """The circuit with its measurement rows, the symbol for the reading in secondary amperes, and a fingerprint."""
    dae, reading = Dae(), ca.SX.sym("reading")
    add_circuit(dae, ct).observe(reading)
    return dae, reading, fingerprint(dae, reading)


class StateEstimator:
    """Takes readings in pieces of any size; each call goes on where the last one stopped."""

    def __init__(
        self,
        ct: CtModel,
        remanence: float = 0.0,
        integration: RuleName = "quadratic",
        solver: Solver | None = None,
        initializer: Initializer | None = None,
        *,
        traced: bool = False,
    ) -> None:
        solver, initializer = solver or Solver(), initializer or Prediction()
        dae, reading, structure = observed_circuit(ct)
        self.names = tuple(unknown.name for unknown in dae.unknowns)
        initializer.check(ct, self.names)
        damped = solver.method != "gn"
        self.executable = executable_for(
            (SampleLoop, structure, integration, initializer.key, damped, traced),
            lambda: SampleLoop(dae, reading, RULES[integration], initializer, damped=damped, traced=traced).program,
        )
        values = list((dae.values | {"remanence": remanence}).values())
        self.machine = self.executable.start(parameters=values, solver=solver.numbers(), **initializer.parameters())

    def feed(self, time: Array, current: Array) -> States:
        """`current` is in secondary amperes, with no sample missing."""
        return self.states_in(self.machine.run(len(time), readings=np.column_stack([time, current])))

    def states_in(self, tables: dict[str, Array]) -> States:
        iterations, converged, objective, first_objective = tables["statistics"].T
        return States(
            self.names, tables["states"], iterations.astype(np.int64), converged > 0, objective, first_objective
        )
