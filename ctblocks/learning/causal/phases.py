"""The phases of training. A second process draws their examples meanwhile, and a folder keeps what is finished."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from ctblocks.learning.causal.examples import Examples, stored_lot
from ctblocks.learning.causal.training import Phase, train
from ctblocks.numerics.convolution import Matrices
from ctblocks.outputs.files import output_folder

PHASES = {
    "accuracy": Phase(range(100, 136), 8, 640, 18_000, 16, (0.0028, 0.00078), 0.15, 0.025, 0.02),
    "annealing": Phase(range(136, 180), 24, 1800, 40_000, 16, (0.0014, 0.0001), 0.25, 0.04, 0.02),
    # The network is too sure of records that it has learnt from, so it ends on fresh ones. Here σ is left to the
    # likelihood alone, as `understated` widens the band of accurate records too.
    "caution": Phase(range(180, 190), 10, 1, 1600, 32, (0.0003, 0), 0.5, 0.08, 0),
}


def trained(folder: Path) -> Matrices:
    """It goes on from the last checkpoint that `folder` holds."""
    folder.mkdir(parents=True, exist_ok=True)
    matrices: Matrices = dict(np.load(Path(__file__).with_name("start.npz"), allow_pickle=False))
    for name, phase in PHASES.items():
        done, checkpoint = 0, folder / f"{name}.npz"
        if checkpoint.exists():
            stored = dict(np.load(checkpoint, allow_pickle=False))
            done, matrices = int(stored.pop("step")), stored
        if done < phase.steps:
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                files = pool.map(partial(stored_lot, folder), phase.lots)
                lots = (Examples(**np.load(file, allow_pickle=False)) for file in files)
                matrices = train(matrices, done, phase, lots, partial(_keep, checkpoint)).matrices()
    return matrices


def _keep(checkpoint: Path, step: int, loss: float, matrices: Matrices) -> None:
    print(f"{checkpoint.stem}: step {step}, loss {loss:.4f}", flush=True)
    with output_folder(checkpoint.parent) as scratch:
        np.savez(scratch / checkpoint.name, allow_pickle=False, step=step, **matrices)
