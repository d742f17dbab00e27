"""Cases as the network learns from them: stretches of equal length, in half precision."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ctblocks.estimators.filtering.features import NODES_A_CYCLE
from ctblocks.estimators.filtering.tuning import fitted_tuning
from ctblocks.learning.causal.cases import CYCLES, Case, training_cases
from ctblocks.learning.causal.observing import Observed, observer
from ctblocks.outputs.files import output_folder
from ctblocks.signal import rms

_NODES, _SAMPLES = CYCLES * NODES_A_CYCLE, 256
_FIRST_SEED, _SEEDS_A_LOT = 100_000, 1200  # A lot has about 2,000 stretches.
_TOLD_SHARE = 0.08  # Of records whose remanence the filters are told
_QUIET = 0.03  # A stretch in which the current's rms is under this share of the envelope counts as if it were that.


class Examples(NamedTuple):
    """The first four have a row for each stretch, and in that one for each node or sample.

    `scales` holds the number of a sample's last node, its weight, and the reach of smoothing. `currents` holds the
    correction that is wanted, the noise, the error of the recorder's offset, and the filters' smoothing and lost
    current. Currents are in envelopes.
    """

    nodes: np.ndarray
    samples: np.ndarray
    scales: np.ndarray
    currents: np.ndarray
    node_signs: np.ndarray
    sample_signs: np.ndarray


def stored_lot(folder: Path, number: int) -> Path:
    """The file of a lot of examples, which is drawn unless the folder has it."""
    if not (file := folder / f"lot-{number}.npz").exists():
        first = _FIRST_SEED + number * _SEEDS_A_LOT
        lot = examples(training_cases(range(first, first + _SEEDS_A_LOT)))
        with output_folder(folder) as scratch:
            np.savez(scratch / file.name, allow_pickle=False, **lot._asdict())
    return file


def examples(cases: Iterable[Case]) -> Examples:
    random, tuning = np.random.default_rng(0), np.array(fitted_tuning())
    stretches: list[list[np.ndarray]] = []
    for case in cases:
        remanence = case.record.transformer.remanence if random.random() < _TOLD_SHARE else None
        seen = observer(case, remanence)(tuning)
        stretches += _stretches(case, seen, random)
    return Examples._make([*map(np.stack, zip(*stretches, strict=True)), seen.node_signs, seen.sample_signs])


def _stretches(case: Case, seen: Observed, random: np.random.Generator) -> Iterator[list[np.ndarray]]:
    record, count, envelope = case.record, seen.nodes_so_far, np.maximum(seen.envelope, 1e-9)
    noise = np.clip(seen.value - record.clean - record.offset, -seen.reach, seen.reach)
    currents = np.column_stack(
        [case.wanted - seen.value, noise, record.offset - seen.offset, seen.smoothing, seen.lost]
    )
    for first in range(0, len(seen.nodes) - _NODES // 2, _NODES):
        within = np.flatnonzero((count > first) & (count <= first + _NODES))
        chosen = within[((np.arange(_SAMPLES) + random.random(_SAMPLES)) * len(within) / _SAMPLES).astype(int)]
        size, whole = envelope[chosen], max(rms(record.truth[within]), _QUIET * envelope[within].max())
        scales = np.column_stack([count[chosen] - 1 - first, size / whole, seen.reach[chosen] / size])
        nodes = seen.nodes[first : first + _NODES]
        tables = np.pad(nodes, ((0, _NODES - len(nodes)), (0, 0))), seen.samples[chosen], scales
        yield [each.astype(np.float16) for each in (*tables, currents[chosen] / size[:, None])]
