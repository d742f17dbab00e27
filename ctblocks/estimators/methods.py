"""The estimation methods by name. A subclass with a `name` can be chosen in a scenario and with `--method`."""

from abc import abstractmethod
from contextlib import suppress
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import AliasChoices, Field, InstanceOf, model_validator

from ctblocks.ct.loading import Model
from ctblocks.ct.model import CtModel
from ctblocks.errors import InputError, Location, suggest
from ctblocks.estimators import causal
from ctblocks.estimators.baselines.flux_integration import integrate_from_onsets
from ctblocks.estimators.baselines.kalman import filter_plainly
from ctblocks.estimators.baselines.least_squares import fit_unsaturated
from ctblocks.estimators.estimate import Estimate, saturated_samples
from ctblocks.estimators.initializers import Initializer
from ctblocks.estimators.per_sample import estimate_per_sample
from ctblocks.estimators.reading import FEWEST_SAMPLES_A_CYCLE, require_current, secondary_current, seen_stretches
from ctblocks.estimators.window.estimator import DEFAULT_TOLERANCE, estimate_window
from ctblocks.estimators.window.network import WindowNetwork, shipped_network
from ctblocks.estimators.window.screening import power_frequency
from ctblocks.inputs.plugins import load_installed, register, require_complete
from ctblocks.inputs.settings import Number, Settings
from ctblocks.numerics.rules import RuleName
from ctblocks.numerics.solvers import Solver
from ctblocks.signal import PRIMARY_CURRENT, SECONDARY_CURRENT, Array, Signal

METHODS: dict[str, type["Method"]] = {}
DEFAULT_METHOD = "window"


class Method(Settings):
    """Base of the estimation methods. A subclass with a `name` is known by it, and its own fields are its options.

    The fields here say what is known about the CT, and how to solve. None leaves the choice to the method.
    A subclass lists those that it would ignore in `unused`, so that giving one is an error.
    """

    name: ClassVar[str]
    needs_ct: ClassVar[bool] = True
    unused: ClassVar[tuple[str, ...]] = ()

    ct: Model | None = Field(None, description="The CT")
    remanence: Number | None = Field(None, ge=-1, le=1, description="Flux at the first sample over saturation flux")
    tolerance: Number | None = Field(None, gt=0, le=1, description="Relative standard deviation of the CT's data")
    integration: RuleName | None = Field(None, description="Integration rule")
    solver: Solver | None = Field(None, description="Least-squares solver")
    initializer: InstanceOf[Initializer] | None = Field(None, description="Where the solver starts")

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "name" in vars(cls):
            register(METHODS, cls.name, cls, "method")

    @model_validator(mode="after")
    def _has_what_it_needs(self) -> Self:
        if self.needs_ct:
            self.known_ct()
        for option in self.unused:
            if getattr(self, option) is not None:
                raise InputError(f"the {self.name} method takes no {option}", "Leave it out, or choose another method")
        return self

    def checked_estimate(self, signal: Signal) -> Estimate:
        """What `estimate` returns, or one message if a user's method returns something else."""
        found = self.estimate(signal)
        if not isinstance(found, Estimate):
            cause = f"the {self.name} method's 'estimate' returned {type(found).__name__}, not an Estimate"
            raise InputError(cause, "To return plain samples, derive from SimpleMethod and write 'correct'")
        for name in ("values", "measured", "saturated", "unsure", "std", "flux"):
            if (values := getattr(found, name)) is not None and np.shape(values) != signal.time.shape:
                cause = f"the {self.name} method's '{name}' has shape {np.shape(values)}"
                raise InputError(cause, f"Give one value for each of the {len(signal)} samples")
        return found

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
    """For whole records, with or without the CT's data."""

    name = "window"
    needs_ct = False
    unused = ("integration",)

    def estimate(self, signal: Signal, neutral: Array | None = None) -> Estimate:
        """`neutral` is the sum of the three readings of its set, in the signal's unit."""
        network = self.initializer.for_window() if self.initializer else shipped_network()
        if not isinstance(network, WindowNetwork):
            remedy = "Leave it out, or give a gnn_initializer weights from 'ctblocks train --method window'"
            raise InputError("this initializer is for the per-sample method", remedy)
        tolerance = self.tolerance or DEFAULT_TOLERANCE
        return estimate_window(signal, self.ct, self.remanence, tolerance, self.solver, network, neutral)


class PerSample(Method):
    """The paper's: solves the circuit at each sample. It needs exact CT data and the remanence."""

    name = "per-sample"
    unused = ("tolerance",)

    def estimate(self, signal: Signal) -> Estimate:
        rule = self.integration or "quadratic"
        return estimate_per_sample(signal, self.known_ct(), self.remanence, rule, self.solver, self.initializer)


class Causal(Method):
    """For relays and streams: it uses no later samples."""

    name = "causal"
    unused = ("integration", "solver", "initializer")

    def estimate(self, signal: Signal) -> Estimate:
        return causal.estimate_causal(
            signal, self.known_ct(), self.remanence, self.tolerance or causal.DEFAULT_TOLERANCE
        )


class SimpleMethod(Method):
    """The easy way to add a method: write `correct`.

    Set `looks_ahead = False` if no value depends on a later sample. With `needs_ct = False` it also runs where the
    user has no CT data: `ct` is then None, and the reading may be in any unit.
    """

    unused = ("tolerance", "integration", "solver", "initializer")
    looks_ahead: ClassVar[bool] = True

    @abstractmethod
    def correct(self, reading: Signal, ct: CtModel, frequency: float) -> Array:
        """The true secondary amperes at each sample of `reading`, a stretch with no gap.

        Return an array, a list or a torch tensor. Axes of length one are dropped.
        """

    def estimate(self, signal: Signal) -> Estimate:
        require_current(signal)
        ct = self.ct
        reading = secondary_current(signal, ct) if ct else signal.referred_if_known("secondary")
        frequency, values = reading.frequency or power_frequency(reading, None), reading.values.copy()
        for stretch in seen_stretches(reading, frequency):
            if stretch.stop - stretch.start > FEWEST_SAMPLES_A_CYCLE:
                # A copy, so that a method which works in place leaves the reading as it was.
                piece = replace(reading[stretch], time=reading.time[stretch].copy(), values=values[stretch].copy())
                returned = self.correct(piece, ct, frequency)  # type: ignore[arg-type]
                values[stretch] = self._as_samples(returned, len(piece))
        ratio = reading.ratio if reading.kind == SECONDARY_CURRENT else None
        turns, (unit, side) = (ratio.turns, PRIMARY_CURRENT) if ratio else (1.0, reading.kind)
        measured, corrected = turns * reading.values, turns * values
        diverged = np.isfinite(measured) & ~np.isfinite(corrected)
        corrected[diverged] = np.nan
        floor = ratio.primary if ratio else 0.0
        return Estimate(
            *(reading.time, corrected, unit, side, signal.name, ratio, frequency),
            method=self.name,
            measured=measured,
            saturated=saturated_samples(reading.time, corrected, corrected - measured, frequency, floor),
            doubts=(f"the {self.name} method does not check its own result.",),
            failure=f"the {self.name} method diverged at {reading.time[diverged][0]:.6g} s."
            if diverged.any()
            else None,
            looks_ahead=self.looks_ahead,
        )

    def _as_samples(self, returned: Any, count: int) -> Array:
        given = returned.values if isinstance(returned, Signal) else returned
        samples = np.array(None)
        with suppress(TypeError, ValueError):
            samples = np.asarray(given.detach().cpu() if hasattr(given, "detach") else given)
        if samples.dtype.kind not in "iuf":
            what = f"{samples.dtype} values" if samples.ndim else "nothing" if given is None else type(given).__name__
        elif samples.squeeze().shape != (count,):
            what = f"shape {samples.shape}"
        else:
            return samples.squeeze()
        code = getattr(self.correct, "__code__", None)
        raise InputError(
            f"the {self.name} method's 'correct' returned {what}",
            f"Return one real number for each of the reading's {count} samples",
            code and Location(code.co_filename, code.co_firstlineno),
        )


class FluxIntegration(SimpleMethod):
    """A baseline: finds each onset of saturation, and integrates the flux from there."""

    name = "flux-integration"

    spacing: Number = Field(0.075, gt=0, le=0.2, description="Of the difference's samples, in cycles")
    threshold: Number = Field(0.2, gt=0, description="Difference over the peak that marks an onset")

    def correct(self, reading: Signal, ct: CtModel, frequency: float) -> Array:
        return integrate_from_onsets(reading, ct, frequency, self.spacing, self.threshold)


class LeastSquares(SimpleMethod):
    """A baseline: fits a sinusoid and a line to the unsaturated samples."""

    name = "least-squares"

    margin: Number = Field(0.2, gt=0, description="Flux below the highest nearby that counts as unsaturated")
    reach: Number = Field(1.5, gt=0, description="Cycles either side that are fitted")

    def correct(self, reading: Signal, ct: CtModel, frequency: float) -> Array:
        return fit_unsaturated(reading, ct, frequency, self.margin, self.reach)


class Ekf(SimpleMethod):
    """A baseline: one extended Kalman filter on the circuit."""

    name = "ekf"

    process_noise: Number = Field(
        0.03,
        ge=0,
        validation_alias=AliasChoices("process_noise", "wander"),
        description="σ of the current in a radian, over the peak",
    )
    flux_noise: Number = Field(
        0.01,
        ge=0,
        validation_alias=AliasChoices("flux_noise", "flux_wander"),
        description="σ of the flux in a radian, over the saturation flux",
    )
    model_error: Number = Field(
        0.01,
        ge=0,
        validation_alias=AliasChoices("model_error", "misfit"),
        description="σ added to the measurement noise, over the peak",
    )

    # Their names in version 0.1
    wander: ClassVar[property] = property(lambda self: self.process_noise)
    flux_wander: ClassVar[property] = property(lambda self: self.flux_noise)
    misfit: ClassVar[property] = property(lambda self: self.model_error)

    def correct(self, reading: Signal, ct: CtModel, frequency: float) -> Array:
        noises = self.process_noise, self.flux_noise, self.model_error
        return filter_plainly(reading, ct, frequency, self.remanence or 0, *noises)


def find_method(name: str) -> type[Method]:
    load_installed()
    if name not in METHODS:
        raise InputError(f"unknown method '{name}'", suggest(name, METHODS))
    require_complete(METHODS[name], f"the {name} method")
    return METHODS[name]
