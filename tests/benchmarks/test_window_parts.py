"""What the network, the fit and the network's edges are each worth, on the same records. It takes half an hour."""

from dataclasses import replace
from functools import cache, partial
from itertools import count, islice

import numpy as np
import pytest

from ctblocks.estimators.scores import nrmse
from ctblocks.estimators.window import verdict
from ctblocks.estimators.window.estimator import estimate_window
from ctblocks.estimators.window.network import WindowNetwork, shipped_network, window_graph
from ctblocks.estimators.window.proposal import Proposal
from ctblocks.learning.window_examples import make_examples
from ctblocks.outputs.array_file import load_arrays
from ctblocks.synthetic import draw_record
from tests.support.field import false_current, field_sums

SHORT_STEPS, SHORT_RECORDS = 1200, 6000


@cache
def examples():
    return make_examples(range(SHORT_RECORDS))


def briefly_trained(folder, *, shuffled):
    """With the shipped band, and told that every record is saturated, so that only the proposal differs."""
    from ctblocks.learning.window_fitting import fit_graph

    shipped, file = shipped_network(), folder / f"shuffled-{shuffled}.npz"
    graph = window_graph(shipped.graph.width, shipped.graph.layers, shuffled)
    if not file.exists():
        arrays = fit_graph(graph, examples(), SHORT_STEPS, 0, lambda *_: None)[0]
        replace(shipped, graph=graph, arrays=shipped.arrays | arrays).save(file)
    trained = load_arrays(file, WindowNetwork.from_file)
    arrays = trained.arrays | {name: each for name, each in shipped.arrays.items() if name.startswith("band")}
    return replace(trained, arrays=arrays, thresholds=shipped.thresholds._replace(healthy_below=0, corrected_above=0))


class NoNetwork(WindowNetwork):
    """Starts from the reading, a knee at the greatest flux that it shows, and an event where it first rises.

    Whether to fit at all, and the kind of current, are still the network's word.
    """

    def propose(self, nodes):
        told, reading = super().propose(nodes), nodes.to_samples(nodes.inputs[:, 0])
        charge = 2 * np.pi * np.cumsum(reading * np.gradient(nodes.cycles))
        knee, everywhere = abs(charge).max(), np.ones(len(reading))
        lost, rises = (
            0.2 * nodes.scale * (charge / knee) ** 21,
            nodes.cycles[np.argmax(abs(reading) > 0.2 * nodes.scale)],
        )
        waveform = reading, reading + lost, nodes.scale * everywhere, everywhere, [rises - 0.1]
        return Proposal(*waveform, told.saturation, told.kind, -np.inf, knee, 20, 0.15, 0.1)


def trial_records(kind, number):
    records = (draw_record(seed, kind=kind) for seed in count())
    return list(islice((each for each in records if nrmse(each.clean, each.truth) > 5 and each.snr > 17), number))


def median_errors(corrected, shared):
    errors = [
        np.median([nrmse(corrected(each.reading), each.truth) for each in trial_records(kind, number)])
        for kind, number in (("fault", 30), ("motor start", 12), ("inrush", 12))
    ]
    for kind, every in (("twins", 3), ("three-wire", 1)):
        sums = [each for each in field_sums(shared, kind) if false_current(each, [one.values for one in each]) > 5]
        errors.append(np.median([false_current(each, [*map(corrected, each)]) for each in sums[::every]]))
    return errors


def test_each_part(shared, request, monkeypatch):
    pytest.importorskip("torch")
    shipped, brief = shipped_network(), partial(briefly_trained, request.config.cache.mkdir("window-networks"))

    def row(name, network, share=None):
        with monkeypatch.context() as patch:
            if share == 0:
                patch.setattr(verdict.Window, "fit", None)
            elif share == 1:
                patch.setattr(verdict, "share_and_std", lambda _, __, rows: np.ones((2, len(rows))))
            errors = median_errors(
                lambda each: estimate_window(each, network=network).values if network else each.values, shared
            )
        print(f"| {name} | " + " | ".join(f"{each:.2g}" for each in errors) + " |", flush=True)
        return np.mean(np.log(errors))

    print("\n| Median error, % | Faults | Motor starts | Inrush | Field twins | Field three-wire |")
    row("Uncorrected", None)
    alone = row("Network alone", shipped, 0), row("Fit alone", NoNetwork(**vars(shipped)), 1)
    assert row("Both", shipped) < min(alone)
    assert row("Both, trained briefly", brief(shuffled=False)) < row("Both, shuffled edges", brief(shuffled=True))
