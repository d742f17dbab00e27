"""An estimator as C99 that needs only the maths library."""

import re
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ctblocks import __version__
from ctblocks.ct.loading import ModelReference
from ctblocks.errors import InputError, suggest
from ctblocks.estimators import causal
from ctblocks.estimators.methods import Method, find_method
from ctblocks.estimators.sample_loop import STATISTICS
from ctblocks.estimators.states import StateEstimator
from ctblocks.learning.initializer import LearnedStart
from ctblocks.learning.weights import load_weights
from ctblocks.numerics.c_source import c_source
from ctblocks.numerics.executable import Machine
from ctblocks.numerics.solvers import Solver
from ctblocks.outputs.files import output_folder

_METHODS = ("causal", "per-sample")

# Each field of the result: its C type, what it is, and the table and column that it comes from
Fields = dict[str, tuple[str, str, str, int]]


def export(
    ct: ModelReference,
    out: str | Path,
    method: str = "causal",
    *,
    name: str = "ct_estimator",
    solver: Solver | str | None = None,
    weights: str | Path | None = None,
    **options: Any,
) -> list[Path]:
    """Write NAME.c, NAME.h and example.c. `weights` name a network, and `options` are the method's."""
    if method not in _METHODS:
        raise InputError(f"the method '{method}' cannot be exported", suggest(method, _METHODS))
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name) or name.lower() == "example":
        raise InputError(
            f"'{name}' cannot be a name in C", "Use letters, digits and _, a letter first, but not 'example'"
        )
    chosen = find_method(method)(
        ct=ct,
        solver=Solver(method=solver) if isinstance(solver, str) else solver,
        initializer=LearnedStart(load_weights(weights)) if weights else None,
        **options,
    )
    machine, fields = _causal(chosen) if method == "causal" else _per_sample(chosen)
    starts = np.flatnonzero(machine.memory)
    about = {
        "name": name,
        "method": method,
        "version": __version__,
        "ct": re.sub(r"[^\w .:-]", "_", chosen.known_ct().name, flags=re.ASCII),
        "size": len(machine.memory),
        "starts": [(index, _literal(machine.memory[index])) for index in starts],
        "fields": fields,
        "tables": machine.listing.tables,
        "program": c_source(machine.listing, f"{name}_program"),
    }
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("ctblocks.studies"), trim_blocks=True, keep_trailing_newline=True
    )
    with output_folder(out, chosen.known_ct().files) as scratch:
        for template, file in (("estimator.c", f"{name}.c"), ("estimator.h", f"{name}.h"), ("example.c", "example.c")):
            (scratch / file).write_text(templates.get_template(f"{template}.jinja").render(about), encoding="ascii")
        return [Path(out, path.name) for path in sorted(scratch.iterdir())]


def _literal(value: float) -> str:
    return repr(float(value)).replace("inf", "INFINITY").replace("nan", "NAN")


def _causal(method: Method) -> tuple[Machine, Fields]:
    estimator = causal.CausalEstimator(
        method.known_ct(), method.remanence, method.tolerance or causal.DEFAULT_TOLERANCE
    )
    meanings = {
        "primary": ("double", "primary current in A"),
        "std": ("double", "its standard deviation"),
        "flux": ("double", "flux linkage in Wb, NaN while unknown"),
        "saturated": ("int", "1 while the core is saturated"),
        "unsure": ("int", "1 while a relay should not act on the current"),
    }
    return estimator.machine, {key: (*each, "results", causal.RESULTS.index(key)) for key, each in meanings.items()}


def _per_sample(method: Method) -> tuple[Machine, Fields]:
    rule = method.integration or "quadratic"
    estimator = StateEstimator(method.known_ct(), method.remanence or 0, rule, method.solver, method.initializer)
    return estimator.machine, {
        "primary": ("double", "primary current in A", "states", estimator.names.index("ip")),
        "flux": ("double", "flux linkage in Wb", "states", estimator.names.index("flux")),
        "iterations": ("int", "of the solver", "statistics", STATISTICS.index("iterations")),
        "converged": (
            "int",
            "0 if the solver failed, and the values are not to be used",
            "statistics",
            STATISTICS.index("converged"),
        ),
    }
