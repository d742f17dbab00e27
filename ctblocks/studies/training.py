"""Training a warm start for the per-sample method."""

import importlib.util
import shlex
from pathlib import Path
from typing import Any

import numpy as np

from ctblocks.ct.loading import ModelReference
from ctblocks.errors import InputError
from ctblocks.estimators.states import observed_circuit
from ctblocks.learning.examples import make_examples
from ctblocks.learning.graph import shuffled, state_graph
from ctblocks.learning.recipe import Recipe
from ctblocks.learning.weights import Weights
from ctblocks.studies.events import load_events
from ctblocks.studies.workers import Progress, no_progress

DEFAULT_SOURCE = "training-events"


def train(
    source: str | Path = DEFAULT_SOURCE,
    *,
    events: int = 1,
    ct: ModelReference | None = None,
    channel: int | str | None = None,
    sample_rate: float | str | None = None,
    frequency: float | str | None = None,
    progress: Progress = no_progress,
    **options: Any,
) -> Weights:
    """Train on a scenario or a record. `options` are those of `Recipe`; `events` above 1 draws on the sweep."""
    recipe = Recipe(**options)
    require_torch()
    from ctblocks.learning.fitting import fit

    loaded = load_events(source, events, ct, channel, sample_rate, frequency)
    model, states = loaded[0].ct, loaded[0].reference.states.names
    if any(event.reference.states.names != states for event in loaded):
        raise InputError("the events' CTs do not have the same states", "Keep to one kind of circuit in the sweep")
    for_examples, for_graph, for_fit = np.random.default_rng(recipe.seed).spawn(3)
    graph = state_graph(observed_circuit(model)[0])
    graph = shuffled(graph, for_graph) if recipe.shuffle_edges else graph
    arrays, loss = fit(make_examples(loaded, recipe, for_examples), graph, recipe, for_fit, progress)
    flags: dict[str, Any] = {
        "events": events if events > 1 else None,
        "ct": model.name if ct else None,
        "channel": channel,
    }
    flags |= {"sample_rate": sample_rate, "frequency": frequency}
    command = command_line([Path(source).name], flags | recipe.model_dump(exclude_defaults=True))
    return Weights(recipe, model, states, arrays, command, loss)


def require_torch() -> None:
    if not importlib.util.find_spec("torch"):
        remedy = 'In the clone of ctblocks, run: pip install ".[train]"'
        raise InputError("training needs torch, which is not installed", remedy)


def command_line(arguments: list[str], flags: dict[str, Any]) -> str:
    words = ["ctblocks", "train", *arguments]
    for name, value in flags.items():
        flag = "--" + name.replace("_", "-")
        if value is True:
            words.append(flag)
        elif value is not None:
            words += [f"{flag}={each:g}" for each in value] if isinstance(value, tuple) else [f"{flag}={value}"]
    return shlex.join(words)
