"""The twin of `numerics.convolution` in torch, for whole records. Time is the first axis."""

import torch
from torch import Tensor, nn
from torch.nn.functional import hardtanh, linear, pad

from ctblocks.estimators.filtering.blend import LAGS, Outputs
from ctblocks.learning.causal.descent import fast_products
from ctblocks.numerics.convolution import Matrices

_WIDTH = 32


class Gated(nn.Linear):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__(inputs, 2 * outputs)

    def forward(self, inputs: Tensor) -> Tensor:
        # Two products are faster than one whose halves are not contiguous.
        values, gates = (linear(inputs, *half) for half in zip(self.weight.chunk(2), self.bias.chunk(2), strict=True))
        return values * hardtanh(gates)


class Network(nn.Module):
    def __init__(self, node_features: int, sample_features: int) -> None:
        super().__init__()
        self.first = nn.Linear(node_features, _WIDTH)
        self.join = nn.ModuleList(Gated(2 * _WIDTH, _WIDTH) for _ in LAGS)
        self.sample, self.head = Gated(_WIDTH + sample_features, _WIDTH), Gated(_WIDTH, _WIDTH)
        self.last = nn.Linear(_WIDTH, len(Outputs._fields))

    def forward(self, nodes: Tensor, samples: Tensor, latest: Tensor) -> Tensor:
        """`latest` is the number of each sample's last node."""
        with fast_products(self.training):
            hidden = self.first(nodes)
            for lag, join in zip(LAGS, self.join, strict=True):
                hidden = hidden + join(torch.cat([hidden, pad(hidden, (0, 0, 0, 0, lag, -lag))], -1))
            rows = (latest * latest.shape[1] + torch.arange(latest.shape[1])).ravel()
            chosen = hidden.flatten(0, 1).index_select(0, rows).unflatten(0, latest.shape)
            joined = self.sample(torch.cat([chosen, samples.to(chosen.dtype)], -1))
            joined = joined + self.head(joined)
        return self.last(joined.float())

    def take(self, matrices: Matrices) -> None:
        for name, matrix in matrices.items():
            layer, stored = self.get_submodule(name), torch.tensor(matrix)
            assert isinstance(layer, nn.Linear)
            layer.weight.data = stored[:-1].T.contiguous()
            layer.bias.data = stored[-1].clone()

    def matrices(self) -> Matrices:
        layers = ((name, layer) for name, layer in self.named_modules() if isinstance(layer, nn.Linear))
        return {name: torch.vstack([layer.weight.T, layer.bias]).detach().numpy() for name, layer in layers}
