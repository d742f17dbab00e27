"""Comparing a current with the truth."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ctblocks.diagram import Context, Figure, Port, SampledBlock
from ctblocks.errors import InputError
from ctblocks.estimators.estimate import Estimate
from ctblocks.estimators.scores import score
from ctblocks.inputs.settings import Seconds
from ctblocks.numerics.waveforms import resample
from ctblocks.signal import PRIMARY_CURRENT, Array, Kind, Signal, peak, rms

_GOOD = 0.02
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
    figures |= {
        "coverage": Figure("Samples whose truth lies in the estimator's 95 % band", "%", least=True),
        "false_correction": Figure("Whether over 1 % of the samples were made worse by over 5 % of the peak"),
        "honest": Figure("Whether the estimate beats the reading, is within 2 %, or is said to be unsure", least=True),
    }

    start: Seconds = Field(0.0, ge=0, description="Time from which to compare")
    end: Seconds | None = Field(None, gt=0, description="Time up to which to compare")
    delay: Seconds = Field(0.0, ge=0, description="By how much to delay the truth, as a recorder's filter does")

    def run(self, context: Context, truth: Signal, estimate: Signal) -> None:
        truth = Signal(truth.time + self.delay, truth.values)
        within = (estimate.time >= self.start) & (estimate.time <= (self.end or np.inf))
        if within.sum() < 2:
            raise InputError("'start' and 'end' leave fewer than two samples to score", "Widen them")
        time, compared = estimate.time[within], {"": estimate}
        if isinstance(estimate, Estimate):
            compared["_before"] = estimate.with_values(estimate.measured)
            self._report_safety(context, estimate, resample(truth, estimate.time), within)
        true = resample(truth, time)
        for suffix, signal in compared.items():
            values = (signal.referred_to("primary") if signal.side else signal).values[within]
            scores = score(time, values, true, context.frequency)
            context.report(**{name + suffix: value for name, value in scores._asdict().items()})

    def _report_safety(self, context: Context, estimate: Estimate, truth: Array, within: NDArray[np.bool_]) -> None:
        after, before = abs(estimate.values - truth)[within], abs(estimate.measured - truth)[within]
        # Leaving a good reading alone is as good as beating a bad one.
        good = rms(after) < 0.999 * rms(before) or rms(after) < _GOOD * rms(truth[within])
        context.report(
            false_correction=bool(np.mean(after > before + 0.05 * peak(truth[within])) > 0.01),
            honest=bool(good or not estimate.trusted),
        )
        if estimate.std is not None:
            excess = after - 1.96 * estimate.std[within]
            context.report(coverage=100 * np.mean(excess[np.isfinite(excess)] <= 0))
