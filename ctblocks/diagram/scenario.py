"""A diagram from a scenario file's keys."""

from collections import abc
from typing import Any

from ctblocks.diagram.block import BLOCKS, Block
from ctblocks.diagram.diagram import Diagram, RunSettings
from ctblocks.errors import InputError, Location, located, suggest
from ctblocks.yaml_file import Mapping, Sequence, locate, parse_yaml

SECTIONS = ("blocks", "connect", "expect", "sweep")

Overrides = abc.Mapping[str, Any] | abc.Iterable[str]


def build_diagram(scenario: Mapping) -> Diagram:
    keys = [*RunSettings.model_fields, *SECTIONS]
    for key in scenario:
        if key not in keys:
            raise InputError(f"unknown key '{key}'", suggest(key, keys), locate(scenario, (key,)))
    diagram = Diagram(RunSettings.from_mapping(scenario.without(*SECTIONS)))
    diagram.location = scenario.location
    blocks = _section(scenario, "blocks", Mapping, "name: {type: ...}")
    for name in blocks:
        with located(location := locate(blocks, (name,))):
            diagram.add(location, **{name: _build_block(name, blocks[name])})
    lines = _section(scenario, "connect", Sequence, "- source -> target")
    for index, line in enumerate(lines):
        diagram.connect(line, location=locate(lines, (index,)))
    expectations = _section(scenario, "expect", Mapping, "block.figure: < 1 %")
    for figure, condition in expectations.items():
        diagram.expect(figure, condition, locate(expectations, (figure,)))
    return diagram


def apply_overrides(scenario: Mapping, overrides: Overrides) -> Mapping:
    """A copy with `block.param=value` or `key=value` changes, given as such text or as a mapping.

    Setting a key below a name, as in `ct.model.burden.resistance`, makes that name the `base` of the change.
    """
    if isinstance(overrides, str):
        overrides = [overrides]
    if isinstance(overrides, abc.Mapping):
        places = getattr(overrides, "locations", {})
        changes = [(key, value, places.get(key) or Location(f"{key}={value}")) for key, value in overrides.items()]
    else:
        changes = [_parse_override(text) for text in overrides]
    for key, value, location in changes:
        path, blocks = key.split("."), _section(scenario, "blocks", Mapping, "name: {type: ...}")
        if path[0] in blocks and (len(path) > 1 or isinstance(value, Mapping)):
            path.insert(0, "blocks")
        elif path[0] in ("expect", "sweep") and len(path) > 1:
            path = key.split(".", 1 if path[0] == "expect" else 2)
        elif path[0] in blocks:
            raise InputError(f"'{key}' is a block", f"Name its parameter, as in {key}.NAME=VALUE", location)
        elif path[0] not in RunSettings.model_fields:
            remedy = suggest(path[0], [*blocks, *RunSettings.model_fields])
            raise InputError(f"there is no block or setting named '{path[0]}'", remedy, location)
        scenario = _replaced(scenario, path, value, location)
    return scenario


def _parse_override(text: str) -> tuple[str, Any, Location]:
    key, equals, value = text.partition("=")
    location = Location(f"--set {text}")
    if not equals:
        raise InputError("there is no '='", "Write it as block.parameter=value", location)
    comparison = value.strip().startswith(">")
    return key.strip(), value if comparison else parse_yaml(value, str(location)), location


def _replaced(current: object, path: list[str], value: object, location: Location) -> Mapping:
    changed = current.without() if isinstance(current, Mapping) else Mapping(location)
    if isinstance(current, str):
        changed["base"], changed.locations["base"] = current, location
    key, *deeper = path
    if not deeper or key not in changed:
        changed.locations[key] = location
    changed[key] = _replaced(changed.get(key), deeper, value, location) if deeper else value
    return changed


def _section(scenario: Mapping, key: str, shape: type, example: str) -> Any:
    content = scenario.get(key)
    if content is not None and not isinstance(content, shape):
        raise InputError(
            f"'{key}' has the wrong form", f"Write indented lines like '{example}'", locate(scenario, (key,))
        )
    return content or shape()


def _build_block(name: str, keys: object) -> Block:
    if not isinstance(keys, Mapping) or "type" not in keys:
        raise InputError(
            f"the block '{name}' has no type", f"Write '{name}: {{type: ...}}'; 'ctblocks list' names them"
        )
    if (kind := str(keys["type"])) not in BLOCKS:
        raise InputError(f"unknown block type '{kind}'", suggest(kind, BLOCKS), locate(keys, ("type",)))
    return BLOCKS[kind].from_mapping(keys.without("type"), prefix=(name,))
