"""The fields of a form, made from the declarations of any `Settings` class."""

import math
import re
from collections import abc
from dataclasses import dataclass, field
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import create_model

from ctblocks.editor.text.spelling import data_source, shown
from ctblocks.errors import InputError
from ctblocks.inputs.settings import Settings, choices_of, range_of, unit_of
from ctblocks.inputs.yaml_file import KeyPath
from ctblocks.studies.catalog import default_of
from ctblocks.units import parse_quantity

_SLIDER_STEPS = 200
_WIDEST_RANGE = 100  # Wider limits only catch slips, and would make a slider too coarse.


@dataclass
class Slider:
    """In `unit`, which is the one that the value is written in. One that is not `pinned` shows in live mode."""

    low: float
    high: float
    step: float
    value: float
    unit: str
    pinned: bool


@dataclass
class Field:
    """One value, a group of `fields`, or both. `default` is what holds while `value` is empty."""

    path: KeyPath
    label: str
    help: str = ""
    value: str = ""
    default: str = ""
    unit: str = ""
    limits: str = ""
    required: bool = False
    choices: list[str] = field(default_factory=list)
    suggestions: list[str] = field(default_factory=list)
    slider: Slider | None = None
    fields: list["Field"] = field(default_factory=list)
    is_group: bool = False
    is_open: bool = True
    is_text: bool = False
    # A list's entry can be added or removed.
    button: str = ""
    curve: dict[str, Any] | None = None
    parameter: str | None = None
    error: str = ""
    # What is written first if it is missing, what goes when this is set, and what an emptied field falls back to
    needs: list[tuple[KeyPath, str]] = field(default_factory=list)
    rivals: list[KeyPath] = field(default_factory=list)
    kept: str | None = None

    def walk(self) -> abc.Iterator["Field"]:
        yield self
        for each in self.fields:
            yield from each.walk()


def fields_of(owner: type[Settings], path: KeyPath, given: object, inherited: object = None) -> list[Field]:
    """The required ones come first. `inherited` values hold in place of the defaults."""
    fields = []
    for name, declared in owner.model_fields.items():
        key = declared.alias or name
        fields.append(field_of(owner, name, (*path, key), value_at(given, key), value_at(inherited, key)))
    return sorted(fields, key=lambda each: not each.required)


def field_of(owner: type[Settings], name: str, path: KeyPath, value: object, inherited: object = None) -> Field:
    declared, kind = owner.model_fields[name], type_of(owner, name)
    made = Field(path, str(path[-1]), declared.description or "", shown(value), required=declared.is_required())
    made.default = shown(inherited) or ("" if made.required else default_of(owner, name))
    made.unit, made.limits, made.is_text = unit_of(owner, name) or "", range_of(owner, name), kind is str
    made.choices = ["true", "false"] if kind is bool else choices_of(owner, name)
    if kind is float:
        made.slider = slider_of(owner, name, made.value or made.default)
    elif _is_settings(kind) and isinstance(value, abc.Mapping | None):
        made.is_group, made.fields, made.is_open = True, fields_of(kind, path, value, inherited), value is not None
    elif get_origin(kind) is tuple and isinstance(value, list | None):
        _add_entries(made, get_args(kind), value, inherited or (None if made.required else declared.default))
    return made


def type_of(owner: type[Settings], name: str) -> Any:
    """Without its marks, and without None as a choice."""
    return _bare(owner.model_fields[name].annotation)


def value_at(keys: object, key: str) -> Any:
    return keys.get(key) if isinstance(keys, abc.Mapping) else None


def slider_of(owner: type[Settings], name: str, written: str, reach: float = 0.0) -> Slider | None:
    """Over the declared range if that is narrow. Otherwise to a few times the value, and at least to `reach`."""
    own_unit = unit_of(owner, name) or ""
    unit = re.sub(r"^[-+−\d.\s]*(?:[eE][-+]?\d+)?\s*", "", written) or own_unit
    try:
        factor = parse_quantity(f"1 {unit}", own_unit)
        value = parse_quantity(written, own_unit) / factor
    except InputError:
        return None
    marks = owner.model_fields[name].metadata
    bounds = {
        key: getattr(mark, key) / factor for mark in marks for key in ("gt", "ge", "lt", "le") if hasattr(mark, key)
    }
    low, high = bounds.get("ge", bounds.get("gt", -math.inf)), bounds.get("le", bounds.get("lt", math.inf))
    if (high - low) * factor > _WIDEST_RANGE:
        if not 0 < (size := 180 if unit == "deg" else max(3 * abs(value), reach / factor)) < math.inf:
            return None
        size = size if unit == "deg" else _round_up(size)
        low, high = max(low, -size if value < 0 or unit == "deg" else 0), min(high, size)
    if not low < high:
        return None
    step = _round_up((high - low) / _SLIDER_STEPS)
    low, high = low + step * (low == bounds.get("gt")), high - step * (high == bounds.get("lt"))
    return Slider(low, high, step, value, unit, bool(reach) or bounds == {"ge": -1, "le": 1})


def _round_up(size: float) -> float:
    power = math.floor(math.log10(size))
    return next(each for digit in (1, 2, 5, 10) if (each := float(f"{digit}e{power}")) >= size * (1 - 1e-9))


def _bare(annotation: Any) -> Any:
    if get_origin(annotation) is Annotated:
        return _bare(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return _bare(next(each for each in get_args(annotation) if each is not NoneType))
    return annotation


def _is_settings(kind: Any) -> bool:
    """A class whose fields can be written as they are. One with a `type` is chosen among several."""
    return isinstance(kind, type) and issubclass(kind, Settings) and "type" not in kind.__class_vars__


@cache
def _holder(annotation: Any) -> type[Settings]:
    return create_model("Entry", __base__=Settings, entry=(annotation, ...))


def _add_entries(made: Field, kinds: tuple[Any, ...], given: list[Any] | None, default: Any) -> None:
    """A fixed number of values gets a field each, and a list of groups a button for another. Others stay text."""
    values = given if given is not None else list(default or ())
    if kinds[-1] is Ellipsis and _is_settings(_bare(kinds[0])):
        for index, value in enumerate(given or ()):
            made.fields.append(field_of(_holder(kinds[0]), "entry", (*made.path, index), value))
            made.fields[-1].label = f"{made.label} {index + 1}"
            made.fields[-1].fields.append(Field((*made.path, index), "Remove", value="{}", button="remove"))
        made.fields.append(Field((*made.path, len(given or ())), "Add one", button="add"))
        made.is_group, made.is_open = True, bool(given)
    elif len(values) == len(kinds) and kinds[-1] is not Ellipsis:
        names = re.fullmatch(r"\[(.*)\]", made.help)
        labels = names[1].split(", ") if names else []
        for index, (kind, value) in enumerate(zip(kinds, values, strict=True)):
            entry = field_of(_holder(kind), "entry", (*made.path, index), given and value, None if given else value)
            entry.label, entry.required = labels[index] if len(labels) == len(kinds) else str(index + 1), False
            entry.needs, entry.kept = [(made.path, data_source(values))], shown((default or values)[index])
            made.fields.append(entry)
        made.is_group = True
