"""A diagram from a scenario file's keys."""

import re
from collections import abc
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from ctblocks.diagram.block import BLOCKS, Block
from ctblocks.diagram.diagram import Diagram, RunSettings
from ctblocks.diagram.ends import Group, find_ends
from ctblocks.diagram.graph import Composite, Graph, Inside
from ctblocks.diagram.parameters import with_parameters
from ctblocks.errors import InputError, Location, located, suggest
from ctblocks.inputs.plugins import load_installed
from ctblocks.inputs.shipped import find_file
from ctblocks.inputs.yaml_file import Mapping, Sequence, load_yaml, locate, parse_yaml

SECTIONS = ("blocks", "connect", "expect", "sweep", "parameters", "inputs", "outputs", "layout")
_DEEPEST = 8
_depth = ContextVar("depth", default=0)

Overrides = abc.Mapping[str, Any] | abc.Iterable[str]


def build_diagram(scenario: Mapping, parameters: abc.Mapping[str, Any] | None = None) -> Diagram:
    load_installed()
    keys = [*RunSettings.model_fields, *SECTIONS]
    for key in scenario:
        if key not in keys:
            raise InputError(f"unknown key '{key}'", suggest(key, keys), locate(scenario, (key,)))
    diagram = Diagram(RunSettings.from_mapping(scenario.without(*SECTIONS)))
    diagram.location = scenario.location
    diagram.files += [Path(scenario.location.file)] if scenario.location else []
    blocks = _section(with_parameters(scenario, parameters or {}), "blocks", Mapping, "name: {type: ...}")
    for name in blocks:
        with located(location := locate(blocks, (name,))):
            diagram.add(location, **{name: build_block(name, blocks[name])})
    lines = _section(scenario, "connect", Sequence, "- source -> target")
    for index, line in enumerate(lines):
        diagram.connect(line, location=locate(lines, (index,)))
    expectations = _section(scenario, "expect", Mapping, "block.figure: < 1 %")
    for figure, condition in expectations.items():
        diagram.expect(figure, condition, locate(expectations, (figure,)))
    layout_of(scenario)
    return diagram


def layout_of(scenario: Mapping) -> dict[str, tuple[float, float]]:
    """Where an editor shows each block. A run ignores it, so it may name a block that is gone."""
    layout = _section(scenario, "layout", Mapping, "name: [x, y]")
    for name, place in layout.items():
        if not (isinstance(place, list) and len(place) == 2 and all(type(each) in (int, float) for each in place)):
            raise InputError(f"the place of '{name}' is not two numbers", "Write [x, y]", locate(layout, (name,)))
    return {name: (float(x), float(y)) for name, (x, y) in layout.items()}


def without_layout(content: bytes) -> bytes:
    """A scenario file less its `layout` section and the blank lines before that."""
    return re.sub(rb"(?m)^(?:[ \t\r]*\n)*layout *:.*\n?(?:(?:[ \t\r]*\n)*[ \t]+\S.*\n?)*", b"", content)


def build_inside(file: str | Path, parameters: abc.Mapping[str, Any]) -> Inside:
    """A subsystem's diagram and ports. Its rate, duration and seed give way to the outer ones."""
    if _depth.get() >= _DEEPEST:
        raise InputError(f"subsystems nest more than {_DEEPEST} deep", "Check that none contains itself")
    scenario, token = load_yaml(find_file(file, "scenarios")), _depth.set(_depth.get() + 1)
    try:
        diagram = build_diagram(scenario, parameters)
    finally:
        _depth.reset(token)
    outer = {text for value in parameters.values() for text in _texts(value)}
    for name, keys in _section(scenario, "blocks", Mapping, "name: {type: ...}").items():
        fields = BLOCKS[keys["type"]].named_fields()
        for text in outer & {text for field in fields for text in _texts(keys.get(field))}:
            cause = f"the subsystem is given the name '{text}', which its block '{name}' also uses for itself"
            raise InputError(cause, "Rename one of the two", locate(parameters))
    return Inside(diagram, ports_of(scenario, diagram), frozenset(outer))


def _texts(value: object) -> list[str]:
    return [
        str(each) for each in (value if isinstance(value, list | tuple) else [value]) if isinstance(each, str | int)
    ]


def build_subsystem(block: Composite) -> tuple[Graph, Group]:
    """The diagram inside, and its ports."""
    return block.inside()[:2]


def as_scenario(keys: abc.Mapping[str, Any]) -> Mapping:
    """A scenario from a dict that holds what its file would. A block may also be given as an object."""
    return _loaded(keys)


def _loaded(value: Any) -> Any:
    """Python's dicts and lists, as a file's would be."""
    if isinstance(value, Block):
        value = {"type": value.type} | {name: getattr(value, name) for name in value.model_fields_set}
    if isinstance(value, abc.Mapping) and not isinstance(value, Mapping):
        mapping = Mapping()
        mapping.update((str(key), _loaded(each)) for key, each in value.items())
        return mapping
    if type(value) in (list, tuple):
        sequence = Sequence()
        sequence.extend(map(_loaded, value))
        return sequence
    return value


def ports_of(scenario: Mapping, diagram: Graph) -> Group:
    ports = Group({}, {})
    for direction, side in zip(("input", "output"), ports, strict=True):
        section = _section(scenario, f"{direction}s", Mapping, "port: block.port")
        for port, inner in section.items():
            with located(locate(section, (port,))):
                names = inner if isinstance(inner, list) else str(inner).split(",")
                side[port] = [end for name in names for end in find_ends(str(name).strip(), diagram.named, direction)]
                if not side[port] or (direction == "output" and len(side[port]) > 1):
                    raise InputError(f"'{port}' stands for {len(side[port])} ports", "Name one, as in 'ct.flux'")
    return ports


def apply_overrides(scenario: Mapping, overrides: Overrides) -> Mapping:
    """A copy with `block.param=value` or `key=value` changes, given as such text or as a mapping.

    Setting a key below a name, as in `ct.model.burden.resistance`, makes that name the `base` of the change.
    A list's entries count from 1, as in `fault.then.1.current`.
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
        if key in blocks:
            value = _loaded(value)
        if path[0] in blocks and (len(path) > 1 or isinstance(value, Mapping)):
            path.insert(0, "blocks")
        elif path[0] in ("expect", "sweep") and len(path) > 1:
            path = key.split(".", 1 if path[0] == "expect" else 2)
        elif path[0] in (declared := _section(scenario, "parameters", Mapping, "name: default")):
            path.insert(0, "parameters")
        elif path[0] in blocks:
            raise InputError(f"'{key}' is a block", f"Name its parameter, as in {key}.NAME=VALUE", location)
        elif path[0] not in RunSettings.model_fields:
            remedy = suggest(path[0], [*blocks, *declared, *RunSettings.model_fields])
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


def _replaced(current: object, path: list[str], value: object, location: Location) -> Any:
    if isinstance(current, list):
        return _replaced_item(current, path, value, location)
    changed = current.without() if isinstance(current, Mapping) else Mapping(location)
    if isinstance(current, str):
        changed["base"], changed.locations["base"] = current, location
    key, *deeper = path
    if not deeper or key not in changed:
        changed.locations[key] = location
    changed[key] = _replaced(changed.get(key), deeper, value, location) if deeper else value
    return changed


def _replaced_item(items: list[Any], path: list[str], value: object, location: Location) -> Sequence:
    number, *deeper = path
    if not (number.isdecimal() and 1 <= int(number) <= len(items)):
        raise InputError(f"'{number}' is not an entry of this list", f"Count from 1 to {len(items)}", location)
    changed, index = Sequence(locate(items)), int(number) - 1
    changed.extend(items)
    changed.locations.update(getattr(items, "locations", {}))
    changed[index] = _replaced(items[index], deeper, value, location) if deeper else value
    return changed


def _section(scenario: Mapping, key: str, shape: type, example: str) -> Any:
    content = scenario.get(key)
    if content is not None and not isinstance(content, shape):
        raise InputError(
            f"'{key}' has the wrong form", f"Write indented lines like '{example}'", locate(scenario, (key,))
        )
    return content or shape()


def build_block(name: str, keys: object) -> Block:
    if not isinstance(keys, Mapping) or "type" not in keys:
        raise InputError(
            f"the block '{name}' has no type", f"Write '{name}: {{type: ...}}'; 'ctblocks list' names them"
        )
    if (kind := str(keys["type"])) not in BLOCKS:
        raise InputError(f"unknown block type '{kind}'", suggest(kind, BLOCKS), locate(keys, ("type",)))
    return BLOCKS[kind].from_mapping(keys.without("type"), prefix=(name,))
