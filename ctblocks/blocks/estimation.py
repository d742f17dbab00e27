"""The estimator, and the solver that plugs into it."""

from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field, InstanceOf, model_validator

from ctblocks.ct.loading import Model
from ctblocks.diagram import Context, Figure, PartBlock, Port, SampledBlock
from ctblocks.errors import warn
from ctblocks.estimators.estimate import Estimate
from ctblocks.estimators.initializers import Initializer
from ctblocks.estimators.methods import DEFAULT_METHOD, Method, Window, find_method
from ctblocks.inputs.settings import Number
from ctblocks.numerics import solvers
from ctblocks.numerics.rules import RuleName
from ctblocks.signal import BURDEN_VOLTAGE, FLUX, LOGIC, PRIMARY_CURRENT, SECONDARY_CURRENT, Logic, Signal


class Estimator(SampledBlock):
    """Recovers the primary current from a CT's reading."""

    type = "estimator"
    inputs = {
        "reading": Port("What the CT gave", (SECONDARY_CURRENT, BURDEN_VOLTAGE)),
        "solver": Port("The least-squares solver", part=solvers.Solver, optional=True),
        "initializer": Port("Where the window's fit or the per-sample solver starts", part=Initializer, optional=True),
    }
    outputs = {
        "corrected": Port("The primary current", (PRIMARY_CURRENT,)),
        "measured": Port("The reading times the ratio", (PRIMARY_CURRENT,)),
        "flux": Port("The core's flux linkage", (FLUX,)),
        "unsure": Port("1 where a relay should not act. Only `causal` judges sample by sample", (LOGIC,)),
    }
    figures = {
        "saturated": Figure("Whether the core saturated"),
        "trusted": Figure("Whether the method found no reason to doubt its result", least=True),
        "remanence": Figure("Flux at the first sample over saturation flux"),
        "remanence_std": Figure("Its standard deviation (window)"),
        "time_to_saturate": Figure("From the last change of the current to saturation (window)", "s", least=True),
        "converged": Figure("Samples on which the solver converged (per-sample)", "%", least=True),
        "iterations": Figure("Iterations of the solver: the mean of the samples', or the window's"),
    }

    method: Annotated[str, AfterValidator(lambda name: find_method(name).name)] = Field(
        DEFAULT_METHOD, description="window, causal, per-sample, or a baseline: flux-integration, least-squares, ekf"
    )
    model: Model | None = Field(None, description="What is known of the CT: a CT file, a shipped model, or its keys")
    remanence: Number | None = Field(None, ge=-1, le=1, description="Flux at the first sample, if it is known")
    tolerance: Number | None = Field(None, gt=0, le=1, description="Relative standard deviation of the CT's data")
    integration: RuleName | None = Field(None, description="Integration rule, if not the method's own")

    options: InstanceOf[dict] = Field(default_factory=dict, description="The method's own: see `ctblocks list methods`")

    @model_validator(mode="after")
    def _suits_the_method(self) -> Self:
        self._method(None, None)
        return self

    def _method(self, solver: solvers.Solver | None, initializer: Initializer | None) -> Method:
        own = {name: getattr(self, name) for name in self.model_fields_set - {"method", "model", "options"}}
        return find_method(self.method)(
            **self.options | own | {"ct": self.model, "solver": solver, "initializer": initializer}
        )

    def run(
        self, context: Context, reading: Signal, solver: solvers.Solver | None, initializer: Initializer | None
    ) -> dict[str, Signal]:
        estimate = self._method(solver, initializer).checked_estimate(reading)
        return publish(context, estimate)

    def looks_ahead(self) -> bool:
        method = find_method(self.method)
        return bool(getattr(method, "looks_ahead", issubclass(method, Window)))

    def system_frequency(self) -> float | None:
        return self.model.frequency if self.model else None

    def input_files(self) -> tuple[Path, ...]:
        return self.model.files if self.model else ()


def publish(context: Context, estimate: Estimate) -> dict[str, Signal]:
    """Report an estimate's figures, doubts and failure, and give its signals by port."""
    summary = estimate.summary()
    context.report(**{name: summary[name] for name in summary if name not in ("method", "unit", "failure")})
    for doubt in estimate.doubts:
        warn(f"{context.name}: {doubt}")
    if estimate.failure:
        context.fail(estimate.failure)
    flux = estimate.values * float("nan") if estimate.flux is None else estimate.flux
    unsure = np.full(len(estimate), not estimate.trusted) if estimate.unsure is None else estimate.unsure
    return {
        "corrected": estimate,
        "measured": estimate.with_values(estimate.measured),
        "flux": Signal(estimate.time, flux, "Wb", None),
        "unsure": Logic(estimate.time, unsure),
    }


class SolverBlock(PartBlock, solvers.Solver):
    """A least-squares solver. It minimises ½·Σ(r/σ)², and stops once ‖Δx‖∞ or ‖r‖∞ is under its tolerance."""

    type = "solver"
    outputs = {"solver": Port("For an estimator's `solver`", part=solvers.Solver)}


Solver = SolverBlock  # Its name in version 0.1
