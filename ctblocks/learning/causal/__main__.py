"""python -m ctblocks.learning.causal [tuning] [network] [caution] [band]

Each stage writes its file in `estimators/filtering/fitted`, and depends on those before it. With none named, all run.
Training keeps its examples and checkpoints in the folder `causal-training`, and goes on from what is there.
It begins with `start.npz`: the network that this script fitted at commit bc14013, with its inputs and outputs in
today's order, and weights of zero for those that it lacked.
"""

import json
import sys
from itertools import chain
from pathlib import Path

import numpy as np

from ctblocks.estimators.filtering.settings import FITTED
from ctblocks.learning.causal.calibration import band_factor, best_caution, errors_by_caution
from ctblocks.learning.causal.cases import draw_cases, plain_cases
from ctblocks.learning.causal.evolution import evolve
from ctblocks.synthetic import Purpose

_TUNING_SEEDS = range(12_000)
_CAUTION_SEEDS = range(5000, 17_000)
_CALIBRATION_SEEDS, _PLAIN_CALIBRATION_SEEDS = range(200), range(1000, 1250)  # They give about as many of each.


def fit_tuning() -> None:
    # On the others the network does better than the filters, however they are tuned.
    cases = list(plain_cases(_TUNING_SEEDS, Purpose.TRAINING, 10))
    _save("tuning", evolve(cases, len(cases))._asdict())


def fit_network() -> None:
    import torch

    from ctblocks.learning.causal.phases import trained

    torch.set_num_threads(1)  # Another core draws the examples.
    torch.set_flush_denormal(True)  # They are slow.
    np.savez_compressed(FITTED / "network.npz", allow_pickle=False, **trained(Path("causal-training")))


def fit_caution() -> None:
    errors = [errors_by_caution(case) for case in draw_cases(_CAUTION_SEEDS, Purpose.CALIBRATION)]
    _save("caution", best_caution(np.array(errors))._asdict())


def fit_band() -> None:
    usual = draw_cases(_CALIBRATION_SEEDS, Purpose.CALIBRATION)
    _save("band", {"factor": band_factor(chain(usual, plain_cases(_PLAIN_CALIBRATION_SEEDS, Purpose.CALIBRATION)))})


def _save(name: str, values: dict[str, float]) -> None:
    (FITTED / f"{name}.json").write_text(json.dumps(values, indent=2) + "\n", encoding="utf-8")


if __name__ == "__main__":
    stages = {"tuning": fit_tuning, "network": fit_network, "caution": fit_caution, "band": fit_band}
    if set(sys.argv[1:]) - set(stages):
        sys.exit(__doc__)
    for name, stage in stages.items():
        if name in (sys.argv[1:] or stages):
            stage()
