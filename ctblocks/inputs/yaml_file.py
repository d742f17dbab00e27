"""YAML as people type it, loaded into plain data that remembers its lines.

Nothing is constructed from tags, so loading never runs code. Unlike stock PyYAML, `1200:5` and `no` stay text,
`1e-3` is a number, and a repeated key is an error.
"""

import re
from collections import abc
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml

from ctblocks.errors import InputError, Location
from ctblocks.inputs.confinement import require_allowed
from ctblocks.inputs.text import read_text

MAX_BYTES = 1_000_000
MAX_VALUES = 200_000
MAX_DEPTH = 40

KeyPath = tuple[str | int, ...]

_CONSTANTS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[+-]?(0|[1-9][0-9]{0,17})")
_FLOAT = re.compile(r"[+-]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][+-]?[0-9]+)?")
_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "map", "seq")}
# To YAML a leading > opens a block of text; before a number it can only be a comparison.
_BARE_COMPARISON = re.compile(r"^([^#\n]*:[ ]+)(>=? *[+-]?\.?[0-9][^#\n'{}]*?)(?= *(#.*)?$)", re.MULTILINE)
# To YAML the colon in 1200 : 5 opens a mapping.
_SPACED_RATIO = re.compile(r"(\bratio: +[0-9.]+ ?A?) *: +(?=[0-9])")


class Mapping(dict[str, Any]):
    """Keys and values, with where the whole and each key stand."""

    def __init__(self, location: Location | None = None) -> None:
        super().__init__()
        self.location = location
        self.locations: dict[str | int, Location | None] = {}

    def without(self, *keys: str) -> "Mapping":
        rest = Mapping(self.location)
        rest.update((key, value) for key, value in self.items() if key not in keys)
        rest.locations.update(self.locations)
        return rest

    def overlaid(self, changes: abc.Mapping[str, Any]) -> "Mapping":
        """A copy with `changes` merged in at every depth. A change of `type` replaces the whole."""
        retyped = "type" in changes and changes["type"] != self.get("type", changes["type"])
        merged = self.without(*(self if retyped else ()))
        for key, value in changes.items():
            nested = isinstance(merged.get(key), Mapping) and isinstance(value, abc.Mapping)
            merged[key] = merged[key].overlaid(value) if nested else value
            merged.locations[key] = locate(changes, (key,))
        return merged


class Sequence(list[Any]):
    """Items, with where the whole and each item stand."""

    def __init__(self, location: Location | None = None) -> None:
        super().__init__()
        self.location = location
        self.locations: dict[str | int, Location | None] = {}


class Text(str):
    """Text that knows the folder of its file, from which a path in it is taken."""

    folder = Path()


def resolve_path(value: str | Path) -> Path:
    return require_allowed(value.folder / value.replace("\\", "/")) if isinstance(value, Text) else Path(value)


def locate(data: Any, path: KeyPath = ()) -> Location | None:
    """Where the value at `path` stands, or else the nearest one that holds it."""
    location = getattr(data, "location", None)
    for key in path:
        if key not in getattr(data, "locations", ()):
            break
        location, data = data.locations[key], data[key]
    return location


def load_yaml(path: Path) -> Mapping:
    return parse_keys(read_text(path, max_bytes=MAX_BYTES), path)


def parse_keys(text: str, path: Path) -> Mapping:
    data = parse_yaml(text, path)
    if not isinstance(data, Mapping):
        cause = "the file is empty" if data is None else "the file does not hold keys and values"
        raise InputError(cause, "Write one 'key: value' a line, with a space after the colon", Location(path, 1))
    return data


def parse_yaml(text: str, file: str | Path) -> Any:
    """`file` is a path, or the name of a source that has no lines to point at, such as a command-line option."""
    text = _BARE_COMPARISON.sub(r"\1'\2'", _plain_spaces(text))
    text, builder = _SPACED_RATIO.sub(r"\1:", text), _Builder(file)
    try:
        documents = _documents(text)
    except yaml.MarkedYAMLError as error:
        raise builder.syntax_error(error, text) from None
    except yaml.reader.ReaderError as error:
        location = builder.at(text.count("\n", 0, error.position))
        raise InputError("there is a control character", "Retype the line", location) from None
    except RecursionError:
        raise InputError(f"values nest more than {MAX_DEPTH} deep", "Flatten them", Location(file)) from None
    if len(documents) > 1:
        location = builder.at(documents[1].start_mark.line)
        raise InputError("a second YAML document starts here", "Keep one document a file", location)
    return builder.build(documents[0], 0) if documents else None


def masked(text: str) -> str:
    """Text of the same length, in which stock YAML finds each value where `parse_yaml` does."""
    text = _BARE_COMPARISON.sub(lambda found: found[1] + "x" * len(found[2]), _plain_spaces(text))
    return _SPACED_RATIO.sub(lambda found: found[1].ljust(len(found[0]), "x"), text)


def _plain_spaces(text: str) -> str:
    text = re.sub(r"[\u00a0\u202f]", " ", text)
    return re.sub(r"(?<=\S)[ \t]+|^[ \t]+(?=#|$)", lambda gap: gap[0].replace("\t", " "), text, flags=re.MULTILINE)


@lru_cache(maxsize=32)
def _documents(text: str) -> list[yaml.Node]:
    """Each run of a sweep reads the same CT files again."""
    return [node for node in yaml.compose_all(text, yaml.BaseLoader) if node.value != ""]


class _Builder:
    def __init__(self, file: str | Path) -> None:
        self.file, self.values = file, 0

    def at(self, line: int) -> Location:
        return Location(self.file, line + 1 if isinstance(self.file, Path) else None)

    def syntax_error(self, error: yaml.MarkedYAMLError, text: str) -> InputError:
        # An open bracket or quote is noticed only lines later; its opening is the place to look.
        unclosed = any(word in (error.context or "") for word in ("flow", "quoted", "simple key"))
        mark = (error.context_mark if unclosed else None) or error.problem_mark
        line = mark.line if mark else 0
        if re.match(r" *\t", text.split("\n")[line]):
            return InputError("the line is indented with a tab", "Indent with spaces", self.at(line))
        remedy = "Check the indentation, brackets and quotes, and that each key's colon has a space after it"
        return InputError(f"this is not valid YAML: {error.problem}", remedy, self.at(line))

    def build(self, node: yaml.Node, depth: int) -> Any:
        location = self.at(node.start_mark.line)
        self.values += 1
        if depth > MAX_DEPTH or self.values > MAX_VALUES:
            cause = f"the file expands to more than {MAX_VALUES:,} values or {MAX_DEPTH} levels"
            raise InputError(cause, "Use fewer aliases, and none inside its own anchor", location)
        if node.tag not in _PLAIN_TAGS:
            raise InputError(f"the tag '{node.tag}' is not allowed", "Write a plain value", location)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, depth)
        if isinstance(node, yaml.SequenceNode):
            items = Sequence(location)
            for index, child in enumerate(node.value):
                items.append(self.build(child, depth + 1))
                items.locations[index] = self.at(child.start_mark.line)
            return items
        text = Text(node.value)
        text.folder = self.file.parent if isinstance(self.file, Path) else Path()
        return text if getattr(node, "style", None) else _scalar(text)

    def _mapping(self, node: yaml.MappingNode, depth: int) -> Mapping:
        mapping, merged = Mapping(self.at(node.start_mark.line)), []
        for key_node, value_node in node.value:
            location = self.at(key_node.start_mark.line)
            if not isinstance(key_node, yaml.ScalarNode):
                raise InputError("a key is not plain text", "Check the brackets", location)
            key, value = key_node.value, self.build(value_node, depth + 1)
            if key == "<<":
                merged += [(part, location) for part in (value if isinstance(value, Sequence) else [value])]
            elif key in mapping:
                raise InputError(f"the key '{key}' is given twice", "Remove or rename one", location)
            else:
                mapping[key], mapping.locations[key] = value, location
        for part, location in merged:
            if not isinstance(part, Mapping):
                raise InputError("'<<' can only merge keys and values", "Point it at a mapping's anchor", location)
            for key in [key for key in part if key not in mapping]:
                mapping[key], mapping.locations[key] = part[key], part.locations[key]
        return mapping


def _scalar(text: str) -> object:
    if text.lower() in _CONSTANTS:
        return _CONSTANTS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else text
