"""The estimation methods by name. A subclass with a `name` can be chosen in a scenario and with `--method`."""

from abc import abstractmethod
from typing import Any, ClassVar, Self

from pydantic import Field, InstanceOf, model_validator

from ctblocks.ct.loading import Model
from ctblocks.ct.model import CtModel
from ctblocks.errors import InputError, suggest
from ctblocks.estimators import causal
from ctblocks.estimators.estimate import Estimate
from ctblocks.estimators.initializers import Initializer
from ctblocks.estimators.per_sample import estimate_per_sample
from ctblocks.estimators.window.estimator import DEFAULT_TOLERANCE, estimate_window
from ctblocks.numerics.rules import RuleName
from ctblocks.numerics.solvers import Solver
from ctblocks.plugins import load_installed
from ctblocks.settings import Number, Settings
from ctblocks.signal import Signal

METHODS: dict[str, type["Method"]] = {}
DEFAULT_METHOD = "window"


class Method(Settings):
    """What is known about the CT, and how to solve. None leaves the choice to the method."""

    name: ClassVar[str]
    needs_ct: ClassVar[bool] = True
    unused: ClassVar[tuple[str, ...]] = ()

    ct: Model | None = Field(None, description="The CT")
    remanence: Number | None = Field(None, ge=-1, le=1, description="Flux at the first sample over saturation flux")
    tolerance: Number | None = Field(None, gt=0, le=1, description="Relative standard deviation of the CT's data")
    integration: RuleName | None = Field(None, description="Integration rule")
    solver: Solver | None = Field(None, description="Least-squares solver")
    initializer: InstanceOf[Initializer] | None = Field(None, description="Where the solver starts at each sample")

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "name" in vars(cls):
            METHODS[cls.name] = cls

    @model_validator(mode="after")
    def _has_what_it_needs(self) -> Self:
        if self.needs_ct:
            self.known_ct()
        for option in self.unused:
            if getattr(self, option) is not None:
                raise InputError(f"the {self.name} method takes no {option}", "Leave it out, or choose another method")
        return self

    def known_ct(self) -> CtModel:
        if self.ct is None:
            raise InputError(
                f"the {self.name} method needs the CT's data",
                "Name a CT file or a shipped model: '--ct' for a command, 'model:' in a scenario",
            )
        return self.ct

    @abstractmethod
    def estimate(self, signal: Signal) -> Estimate:
        """Correct one channel, given in amperes of either side or in burden volts."""


class Window(Method):
    name = "window"
    needs_ct = False
    unused = ("integration", "initializer")

    def estimate(self, signal: Signal) -> Estimate:
        return estimate_window(signal, self.ct, self.remanence, self.tolerance or DEFAULT_TOLERANCE, self.solver)


class PerSample(Method):
    name = "per-sample"
    unused = ("tolerance",)

    def estimate(self, signal: Signal) -> Estimate:
        rule = self.integration or "quadratic"
        return estimate_per_sample(signal, self.known_ct(), self.remanence, rule, self.solver, self.initializer)


class Causal(Method):
    name = "causal"
    unused = ("integration", "solver", "initializer")

    def estimate(self, signal: Signal) -> Estimate:
        return causal.estimate_causal(
            signal, self.known_ct(), self.remanence, self.tolerance or causal.DEFAULT_TOLERANCE
        )


def find_method(name: str) -> type[Method]:
    load_installed()
    if name not in METHODS:
        raise InputError(f"unknown method '{name}'", suggest(name, METHODS))
    return METHODS[name]
