"""Gradient descent for a small network."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

_WARMING = 200  # Steps


def fast_products(enabled: bool = True) -> torch.autocast:
    """Where the processor has 16-bit products they are several times faster; elsewhere, several times slower."""
    return torch.autocast("cpu", torch.bfloat16, enabled and bool(torch.cpu.get_capabilities().get("avx512_bf16")))


def descend(
    network: nn.Module, loss: Callable[[], Tensor], steps: int, top_rate: float, report: Callable[[str], None]
) -> None:
    """Muon for the hidden matrices and AdamW for the rest, at a rate that falls to zero in a straight line."""
    shapes = {each.shape for each in network.parameters() if each.ndim == 2 and min(each.shape) >= 16}
    groups = [[each for each in network.parameters() if each.shape == shape] for shape in sorted(shapes)]
    momenta = [torch.zeros(len(group), *group[0].shape) for group in groups]
    others = torch.optim.AdamW([each for each in network.parameters() if each.shape not in shapes], fused=True)
    recent = []
    for step in range(steps):
        network.zero_grad()
        (value := loss()).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1, foreach=True)
        rate = others.param_groups[0]["lr"] = top_rate * min((step + 1) / _WARMING, 1 - step / steps)
        others.step()
        for group, momentum in zip(groups, momenta, strict=True):
            gradient = torch.stack([each.grad for each in group])
            moves = _orthogonal(gradient.lerp(momentum.lerp_(gradient, 0.05), 0.95))
            for matrix, move in zip(group, moves, strict=True):
                matrix.data.mul_(1 - 0.02 * rate).sub_(move, alpha=0.2 * rate * max(move.shape) ** 0.5)
        recent.append(value.item())
        if len(recent) == 1000:
            report(f"step {step + 1} of {steps}: loss {np.mean(recent):.4f}")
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
