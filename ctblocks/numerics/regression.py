"""Nonlinear least squares with a Gaussian prior, for up to a few hundred parameters.

It minimises ½·Σ((y − f(z))/σ)² + ½·Σ((z − mean)/std)². The prior's variances can be learnt by the marginal likelihood.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ctblocks.numerics.solvers import Solver, accept_step, first_damping
from ctblocks.signal import Array

_MOST_DAMPING = 1e6
# A learnt standard deviation stays above this share of its ceiling, so that it can grow again.
_CLOSED = 1e-4
_LEARNING_PASSES = 4


@dataclass(frozen=True, eq=False)
class Group:
    """Parameters under one name. A `ceiling` makes their `std` one that is learnt, up to that."""

    value: Array
    std: float
    mean: float = 0.0
    low: float = -np.inf
    high: float = np.inf
    ceiling: float = 0.0

    @classmethod
    def at(cls, mean: float, std: float, low: float = -np.inf, high: float = np.inf, ceiling: float = 0.0) -> "Group":
        """One parameter, which starts at its prior's mean."""
        return cls(np.array([mean], dtype=float), std, mean, low, high, ceiling)

    @classmethod
    def zeros(cls, count: int, std: float, ceiling: float = 0.0) -> "Group":
        return cls(np.zeros(count), std, ceiling=ceiling)

    def moved(self, value: ArrayLike) -> "Group":
        return replace(self, value=np.clip(np.atleast_1d(value), self.low, self.high))


Values = Mapping[str, Array]


class Prediction(Protocol):
    @property
    def values(self) -> Array: ...

    def jacobian(self) -> Array:
        """A row for each of `values`, and a column for each parameter in the groups' order."""


class Noise(Protocol):
    """The covariance of what a prediction misses."""

    @property
    def log_determinant(self) -> float: ...

    def whitened(self, misses: Array) -> Array:
        """Each column as independent misses of unit variance. There may be more rows than before."""


@dataclass(frozen=True, eq=False)
class WhiteNoise:
    """Rows whose `sigma` is infinite do not count."""

    sigma: Array

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(self.sigma[np.isfinite(self.sigma)]).sum())

    def whitened(self, misses: Array) -> Array:
        return (misses.T / self.sigma).T


def places(groups: Mapping[str, Group] | Values) -> dict[str, slice]:
    sizes = [len(each.value if isinstance(each, Group) else each) for each in groups.values()]
    return {
        name: slice(end - size, end) for name, size, end in zip(groups, sizes, np.cumsum(sizes).tolist(), strict=True)
    }


class Regression:
    """`model` maps the groups' values to a prediction of `observed`."""

    def __init__(
        self, model: Callable[[Values], Prediction], groups: Mapping[str, Group], observed: Array, noise: Noise
    ) -> None:
        self.model, self.places, self.observed, self._groups = model, places(groups), observed, dict(groups)
        sizes = [len(group.value) for group in groups.values()]
        self.mean, self.std, self._low, self._high = (
            np.repeat([float(getattr(group, name)) for group in groups.values()], sizes)
            for name in ("mean", "std", "low", "high")
        )
        self.z = np.concatenate([group.value for group in groups.values()])
        self.noise, self.prediction = noise, self._predict(self.z)
        self.iterations = 0

    def __getitem__(self, name: str) -> Array:
        return self.z[self.places[name]]

    @property
    def values(self) -> Values:
        return {name: self[name] for name in self.places}

    @property
    def groups(self) -> dict[str, Group]:
        """As they stand now."""
        return {
            name: replace(group, value=self[name], std=float(self.std[self.places[name].start]))
            for name, group in self._groups.items()
        }

    @property
    def residual(self) -> Array:
        return self.observed - self.prediction.values

    @property
    def cost(self) -> float:
        return self._cost(self.z, self.prediction)

    @cached_property
    def jacobian(self) -> Array:
        return self.prediction.jacobian()

    @cached_property
    def _normal(self) -> tuple[Array, Array]:
        """JᵀWJ and JᵀWr"""
        weighted = self.noise.whitened(self.jacobian)
        return weighted.T @ weighted, weighted.T @ self.noise.whitened(self.residual)

    @property
    def _precision(self) -> Array:
        """The posterior's, with each parameter in units of its prior's standard deviation."""
        return self._normal[0] * np.outer(self.std, self.std) + np.eye(len(self.z))

    @property
    def covariance(self) -> Array:
        return self.covariance_under({})

    def covariance_under(self, stds: Mapping[str, float]) -> Array:
        """If the prior of these groups had these standard deviations instead."""
        std = self.std.copy()
        for name, each in stds.items():
            std[self.places[name]] = each
        return np.linalg.inv(self._normal[0] * np.outer(std, std) + np.eye(len(std))) * np.outer(std, std)

    @property
    def log_evidence(self) -> float:
        """The log marginal likelihood by Laplace's approximation, less its constant."""
        volume = self.noise.log_determinant + np.linalg.slogdet(self._precision)[1]
        return float(np.nan_to_num(-self.cost - volume / 2, nan=-np.inf))

    def weigh(self, noise: Noise) -> None:
        self.noise = noise
        vars(self).pop("_normal", None)

    def descend(self, solver: Solver, most: int, enough: float, between: Callable[[], None] = lambda: None) -> None:
        """Take up to `most` steps, until two running gain less than `enough`. `between` may change the variances."""
        numbers = solver.numbers()
        damping, idle = float(first_damping(numbers)), 0
        for iteration in range(1, min(most, solver.max_iterations) + 1):
            between()
            before, kept = self.cost, False
            while not kept and damping < _MOST_DAMPING:
                trial = self._step(damping)
                prediction = self._predict(trial)
                cost = self._cost(trial, prediction)
                keep, following = accept_step(numbers, cost, before, before, damping, iteration)
                kept, damping = bool(keep), float(following)
            self.iterations += 1
            if kept and np.isfinite(cost):
                self.z, self.prediction = trial, prediction
                for stale in ("jacobian", "_normal"):
                    vars(self).pop(stale, None)
            idle = 0 if abs(before - cost) > enough else idle + 1
            if not kept or idle == 2:
                return

    def learn_variances(self) -> None:
        """MacKay's fixed point, on the model as it is linearised now.

        A group pays for one degree of freedom more than it uses, so one that explains only noise closes.
        """
        learnt = [(self.places[name], group.ceiling) for name, group in self._groups.items() if group.ceiling]
        pull = self._normal[1] + self._normal[0] @ (self.z - self.mean)
        for _ in range(_LEARNING_PASSES if learnt else 0):
            inverse = np.linalg.inv(self._precision)
            spent, used = (inverse @ (pull * self.std)) ** 2, np.maximum(1 - np.diag(inverse), 1e-14)
            for place, ceiling in learnt:
                freedom = used[place].sum()
                factor = np.sqrt(spent[place].sum() / (freedom + min(freedom, 1)))
                # The parameters must be able to follow in one step, so the prior stays within three σ of them.
                least = max(_CLOSED * ceiling, np.sqrt(np.mean((self.z - self.mean)[place] ** 2)) / 3)
                self.std[place] = min(max(self.std[place.start] * factor, least), ceiling)

    def closed(self) -> list[str]:
        """The learnt groups that the observations make no use of."""
        used = 1 - np.diag(np.linalg.inv(self._precision))
        return [name for name, group in self._groups.items() if group.ceiling and used[self.places[name]].sum() < 0.1]

    def gains(self, columns: Array, std: float) -> Array:
        """The log Bayes factor for each set of further parameters, from their Jacobians as (row, set, parameter)."""
        flat = self.noise.whitened(columns.reshape(len(columns), -1))
        weighted, overlap = flat.reshape(-1, *columns.shape[1:]), self.noise.whitened(self.jacobian).T @ flat
        absorbed = self.covariance @ overlap
        sets = len(self.z), *columns.shape[1:]
        left = np.einsum("rsi,rsj->sij", weighted, weighted)
        left -= np.einsum("psi,psj->sij", overlap.reshape(sets), absorbed.reshape(sets))
        pull = (flat.T @ self.noise.whitened(self.residual) - absorbed.T @ self._descent).reshape(sets[1:]) * std
        precision = left * std**2 + np.eye(sets[2])
        fitted = np.einsum("si,si->s", pull, np.linalg.solve(precision, pull[..., None])[..., 0])
        return (fitted - np.linalg.slogdet(precision)[1]) / 2

    @property
    def _descent(self) -> Array:
        return self._normal[1] - (self.z - self.mean) / self.std**2

    def _step(self, damping: float) -> Array:
        """Damping adds to the prior's precision. A parameter that would cross its bound stops there."""
        matrix, right = self._precision + damping * np.eye(len(self.z)), self._descent * self.std
        step, free = np.zeros(len(self.z)), np.ones(len(self.z), dtype=bool)
        while True:
            step[free] = np.linalg.solve(matrix[free][:, free], right[free] - matrix[free][:, ~free] @ step[~free])
            wanted = self.z + step * self.std
            allowed = np.clip(wanted, self._low, self._high)
            if not (crossing := free & (abs(allowed - wanted) > 0)).any():
                return allowed
            step[crossing], free = ((allowed - self.z) / self.std)[crossing], free & ~crossing

    def _predict(self, z: Array) -> Prediction:
        return self.model({name: z[place] for name, place in self.places.items()})

    def _cost(self, z: Array, prediction: Prediction) -> float:
        misses = self.noise.whitened(self.observed - prediction.values)
        return float(misses @ misses + np.sum(((z - self.mean) / self.std) ** 2)) / 2
