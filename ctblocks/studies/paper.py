"""The paper's three benchmarks, and what they leave out."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ctblocks.ct.loading import ModelReference
from ctblocks.estimators.guided import Event, Trace
from ctblocks.estimators.initializers import Initializer, Prediction, PreviousState, ZeroStart
from ctblocks.estimators.scores import nrmse
from ctblocks.learning.initializer import LearnedStart
from ctblocks.learning.weights import Weights, load_weights
from ctblocks.numerics.rules import RULES, RuleName
from ctblocks.numerics.solvers import Solver
from ctblocks.outputs.files import output_folder
from ctblocks.records.csv_writer import write_rows
from ctblocks.report.paper import draw_paper_figures
from ctblocks.signal import Array
from ctblocks.studies.events import load_events
from ctblocks.studies.training import train
from ctblocks.studies.workers import Progress, no_progress

SNR_LEVELS = (20, 15, 10, 5, 0, -5, -10)
PATIENCE = 15  # The paper counts a sample as converged within this many iterations.
_ACROSS_EVENTS: dict[str, Any] = {"events": 40, "samples": 20_000, "snr": SNR_LEVELS}
NETWORKS: dict[str, dict[str, Any]] = {
    "gnn": _ACROSS_EVENTS,
    "gnn-one-event": {},
    "gnn-reading": {"inputs": "reading"},
    "gnn-shuffled": _ACROSS_EVENTS | {"shuffle_edges": True},
    "mlp": _ACROSS_EVENTS | {"architecture": "mlp"},
    "lstm": _ACROSS_EVENTS | {"architecture": "lstm"},
}

Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class PaperResults:
    """`tables` are by the name of their file, and `networks` are those that were trained again."""

    event: Event
    tables: dict[str, list[Row]]
    networks: dict[str, Weights]
    input_files: tuple[Path, ...]

    def averages(self, table: str) -> list[Row]:
        """A row a method, with each figure's mean over the SNR levels."""
        rows = self.tables[table]
        key, _, *figures = rows[0]
        return [
            {key: name} | {each: float(np.mean([row[each] for row in rows if row[key] == name])) for each in figures}
            for name in dict.fromkeys(row[key] for row in rows)
        ]

    def save(self, folder: str | Path) -> list[Path]:
        with output_folder(folder, self.input_files) as scratch:
            for name, rows in self.tables.items():
                write_rows(scratch / f"{name}.csv", list(rows[0]), rows)
            for name, weights in self.networks.items():
                weights.save(scratch / f"{name}.npz")
            draw_paper_figures(scratch, self.event, self.tables)
            return [Path(folder, path.name) for path in sorted(scratch.iterdir())]


def reproduce_paper(
    source: str | Path = "unseen-event",
    *,
    ct: ModelReference | None = None,
    channel: int | str | None = None,
    sample_rate: float | str | None = None,
    frequency: float | str | None = None,
    seed: int = 0,
    retrain: bool = False,
    progress: Progress = no_progress,
) -> PaperResults:
    """Benchmark on a scenario or a record. Each sample takes its previous state from the clean reference."""
    (event,) = load_events(source, 1, ct, channel, sample_rate, frequency)
    random = np.random.default_rng(abs(seed))
    readings = {snr: event.noisy(snr, random) for snr in SNR_LEVELS}
    networks = {name: train(**options) if retrain else load_weights(name) for name, options in NETWORKS.items()}
    starts: dict[str, Initializer] = {"zero": ZeroStart(), "previous": PreviousState(), "prediction": Prediction()}
    for name, weights in networks.items():
        starts[name] = LearnedStart(weights)
        starts[name].check(event.ct, event.reference.states.names)

    cases: list[tuple[str, str, RuleName, Solver, Initializer]] = [
        *(("integration", rule, rule, Solver(), ZeroStart()) for rule in RULES),
        *(("solvers", name, "quadratic", Solver(method=name), ZeroStart()) for name in ("gn", "lm", "hybrid")),
        *(("starts", name, "quadratic", Solver(), start) for name, start in starts.items()),
    ]
    tables: dict[str, list[Row]] = {"integration": [], "solvers": [], "starts": []}
    for done, (table, name, *how) in enumerate(cases):
        progress(done, len(cases))
        key, figures = ("initializer", _start_figures) if table == "starts" else ("method", _solve_figures)
        for snr, noisy in readings.items():
            tables[table].append({key: name, "snr_db": snr} | figures(event, _fastest(event.trace, noisy, *how)))
    tables["warm_start"] = _gains(tables["starts"])
    tables["free_running"] = _free_running(event, random)
    files = (Path(source), *event.ct.files)
    return PaperResults(event, tables, networks if retrain else {}, files)


def _fastest(run: Callable[..., Trace], *arguments: object) -> Trace:
    return min((run(*arguments) for _ in range(3)), key=lambda trace: trace.seconds)


def _solve_figures(event: Event, trace: Trace) -> Row:
    """The first sample has no step behind it, and is left out."""
    states, solved = trace.states, trace.states.converged[1:]
    return {
        "time_us": 1e6 * trace.seconds / len(solved),
        "converged_pct": 100 * np.mean(solved & (states.iterations[1:] <= PATIENCE)),
        "iterations": states.iterations[1:].mean(),
        "residual": np.sqrt(2 * states.objective[1:][solved]).mean() if solved.any() else np.nan,
        "nrmse": nrmse(np.where(solved, states["ip"][1:], np.nan), event.truth[1:]),
    }


def _start_figures(event: Event, trace: Trace) -> Row:
    solving = _solve_figures(event, trace)
    return {
        "distance": np.linalg.norm((trace.guess - event.reference.states.values)[1:], axis=1).mean(),
        "objective": trace.states.first_objective[1:].mean(),
        **{name: solving[name] for name in ("iterations", "converged_pct", "time_us")},
    }


def _gains(starts: list[Row]) -> list[Row]:
    cold = {row["snr_db"]: row for row in starts if row["initializer"] == "zero"}
    gains = {"distance_gain": "distance", "objective_gain": "objective", "iteration_gain": "iterations"}
    return [
        {"initializer": row["initializer"], "snr_db": row["snr_db"]}
        | {gain: 100 * (1 - row[figure] / cold[row["snr_db"]][figure]) for gain, figure in gains.items()}
        | {"time_us": row["time_us"]}
        for row in starts
    ]


def _free_running(event: Event, random: np.random.Generator, repeats: int = 9) -> list[Row]:
    """As in use: each sample follows from the estimator's own last one. The errors are medians over noise draws."""

    def errors(noisy: Array, rule: RuleName | None) -> tuple[float, float]:
        if rule is None:
            return 100.0, nrmse(noisy * event.ct.ratio.turns, event.truth)
        states = event.trace(noisy, rule, None, ZeroStart(), guided=False).states
        return 100 * states.converged.mean(), nrmse(np.where(states.converged, states["ip"], np.nan), event.truth)

    rows = []
    for snr in (np.inf, 60, 40, *SNR_LEVELS):
        draws = [event.noisy(snr, random) for _ in range(repeats)]
        for rule in (None, *RULES):
            with np.errstate(over="ignore"):
                converged, error = np.median([errors(noisy, rule) for noisy in draws], axis=0)
            rows.append({"method": rule or "uncorrected", "snr_db": snr, "converged_pct": converged, "nrmse": error})
    return rows
