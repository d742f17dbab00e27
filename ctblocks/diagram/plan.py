"""A scenario's `sweep` section, as a numbered list of runs that are each worked out from their number alone."""

import json
import math
from collections import abc
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field, InstanceOf

from ctblocks.diagram.context import named_stream
from ctblocks.diagram.diagram import Diagram, RunSettings
from ctblocks.diagram.scenario import SECTIONS, apply_overrides, build_diagram
from ctblocks.errors import InputError, Location, located, suggest
from ctblocks.inputs.settings import Settings
from ctblocks.inputs.yaml_file import Mapping, locate
from ctblocks.units import si_quantity

MAX_RUNS = 10_000_000
_DISTRIBUTIONS = ("uniform", "log_uniform", "normal", "choice")


class SweepSettings(Settings):
    grid: InstanceOf[dict] = Field(default_factory=dict, description="For each parameter, a list of values")
    random: InstanceOf[dict] = Field(default_factory=dict, description="For each parameter, a distribution")
    draws: int = Field(1, ge=1, description="Random draws; each point of the grid gets the same ones")
    repeats: int = Field(1, ge=1, description="Runs of each draw, with other noise")
    figures: tuple[str, ...] = Field((), description="Figures to summarise; by default those in 'expect', or all")
    compare: tuple[str, ...] = Field((), description="Varied parameters; the last is ranked within the others")
    keep: tuple[str, ...] | None = Field(None, description="Blocks whose files are kept; by default all but pictures")


@dataclass(frozen=True, eq=False)
class Case:
    """One run. `labels` are its columns in the table, and `changes` are applied in order."""

    scenario: Mapping
    labels: dict[str, Any]
    changes: list[tuple[str, Any, Location | None]]

    def diagram(self) -> Diagram:
        scenario = self.scenario
        for key, value, location in self.changes:
            change = Mapping(location)
            change[key], change.locations[key] = value, location
            scenario = apply_overrides(scenario, change)
        return build_diagram(scenario)


class Plan:
    def __init__(self, scenario: Mapping) -> None:
        section = scenario.get("sweep")
        if not isinstance(section, Mapping):
            remedy = "Add 'sweep:' with a 'grid' or 'random' below it, as 'ctblocks list monte-carlo' shows"
            raise InputError("the scenario has no sweep", remedy, locate(scenario, ("sweep",)))
        self.scenario, self.settings = scenario, SweepSettings.from_mapping(section, ("sweep",))
        self._seed = RunSettings.from_mapping(scenario.without(*SECTIONS)).seed
        for key, options in self.settings.grid.items():
            with located(locate(self.settings.grid, (key,))):
                _check_options(options)
        for key, value in self.settings.random.items():
            with located(locate(self.settings.random, (key,))):
                if not _is_distribution(value):
                    name = next(iter(value), "") if isinstance(value, abc.Mapping) else ""
                    raise InputError(f"'{key}' has no distribution", suggest(name, _DISTRIBUTIONS))
        varied = [_parameters(key)[0] for key in (*self.settings.grid, *self.settings.random)]
        for name in sorted({*self.settings.compare} - {*varied}):
            cause, remedy = f"the sweep does not vary '{name}'", suggest(name, varied)
            raise InputError(cause, remedy, locate(section, ("compare",)))
        self._shape = (*map(len, self.settings.grid.values()), self.settings.draws, self.settings.repeats)
        if math.prod(self._shape) > MAX_RUNS:
            raise InputError(f"the sweep has more than {MAX_RUNS:,} runs", "Split it", section.location)

    def __len__(self) -> int:
        return math.prod(self._shape)

    @property
    def grid_columns(self) -> list[str]:
        return [_parameters(key)[0] for key in self.settings.grid]

    def case(self, run: int) -> Case:
        *point, draw, repeat = map(int, np.unravel_index(run, self._shape))
        # The seed does not depend on the grid, so that its points are compared on the same noise.
        seed = int(named_stream("seed", self._seed, draw, repeat).integers(2**31))
        case = Case(self.scenario, {"run": run, "draw": draw, "repeat": repeat, "seed": seed}, [("seed", seed, None)])
        self._add_changes(case, self.settings.random)
        for (key, options), index in zip(self.settings.grid.items(), point, strict=True):
            self._add_option(case, key, options, index, locate(self.settings.grid, (key,)))
        return case

    def first_diagram(self) -> Diagram:
        """The first valid one of a spread of runs. If none is, the fault lies in the file and not in a value."""
        errors = []
        for run in np.unique(np.linspace(0, len(self) - 1, 30).astype(int)):
            case = self.case(int(run))
            try:
                diagram = case.diagram()
                blocks = {**diagram.blocks, **diagram.check().blocks}
            except InputError as error:
                errors.append(error)
                continue
            known = [f"{name}.{figure}" for name, block in blocks.items() for figure in (*block.figures, "seconds")]
            for figure in set(self.settings.figures) - set(known):
                place = locate(self.scenario, ("sweep", "figures"))
                raise InputError(f"no block reports '{figure}'", suggest(figure, known), place)
            for name in set(self.settings.keep or ()) - set(diagram.blocks):
                place = locate(self.scenario, ("sweep", "keep"))
                raise InputError(f"there is no block named '{name}'", suggest(name, diagram.blocks), place)
            return diagram
        raise errors[0]

    def _add_changes(self, case: Case, changes: abc.Mapping[str, Any]) -> None:
        for key, value in changes.items():
            location = locate(changes, (key,))
            if not _is_distribution(value):
                case.changes.extend((each, value, location) for each in _parameters(key))
                continue
            random, ((kind, given),) = named_stream(key, self._seed, case.labels["draw"]), value.items()
            with located(location):
                options = _check_options(given) if kind == "choice" else [_draw(kind, given, random)]
            self._add_option(case, key, options, int(random.integers(len(options))), location)

    def _add_option(self, case: Case, key: str, options: Any, index: int, location: Location | None) -> None:
        """Named options each hold changes of their own."""
        keys = _parameters(key)
        if isinstance(options, abc.Mapping):
            case.labels[keys[0]] = name = list(options)[index]
            self._add_changes(case, options[name] or {})
        else:
            case.labels[keys[0]] = _label(options[index])
            case.changes.extend((each, options[index], location) for each in keys)


def _parameters(key: str) -> list[str]:
    """A key may name several, with commas. The first names the column."""
    return [each.strip() for each in key.split(",")]


def _is_distribution(value: object) -> bool:
    return isinstance(value, abc.Mapping) and len(value) == 1 and next(iter(value)) in _DISTRIBUTIONS


def _check_options(options: Any) -> Any:
    named = isinstance(options, abc.Mapping) and all(isinstance(each, abc.Mapping | None) for each in options.values())
    if not (options and (named or isinstance(options, list))):
        raise InputError(
            "these are not values to choose from", "Give a list, or names that each hold 'key: value' changes"
        )
    return options


def _draw(kind: str, given: object, random: np.random.Generator) -> float | str:
    quantities = [found for each in given if (found := si_quantity(each))] if isinstance(given, list) else []
    units = {unit for _, unit in quantities} - {""}
    if not isinstance(given, list) or len(given) != 2 or len(quantities) != 2 or len(units) > 1:
        wanted = "mean, deviation" if kind == "normal" else "lowest, highest"
        raise InputError(f"'{kind}' needs two numbers of one kind", f"Write {{{kind}: [{wanted}]}}")
    (first, _), (second, _) = quantities
    if second < (0 if kind == "normal" else first) or (kind == "log_uniform" and first <= 0):
        raise InputError(f"{given} is no range for '{kind}'", "Put the lower bound first; a logarithm's is above zero")
    if kind == "log_uniform":
        value = math.exp(random.uniform(math.log(first), math.log(second)))
    else:
        value = random.normal(first, second) if kind == "normal" else random.uniform(first, second)
    # Six digits, so that the table holds the value exactly and `run --set` can repeat it.
    return f"{value:.6g} {units.pop()}" if units else float(f"{value:.6g}")


def _label(value: object) -> object:
    if isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False)
    quantity = si_quantity(value) if isinstance(value, str) else None
    return quantity[0] if quantity else value
