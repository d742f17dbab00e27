"""Training the window method's network on generated records, and calibrating its band and its verdict."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from pydantic import Field

from ctblocks.errors import SolverError
from ctblocks.estimators.window.network import Thresholds, WindowNetwork, window_graph
from ctblocks.inputs.settings import Settings
from ctblocks.learning.window_calibration import plain_factors, thresholds_of, trials
from ctblocks.learning.window_examples import Examples, make_examples
from ctblocks.studies.training import command_line, require_torch
from ctblocks.studies.workers import Progress, map_unordered, no_progress

Made = TypeVar("Made")
_CHUNK = 100  # Seeds a job


class WindowRecipe(Settings):
    """The defaults made the shipped weights."""

    records: int = Field(60_000, ge=10, le=1_000_000, description="Simulations to learn from")
    steps: int = Field(17_000, ge=1, description="Steps of the optimizer")
    calibration: int = Field(6000, ge=30, description="Records that the thresholds are fitted to")
    fitted: int = Field(3000, ge=30, description="So many of them, the first, also serve for the band")
    width: int = Field(96, ge=12, le=384, multiple_of=12, description="Features a node")
    layers: int = Field(16, ge=1, le=64, description="Message-passing layers")
    shuffle_edges: bool = Field(False, description="Join each node to random ones")
    seed: int = Field(0, ge=0, description="Seed of the first weights and the batches")


def train_window(
    *, jobs: int = 1, checkpoint: Path | None = None, progress: Progress = no_progress, **options: object
) -> WindowNetwork:
    """`options` are those of `WindowRecipe`. A run that was stopped goes on from its `checkpoint`."""
    recipe = WindowRecipe(**options)
    require_torch()
    from ctblocks.learning.window_fitting import fit_graph

    # About ten simulations, or five records of the calibration, take as long as a step.
    parts = np.cumsum([0, recipe.records // 10, recipe.steps, recipe.calibration // 5]).tolist()

    def stage(index: int) -> Progress:
        return lambda done, total: progress(parts[index] + (parts[index + 1] - parts[index]) * done // total, parts[-1])

    graph = window_graph(recipe.width, recipe.layers, recipe.shuffle_edges)
    examples = _joined(_in_order(make_examples, recipe.records, jobs, stage(0)))
    arrays = fit_graph(graph, examples, recipe.steps, recipe.seed, stage(1), checkpoint)[0]
    command = command_line(["--method=window"], recipe.model_dump(exclude_defaults=True))
    return calibrated(WindowNetwork(graph, arrays, Thresholds(-np.inf, 0, 0), command), recipe, jobs, stage(2))


def calibrated(network: WindowNetwork, recipe: WindowRecipe, jobs: int, progress: Progress) -> WindowNetwork:
    from ctblocks.learning.window_fitting import fit_band

    work = partial(trials, network, recipe.fitted)
    found = [each for some in _in_order(work, recipe.calibration, jobs, progress) for each in some]
    if not (rows := [each.rows for each in found if each.rows is not None]):
        raise SolverError("the trained network finds no saturation to calibrate on", "Give it more steps and records")
    band = fit_band(np.array(rows), recipe.seed) | {"band.plain": plain_factors(np.array(rows))}
    return replace(network, arrays=network.arrays | band, thresholds=thresholds_of(found, band))


def _in_order(work: Callable[[Iterable[int]], Made], count: int, jobs: int, progress: Progress) -> list[Made]:
    chunks, made = [range(first, min(first + _CHUNK, count)) for first in range(0, count, _CHUNK)], {}
    for first, result in map_unordered(partial(_numbered, work), chunks, min(jobs, len(chunks))):
        made[first] = result
        progress(len(made), len(chunks))
    return [made.pop(chunk.start) for chunk in chunks]


def _numbered(work: Callable[[Iterable[int]], Made], seeds: range) -> tuple[int, Made]:
    return seeds.start, work(seeds)


def _joined(chunks: list[dict[int, Examples]]) -> dict[int, Examples]:
    return {
        count: Examples(*map(np.concatenate, zip(*(each.pop(count) for each in chunks if count in each), strict=True)))
        for count in sorted(set().union(*chunks))
    }
