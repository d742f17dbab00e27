"""The output: the filters' correction or the network's own, as the network weighs them, and none where it is unsure."""

import json
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from ctblocks.estimators.estimate import SATURATED_SHARE
from ctblocks.estimators.filtering.features import Features, Shown, joined
from ctblocks.estimators.filtering.filtered import Filtered
from ctblocks.estimators.filtering.settings import CYCLE, FITTED
from ctblocks.estimators.filtering.whiteness import Whiteness
from ctblocks.estimators.reading import LONGEST_STEP
from ctblocks.numerics.convolution import CausalConvolution
from ctblocks.numerics.program import every

LAGS = (1, 2, 4, 8, 24, 12, 6, 48, 24, 3, 12, 1)  # In nodes, of which 24 are a cycle
# σ over the current's peak, from which the 95 % band spans a differential's usual slope, 25 % of the rms current
_UNSURE = 0.25 / np.sqrt(2) / 1.96
_DRIFT = 0.01 * 16 * CYCLE  # Radians: a recorder may lose 1 % of the envelope as direct current for 16 cycles.
_LASTING = 4 * CYCLE  # About as long as a breaker takes to clear a fault


class Caution(NamedTuple):
    """`weight` is that of σ against the correction. It falls by `easing` as large corrections last, because an invented
    one is mostly brief or small. Smoothing is dropped once what it takes has this `correlation`.
    """

    weight: float
    easing: float
    correlation: float


class Outputs(NamedTuple):
    """The network's. `lost` is in envelopes, and the others pass through tanh."""

    lost: Any
    smoothing: Any
    corrects: Any
    trusts_lost: Any
    trusts_smoothing: Any
    spread: Any
    offset_spread: Any


def blended(maths: Any, outputs: Outputs, reach: Any, smoothing: Any, lost: Any) -> tuple[Any, Any, Any]:
    """From the filters' smoothing and lost current to the final ones and their σ, all in envelopes.

    `maths` is casadi, or torch in training.
    """

    def weighed(logit: Any, first: Any, second: Any) -> Any:
        return second + (1 + maths.tanh(logit)) / 2 * (first - second)

    return (
        weighed(outputs.trusts_smoothing, smoothing, reach * maths.tanh(outputs.smoothing)),
        weighed(outputs.corrects, weighed(outputs.trusts_lost, lost, outputs.lost), 0),
        as_std(maths, outputs.spread),
    )


def as_std(maths: Any, output: Any) -> Any:
    """From 1e-4 to 20 envelopes."""
    return maths.exp(6 * maths.tanh(output / 4) - 3)


def fitted_caution() -> Caution:
    return Caution(**json.loads((FITTED / "caution.json").read_text(encoding="utf-8")))


def fitted_band_factor() -> float:
    return json.loads((FITTED / "band.json").read_text(encoding="utf-8"))["factor"]


class Blend:
    """After `take`, its variables hold for the features' sample, in secondary amperes."""

    def __init__(self, features: Features, filtered: Filtered) -> None:
        self.features, self.filtered, self.program = features, filtered, (program := features.program)
        with np.load(FITTED / "network.npz", allow_pickle=False) as stored:
            self.network = CausalConvolution(program, dict(stored), LAGS)
        self.current, self.std, self.saturated, self.filters_agree = (program.variable() for _ in range(4))
        self._powers, self._peak, self._unsure_for = program.variable(3), program.variable(), program.variable()
        self._proposal, self._whiteness = program.variable(5), Whiteness(program)
        self.unsure = self._unsure_for > 0

    def restart(self) -> None:
        self.network.restart()
        self._whiteness.restart()
        after_a_gap = CYCLE * (self._peak > 0)
        self.program.assign((self._unsure_for, after_a_gap), (self._powers, 0), (self._peak, 0), (self.saturated, 0))

    def take_node(self, *groups: Shown) -> None:
        self.network.take_node(joined(*groups))

    def take(self, angle: ca.SX) -> None:
        features, filtered, screen, size = self.features, self.filtered, self.features.screen, self.features.envelope
        outputs = Outputs(*ca.vertsplit(self.network.outputs(joined(features.of_sample(), filtered.of_sample()))))
        shares = blended(ca, outputs, *(each / size for each in (features.reach, filtered.smoothing, filtered.lost)))
        smoothing, lost, std = (size * each for each in shares)
        rate = ca.fmin(angle / _LASTING, 1)
        possible = ca.logic_or(features.swing.allows(lost, _DRIFT * features.depth), ca.logic_not(screen.usable))
        self.program.assign(
            (self._powers, self._powers + rate * (ca.vertcat(lost, std, lost / size) ** 2 - self._powers)),
            (self._proposal, ca.vertcat(smoothing, lost, possible, std, size * as_std(ca, outputs.offset_spread))),
        )
        smoothing, lost, _, std, offset_std = ca.vertsplit(self._proposal)
        self._whiteness.take(smoothing)
        kept_smoothing, kept = self.kept(fitted_caution())
        current = self.corrected(kept_smoothing, kept)
        dropped = ca.vertcat(smoothing - kept_smoothing, lost - kept)
        variance = std**2 + ca.sumsqr(dropped) + (features.ct.tolerance * filtered.linear) ** 2
        peak = ca.fmax(ca.fmax(self._peak * (1 - angle / (2 * CYCLE)), size), ca.fabs(current - features.offset))
        large, factor = ca.fmax(peak, np.sqrt(2) * screen.rated), fitted_band_factor()
        sure = every(factor * ca.sqrt(variance) < _UNSURE * large, screen.present, angle < LONGEST_STEP * CYCLE)
        saturated = ca.fabs(kept + filtered.linear) > SATURATED_SHARE * large
        self.program.assign(
            (self.current, current),
            # The recorder's offset is passed on, as it cannot be told from a direct current.
            (self.std, factor * ca.sqrt(variance + features.offset**2 + offset_std**2)),
            (self.saturated, ca.if_else(screen.usable, saturated, self.saturated)),
            (self.filters_agree, ca.fabs(filtered.lost - kept) < _UNSURE * large),
            (self._peak, peak),
            # A relay's phasor holds each sample for a cycle.
            (self._unsure_for, ca.if_else(sure, ca.fmax(self._unsure_for - angle, 0), CYCLE)),
        )

    def corrected(self, smoothing: ca.SX, lost: ca.SX) -> ca.SX:
        return self.features.value + self.filtered.linear + (smoothing + lost)

    def kept(self, caution: Caution) -> tuple[ca.SX, ca.SX]:
        """After `take`, what any caution would keep of the smoothing and of the lost current."""
        correction, variance, lasting = ca.vertsplit(self._powers)
        smoothing, lost, possible, std, _ = ca.vertsplit(self._proposal)
        white = ca.fmax(1 - (self._whiteness.correlation / caution.correlation) ** 2, 0)
        weight = caution.weight / (1 + caution.easing * lasting) ** 2
        sure = ca.fmax(1 - weight * (std / lost) ** 2 * variance / correction, 0)
        return smoothing * white, lost * sure * possible
