"""How far to follow the fit and not the proposal, and how wide the band is: a regression on generated records.

A fit's own variance holds only if its model is right. What it leaves unexplained, and how far it lies from the
proposal, tell how wrong the model is.
"""

from collections.abc import Mapping
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from ctblocks.estimators.window.fit import Fit
from ctblocks.signal import Array, rms

_HIDDEN = 12
_LEAST, _CENTRE = 2e-5, 0.003  # Of the peak: under a 16-bit recorder's step, and about the generator's median noise
_CLOSED = 0.02  # A relative σ well under any datasheet's tolerance
_DEEP = 1.5  # The core takes so many times what it passes on. Too few plain fits are deeper to calibrate on.


class Inputs(NamedTuple):
    """The first ten are half the logarithm of a size: about each sample, and then over the window."""

    proposal_std: Any
    fit_std: Any
    apart: Any
    lost: Any
    sigma: Any
    mean_proposal_std: Any
    mean_fit_std: Any
    mean_apart: Any
    misfit: Any
    noise: Any
    log_lasting: Any
    log_rate: Any
    log_depth: Any
    rich: Any
    rough: Any
    exact: Any
    one: Any

    @classmethod
    def of(cls, table: Any) -> "Inputs":
        return cls(*(table[..., index] for index in range(len(cls._fields))))


_COUNT = len(Inputs._fields)
BAND_SHAPES = {"band.hidden": (_COUNT, _HIDDEN), "band.output": (_HIDDEN, 2), "band.direct": (_COUNT, 2)}
PLAIN_SHAPES = {"band.plain": (3,)}


def band_inputs(fit: Fit) -> Array:
    """A row a sample, and a column for each of `Inputs`."""
    problem, apart = fit.problem, fit.corrected - fit.problem.proposed
    local = (problem.proposal.std, fit.std, apart, fit.lost)
    sizes: list[Any] = [np.sqrt(problem.smoothed(each**2, 1 / 4)) for each in local] + [np.sqrt(fit.variance)]
    sizes += [rms(each) for each in local[:3]] + [fit.misfit, problem.noise]
    depth = rms(fit.lost) / rms(fit.corrected - fit.lost)
    # The learnt σ of the CT's data closes where the record bears them out.
    exact = max(fit.channel_groups[name].std for name in ("gain", "sharpness")) < _CLOSED
    columns = [np.log((size / problem.scale + _LEAST) / _CENTRE) / 2 for size in sizes]
    columns += [np.log(fit.lasting + 0.5), np.log(problem.samples_a_cycle / 32), np.log(depth + 0.01)]
    return np.column_stack(
        np.broadcast_arrays(*Inputs._make([*columns, float(fit.rich), float(fit.rough), float(exact), 1.0]))
    )


def share_and_std(library: ModuleType, weights: Mapping[str, Any], table: Any) -> tuple[Any, Any]:
    """The fit's share of the result, and the result's σ over the peak. `library` is NumPy or torch.

    The two are weighted as independent estimates. The regression corrects the fit's variance, and the result's.
    """
    changes = library.tanh(table @ weights["band.hidden"]) @ weights["band.output"] + table @ weights["band.direct"]
    inputs = Inputs.of(table)
    proposed, fitted, misfit = (library.exp(4 * each) for each in (inputs.proposal_std, inputs.fit_std, inputs.misfit))
    fitted = (fitted + misfit) * library.exp(changes[..., 0])
    share = proposed / (proposed + fitted)
    return share, _CENTRE * (share * fitted) ** 0.5 * library.exp(changes[..., 1])


def plain_std(factors: Array, table: Array) -> Array:
    """A plain fit's σ over the peak, widened more at low rates and with inexact data. A rich or deep one has none."""
    inputs = Inputs.of(table)
    std = _CENTRE * np.exp(2 * inputs.fit_std + factors[0] + factors[1] * inputs.log_rate + factors[2] * inputs.exact)
    return np.where((inputs.rich > 0) | (inputs.log_depth > np.log(_DEEP)), np.inf, std)
