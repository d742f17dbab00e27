"""Fits the constants of `analysis/lasting_errors.py` to the window method's errors on generated records."""

from itertools import count, islice

import numpy as np
import pytest

from ctblocks.analysis import lasting_errors
from ctblocks.estimators.window.estimator import estimate_window
from ctblocks.signal import rms
from ctblocks.synthetic import Purpose, draw_record

RECORDS, POINTS = 100, 24  # POINTS a cycle
NEAR, FAR = 2, 8  # Cycles. The correlation is taken from its fall between these, past what is gone within a cycle.


def sizes_of(record):
    """For each cycle, the shapes' sizes, its share of the band's variance, and the share that the shapes leave."""
    estimate, frequency = estimate_window(record.reading), record.frequency
    time = np.arange(int(estimate.time[-1] * frequency) * POINTS) / POINTS / frequency
    error, lost, std = (
        np.interp(time, estimate.time, np.nan_to_num(each))
        for each in (estimate.values - record.truth, estimate.values - estimate.measured + record.offset, estimate.std)
    )
    std = std * rms(error) / rms(std)  # The band's size is calibrated elsewhere.
    shapes = lasting_errors.shapes(time, lost, std, frequency).T.reshape(-1, POINTS, len(lasting_errors.COVARIANCE))
    error, variance = error.reshape(-1, POINTS, 1), np.mean(std.reshape(-1, POINTS) ** 2, axis=1)
    normal = shapes.swapaxes(1, 2) @ shapes + variance[:, None, None] * np.eye(shapes.shape[2]) / 2
    sizes = np.linalg.solve(normal, shapes.swapaxes(1, 2) @ error)
    return sizes[..., 0], variance / variance.sum(), np.sum((error - shapes @ sizes) ** 2) / np.sum(error**2)


def correlation_at(lag, found):
    products = np.zeros((2, 2))
    for sizes, shares, _ in found:
        pair = np.array([sizes[lag:], sizes[:-lag]])
        products += np.einsum("k,aks,bks->ab", np.sqrt(shares[lag:] * shares[:-lag]), pair, pair)
    return products[0, 1] / np.sqrt(products[0, 0] * products[1, 1])


def is_suitable(record):
    """Long and quiet enough that its error is the model's and not the noise's."""
    return record.snr > 35 and rms(record.truth - record.clean) > 0.05 * rms(record.truth)


@pytest.mark.filterwarnings("ignore::ctblocks.CtblocksWarning")
def test_the_constants_are_those_of_generated_records():
    kinds = "fault", "motor start", "inrush"
    drawn = (draw_record(seed, Purpose.CALIBRATION, kind=kinds[seed % 3], cycles=20) for seed in count())
    found = [sizes_of(record) for record in islice(filter(is_suitable, drawn), RECORDS)]
    covariance = np.mean([sizes.T * shares @ sizes for sizes, shares, _ in found], axis=0)
    correlation = (correlation_at(FAR, found) / correlation_at(NEAR, found)) ** (1 / (FAR - NEAR))
    left = np.mean([each for *_, each in found])
    print(f"\n{covariance.round(2).tolist()}\ncorrelation {correlation:.2f}, left {left:.2f}")
    assert covariance == pytest.approx(lasting_errors.COVARIANCE, abs=0.05)
    assert (correlation, left) == pytest.approx((lasting_errors.CORRELATION, lasting_errors.LEFT), abs=0.02)
