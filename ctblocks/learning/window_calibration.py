"""What the window method's band and thresholds are fitted to: its results on records that its network never saw."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ctblocks.estimators.clipping import clipped_samples
from ctblocks.estimators.estimate import SATURATED_SHARE
from ctblocks.estimators.window.band import band_inputs, plain_std, share_and_std
from ctblocks.estimators.window.estimator import DEFAULT_SOLVER, DEFAULT_TOLERANCE
from ctblocks.estimators.window.fit import Fit
from ctblocks.estimators.window.network import Thresholds, WindowNetwork
from ctblocks.estimators.window.verdict import Window
from ctblocks.signal import peak, rms
from ctblocks.synthetic import Purpose, SyntheticRecord, draw_record

FITTED_EVERY = 3  # A fit costs as much as twenty proposals, so only some of the saturated records get one.
_FREEDOM = 2  # Of Student's distribution. Its tails take the fits behind whose noise something hides.
_ROWS = 128  # Samples kept of each fitted record
# What the thresholds promise on the generator's records: the share of healthy ones that are changed, that of saturated
# ones that are called healthy, and that of sure corrections that are off by more than a 5P core's composite error.
FALSE_ALARMS, MISSES, FAR_OFF, COMPOSITE_ERROR = 0.005, 0.01, 0.02, 0.05


class Trial(NamedTuple):
    """`taken` is the peak of the lost current over the true one's, and `error` the reading's NRMSE as a share.

    Where there is a fit, `rows` has the band's inputs and then, over the peak, the fit less the proposal, the
    proposal's error and the true current.
    """

    saturation: float
    taken: float
    error: float
    rows: np.ndarray | None = None


def window_of(record: SyntheticRecord, network: WindowNetwork, data: str | None) -> Window:
    """`data` names what is known of the CT: 'ct', 'datasheet', or nothing."""
    samples = record.reading.time * record.frequency, record.reading.values
    known = data and getattr(record, data), DEFAULT_TOLERANCE, None, DEFAULT_SOLVER
    return Window(*samples, clipped_samples(record.reading, record.frequency), record.frequency, network, *known)  # type: ignore[arg-type]


def trials(network: WindowNetwork, fitted_below: int, seeds: Iterable[int]) -> list[Trial]:
    found = []
    for seed in seeds:
        record = draw_record(seed, Purpose.CALIBRATION)
        window = window_of(record, network, (None, "datasheet", None, "ct")[seed // FITTED_EVERY % 4])
        lost, saturation, rows = record.truth - record.clean, window.proposal.saturation, None
        if seed % FITTED_EVERY == 0 and seed < fitted_below and saturation > 0 and window.fit:
            proposed, truth = window.problem.proposed, _truth_for(window.fit, record)[window.span]
            sizes = np.column_stack([window.fit.corrected - proposed, proposed - truth, truth]) / window.problem.scale
            rows = np.hstack([band_inputs(window.fit), sizes]).astype(np.float32)
            rows = rows[np.random.default_rng(seed).integers(len(rows), size=_ROWS)]
        found.append(Trial(saturation, peak(lost) / peak(record.truth), rms(lost) / rms(record.truth), rows))
    return found


def _truth_for(fit: Fit, record: SyntheticRecord) -> np.ndarray:
    """Behind the fit's high-pass filter. What the recorder's would take of a current that it never saw is no error."""
    charge = 2 * np.pi * np.cumsum(record.truth) / record.recorder.samples_a_cycle
    return record.truth + (record.recorder.high_pass - fit.regression["high_pass"]) * charge


def plain_factors(rows: np.ndarray) -> np.ndarray:
    """Those of `plain_std`, by maximum likelihood with Student's errors, so that they suit the typical plain fit."""
    from scipy.optimize import minimize

    plain = rows[np.isfinite(plain_std(np.zeros(3), rows)[:, 0])]

    def cost(factors: np.ndarray) -> float:
        std = plain_std(factors, plain)
        squares = ((plain[..., -3] + plain[..., -2]) / std) ** 2
        return float(np.sum(np.log(std) + (_FREEDOM + 1) / 2 * np.log1p(squares / _FREEDOM)))

    return minimize(cost, np.zeros(3), method="Nelder-Mead").x


def thresholds_of(found: Sequence[Trial], band: Mapping[str, np.ndarray]) -> Thresholds:
    """Even odds always part healthy from corrected, however sure the network is."""
    healthy = [each.saturation for each in found if each.taken < SATURATED_SHARE / 2]
    saturated = [each.saturation for each in found if each.error > COMPOSITE_ERROR]
    rows = np.array([each.rows for each in found if each.rows is not None])
    share, std = share_and_std(np, band, rows[..., :-3])
    apart, error, truth = np.moveaxis(rows[..., -3:], -1, 0)
    stated, real = (np.sqrt(np.sum(each**2, 1) / np.sum(truth**2, 1)) for each in (std, error + share * apart))
    order = np.argsort(stated)
    far_off = np.cumsum(real[order] > COMPOSITE_ERROR) / np.arange(1, len(order) + 1)
    return Thresholds(
        min(float(np.quantile([*saturated, 0], MISSES)), 0),
        max(float(np.quantile([*healthy, 0], 1 - FALSE_ALARMS)), 0),
        float(stated[order][far_off <= FAR_OFF].max(initial=0)),
    )
