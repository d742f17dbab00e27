"""A DAE as functions, whole or with its plainly algebraic unknowns substituted away."""

from dataclasses import dataclass
from typing import NamedTuple

import casadi as ca

from ctblocks.numerics.dae import Dae, Unknown, column


class Point(NamedTuple):
    """The unknowns and their rates at one instant. An algebraic unknown's rate is not used."""

    x: ca.SX
    rate: ca.SX


@dataclass(frozen=True, eq=False)
class System:
    """Each function takes (x, rate, time, inputs, parameters)."""

    names: tuple[str, ...]
    differential: tuple[int, ...]
    stiff: tuple[int, ...]
    residual: ca.Function
    initial: ca.Function
    outputs: ca.Function

    @property
    def size(self) -> int:
        return len(self.names)

    @property
    def algebraic(self) -> tuple[int, ...]:
        return tuple(index for index in range(self.size) if index not in self.differential)


def whole_system(dae: Dae, inputs: ca.SX) -> System:
    """Every unknown and every row, as an estimator weighs them. The outputs are the unknowns."""
    return _system(dae, dae.unknowns, [row.residual for row in dae.rows], _initial(dae), dae.x, inputs)


def reduced_system(dae: Dae, outputs: ca.SX, inputs: ca.SX) -> System:
    """The independent rows, less each that gives an algebraic unknown outright."""
    rows = column([row.residual for row in dae.rows if not row.redundant])
    initial, kept = _initial(dae), list(dae.unknowns)
    # An unknown that has an initial value is a natural state, and Newton's method does best with it.
    natural = [unknown for unknown in kept if ca.depends_on(initial, unknown.value)]
    while found := _explicit_unknown(dae, rows, [unknown for unknown in kept if unknown not in natural]):
        row, unknown, slope = found
        solved = -ca.substitute(rows[row], unknown.value, 0) / slope
        rows = column([entry for index, entry in enumerate(ca.vertsplit(rows)) if index != row])
        rows, initial, outputs = ca.substitute([rows, initial, outputs], [unknown.value], [solved])
        kept.remove(unknown)
    return _system(dae, kept, [rows], initial, outputs, inputs)


def _explicit_unknown(dae: Dae, rows: ca.SX, unknowns: list[Unknown]) -> tuple[int, Unknown, float] | None:
    """An unknown that a row holds with a fixed slope. One that depended on a parameter might be zero."""
    algebraic = [unknown for unknown in unknowns if not ca.depends_on(rows, unknown.rate)]
    if not algebraic:
        return None
    slopes = ca.jacobian(rows, column([unknown.value for unknown in algebraic]))
    row_of, column_of = slopes.sparsity().get_triplet()
    fixed = [
        (row, algebraic[index], float(slope))
        for row, index, slope in zip(row_of, column_of, slopes.nonzeros(), strict=True)
        if slope.is_constant() and not slope.is_zero()
    ]
    # Rows with a rate go last, as a short step magnifies its rounding. Then the shortest, which spreads least.
    rates = column([unknown.rate for unknown in dae.unknowns])
    return min(fixed, key=lambda found: (ca.depends_on(rows[found[0]], rates), row_of.count(found[0])), default=None)


def _initial(dae: Dae) -> ca.SX:
    return column([row.residual for row in dae.initial_rows])


def _system(
    dae: Dae, unknowns: list[Unknown], rows: list[ca.SX], initial: ca.SX, outputs: ca.SX, inputs: ca.SX
) -> System:
    residual = column(rows)
    x, rate = column([unknown.value for unknown in unknowns]), column([unknown.rate for unknown in unknowns])
    arguments = [x, rate, dae.time, inputs, dae.p]
    return System(
        tuple(unknown.name for unknown in unknowns),
        tuple(index for index, unknown in enumerate(unknowns) if ca.depends_on(residual, unknown.rate)),
        tuple(index for index, unknown in enumerate(unknowns) if unknown.stiff),
        ca.Function("residual", arguments, [residual]),
        ca.Function("initial", arguments, [initial]),
        ca.Function("outputs", arguments, [outputs]),
    )


def fingerprint(dae: Dae, inputs: ca.SX, *expressions: ca.SX) -> str:
    """Equal for two DAEs that differ only in the values of parameters and schedules."""
    rows = [*dae.rows, *dae.initial_rows]
    results = [column([row.residual for row in rows]), *expressions]
    function = ca.Function("dae", [dae.x, dae.rates, dae.time, inputs, dae.p], results)
    marks = [(row.sigma, row.redundant) for row in rows], [unknown.stiff for unknown in dae.unknowns], len(dae.rows)
    return function.serialize() + repr(marks)
