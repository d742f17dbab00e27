"""A program as self-contained C99 that uses no heap."""

from collections.abc import Iterator, Sequence

import casadi as ca

from ctblocks.numerics.program import Assign, Branch, Call, Copy, Each, Listing, Product, Read, Statement, Write

# The library's fmax and fmin are calls that the compiler may not inline; these give the same values.
_PRELUDE = """\
#include <math.h>
#include <string.h>
static inline double larger(double a, double b) { return a > b || b != b ? a : b; }
static inline double smaller(double a, double b) { return a < b || b != b ? a : b; }
#define fmax larger
#define fmin smaller
#define CASADI_SYMBOL_EXPORT static inline
#ifndef PROGRAM_EXPORT
#define PROGRAM_EXPORT
#endif
"""
_ROWS_AT_ONCE = 8  # Of a product. The order of its sum is the same, but it is stored less often, which halves the time.


def c_source(listing: Listing, name: str = "program") -> str:
    """Define `NAME_setup(memory)` and `NAME_run(memory, tables, rows, used)`.

    Table `i` has room for `rows[i]` rows, and `used[i]` counts those read or written.
    """
    generator = ca.CodeGenerator(name, {"with_header": False})
    called = {call.function.name(): call.function for call in _calls(listing.body)}
    for function in [*listing.formulas, *called.values()]:
        generator.add(function)
    lines = [
        f"PROGRAM_EXPORT void {name}_setup(double *m) {{",
        *_block([listing.setup], listing),
        "}",
        f"PROGRAM_EXPORT void {name}_run(double *m, double *const *tables, const long long *rows, long long *used) {{",
        *_block(listing.body, listing),
        "}",
    ]
    return _PRELUDE + generator.dump() + "\n".join(lines) + "\n"


def _calls(body: list[Statement]) -> Iterator[Call]:
    for statement in body:
        if isinstance(statement, Call):
            yield statement
        elif isinstance(statement, Each | Branch):
            yield from _calls(statement.body)


def _block(body: list[Statement], listing: Listing) -> list[str]:
    return [f"  {line}" for statement in body for line in _statement(statement, listing)]


def _statement(statement: Statement, listing: Listing) -> list[str]:
    match statement:
        case Assign(formula, target):
            slots = listing.targets[target]
            stores = " ".join(f"m[{slot}] = value[{index}];" for index, slot in enumerate(slots))
            evaluate = _invoke(listing.formulas[formula], ["m"], ["value"])
            return [f"{{ double value[{len(slots)}]; {evaluate} {stores} }}"] if len(slots) else []
        case Call(function, arguments, results):
            return [_invoke(function, *([f"m + {place.start}" for place in group] for group in (arguments, results)))]
        case Copy(shelf, formula, storing):
            width = shelf.item.stop - shelf.item.start
            ends = f"m + {shelf.item.start}", "copy"
            return [
                f"{{ double number; {_invoke(listing.formulas[formula], ['m'], ['&number'])}",
                f"  double *copy = m + {shelf.start} + {width} * (int)fmin(fmax(number, 0), {shelf.count - 1});",
                f"  memmove({ends[storing]}, {ends[not storing]}, {width} * sizeof *m); }}",
            ]
        case Product(matrix, vector, result):
            rows, columns = matrix.shape
            return [
                f"{{ static const float matrix[{rows}][{columns}] = {{",
                *(f"    {{{'f, '.join(row)}f}}," for row in matrix.astype(str).tolist()),
                f"  }}; float entry[{rows}], sum[{columns}] = {{0}};",
                f"  for (int i = 0; i < {rows}; i++) entry[i] = (float)m[{vector.start} + i];",
                _summed(0, whole := rows - rows % _ROWS_AT_ONCE, _ROWS_AT_ONCE, columns),
                _summed(whole, rows, 1, columns),
                f"  for (int j = 0; j < {columns}; j++) m[{result.start} + j] = sum[j]; }}",
            ]
        case Read(table, row):
            width = row.stop - row.start
            cell = f"used[{table}] < rows[{table}] ? tables[{table}][used[{table}] * {width} + i] : INFINITY"
            return [f"for (int i = 0; i < {width}; i++) m[{row.start} + i] = {cell};", f"used[{table}]++;"]
        case Write(table, formula):
            row_start = f"tables[{table}] + used[{table}]++ * {listing.tables[table].width}"
            return [f"if (used[{table}] < rows[{table}]) {_invoke(listing.formulas[formula], ['m'], [row_start])}"]
        case Each(read, body):
            return [f"while (used[{read.table}] < rows[{read.table}]) {{", *_block([read, *body], listing), "}"]
        case Branch(formula, repeats, body):
            test = f"  double holds; {_invoke(listing.formulas[formula], ['m'], ['&holds'])} if (!holds) break;"
            return ["do {", test, *_block(body, listing), f"}} while ({int(repeats)});"]


def _summed(first: int, stop: int, stride: int, columns: int) -> str:
    terms = " + ".join(f"entry[i + {row}] * matrix[i + {row}][j]" for row in range(stride))
    loops = f"for (int i = {first}; i < {stop}; i += {stride}) for (int j = 0; j < {columns}; j++)"
    return f"  {loops} sum[j] = sum[j] + {terms};"


def _invoke(function: ca.Function, arguments: Sequence[str], results: Sequence[str]) -> str:
    # Generated SX code keeps its work in local variables.
    work = 0 if function.is_a("SXFunction") else function.sz_w()
    return (
        f"{{ const double *arg[{function.sz_arg()}] = {{{', '.join(arguments)}}}; "
        f"double *res[{function.sz_res()}] = {{{', '.join(results)}}}; "
        f"casadi_int iw[{function.sz_iw() + 1}]; double w[{work + 1}]; {function.name()}(arg, res, iw, w, 0); }}"
    )
