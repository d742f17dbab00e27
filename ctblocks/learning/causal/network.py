"""Training the network that weighs the filters' correction against its own and against none."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import hardtanh, linear, pad

from ctblocks.estimators.causal import DOUBTFUL_ERROR
from ctblocks.estimators.filtering.blend import LAGS, OUTPUTS, as_std, blended
from ctblocks.estimators.filtering.features import NODES_A_CYCLE, ODD_OF_NODE, ODD_OF_SAMPLE
from ctblocks.learning.causal.cases import CYCLES, Case
from ctblocks.learning.causal.descent import descend, fast_products
from ctblocks.learning.causal.observing import SAMPLE_COLUMNS, observer
from ctblocks.numerics.convolution import Matrices
from ctblocks.signal import Array, rms

_WIDTH, _NODES, _SAMPLES = 32, CYCLES * NODES_A_CYCLE, 256
_TOLD_SHARE = 0.08  # Of records whose remanence the filters are told
_NEGLIGIBLE = 0.003  # A smaller error is not worth the network's weights.
_POWER = 0.5  # A record counts by this power of its error, so that neither the hardest nor the easiest rule.
_OWN = 0.15  # The weight in the loss of the network's own proposal
_NOTABLE_HARM = 0.01  # Harm to a reading counts by its logarithm from here on, so that a little is shunned too.
# An example's samples hold, in this order: the node, the weight, four currents over the envelope, and the features.
_CURRENTS, _FEATURES = 2, 6

Example = tuple[np.ndarray, np.ndarray]


class Phase(NamedTuple):
    """The last three are weights in the loss."""

    steps: int
    batch: int
    rate: float
    harm: float
    band: float
    understated: float


# The network is too sure of records that it has learnt from, so the last phase teaches it caution on fresh ones.
# It leaves σ to the likelihood alone, as `understated` widens the band of accurate records too.
PHASES = Phase(5500, 16, 0.0016, 0.1, 0.025, 0.02), Phase(900, 32, 0.0005, 0.4, 0.08, 0)


class Gated(nn.Linear):
    def __init__(self, inputs: int) -> None:
        super().__init__(inputs, 2 * _WIDTH)
        nn.init.constant_(self.bias[_WIDTH:], 0.5)

    def forward(self, inputs: Tensor) -> Tensor:
        # Two products are faster than one whose halves are not contiguous.
        values, gates = (linear(inputs, *half) for half in zip(self.weight.chunk(2), self.bias.chunk(2), strict=True))
        return values * hardtanh(gates)


class Network(nn.Module):
    """The twin of `numerics.convolution`, for whole records. Time is the first axis."""

    def __init__(self, node_features: int, sample_features: int) -> None:
        super().__init__()
        self.first, self.last = nn.Linear(node_features, _WIDTH), nn.Linear(_WIDTH, OUTPUTS)
        self.join = nn.ModuleList(Gated(2 * _WIDTH) for _ in LAGS)
        self.sample, self.head = Gated(_WIDTH + sample_features), Gated(_WIDTH)
        nn.init.zeros_(self.last.weight)

    def forward(self, nodes: Tensor, samples: Tensor, latest: Tensor) -> Tensor:
        """`latest` is the number of each sample's last node."""
        with fast_products(self.training):
            hidden = self.first(nodes)
            for lag, join in zip(LAGS, self.join, strict=True):
                hidden = hidden + join(torch.cat([hidden, pad(hidden, (0, 0, 0, 0, lag, -lag))], -1))
        rows = (latest * latest.shape[1] + torch.arange(latest.shape[1])).ravel()
        chosen = hidden.flatten(0, 1).index_select(0, rows).float().unflatten(0, latest.shape)
        joined = self.sample(torch.cat([chosen, samples], -1))
        return self.last(joined + self.head(joined))

    def take(self, matrices: Matrices) -> None:
        """Inputs and outputs beyond a matrix's own get weights of zero."""
        for name, matrix in matrices.items():
            layer, stored = self.get_submodule(name), torch.tensor(matrix)
            assert isinstance(layer, nn.Linear)
            stored = pad(stored, (0, layer.out_features - stored.shape[1]))
            layer.weight.data = pad(stored[:-1].T, (0, layer.in_features + 1 - len(stored))).contiguous()
            layer.bias.data = stored[-1].clone()

    def matrices(self) -> Matrices:
        layers = ((name, layer) for name, layer in self.named_modules() if isinstance(layer, nn.Linear))
        return {name: torch.vstack([layer.weight.T, layer.bias]).detach().numpy() for name, layer in layers}


def examples(cases: Iterable[Case], tuning: Array) -> Iterator[Example]:
    """The nodes and some of the samples of each stretch of `CYCLES`."""
    random = np.random.default_rng(0)
    for case in cases:
        remanence = case.record.transformer.remanence if random.random() < _TOLD_SHARE else None
        nodes, samples = observer(case, remanence)(tuning)
        count, envelope, offset, value, smoothing, lost = samples[:, : len(SAMPLE_COLUMNS)].T
        currents = np.column_stack([case.wanted - value, smoothing, lost, case.record.offset - offset])
        currents /= np.maximum(envelope, 1e-9)[:, None]
        table = np.column_stack([(count - 1) % _NODES, envelope, currents, samples[:, len(SAMPLE_COLUMNS) :]])
        for first in range(0, len(nodes) - _NODES // 2, _NODES):
            within = np.flatnonzero((count > first) & (count <= first + _NODES))
            chosen = table[
                within[((np.arange(_SAMPLES) + random.random(_SAMPLES)) * len(within) / _SAMPLES).astype(int)]
            ]
            chosen[:, 1] /= max(rms(case.record.truth[within]), 0.03 * envelope[within].max())
            shown = nodes[first : first + _NODES]
            yield np.pad(shown, ((0, _NODES - len(shown)), (0, 0))).astype(np.float16), chosen.astype(np.float16)


def train(
    start: Matrices, given: Sequence[Sequence[Example]], report: Callable[[str], None], phases: Iterable[Phase] = PHASES
) -> Network:
    """`given` holds the examples of each phase. A layer that `start` lacks begins with random weights."""
    torch.manual_seed(0)
    network = Network(given[0][0][0].shape[-1], given[0][0][1].shape[-1] - _FEATURES)
    network.take(start)
    for chosen, phase in zip(given, phases, strict=True):
        nodes, samples = (torch.from_numpy(np.stack(each)) for each in zip(*chosen, strict=True))
        torch.manual_seed(0)
        descend(network, partial(_batch_loss, network, nodes, samples, phase), phase.steps, phase.rate, report)
    return network.eval()


def _batch_loss(network: Network, nodes: Tensor, samples: Tensor, phase: Phase) -> Tensor:
    chosen, signs = torch.randint(len(nodes), (phase.batch,)), torch.randint(2, (phase.batch, 1)) * 2 - 1
    shown, known = (each[chosen].transpose(0, 1).contiguous().float() for each in (nodes, samples))
    shown[..., :ODD_OF_NODE] *= signs
    known[..., _CURRENTS : _FEATURES + ODD_OF_SAMPLE] *= signs
    return _loss(network(shown, known[..., _FEATURES:], known[..., 0].long()), known, phase)


def _loss(outputs: Tensor, known: Tensor, phase: Phase) -> Tensor:
    weight, wanted, smoothing, filters, offset_error = known[..., 1:_FEATURES].unbind(-1)
    smoothed, lost, std = blended(torch, outputs.unbind(-1), smoothing, filters)
    error = smoothed + lost - wanted

    def size(values: Tensor) -> Tensor:
        return ((values * weight).square().mean(0) + _NEGLIGIBLE**2).sqrt()

    def laplace(miss: Tensor, spread: Tensor) -> Tensor:
        """Minus the log of a likelihood with heavy tails: a few wrong records must not set every band."""
        return (spread.log() + np.sqrt(2) * miss.abs() / spread).mean(0)

    after, miss = size(error), error.detach()
    accuracy = after**_POWER + _OWN * size(outputs[..., 0] - wanted) ** _POWER
    harm = ((after - size(wanted)).relu() / _NOTABLE_HARM).log1p()
    with_offset = torch.hypot(std.detach(), as_std(torch, outputs[..., -1]))
    band = laplace(miss, std) + laplace(miss + offset_error, with_offset) / 4
    # The few samples that make up most of a record's error must not lie far outside the band.
    shares = (miss * weight).square() / (after.detach() ** 2 + DOUBTFUL_ERROR**2)
    understated = (shares * (miss.abs() / (2 * std)).clamp(min=1).log().square()).mean(0)
    return (accuracy + phase.harm * harm + phase.band * band + phase.understated * understated).mean()
