"""Comparing a current with the truth."""

import numpy as np
from pydantic import Field

from ctblocks.diagram import Context, Figure, Port, SampledBlock
from ctblocks.errors import InputError
from ctblocks.estimators.estimate import Estimate
from ctblocks.estimators.scores import score
from ctblocks.numerics.waveforms import resample
from ctblocks.settings import Seconds
from ctblocks.signal import PRIMARY_CURRENT, Kind, Signal

_FIGURES = {
    "nrmse": Figure("Rms error over rms truth", "%"),
    "peak_error": Figure("Largest error over largest truth", "%"),
    "magnitude_error": Figure("Worst error in the size of the fundamental over a cycle", "%"),
    "angle_error": Figure("Worst error in the angle of the fundamental over a cycle", "deg"),
}


class Score(SampledBlock):
    """Errors against the truth, after correction and, for an estimator's output, before it.

    A secondary current is first multiplied by its CT's ratio. Cycles in which the true fundamental is under a tenth
    of its largest do not count towards the magnitude and angle errors.
    """

    type = "score"
    inputs = {
        "truth": Port("The true primary current", (PRIMARY_CURRENT,)),
        "estimate": Port("An estimator's output, or any current", (Kind("A"),)),
    }
    figures = _FIGURES | {
        f"{name}_before": Figure(f"{figure.help}, before correction", figure.unit) for name, figure in _FIGURES.items()
    }
    figures |= {"coverage": Figure("Samples whose truth lies in the estimator's 95 % band", "%")}

    start: Seconds = Field(0.0, ge=0, description="Time from which to compare")
    end: Seconds | None = Field(None, gt=0, description="Time up to which to compare")

    def run(self, context: Context, truth: Signal, estimate: Signal) -> None:
        within = (estimate.time >= self.start) & (estimate.time <= (self.end or np.inf))
        if within.sum() < 2:
            raise InputError("'start' and 'end' leave fewer than two samples to score", "Widen them")
        time, compared = estimate.time[within], {"": estimate}
        if isinstance(estimate, Estimate):
            compared["_before"] = estimate.with_values(estimate.measured)
            if estimate.std is not None:
                excess = (abs(estimate.values - resample(truth, estimate.time)) - 1.96 * estimate.std)[within]
                context.report(coverage=100 * np.mean(excess[np.isfinite(excess)] <= 0))
        for suffix, signal in compared.items():
            values = (signal.referred_to("primary") if signal.side else signal).values[within]
            scores = score(time, values, resample(truth, time), context.frequency)
            context.report(**{name + suffix: value for name, value in scores._asdict().items()})
