from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from ctblocks.numerics.regression import Group, Regression, WhiteNoise
from ctblocks.numerics.solvers import Solver

RANDOM = np.random.default_rng(0)
BASIS = RANDOM.normal(size=(200, 12))
OBSERVED = BASIS[:, :6] @ RANDOM.normal(0, 2, 6) + RANDOM.normal(0, 0.5, 200)


def fitted(groups, learn=False):
    def model(values):
        z = np.concatenate(list(values.values()))
        return SimpleNamespace(values=BASIS[:, : len(z)] @ z, jacobian=lambda: BASIS[:, : len(z)])

    regression = Regression(model, groups, OBSERVED, WhiteNoise(np.full(200, 0.5)))
    regression.descend(Solver(method="lm"), 30, 1e-9, regression.learn_variances if learn else lambda: None)
    return regression


def test_a_linear_model_has_the_closed_forms():
    regression, basis = fitted({"a": Group.zeros(6, 2)}), BASIS[:, :6]
    covariance = np.linalg.inv(basis.T @ basis / 0.25 + np.eye(6) / 4)
    assert regression.covariance == pytest.approx(covariance)
    assert regression["a"] == pytest.approx(covariance @ basis.T @ OBSERVED / 0.25)
    evidence = multivariate_normal(cov=4 * basis @ basis.T + 0.25 * np.eye(200)).logpdf(OBSERVED)
    assert regression.log_evidence - 100 * np.log(2 * np.pi) == pytest.approx(evidence)


def test_the_gain_of_further_parameters_is_their_bayes_factor():
    fewer, more = fitted({"a": Group.zeros(4, 2)}), fitted({"a": Group.zeros(4, 2), "b": Group.zeros(2, 3)})
    assert fewer.gains(BASIS[:, None, 4:6], 3)[0] == pytest.approx(more.log_evidence - fewer.log_evidence)


def test_learning_opens_what_is_needed_and_closes_the_rest():
    regression = fitted({"needed": Group.zeros(6, 0.1, 10), "idle": Group.zeros(6, 0.1, 10)}, learn=True)
    assert regression.groups["needed"].std == pytest.approx(np.sqrt(np.mean(regression["needed"] ** 2)), rel=0.1)
    assert regression.closed() == ["idle"]


def test_a_parameter_stops_at_its_bound():
    free, held = (fitted({"a": Group(np.zeros(6), 2, low=low)})["a"] for low in (-np.inf, 0))
    assert free.min() < held.min() == 0 < held.max()
