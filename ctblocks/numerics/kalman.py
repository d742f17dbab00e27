"""The Kalman filter's steps and their adjoints, as expressions.

Together they solve a least-squares problem that is a chain in time, at a cost linear in its length. The backward
step is the disturbance smoother of de Jong and Koopman.
"""

from typing import NamedTuple

import casadi as ca

from ctblocks.numerics.program import Expression


def packed_size(size: int) -> int:
    return size * (size + 1) // 2


def pack(matrix: ca.SX) -> ca.SX:
    """The upper triangle. Keeping only that keeps a covariance symmetric."""
    return ca.vertcat(*(matrix[: column + 1, column] for column in range(matrix.size1())))


def unpack(entries: ca.SX) -> ca.SX:
    size = int((2 * entries.numel()) ** 0.5)
    return ca.triu2symm(ca.SX(ca.Sparsity.upper(size), entries))


class Innovation(NamedTuple):
    """What a reading adds. `precision` is one over the variance of `error`, and zero where there is no reading."""

    error: ca.SX
    precision: ca.SX
    spread: ca.SX

    @property
    def gain(self) -> ca.SX:
        return self.spread * self.precision

    @property
    def surprise(self) -> ca.SX:
        """The negative log-likelihood, less its constant."""
        return ca.if_else(self.precision > 0, (self.error**2 * self.precision - ca.log(self.precision)) / 2, 0)


def innovation(covariance: ca.SX, slope: ca.SX, error: ca.SX, noise: Expression) -> Innovation:
    """An `error` that is not finite stands for a missing reading."""
    spread, present = covariance @ slope.T, ca.fabs(error) < ca.inf
    precision = 1 / (ca.fmax(slope @ spread, 0) + noise)
    return Innovation(ca.if_else(present, error, 0), ca.if_else(present, precision, 0), spread)


def advance(covariance: ca.SX, news: Innovation, transition: ca.SX) -> ca.SX:
    """The packed covariance after taking in a reading and moving on a step, before any new noise."""
    updated = unpack(pack(covariance - news.gain @ news.spread.T))
    return pack(transition @ updated @ transition.T)


class Adjoint(NamedTuple):
    """The gradient and curvature of the log-likelihood of the later readings, in a step's state and in its reading."""

    score: ca.SX
    information: ca.SX
    reading_score: ca.SX
    reading_information: ca.SX


def step_back(score: ca.SX, information: ca.SX, news: Innovation, slope: ca.SX, transition: ca.SX) -> Adjoint:
    later_score, later = transition.T @ score, unpack(pack(transition.T @ information @ transition))
    pulled = later @ news.gain
    reading_score = news.error * news.precision - ca.dot(news.gain, later_score)
    reading_information = news.precision + ca.dot(news.gain, pulled)
    half = (slope.T * (reading_information / 2) - pulled) @ slope
    return Adjoint(later_score + slope.T * reading_score, later + half + half.T, reading_score, reading_information)
