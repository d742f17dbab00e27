"""Training the network that weighs the filters' correction against its own and against none."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ctblocks.estimators.causal import DOUBTFUL_ERROR
from ctblocks.estimators.filtering.blend import Outputs, as_std, blended
from ctblocks.learning.causal.descent import descend
from ctblocks.learning.causal.examples import Examples
from ctblocks.learning.causal.network import Network
from ctblocks.numerics.convolution import Matrices

_NEGLIGIBLE = 0.003  # A smaller error is not worth the network's weights.
_POWER = 0.5  # A record counts by this power of its error, so that neither the hardest nor the easiest rule.
_OWN = 0.15  # The weight in the loss of the network's own proposal
_NOTABLE_HARM = 0.01  # Harm to a reading counts by its logarithm from here on, so that a little is shunned too.


class Phase(NamedTuple):
    """Its examples come in numbered `lots`. The first `ready` serve at once, and one more joins every `pace` steps.

    The last three are weights in the loss.
    """

    lots: range
    ready: int
    pace: int
    steps: int
    batch: int
    rates: tuple[float, float]
    harm: float
    band: float
    understated: float


def train(
    start: Matrices, done: int, phase: Phase, lots: Iterator[Examples], report: Callable[[int, float, Matrices], None]
) -> Network:
    """It goes on after `done` steps of the phase."""
    torch.manual_seed(0)
    given = [next(lots) for _ in range(phase.ready)]
    network = Network(given[0].nodes.shape[-1], given[0].samples.shape[-1])
    network.take(start)
    random, loss = np.random.default_rng([phase.lots.start, done]), torch.compile(_loss, fullgraph=True)

    def step_loss(step: int) -> Tensor:
        while len(given) < min(phase.ready + step // phase.pace, len(phase.lots)):
            given.append(next(lots))
        return loss(network, phase, *_batch(given, phase.batch, random))

    steps = range(done, phase.steps)
    descend(network, step_loss, steps, phase.rates, lambda step, loss: report(step, loss, network.matrices()))
    return network.eval()


def _batch(given: list[Examples], size: int, random: np.random.Generator) -> tuple[Tensor, ...]:
    """Half of its currents are mirrored."""
    lots = [given[index] for index in random.integers(len(given), size=size)]
    rows = [[torch.from_numpy(table[row]) for table in lot[:4]] for lot in lots for row in [random.choice(len(lot[0]))]]
    nodes, samples, scales, currents = (torch.stack(each, 1).float() for each in zip(*rows, strict=True))
    signs = given[0].node_signs, given[0].sample_signs, -1
    for table, sign in zip((nodes, samples, currents), signs, strict=True):
        table[:, : size // 2] *= torch.tensor(sign).float()
    return nodes, samples, scales, currents


def _loss(network: Network, phase: Phase, nodes: Tensor, samples: Tensor, scales: Tensor, currents: Tensor) -> Tensor:
    latest, weight, reach = scales.unbind(-1)
    wanted, noise, offset_error, *filters = currents.unbind(-1)
    outputs = Outputs(*network(nodes, samples, latest.long()).unbind(-1))
    smoothing, lost, std = blended(torch, outputs, reach, *filters)
    error = smoothing + lost - wanted

    def size(values: Tensor) -> Tensor:
        return ((values * weight).square().mean(0) + _NEGLIGIBLE**2).sqrt()

    def laplace(miss: Tensor, spread: Tensor) -> Tensor:
        """Minus the log of a likelihood with heavy tails: a few wrong records must not set every band."""
        return (spread.log() + 2**0.5 * miss.abs() / spread).mean(0)

    after, miss = size(error), error.detach()
    accuracy = after**_POWER + _OWN * size(outputs.lost - wanted - noise) ** _POWER
    harm = ((after - size(wanted)).relu() / _NOTABLE_HARM).log1p()
    with_offset = torch.hypot(std.detach(), as_std(torch, outputs.offset_spread))
    band = laplace(miss, std) + laplace(miss + offset_error, with_offset) / 4
    # The few samples that make up most of a record's error must not lie far outside the band.
    shares = (miss * weight).square() / (after.detach() ** 2 + DOUBTFUL_ERROR**2)
    understated = (shares * (miss.abs() / (2 * std)).clamp(min=1).log().square()).mean(0)
    return (accuracy + phase.harm * harm + phase.band * band + phase.understated * understated).mean()
