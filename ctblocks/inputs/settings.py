"""Parameters declared once, with unit, range and help, and checked wherever their values come from."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, GetCoreSchemaHandler, PlainSerializer, PlainValidator, ValidationError
from pydantic_core import CoreSchema, ErrorDetails, core_schema

from ctblocks.errors import InputError, Location, suggest
from ctblocks.inputs.yaml_file import KeyPath, locate, resolve_path
from ctblocks.units import Ratio, parse_quantity, parse_ratio

_BOUNDS = {"gt": "more than", "ge": "at least", "lt": "less than", "le": "at most"}
_TYPES = {
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "list": "a list",
    "tuple": "a list",
    "dict": "keys and values",
    "model": "keys and values",
    "path": "a file name",
}


@dataclass(frozen=True)
class Unit:
    """Marks a float that may be given with any unit that converts to this one."""

    symbol: str

    def __get_pydantic_core_schema__(self, source: object, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_before_validator_function(
            lambda value: parse_quantity(value, self.symbol), handler(source)
        )


Amperes = Annotated[float, Unit("A")]
Decibels = Annotated[float, Unit("dB")]
Degrees = Annotated[float, Unit("deg")]
Henries = Annotated[float, Unit("H")]
Hertz = Annotated[float, Unit("Hz")]
Metres = Annotated[float, Unit("m")]
Number = Annotated[float, Unit("")]
Ohms = Annotated[float, Unit("ohm")]
Seconds = Annotated[float, Unit("s")]
Siemens = Annotated[float, Unit("S")]
VoltAmperes = Annotated[float, Unit("VA")]
Volts = Annotated[float, Unit("V")]
Webers = Annotated[float, Unit("Wb")]
CtRatio = Annotated[Ratio, PlainValidator(parse_ratio), PlainSerializer(str)]


def _file_path(value: object) -> Path:
    if not isinstance(value, str | Path):
        raise InputError(f"'{value}' is not a file name", "Give a path, in quotes if need be")
    return resolve_path(value)


FilePath = Annotated[Path, PlainValidator(_file_path), PlainSerializer(str)]


def _as_given(value: object) -> str | Path:
    _file_path(value)
    return value  # type: ignore[return-value]


# A path or a shipped name, which keeps the folder of the file that it was written in
AsGiven = Annotated[str | Path, PlainValidator(_as_given), PlainSerializer(str)]


class SettingError(InputError):
    """A bad value, with the keys that lead to it."""

    def __init__(self, cause: str, remedy: str = "", location: Location | None = None, path: KeyPath = ()) -> None:
        super().__init__(cause, remedy, location)
        self.path = path

    def __str__(self) -> str:
        keys = ".".join(map(str, self.path))
        return str(InputError(f"{keys}: {self.cause}" if keys else self.cause, self.remedy, self.location))


class Settings(BaseModel):
    """Base of everything with parameters. Bad values raise one `InputError`."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, defer_build=True, protected_namespaces=()
    )

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as failure:
            # A misspelt key also leaves the right one missing; the misspelling is the cause.
            first = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
            raise _explain(type(self), first) from None

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any], prefix: KeyPath = ()) -> Self:
        """Build from loaded YAML, giving any error its line."""
        try:
            return cls(**values)
        except SettingError as error:
            location = error.location or locate(values, error.path)
            raise SettingError(error.cause, error.remedy, location, (*prefix, *error.path)) from None

    def with_changes(self, **changes: Any) -> Self:
        """A copy with other values, which are checked."""
        return type(self)(**{name: getattr(self, name) for name in self.model_fields_set} | changes)


def unit_of(owner: type[BaseModel], name: str) -> str | None:
    field = owner.model_fields[name]
    marks = [*field.metadata, *(mark for option in get_args(field.annotation) for mark in get_args(option))]
    return next((mark.symbol for mark in marks if isinstance(mark, Unit)), None)


def choices_of(owner: type[BaseModel], name: str) -> list[str]:
    annotation = owner.model_fields[name].annotation
    literals = [option for option in (annotation, *get_args(annotation)) if get_origin(option) is Literal]
    return [str(choice) for literal in literals for choice in get_args(literal)]


def range_of(owner: type[BaseModel], name: str) -> str:
    limits = [
        f"{words} {getattr(mark, bound):g}"
        for bound, words in _BOUNDS.items()
        for mark in owner.model_fields[name].metadata
        if hasattr(mark, bound)
    ]
    return f"{' and '.join(limits)} {unit_of(owner, name) or ''}".strip() if limits else ""


def _explain(owner: type[BaseModel], error: ErrorDetails) -> SettingError:
    path, kind, value = error["loc"], error["type"], error["input"]
    inner = error.get("ctx", {}).get("error")
    if isinstance(inner, InputError):
        return SettingError(inner.cause, inner.remedy, inner.location, (*path, *getattr(inner, "path", ())))
    name = next((key for key, field in owner.model_fields.items() if (field.alias,) == path[:1]), str(*path[:1]))
    if kind == "extra_forbidden":
        # In {resistance: 0,5} the comma ends the value, and 5 becomes a key.
        remedy = "Write decimals with a point" if name[:1].isdigit() else suggest(name, owner.model_fields)
        return SettingError("unknown key", remedy, path=path)
    if len(path) > 1 and kind in ("missing", "too_long", "tuple_type"):
        return SettingError(
            "an entry has the wrong form", f"Give {owner.model_fields[name].description}", path=path[:2]
        )
    if kind in ("too_short", "too_long"):
        return SettingError(
            f"this is {kind.replace('_', ' ')}", f"Give: {owner.model_fields[name].description}", path=path
        )
    if kind == "missing":
        return SettingError("this key is missing", f"Add it ({owner.model_fields[name].description})", path=path)
    if kind == "literal_error":
        return SettingError(f"unknown choice '{value}'", suggest(value, choices_of(owner, name)), path=path[:1])
    if kind.startswith(("greater_than", "less_than")):
        remedy, most = f"It must be {range_of(owner, name)}", error["ctx"].get("le", 0)
        if unit_of(owner, name) == "" and isinstance(value, int | float) and 1 <= most < value <= 100 * most <= 1000:
            remedy += f". For a percentage, write {value:g} %"
        return SettingError(f"{value} is out of range", remedy, path=path)
    if expected := _TYPES.get(kind.split("_")[0]):
        cause = "no value is given" if value is None else f"'{value}' does not fit here"
        return SettingError(cause, f"Give {expected}", path=path[:1])
    return SettingError(error["msg"], path=path)
