"""A scenario with ports and parameters, used as a block."""

import re
from collections import abc
from typing import Any

from pydantic import Field, InstanceOf

from ctblocks.diagram.block import Block
from ctblocks.errors import InputError, Location, suggest
from ctblocks.inputs.settings import AsGiven
from ctblocks.inputs.yaml_file import Mapping, Sequence, locate


class Subsystem(Block):
    """Another scenario as one block. Its `inputs` and `outputs` are the ports, and its `parameters` can be set.

    Its blocks join the diagram as NAME-BLOCK, so its continuous ones share a DAE with those outside.
    """

    type = "subsystem"

    scenario: AsGiven = Field(description="A scenario file, or the name of a shipped one")
    parameters: InstanceOf[dict] = Field(default_factory=dict, description="Values for its parameters")

    @classmethod
    def family(cls) -> str:
        return "group"


def with_parameters(scenario: Mapping, given: abc.Mapping[str, Any]) -> Mapping:
    """A copy in which each value `$name` in the blocks is that parameter's."""
    defaults = scenario.get("parameters") or {}
    if not isinstance(defaults, dict):
        remedy = "Write indented lines like 'name: default'"
        raise InputError("'parameters' has the wrong form", remedy, locate(scenario, ("parameters",)))
    for name in given:
        if name not in defaults:
            raise InputError(f"there is no parameter '{name}'", suggest(name, defaults), locate(given, (name,)))
    values = {name: (each[name], locate(each, (name,))) for each in (defaults, given) for name in each}
    filled = scenario.without()
    filled["blocks"] = _filled(scenario.get("blocks"), values, None)[0]
    return filled


def _filled(value: Any, values: dict[str, tuple[Any, Location | None]], place: Location | None) -> tuple[Any, Any]:
    if isinstance(value, str) and re.fullmatch(r"\$\w+", value):
        if value[1:] not in values:
            remedy = suggest(value[1:], values) if values else "Declare it under 'parameters'"
            raise InputError(f"there is no parameter '{value[1:]}'", remedy, place)
        return values[value[1:]]
    if not isinstance(value, Mapping | Sequence):
        return value, place
    copy: Any = type(value)(value.location)
    if isinstance(value, Sequence):
        copy.extend(value)
    for key in value if isinstance(value, Mapping) else range(len(value)):
        copy[key], copy.locations[key] = _filled(value[key], values, locate(value, (key,)))  # type: ignore[index]
    return copy, place
