"""The output: the filters' correction or the network's own, as the network weighs them, and none where it is unsure."""

import json
from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from ctblocks.estimators.estimate import SATURATED_SHARE
from ctblocks.estimators.filtering.features import Features
from ctblocks.estimators.filtering.settings import CYCLE, FITTED
from ctblocks.estimators.reading import LONGEST_STEP
from ctblocks.numerics.convolution import CausalConvolution
from ctblocks.numerics.program import every

LAGS = (1, 2, 4, 8, 24, 12, 6, 48, 24, 3, 12, 1)  # In nodes, of which 24 are a cycle
OUTPUTS = 6
# σ over the current's peak, from which the 95 % band spans a differential's usual slope, 25 % of the rms current
_UNSURE = 0.25 / np.sqrt(2) / 1.96
_DRIFT = 0.01 * 16 * CYCLE  # Radians: a recorder may lose 1 % of the envelope as direct current for 16 cycles.
_PULSE = CYCLE / 4  # About as long as a core stays saturated
# An invented correction is mostly brief or small. So the first must be √2 σ, and after corrections as large as the
# reading have lasted for cycles, under ½ σ will do. Chosen from a grid, on calibration records 5000 to 8199.
_CAUTION, _EASING, _LASTING = 2, 10, 4 * CYCLE


def blended(maths: Any, outputs: Sequence[Any], smoothing: Any, filters: Any) -> tuple[Any, Any, Any]:
    """The smoothing, the lost current and its σ, in envelopes. `maths` is casadi, or torch in training."""
    own, *logits, spread, _ = outputs
    trusted, corrects, smooths = ((1 + maths.tanh(logit)) / 2 for logit in logits)
    lost = corrects * (trusted * filters + (1 - trusted) * own)
    return smooths * smoothing, lost, as_std(maths, spread)


def as_std(maths: Any, output: Any) -> Any:
    """From 1e-4 to 20 envelopes. The last output is the σ of the recorder's offset."""
    return maths.exp(6 * maths.tanh(output / 4) - 3)


def fitted_band_factor() -> float:
    return json.loads((FITTED / "band.json").read_text(encoding="utf-8"))["factor"]


class Blend:
    """After `take`, its variables hold for the features' sample, in secondary amperes."""

    def __init__(self, features: Features) -> None:
        self.features, self.program = features, (program := features.program)
        with np.load(FITTED / "network.npz", allow_pickle=False) as stored:
            self.network = CausalConvolution(program, dict(stored), LAGS)
        self.current, self.std, self.saturated, self.filters_agree = (program.variable() for _ in range(4))
        self._powers, self._peak, self._unsure_for = program.variable(3), program.variable(), program.variable()
        self.unsure = self._unsure_for > 0

    def restart(self) -> None:
        self.network.restart()
        after_a_gap = CYCLE * (self._peak > 0)
        self.program.assign((self._unsure_for, after_a_gap), (self._powers, 0), (self._peak, 0), (self.saturated, 0))

    def take(self, angle: ca.SX) -> None:
        features, screen, size = self.features, self.features.screen, self.features.envelope
        outputs = ca.vertsplit(self.network.outputs(features.of_sample()))
        shares = blended(ca, outputs, features.smoothing / size, features.lost / size)
        smoothing, lost, std = (size * each for each in shares)
        rates = ca.fmin(angle / ca.DM([_PULSE, _PULSE, _LASTING]), 1)
        powers = self._powers + rates * (ca.vertcat(lost, std, lost / size) ** 2 - self._powers)
        # A correction that is small beside its own σ is dropped.
        share = ca.fmax(1 - (_CAUTION / (1 + _EASING * powers[2]) * powers[1] / powers[0]) ** 2, 0)
        kept = (
            lost
            * share
            * ca.logic_or(features.swing.allows(lost, _DRIFT * features.depth), ca.logic_not(screen.usable))
        )
        current = features.value + smoothing + kept + features.linear
        variance = std**2 + (lost - kept) ** 2 + (features.ct.tolerance * features.linear) ** 2
        peak = ca.fmax(ca.fmax(self._peak * (1 - angle / (2 * CYCLE)), size), ca.fabs(current - features.offset))
        large, factor = ca.fmax(peak, np.sqrt(2) * screen.rated), fitted_band_factor()
        sure = every(factor * ca.sqrt(variance) < _UNSURE * large, screen.present, angle < LONGEST_STEP * CYCLE)
        saturated = ca.fabs(kept + features.linear) > SATURATED_SHARE * large
        self.program.assign(
            (self.current, current),
            # The recorder's offset is passed on, as it cannot be told from a direct current.
            (self.std, factor * ca.sqrt(variance + features.offset**2 + (size * as_std(ca, outputs[-1])) ** 2)),
            (self.saturated, ca.if_else(screen.usable, saturated, self.saturated)),
            (self.filters_agree, ca.fabs(features.lost - kept) < _UNSURE * large),
            (self._powers, powers),
            (self._peak, peak),
            # A relay's phasor holds each sample for a cycle.
            (self._unsure_for, ca.if_else(sure, ca.fmax(self._unsure_for - angle, 0), CYCLE)),
        )
