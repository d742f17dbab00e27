"""Linear solves unrolled into expressions, with the pivots fixed when the program is built."""

import casadi as ca
import numpy as np

from ctblocks.errors import InputError
from ctblocks.signal import Array


def solve_square(matrix: ca.SX, right: ca.SX, at_rest: ca.SX) -> ca.SX:
    """Sparse Gaussian elimination.

    Pivots are chosen with the symbols `at_rest` at zero and all others at arbitrary values. So none is a slope that
    vanishes at rest, and the code is the same whatever the parameters.
    """
    size = matrix.size1()
    rows: list[dict[int, ca.SX]] = [{size: right[row, :]} for row in range(size)]
    for row, column, entry in zip(*matrix.sparsity().get_triplet(), matrix.nonzeros(), strict=True):
        rows[row][column] = ca.SX(entry)
    pivots = _pivots(_sample(matrix, at_rest))
    waiting = set(range(size))
    for row, column in pivots:
        waiting.remove(row)
        inverse = 1 / rows[row].pop(column)
        rows[row] = {index: entry * inverse for index, entry in rows[row].items()}
        for other in sorted(waiting):
            if (factor := rows[other].pop(column, None)) is not None:
                for index, entry in rows[row].items():
                    rows[other][index] = rows[other].get(index, 0) - factor * entry
    solution: dict[int, ca.SX] = {}
    for row, column in reversed(pivots):
        solution[column] = rows[row].pop(size) - sum(entry * solution[index] for index, entry in rows[row].items())
    return ca.vertcat(ca.SX(0, right.size2()), *(solution[column] for column in range(size)))


def solve_positive(matrix: ca.SX, right: ca.SX, varying: ca.SX) -> ca.SX:
    """LDLᵀ. Columns that depend on `varying` go last, so that the factor of the others is computed only once."""
    order = matrix.sparsity().amd()
    order.sort(key=lambda column: bool(ca.depends_on(matrix[column, column], varying)))
    diagonal, upper, unchanged = ca.ldl(matrix[order, order], False)
    return ca.ldl_solve(right[order], diagonal, upper, unchanged)[np.argsort(order).tolist()]


def _sample(matrix: ca.SX, at_rest: ca.SX) -> Array:
    resting = ca.substitute(matrix, ca.vec(at_rest), ca.SX.zeros(at_rest.numel()))
    symbols = ca.vertcat(ca.SX(0, 1), *ca.symvar(resting))
    values = np.random.default_rng(0).uniform(1.1, 1.9, symbols.numel())
    function = ca.Function("sample", [symbols], [resting])
    usual, larger = (np.nan_to_num(function(scale * values).full()) for scale in (1, 3))
    # A power of a flux at rest is not quite zero for an exponent near 1, but it is for any real one.
    return np.where(abs(larger) < 1e-8 * abs(usual), 0, usual)


def _pivots(values: Array) -> list[tuple[int, int]]:
    """Markowitz's order: of the entries that are not small, the one that causes least fill."""
    pivots = []
    for _ in range(len(values)):
        present = values != 0
        if not present.any():
            raise InputError(
                "the equations do not determine every signal", "Look for a loop of blocks whose gain is exactly 1"
            )
        fill = np.outer(present.sum(axis=1) - 1, present.sum(axis=0) - 1)
        usable = present & (abs(values) >= 0.01 * abs(values).max(axis=0))
        row, column = np.unravel_index(np.argmin(np.where(usable, fill, np.inf)), values.shape)
        update = np.outer(values[:, column], values[row] / values[row, column])
        values = np.where(abs(values - update) > 1e-9 * abs(update), values - update, 0)
        pivots.append((int(row), int(column)))
    return pivots
