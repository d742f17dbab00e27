"""A scenario's `parameters`, which its blocks use as `$name`."""

import re
from collections import abc
from typing import Any

from ctblocks.errors import InputError, Location, suggest
from ctblocks.inputs.yaml_file import Mapping, Sequence, locate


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
