"""python -m ctblocks.learning.causal [tuning] [network] [band]

Each stage writes its file in `estimators/filtering/fitted`, and depends on those before it. With none named, all run.
Training goes on from `start.npz`: the network that this script made from random weights at commit 495a247.
"""

import json
import sys
from itertools import chain, count, islice
from pathlib import Path

import numpy as np

from ctblocks.estimators.filtering.settings import FITTED
from ctblocks.estimators.filtering.tuning import fitted_tuning
from ctblocks.learning.causal.calibration import band_factor
from ctblocks.learning.causal.cases import draw_cases, plain_cases, training_cases
from ctblocks.learning.causal.evolution import evolve
from ctblocks.synthetic import Purpose

_TUNING_SEEDS = range(9000)
_EXAMPLES = {10_000: 16_000, 50_000: 7800}  # For each phase of training: the first seed, and how many
_CALIBRATION_SEEDS, _PLAIN_CALIBRATION_SEEDS = range(200), range(1000, 1250)  # They give about as many of each.


def fit_tuning() -> None:
    # On the others the network does better than the filters, however they are tuned.
    cases = list(plain_cases(_TUNING_SEEDS, Purpose.TRAINING, 10))
    _save("tuning", evolve(cases, len(cases))._asdict())


def fit_network() -> None:
    import torch

    from ctblocks.learning.causal.network import examples, train

    tuning = np.array(fitted_tuning())
    given = [list(islice(examples(training_cases(count(seed)), tuning), many)) for seed, many in _EXAMPLES.items()]
    torch.set_flush_denormal(True)  # They are slow.
    with np.load(Path(__file__).with_name("start.npz"), allow_pickle=False) as start:
        network = train(dict(start), given, lambda line: print(line, flush=True))
    np.savez_compressed(FITTED / "network.npz", allow_pickle=False, **network.matrices())


def fit_band() -> None:
    usual = draw_cases(_CALIBRATION_SEEDS, Purpose.CALIBRATION)
    _save("band", {"factor": band_factor(chain(usual, plain_cases(_PLAIN_CALIBRATION_SEEDS, Purpose.CALIBRATION)))})


def _save(name: str, values: dict[str, float]) -> None:
    (FITTED / f"{name}.json").write_text(json.dumps(values, indent=2) + "\n", encoding="utf-8")


if __name__ == "__main__":
    stages = {"tuning": fit_tuning, "network": fit_network, "band": fit_band}
    if set(sys.argv[1:]) - set(stages):
        sys.exit(__doc__)
    for name, stage in stages.items():
        if name in (sys.argv[1:] or stages):
            stage()
