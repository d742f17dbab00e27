"""A worker's part of a sweep: from the numbers of runs to their rows and files."""

import importlib
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np

from ctblocks.ct.cores import CORES
from ctblocks.diagram.block import BLOCKS
from ctblocks.diagram.plan import Plan
from ctblocks.errors import CtblocksError, CtblocksWarning, InputError
from ctblocks.estimators.methods import METHODS
from ctblocks.inputs.plugins import load_installed, plugin_failure
from ctblocks.studies.journal import Row
from ctblocks.studies.run_files import Files, kept_files

# CasADi's expressions are not safe to build on two threads, which a Dask worker may have.
_ONE_AT_A_TIME = threading.Lock()
_KNOWN: dict[str, Mapping[str, type]] = {"block": BLOCKS, "core": CORES, "method": METHODS}


class UserClass(NamedTuple):
    what: str
    name: str
    module: str


def texts_in(keys: object) -> Iterator[str]:
    waiting = [keys]
    for value in waiting:
        waiting += value.values() if isinstance(value, dict) else value if isinstance(value, list) else []
        if isinstance(value, str):
            yield value


def user_classes(plan: Plan) -> list[UserClass]:
    """The user's own blocks, cores and methods that the scenario names."""
    named = set(texts_in(plan.scenario))
    found = [
        UserClass(what, name, known[name].__module__) for what, known in _KNOWN.items() for name in named & {*known}
    ]
    return sorted(each for each in found if not each.module.startswith("ctblocks."))


def run_batch(plan: Plan, needed: list[UserClass], runs: list[int]) -> list[tuple[Row, Files]]:
    with _ONE_AT_A_TIME, warnings.catch_warnings():
        # A block's doubts are in its figures.
        warnings.simplefilter("ignore", CtblocksWarning)
        for each in needed:
            _require(each)
        return [_run(plan, run) for run in runs]


def _require(wanted: UserClass) -> None:
    """Or else every run would be recorded as failed, and stay so when the sweep is resumed."""
    load_installed()
    known = _KNOWN[wanted.what]
    if wanted.name not in known or known[wanted.name].__module__.startswith("ctblocks."):
        with suppress(ImportError):
            importlib.import_module(wanted.module)
    if wanted.name not in known or known[wanted.name].__module__.startswith("ctblocks."):
        remedy = "Put it in a file and call ctblocks.load_plugin on that, or use one job"
        raise InputError(f"the workers cannot see the {wanted.what} '{wanted.name}'", remedy)


def _run(plan: Plan, run: int) -> tuple[Row, Files]:
    began, row, seconds, files = perf_counter(), Row(run=run), {}, Files()
    try:
        case = plan.case(run)
        row |= case.labels
        result = case.diagram().run()
        index, files = kept_files(result, plan.settings.keep, run)
    except CtblocksError as error:
        row |= {"status": "failed", "reason": str(error).removeprefix(f"{error.location}: ")}
    except Exception as error:  # A user's block may raise anything, and the other runs go on.
        failure = plugin_failure(error)
        place = f"{Path(at.file).name}:{at.line}: " if failure and (at := failure.location) else ""
        row |= {"status": "failed", "reason": f"{place}{type(error).__name__}: {error}"}
    else:
        unmet = [f"{each.figure} is not {each.condition}" for each in result.verdicts if not each.holds]
        status = "failed" if result.failures else "unmet" if unmet else "ok"
        row |= {"status": status, **index, "reason": "; ".join([*result.failures, *unmet])}
        for name, figures in result.figures.items():
            for label, value in figures.items():
                if label in result.blocks[name].figures:
                    row[f"{name}.{label}"] = _as_cell(value)
        seconds = result.seconds
    row["seconds"] = {"total": perf_counter() - began, **seconds}
    return row | {"files": {name: len(content) for name, content in files.items()}}, files


def _as_cell(value: object) -> object:
    """A user's block may report an array or a tensor of one number, or something that no table holds."""
    if hasattr(value, "item") and np.prod(getattr(value, "shape", ())) == 1:
        value = value.item()
    return value if isinstance(value, bool | int | float | str | None) else str(value)
