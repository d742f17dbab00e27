"""Training the window's network, with torch."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from ctblocks.errors import SolverError
from ctblocks.estimators.window.band import BAND_SHAPES, share_and_std
from ctblocks.estimators.window.nodes import features, read_nodes
from ctblocks.learning.window_examples import Examples
from ctblocks.numerics.sample_graph import NORM_FLOOR, PERIOD, Operations, SampleGraph

_BATCH = 640 * PERIOD  # Nodes a step
_RATE, _DECAY, _WARMING = 3e-3, 0.03, 0.02
_CHECKPOINT_EVERY = 500
_BAND_PASSES, _BAND_BATCH = 60, 2048
_BAND_PRIOR = 4  # On the weights, with each record counted once. In three-fold cross-validation 0.5 and 15 did worse.
# The error of a record counts by this power of its mean square, so that neither the hardest nor the easiest rule.
_POWER, _NEGLIGIBLE = 0.35, 0.003
_WEIGHTS = {"current": 1.0, "std": 0.01, "events": 0.5, "verdict": 0.04, "kind": 0.015, "parameters": 0.01}


def _neighbours(nodes: torch.Tensor, lag: int) -> torch.Tensor:
    padded = functional.pad(nodes, (0, 0, lag, lag))
    return torch.cat([padded[:, : -2 * lag], nodes, padded[:, 2 * lag :]], -1)


def _gate(values: torch.Tensor, matrix: torch.Tensor, bias: torch.Tensor) -> torch.Tensor:
    first, second = functional.linear(values, matrix.T, bias).chunk(2, -1)
    return first * torch.relu(second)


TORCH = Operations(
    _neighbours,
    lambda parts: torch.cat(parts, -1),
    lambda nodes: functional.layer_norm(nodes, nodes.shape[-1:], eps=NORM_FLOOR),
    _gate,
    lambda scores: torch.softmax(scores, 1),
    lambda values, matrix: values.float() @ matrix,
)


def fit_graph(
    network: SampleGraph,
    examples: Mapping[int, Examples],
    steps: int,
    seed: int,
    progress: Callable[[int, int], None],
    checkpoint: Path | None = None,
) -> tuple[dict[str, np.ndarray], float]:
    """The weights, and the mean loss of the last steps. A run goes on from its `checkpoint`, if that exists."""
    torch.manual_seed(seed)
    weights = {name: _first(name, shape).requires_grad_() for name, shape in network.shapes().items()}
    hidden = [name for name in weights if name.endswith(("message", "update", "pool"))]
    optimizers = [
        torch.optim.Muon([weights[name] for name in hidden], _RATE, _DECAY, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW([weights[name] for name in weights if name not in hidden], _RATE, weight_decay=0),
    ]
    run = f"{network} {steps} {seed} {sum(len(each.labels) for each in examples.values())}"
    done, mean_loss = _resume(checkpoint, run, weights, optimizers)
    # Where the processor has 16-bit products they are several times faster; elsewhere, several times slower.
    precision = torch.bfloat16 if torch.cpu.get_capabilities().get("avx512_bf16") else torch.float32

    def loss_of(inputs: torch.Tensor, answers: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
        cast = {name: each if "output" in name else each.to(precision) for name, each in weights.items()}
        return _loss(*network.forward(TORCH, cast, inputs.to(precision)), inputs, answers, labels)

    for step, batch in zip(range(done, steps), _batches(examples, np.random.default_rng([seed, done])), strict=False):
        loss = loss_of(*batch)
        if not torch.isfinite(loss):
            raise SolverError("the training diverged", "Try another seed")
        loss.backward()
        torch.nn.utils.clip_grad_norm_(weights.values(), 0.5)
        for optimizer in optimizers:
            optimizer.param_groups[0]["lr"] = _RATE * min((step + 1) / (_WARMING * steps), 1, 1.4 * (1 - step / steps))
            optimizer.step()
            optimizer.zero_grad()
        mean_loss += (loss.item() - mean_loss) / min(step + 1, 200)
        if checkpoint and (step + 1) % _CHECKPOINT_EVERY == 0:
            states = [optimizer.state_dict() for optimizer in optimizers]
            checkpoint.parent.mkdir(parents=True, exist_ok=True)
            torch.save([run, step + 1, mean_loss, weights, states], scratch := checkpoint.with_suffix(".part"))
            scratch.replace(checkpoint)
        progress(step + 1, steps)
    return {name: values.detach().numpy() for name, values in weights.items()}, mean_loss


def _first(name: str, shape: tuple[int, ...]) -> torch.Tensor:
    if name.endswith("bias"):
        return torch.zeros(shape)
    return torch.randn(shape) / shape[0] ** 0.5 * (0.02 if "output" in name else 0.2 if "update" in name else 1)


def _resume(checkpoint: Path | None, run: str, weights: dict[str, torch.Tensor], optimizers: list) -> tuple[int, float]:
    if not (checkpoint and checkpoint.exists()):
        return 0, 0.0
    saved_run, done, mean_loss, saved, states = torch.load(checkpoint)
    if saved_run != run:
        return 0, 0.0
    for name, values in weights.items():
        values.data.copy_(saved[name])
    for optimizer, state in zip(optimizers, states, strict=True):
        optimizer.load_state_dict(state)
    return done, mean_loss


def _batches(examples: Mapping[int, Examples], random: np.random.Generator) -> Iterator[list[torch.Tensor]]:
    """Every record once in each pass, mirrored at random."""
    while True:
        batches = [
            (count, rows)
            for count, each in examples.items()
            for rows in np.array_split(random.permutation(len(each.labels)), len(each.labels) * count // _BATCH + 1)
        ]
        for index in random.permutation(len(batches)):
            count, rows = batches[index]
            inputs, answers, labels = (each[rows].astype(np.float32) for each in examples[count])
            signs = random.choice([-1, 1], (len(rows), 1))
            inputs[..., 0] *= signs
            answers[..., 0] *= signs
            yield [torch.from_numpy(each) for each in (features(inputs), answers, labels)]


def _loss(
    nodes: torch.Tensor, whole: torch.Tensor, inputs: torch.Tensor, answers: torch.Tensor, labels: torch.Tensor
) -> torch.Tensor:
    lost, log_std, event = read_nodes(torch, nodes)
    truth, saturated = answers[..., 0], labels[:, 0]
    error = inputs[..., 0] + lost - truth
    relative = (error**2).mean(1) / ((truth**2).mean(1) + 1e-3)
    cross_entropy = functional.binary_cross_entropy_with_logits
    parts = {
        "current": ((relative + _NEGLIGIBLE**2) ** _POWER).mean(),
        # The negative log-likelihood of a Laplace distribution
        "std": (log_std + 2**0.5 * (error.detach().abs() + 3e-4) * torch.exp(-log_std.clamp(min=-9))).mean(),
        "events": cross_entropy(event, answers[..., 1]),
        "verdict": cross_entropy(whole[:, 0], saturated),
        "kind": cross_entropy(whole[:, 1:4], labels[:, 1:4]),
        "parameters": ((whole[:, 4:] - labels[:, 4:]).abs().sum(1) * saturated).mean(),
    }
    return sum(_WEIGHTS[name] * part for name, part in parts.items())


def fit_band(rows: np.ndarray, seed: int) -> dict[str, np.ndarray]:
    """The band's weights, by maximum likelihood with Laplace errors. `rows` are those of `Trial`."""
    torch.manual_seed(seed)
    weights = {name: (0.1 * torch.randn(shape)).requires_grad_() for name, shape in BAND_SHAPES.items()}
    optimizer, table = torch.optim.Adam(weights.values()), torch.from_numpy(rows.reshape(-1, rows.shape[-1]))
    for step in range(steps := _BAND_PASSES * len(table) // _BAND_BATCH + 1):
        batch = table[torch.randint(len(table), (_BAND_BATCH,))]
        share, std = share_and_std(torch, weights, batch[:, :-3])
        likelihood = -(torch.log(std) + 2**0.5 * (batch[:, -2] + share * batch[:, -3]).abs() / std).mean()
        penalty = sum(each.square().sum() for each in weights.values()) * _BAND_PRIOR / len(rows)
        (penalty - likelihood).backward()
        torch.nn.utils.clip_grad_norm_(weights.values(), 1)
        optimizer.param_groups[0]["lr"] = 0.02 * (1 - step / steps)
        optimizer.step()
        optimizer.zero_grad()
    return {name: values.detach().numpy() for name, values in weights.items()}
