"""Training with torch."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import torch

from ctblocks.errors import SolverError
from ctblocks.learning.examples import Examples
from ctblocks.learning.networks import Operations
from ctblocks.learning.recipe import Recipe
from ctblocks.signal import Array

TORCH = Operations(
    torch.relu,
    torch.tanh,
    lambda values: values.sum(-2, keepdim=True),
    lambda values: values.mT.flatten(-2).unsqueeze(-1),
    lambda values: values.mT,
)
_SMALLEST_SCALE = 1e-8


def fit(
    examples: Examples, graph: Array, recipe: Recipe, random: np.random.Generator, progress: Callable[[int, int], None]
) -> tuple[dict[str, Array], float]:
    """The arrays at the best validation loss, and that loss: the mean squared error of the normalised states."""
    network, kept = recipe.network(len(graph)), len(examples.targets) // 5
    fixed = {"graph": graph / np.maximum(graph.sum(axis=0), 1)}
    for side, values in (("input", examples.inputs[kept:, -1]), ("output", examples.targets[kept:])):
        fixed |= {f"{side}_mean": values.mean(axis=0), f"{side}_scale": values.std(axis=0) + _SMALLEST_SCALE}
    inputs = torch.tensor((examples.inputs - fixed["input_mean"]) / fixed["input_scale"])
    targets = torch.tensor((examples.targets - fixed["output_mean"]) / fixed["output_scale"])
    learned = {
        name: torch.tensor(random.uniform(-1, 1, shape) * ("bias" not in name) / shape[1] ** 0.5, requires_grad=True)
        for name, shape in network.shapes().items()
    }
    weights = learned | {"graph": torch.tensor(fixed["graph"])}

    def error(rows: object) -> torch.Tensor:
        return ((network.forward(TORCH, weights, inputs[rows].unbind(1)) - targets[rows]) ** 2).sum(-1).mean()

    optimizer = torch.optim.Adam(learned.values(), lr=recipe.learning_rate)
    schedule = torch.optim.lr_scheduler.ExponentialLR(optimizer, recipe.decay)
    best, best_loss, best_epoch = None, np.inf, 0
    with _one_thread():
        for epoch in range(recipe.epochs):
            for rows in torch.tensor(kept + random.permutation(len(targets) - kept)).split(recipe.batch):
                optimizer.zero_grad()
                (error(rows) + recipe.l2 * sum((values**2).sum() for values in learned.values())).backward()
                optimizer.step()
            schedule.step()
            with torch.no_grad():
                loss = float(error(slice(kept))) / len(graph)
            if loss < best_loss:
                best = {name: values.detach().numpy().copy() for name, values in learned.items()}
                best_loss, best_epoch = loss, epoch
            progress(epoch + 1, recipe.epochs)
            if epoch - best_epoch >= recipe.patience:
                break
    if best is None:
        raise SolverError("the training diverged", "Lower the learning rate")
    return best | fixed, best_loss


@contextmanager
def _one_thread() -> Iterator[None]:
    """Faster on so small a network, and the result does not depend on the number of cores."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
