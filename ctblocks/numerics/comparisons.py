"""Turning the comparisons in a DAE's expressions into events, for equations that were written without any."""

import copy
from dataclasses import replace

import casadi as ca

from ctblocks.numerics.dae import Dae, column


def with_located_comparisons(dae: Dae, outputs: ca.SX) -> tuple[Dae, ca.SX] | None:
    """A copy in which each `<`, `<=` and `sign` of a changing value is a comparator; None if there is none."""
    located = copy.copy(dae)
    located.events = list(dae.events)
    moving = ca.vertcat(dae.x, dae.rates, dae.time)

    def above(value: ca.SX) -> ca.SX:
        return located.above("comparison", value) if ca.depends_on(value, moving) else value > 0

    results = ca.densify(column([*(row.residual for row in dae.rows), outputs]))
    symbols = column(ca.symvar(results))
    function, work = ca.Function("rows", [symbols], [results]), dict[int, ca.SX]()
    for step in range(function.n_instructions()):
        operation, read, written = (
            getattr(function, f"instruction_{what}")(step) for what in ("id", "input", "output")
        )
        if operation == ca.OP_OUTPUT:
            results[written[1]] = work[read[0]]
        elif operation == ca.OP_INPUT:
            work[written[0]] = symbols[read[1]]
        elif operation == ca.OP_CONST:
            work[written[0]] = ca.SX(function.instruction_constant(step))
        elif operation == ca.OP_LT:
            work[written[0]] = above(work[read[1]] - work[read[0]])
        elif operation == ca.OP_LE:
            work[written[0]] = 1 - above(work[read[0]] - work[read[1]])
        elif operation == ca.OP_SIGN:
            work[written[0]] = above(work[read[0]]) - above(-work[read[0]])
        elif operation == ca.OP_CALL:
            return None
        else:
            work[written[0]] = (ca.SX.unary if len(read) == 1 else ca.SX.binary)(operation, *(work[at] for at in read))
    located.rows = [replace(row, residual=results[at]) for at, row in enumerate(dae.rows)]
    return (located, results[len(dae.rows) :, 0]) if len(located.events) > len(dae.events) else None
