"""A differential-algebraic system, 0 = F(x, x', t), built up a row at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import casadi as ca
import numpy as np

from ctblocks.numerics.events import Comparator, Events
from ctblocks.numerics.program import Expression
from ctblocks.signal import Array

_DERIVATIVE_LAG = 1e-8


@dataclass(frozen=True, eq=False)
class Unknown:
    name: str
    value: ca.SX
    rate: ca.SX
    stiff: bool


@dataclass(frozen=True, eq=False)
class Row:
    """0 = residual. An estimator weights it by 1/sigma; a simulator leaves it out if it follows from the others."""

    residual: ca.SX
    sigma: float = 1.0
    redundant: bool = False


@dataclass(frozen=True, eq=False)
class Schedule:
    """Coefficients that take row `i` of `table` from `starts[i]` on. No integration step crosses a start."""

    coefficients: ca.SX
    starts: Array
    table: Array
    smooth: bool


class Dae:
    """Symbols and rows, with the parameters' values kept apart so that one compiled program serves for any."""

    def __init__(self) -> None:
        self.time = ca.SX.sym("t")
        self.unknowns: list[Unknown] = []
        self.rows: list[Row] = []
        self.initial_rows: list[Row] = []
        self.schedules: list[Schedule] = []
        self.events: list[Events] = []
        self.event_starts: list[ca.SX] = []
        self.parameters: dict[str, ca.SX] = {}
        self.values: dict[str, float] = {}
        self.longest_step = np.inf
        self.settling_time = 0.0
        self._prefix = ""

    @contextmanager
    def scope(self, name: str) -> Iterator[None]:
        """Put `name.` before every name given inside."""
        outer, self._prefix = self._prefix, f"{self._prefix}{name}."
        try:
            yield
        finally:
            self._prefix = outer

    def parameter(self, name: str, value: float) -> ca.SX:
        name = self._prefix + name
        if name in self.parameters:
            raise ValueError(f"the parameter '{name}' is declared twice")
        self.parameters[name], self.values[name] = ca.SX.sym(name), float(value)
        return self.parameters[name]

    def element(self, name: str, value: float) -> Expression:
        """A parameter that drops out of the equations when it is zero."""
        return self.parameter(name, value) if value else 0.0

    def unknown(self, name: str, *, stiff: bool = False) -> ca.SX:
        """`stiff` marks a state much faster than the signal, which even an explicit rule treats implicitly."""
        name = self._prefix + name
        self.unknowns.append(Unknown(name, ca.SX.sym(name), ca.SX.sym(f"{name}'"), stiff))
        return self.unknowns[-1].value

    def rate(self, unknown: ca.SX) -> ca.SX:
        """The time derivative of an unknown. Each unknown whose rate is used needs one `initially` row."""
        return next(candidate.rate for candidate in self.unknowns if candidate.value is unknown)

    def derivative(self, name: str, value: ca.SX) -> ca.SX:
        """The time derivative of any expression, through a lag of 10 ns that keeps the system at index 1."""
        follower = self.unknown(name, stiff=True)
        self.equation(follower + _DERIVATIVE_LAG * self.rate(follower) - value)
        self.initially(self.rate(follower))
        self.settling_time = 10 * _DERIVATIVE_LAG
        return self.rate(follower)

    def equation(self, residual: ca.SX, sigma: float = 1.0, *, redundant: bool = False) -> None:
        if not residual.is_zero():
            self.rows.append(Row(residual, sigma, redundant))

    def initially(self, residual: ca.SX, sigma: float = 1.0) -> None:
        """0 = residual at the first sample only."""
        self.initial_rows.append(Row(residual, sigma))

    def schedule(self, starts: Array, table: Array, *, smooth: bool = False) -> list[ca.SX]:
        """One symbol a column of `table`. `smooth` promises that no value jumps where the rows change."""
        coefficients = ca.SX.sym(f"{self._prefix}c", table.shape[1])
        self.schedules.append(Schedule(coefficients, starts, table, smooth))
        return ca.vertsplit(coefficients)

    def above(self, name: str, value: ca.SX, hysteresis: float = 0.0) -> ca.SX:
        """1 from where `value` rises above zero until it falls below −`hysteresis`, and else 0.

        The simulator finds each crossing and starts afresh there, so the equations may jump with the result.
        """
        self.add_events(comparator := Comparator(self._prefix + name, value, hysteresis))
        return comparator.held

    def add_events(self, events: Events) -> None:
        """For what a comparator cannot do, such as to remember, to switch at a time, or to reset a state."""
        self.events.append(events)
        if events.states:
            self.event_starts.append(ca.SX.sym("start", len(events.states)))
            self.initial_rows += map(Row, ca.vertsplit(column([*events.states]) - self.event_starts[-1]))

    def limit_step(self, seconds: float) -> None:
        """Keep the simulator from stepping over a whole swing of a source."""
        self.longest_step = min(self.longest_step, seconds)

    @property
    def x(self) -> ca.SX:
        return column([unknown.value for unknown in self.unknowns])

    @property
    def rates(self) -> ca.SX:
        return column([unknown.rate for unknown in self.unknowns])

    @property
    def p(self) -> ca.SX:
        return column(list(self.parameters.values()))

    @property
    def coefficients(self) -> ca.SX:
        return column([schedule.coefficients for schedule in self.schedules])

    @property
    def inputs(self) -> ca.SX:
        """Every symbol that a simulator sets as it goes."""
        return column([self.coefficients, *(each.held for each in self.events), *self.event_starts])


def column(entries: list[ca.SX]) -> ca.SX:
    """A column that is still an expression when there are no entries."""
    return ca.vertcat(ca.SX(0, 1), *entries)
