"""The part of a correction's error that comes again in each cycle, and what a set of currents shows of it.

A core's curve that is a little wrong is wrong in the same way at every saturation. Such an error has a few shapes,
which follow the lost current. Two phases saturate at different angles, so their sum tells their errors apart.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctblocks.analysis.currents import Current, cycle_mean
from ctblocks.estimators.window.tuning import TUNING
from ctblocks.signal import Array, peak

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Fitted on generated records by tests/benchmarks/test_lasting_errors.py: the covariance of the sizes of `shapes`, their
# correlation from one cycle to the next, and the share of the band's variance that they leave.
COVARIANCE = np.array(
    [
        [0.66, 0.21, 0.02, 0.07, 0.04],
        [0.21, 0.48, -0.04, 0.22, 0.01],
        [0.02, -0.04, 0.19, -0.05, -0.06],
        [0.07, 0.22, -0.05, 0.39, -0.02],
        [0.04, 0.01, -0.06, -0.02, 0.09],
    ]
)
CORRELATION, LEFT = 0.92, 0.13
SIGMAS = 3
_REACH = 16  # Cycles. So many, once no CT saturates, show a motor's own unbalance; more only add work.
_STEADY_UNBALANCE = 0.03  # At standstill a motor's is its voltage's, which EN 50160 holds to 2 or 3 %.
_LEAKAGE = 0.1  # Saturated leakage paths add a negative sequence of up to this times the offset's square.

Mask = NDArray[np.bool_]


class Equations(NamedTuple):
    """Each row of `weights` times all the currents' errors, laid end to end, is its `values`, with unit variance."""

    weights: "csr_array"
    values: Array


def shapes(time: Array, lost: Array, std: Array, frequency: float) -> Array:
    """Rows: the lost current's level, its fundamental, that in quadrature, its harmonics, and their slope."""

    def mean(values: Array) -> Array:
        return cycle_mean(time, cycle_mean(time, values, frequency), frequency)

    lost, std, angle = np.nan_to_num(lost), np.nan_to_num(std), 2 * np.pi * frequency * time
    least, turning = 1e-3 * peak(lost) + 1e-300, np.exp(1j * angle)
    size, level, wave = np.sqrt(abs(mean(lost**2))) + least, mean(lost), 2 * mean(lost / turning) * turning
    rest, wave = (lost - level - wave.real) / size, wave / (abs(wave) + least)
    # Where the band is much narrower than elsewhere in its cycle, the core is known to be linear.
    band = np.minimum(np.sqrt(abs(mean(std**2))), SIGMAS * std)
    return band * np.array([np.tanh(3 * level / size), wave.real, wave.imag, rest, np.gradient(rest, angle)])


def lasting_errors(currents: Sequence[Current], at: Mask, equations: Sequence[Equations]) -> Array:
    """The likeliest, a row a current. One that was left as measured has in its band what it may have lost."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    time, frequency, factor = currents[0].estimate.time, currents[0].frequency, np.linalg.cholesky(COVARIANCE).T
    hats, blocks = _hats(time, frequency, at), []
    for each in currents:
        own = factor @ shapes(time, each.true - each.read if each.is_changed else each.std, each.std, frequency)
        blocks.append(sparse.hstack([hats.multiply(shape[:, None]) for shape in own]))
    basis, count = sparse.block_diag(blocks, "csr"), hats.shape[1]
    design = sparse.vstack([each.weights for each in equations]) @ basis
    # Each size is a first-order autoregression from cycle to cycle.
    steps = sparse.diags_array([np.append(1, np.full(count - 1, (1 - CORRELATION**2) ** -0.5))], offsets=[0])
    steps = steps @ (sparse.eye_array(count) - CORRELATION * sparse.eye_array(count, k=-1))
    prior = sparse.kron(sparse.eye_array(len(currents) * len(factor)), steps.T @ steps)
    sizes = spsolve((design.T @ design + prior).tocsc(), design.T @ np.concatenate([each.values for each in equations]))
    return (basis @ sizes).reshape(len(currents), -1)


def sample_equations(at: Mask, rows: Array, covariance: Array, errors: Array) -> Equations:
    """At the samples `at`, `rows` (sample, sum, current) give the sums' `errors`, but for noise of this covariance."""
    from scipy import sparse

    whitening = np.linalg.inv(np.linalg.cholesky(covariance))
    sample, row, current = np.nonzero(weights := whitening @ rows)
    places = sample * rows.shape[1] + row, current * len(at) + np.flatnonzero(at)[sample]
    shape = errors.size, rows.shape[2] * len(at)
    return Equations(
        sparse.csr_array((weights[sample, row, current], places), shape), (whitening @ errors[:, :, None]).ravel()
    )


def balance_equations(currents: Sequence[Current], at: Mask, phases: Sequence[int]) -> list[Equations]:
    """A starting motor's negative sequence is steady. There are none if it changes by more, as in a fault."""
    from scipy import sparse

    time, frequency = currents[0].estimate.time, currents[0].frequency
    true, std = (np.array([getattr(currents[each], name) for each in phases]) for name in ("true", "std"))
    means, turning = _hats(time, frequency, at).T, np.exp(2j * np.pi * frequency * time)
    means = sparse.diags_array(1 / np.maximum(means.sum(axis=1), 1)) @ means
    turns = np.exp(2j * np.pi / 3 * np.arange(3))
    turns = max(turns, turns.conj(), key=lambda each: np.nansum(abs(means @ (each @ true / turning))))
    offset, positive, negative = (means @ (turns @ true * each) for each in (1, 1 / turning, turning))
    # Each mean spans two cycles, all of which must lie within the record and the start.
    flowing = np.nan_to_num(abs(positive)) > np.nanmax(abs(positive), initial=0) * 2 / 3
    flowing[[0, -2, -1]] = False
    if not len(cycles := np.flatnonzero(flowing & np.roll(flowing, 1) & np.roll(flowing, -1))):
        return []
    offset, positive, means = offset[cycles], positive[cycles], means[cycles]
    unbalance, band = negative[cycles] / positive.conj(), np.sqrt(means @ np.sum(std**2, axis=0)) / abs(positive)
    sigma = TUNING.angle_std + _LEAKAGE * abs(offset / positive) ** 2
    weight = 1 / (sigma**2 + band**2)
    steady = weight @ unbalance / (weight.sum() + _STEADY_UNBALANCE**-2)
    # However wide the bands are, what is taken for their error is no more than a motor's own unbalance.
    allowed = SIGMAS * sigma + np.minimum(SIGMAS * band, _STEADY_UNBALANCE)
    if not (np.all(abs(unbalance - steady) <= allowed) and abs(steady) <= _STEADY_UNBALANCE):
        return []
    means = sparse.diags_array(1 / (positive.conj() * sigma)) @ means.multiply(turning)
    shares = np.zeros(len(currents), complex)
    shares[list(phases)] = turns
    weights, values = sparse.kron(shares[None], means, "csr"), (unbalance - steady) / sigma
    return [Equations(weights.real, values.real), Equations(weights.imag, values.imag)]


def _hats(time: Array, frequency: float, at: Mask) -> "csr_array":
    """Linear B-splines with a knot in each cycle; a column each. They are zero far from the samples `at`."""
    from scipy import sparse

    near = np.flatnonzero(cycle_mean(time, at.astype(float), frequency, -_REACH, _REACH))
    part, knot = np.modf((time[near] - time[near[0]]) * frequency)
    places = np.tile(near, 2), np.append(knot, knot + 1).astype(np.intp)
    return sparse.csr_array((np.append(1 - part, part), places), (len(time), int(knot[-1]) + 2))
