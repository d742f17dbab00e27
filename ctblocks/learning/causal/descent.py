"""Gradient descent for a small network."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

_WARMING, _REPORTED = 200, 1000  # Steps
_HAS_SHORT_PRODUCTS = bool(torch.cpu.get_capabilities().get("avx512_bf16"))


def fast_products(enabled: bool = True) -> torch.autocast:
    """Where the processor has 16-bit products they are several times faster; elsewhere, several times slower."""
    return torch.autocast("cpu", torch.bfloat16, enabled and _HAS_SHORT_PRODUCTS)


def descend(
    network: nn.Module,
    loss: Callable[[int], Tensor],
    steps: range,
    rates: tuple[float, float],
    report: Callable[[int, float], None],
) -> None:
    """Muon for the hidden matrices and AdamW for the rest, at a rate that goes in a straight line between `rates`.

    `steps` that do not start at 0 take up a descent that was broken off.
    """
    shapes = {each.shape for each in network.parameters() if each.ndim == 2 and min(each.shape) >= 16}
    groups = [[each for each in network.parameters() if each.shape == shape] for shape in sorted(shapes)]
    momenta = [torch.zeros(len(group), *group[0].shape) for group in groups]
    others = torch.optim.AdamW([each for each in network.parameters() if each.shape not in shapes], fused=True)
    recent = []
    for step in steps:
        network.zero_grad()
        (value := loss(step)).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1, foreach=True)
        warmth = min((step + 1 - steps.start) / _WARMING, 1)
        rate = others.param_groups[0]["lr"] = warmth * float(np.interp(step, (0, steps.stop), rates))
        others.step()
        for group, momentum in zip(groups, momenta, strict=True):
            gradient = torch.stack([each.grad for each in group])
            moves = _orthogonal(gradient.lerp(momentum.lerp_(gradient, 0.05), 0.95))
            for matrix, move in zip(group, moves, strict=True):
                matrix.data.mul_(1 - 0.02 * rate).sub_(move, alpha=0.2 * rate * max(move.shape) ** 0.5)
        recent.append(value.item())
        if len(recent) == _REPORTED or step + 1 == steps.stop:
            report(step + 1, float(np.mean(recent)))
            recent.clear()


def _orthogonal(matrices: Tensor) -> Tensor:
    """The Newton–Schulz iteration of `torch.optim.Muon`, on many matrices at once, which is faster."""
    matrices = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    with fast_products():
        for _ in range(5):
            gram = matrices @ matrices.mT
            factor = torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
            matrices = torch.baddbmm(matrices, factor, matrices, beta=3.4445)
    return matrices
