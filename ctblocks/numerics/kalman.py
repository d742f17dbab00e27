"""The Kalman filter's steps, as expressions."""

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


def innovation(covariance: ca.SX, slope: ca.SX, error: ca.SX, noise: Expression) -> Innovation:
    """An `error` that is not finite stands for a missing reading."""
    spread, present = covariance @ slope.T, ca.fabs(error) < ca.inf
    precision = 1 / (ca.fmax(slope @ spread, 0) + noise)
    return Innovation(ca.if_else(present, error, 0), ca.if_else(present, precision, 0), spread)


def robust(news: Innovation, outlier: Expression) -> tuple[Innovation, ca.SX]:
    """With Student's tails from `outlier` σ on: what to take in, and half its squared error as the tails count it."""
    excess = 1 + news.error**2 * news.precision / outlier**2
    return news._replace(precision=news.precision / ca.sqrt(excess)), outlier**2 / 2 * ca.log(excess)


def advance(covariance: ca.SX, news: Innovation, transition: ca.SX) -> ca.SX:
    """The packed covariance after taking in a reading and moving on a step, before any new noise."""
    updated = unpack(pack(covariance - news.gain @ news.spread.T))
    return pack(transition @ updated @ transition.T)
