"""The tridiagonal smoother against the dense Gaussian that it stands for."""

import numpy as np
import pytest

from ctblocks.estimators.window.smoother import Smoother
from ctblocks.numerics.regression import WhiteNoise


def test_it_is_the_dense_gaussian():
    random, count, step, lag = np.random.default_rng(0), 12, 0.2, 0.3
    slope, process, sigma = (
        random.uniform(0, 30, count),
        random.uniform(0.1, 2, count),
        random.uniform(0.1, 1, count + 2),
    )
    rate = (np.eye(count) - np.eye(count, k=-1)) / step
    trapezoid = (np.eye(count) + np.eye(count, k=-1)) / 2
    passing = np.vstack([rate @ np.linalg.inv(rate + slope[:, None] * (trapezoid + lag * rate)), np.zeros((2, count))])
    covariance, misses = passing * process @ passing.T + np.diag(sigma**2), random.normal(size=(count + 2, 3))

    smoother = Smoother(step * np.arange(count), slope, lag, process, WhiteNoise(sigma))
    whitened, weighted = smoother.whitened(misses), np.linalg.solve(covariance, misses)
    assert whitened.T @ whitened == pytest.approx(misses.T @ weighted)
    assert smoother.departure(misses[:, 0]) == pytest.approx(process * (passing.T @ weighted[:, 0]))
    assert smoother.log_determinant == pytest.approx(np.linalg.slogdet(covariance)[1])
