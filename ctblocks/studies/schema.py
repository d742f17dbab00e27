"""JSON Schemas for scenarios and CT files, made from the declarations, for editors to complete and check them."""

from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BeforeValidator

import ctblocks.blocks  # noqa: F401  (makes the block types known)
from ctblocks.ct.cores import CORES, Core
from ctblocks.ct.model import CtModel
from ctblocks.ct.nameplate import Nameplate
from ctblocks.ct.wiring import Cable, RatedBurden
from ctblocks.diagram.block import BLOCKS
from ctblocks.diagram.diagram import RunSettings
from ctblocks.diagram.plan import SweepSettings
from ctblocks.estimators.methods import METHODS
from ctblocks.inputs.plugins import load_installed
from ctblocks.inputs.settings import Settings, unit_of
from ctblocks.inputs.shipped import shipped_names
from ctblocks.outputs.files import output_folder, write_json
from ctblocks.units import Ratio

Schema = dict[str, Any]
_DRAFT = "http://json-schema.org/draft-07/schema#"
_PARAMETER = {"type": "string", "pattern": r"^\$\w+$"}
_QUANTITY = r"^\s*[-+−]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*[^\d\s,.]*\d?\s*$"
_LIMITS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}


def scenario_schema() -> Schema:
    schema = _object(RunSettings)
    ports = {"type": "object", "additionalProperties": {"type": ["string", "array"]}}
    schema["properties"] |= {
        "blocks": {"type": "object", "additionalProperties": _by_type(BLOCKS), "description": "Each block by its name"},
        "connect": {"type": "array", "items": {"type": "string", "pattern": "->|→"}, "description": "source -> target"},
        "expect": {"type": "object", "description": "Conditions on figures, such as 'score.nrmse: < 1 %'"},
        "sweep": _object(SweepSettings),
        "parameters": {"type": "object", "description": "Names and defaults, which the blocks use as $name"},
        "inputs": ports | {"description": "As a subsystem: each input, and the inputs inside that it feeds"},
        "outputs": ports | {"description": "As a subsystem: each output, and the output inside that it is"},
        "layout": {
            "type": "object",
            "additionalProperties": {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2},
            "description": "Where an editor shows each block, as name: [x, y]",
        },
    }
    return {"$schema": _DRAFT, "title": "ctblocks scenario", **schema, "required": ["blocks"], **_definitions()}


def ct_schema() -> Schema:
    return {"$schema": _DRAFT, "title": "ctblocks CT file", "allOf": [{"$ref": "#/definitions/ct"}], **_definitions()}


def write_schemas(folder: str | Path) -> list[Path]:
    """Write scenario.schema.json and ct.schema.json, with the blocks and cores of any plugins."""
    load_installed()
    with output_folder(folder) as scratch:
        write_json(scratch / "scenario.schema.json", scenario_schema())
        write_json(scratch / "ct.schema.json", ct_schema())
        return [Path(folder, path.name) for path in sorted(scratch.iterdir())]


def _definitions() -> Schema:
    ct = _object(CtModel)
    keys = ct["properties"]
    keys |= _object(Nameplate)["properties"] | {"base": {"type": "string", "description": "A CT to start from"}}
    for name, other in (
        ("leads", [_object(Cable)]),
        ("burden", [_object(RatedBurden), {"type": "string", "pattern": r"(VA|[Oo]hms?|Ω|^B-?[\d.]+)$"}]),
    ):
        keys[name] = {"description": keys[name]["description"], "anyOf": [keys[name], *other]}
    del ct["required"]
    # Beside a base, any part may be given in part.
    ct |= {"if": {"required": ["base"]}, "else": {"required": ["ratio", "frequency"], "properties": keys.copy()}}
    ct["else"]["anyOf"] = [{"required": ["core"]}, {"required": ["class"]}]
    for name in ("leads", "burden", "core"):
        keys[name] = {"description": keys[name]["description"]}
    return {"definitions": {"ct": ct, "core": _by_type(CORES)}}


def _by_type(classes: dict[str, Any]) -> Schema:
    cases = []
    for name, owner in sorted(classes.items()):
        then: Schema = _object(owner) | {"description": (owner.__doc__ or name).split("\n")[0]}
        then["properties"] = {"type": {}} | then["properties"]
        cases.append({"if": {"required": ["type"], "properties": {"type": {"const": name}}}, "then": then})
    return {"type": "object", "required": ["type"], "properties": {"type": {"enum": sorted(classes)}}, "allOf": cases}


def _object(owner: type[Settings]) -> Schema:
    properties = {}
    for name, field in owner.model_fields.items():
        value = (
            {"enum": sorted(METHODS)} if (owner, name) == (BLOCKS["estimator"], "method") else _value(field.annotation)
        )
        value |= {
            word: getattr(mark, key) for key, word in _LIMITS.items() for mark in field.metadata if hasattr(mark, key)
        }
        if "items" in value and any(isinstance(mark, BeforeValidator) for mark in field.metadata):
            value = {"anyOf": [value, value["items"]]}  # One entry may stand for a list of one.
        unit = unit_of(owner, name)
        about: Schema = {"description": (field.description or name) + (f" [{unit}]" if unit else "")}
        if isinstance(field.default, float | int | str):
            about["default"] = field.default
        properties[field.alias or name] = about | {
            "anyOf": [value, _PARAMETER, *[{"type": "null"}] * (field.default is None)]
        }
    required = [field.alias or name for name, field in owner.model_fields.items() if field.is_required()]
    return {"type": "object", "properties": properties, "additionalProperties": False} | (
        {"required": required} if required else {}
    )


def _value(annotation: Any) -> Schema:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _value(arguments[0])
    if origin in (Union, UnionType):
        return _value(next(each for each in arguments if each is not NoneType))
    if origin is Literal:
        return {"enum": list(arguments)}
    if origin is tuple:
        counted = {} if arguments[-1] is Ellipsis else {"minItems": len(arguments), "maxItems": len(arguments)}
        return {"type": "array", "items": _value(arguments[0]), **counted}
    if dict in (origin, annotation):
        return {"type": "object"}
    if annotation is CtModel:
        return {"anyOf": [{"type": "string", "examples": shipped_names("models")}, {"$ref": "#/definitions/ct"}]}
    if annotation is Core:
        return {"allOf": [{"$ref": "#/definitions/core"}]}
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        return _object(annotation)
    simple: dict[Any, Schema] = {
        float: {"type": ["number", "string"], "pattern": _QUANTITY},
        int: {"type": "integer"},
        bool: {"type": "boolean"},
        Ratio: {"type": ["number", "string"], "pattern": r"^[\d. A]+([-:/x×][\d. A]+)*(MR)?$"},
    }
    return dict(simple.get(annotation, {"type": ["string", "number"]}))
