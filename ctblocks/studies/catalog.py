"""What there is to choose from: block types, estimation methods, CT models and scenarios."""

import inspect
from typing import NamedTuple

from pydantic import BaseModel

import ctblocks.blocks  # noqa: F401  (makes the block types known)
from ctblocks.diagram import Port
from ctblocks.diagram.block import BLOCKS
from ctblocks.errors import InputError, suggest
from ctblocks.estimators.methods import METHODS
from ctblocks.inputs.plugins import load_installed
from ctblocks.inputs.settings import choices_of, range_of, unit_of
from ctblocks.inputs.shipped import Collection, shipped_folder, shipped_names
from ctblocks.inputs.yaml_file import load_yaml
from ctblocks.outputs.tables import Table

COLLECTIONS = ("blocks", "methods", "models", "scenarios")


class Page(NamedTuple):
    text: str
    tables: list[Table]


def catalog(collection: str | None = None, name: str | None = None) -> Page:
    """An overview of all collections or of one, or the whole of one entry. The collection may be left out."""
    load_installed()
    entries = {"blocks": sorted(BLOCKS), "models": shipped_names("models"), "scenarios": shipped_names("scenarios")}
    entries["methods"] = sorted(METHODS)
    if collection is None:
        return Page("", [_overview(each) for each in COLLECTIONS])
    if collection not in entries:
        owner = next((each for each, names in entries.items() if collection in names), None)
        if owner is None or name is not None:
            everything = [entry for names in entries.values() for entry in names] if name is None else []
            raise InputError(f"there is nothing called '{collection}'", suggest(collection, [*entries, *everything]))
        collection, name = owner, collection
    if name is None:
        return Page("", [_overview(collection)])
    if name not in entries[collection]:
        raise InputError(f"'{name}' is not one of the {collection}", suggest(name, entries[collection]))
    if collection == "blocks":
        return block_page(name)
    if collection == "methods":
        return _method_page(name)
    return Page((shipped_folder(_shipped(collection)) / f"{name}.yaml").read_text(encoding="utf-8"), [])


def block_page(name: str) -> Page:
    block = BLOCKS[name]
    ports = [
        (label, direction, carries(port), port.help)
        for direction, group in (("in", block.inputs), ("out", block.outputs))
        for label, port in group.items()
    ]
    figures = [(label, figure.unit, figure.help) for label, figure in block.figures.items()]
    tables = [
        parameter_table(block),
        Table("Ports", ("Port", "Direction", "Carries", "Meaning"), [*ports]),
        Table("Figures", ("Figure", "Unit", "Meaning"), [*figures]),
    ]
    return Page(f"{name} ({block.family()}): {block.description()}", [table for table in tables if table.rows])


def _method_page(name: str) -> Page:
    table = parameter_table(method := METHODS[name])
    rows = [row for row in table.rows if row[0] not in method.unused]
    return Page(f"{name}: {inspect.cleandoc(method.__doc__ or '')}", [table._replace(rows=rows)])


def parameter_table(owner: type[BaseModel]) -> Table:
    rows: list[tuple[str, ...]] = []
    for name, field in owner.model_fields.items():
        default = "required" if field.is_required() else default_of(owner, name)
        allowed = ", ".join(choices_of(owner, name)) or range_of(owner, name) or unit_of(owner, name) or ""
        rows.append((field.alias or name, default, allowed, field.description or ""))
    return Table("Parameters", ("Parameter", "Default", "Allowed", "Meaning"), rows)


def default_of(owner: type[BaseModel], name: str) -> str:
    field, unit = owner.model_fields[name], unit_of(owner, name)
    value = None if field.default_factory else field.default
    if isinstance(value, float):
        return f"{value:g} {unit or ''}".strip()
    if isinstance(value, tuple):
        return str(list(value)) if value else ""
    return str(value).lower() if isinstance(value, bool) else "" if value is None else str(value)


def carries(port: Port) -> str:
    what = port.part.__name__.lower() if port.part else " or ".join(map(str, port.kinds)) or "any signal"
    return what + " (three phases)" * bool(port.phases) + " (optional)" * port.optional + " (many)" * port.many


def _shipped(collection: str) -> Collection:
    return "models" if collection == "models" else "scenarios"


def _overview(collection: str) -> Table:
    if collection == "blocks":
        rows = [(name, block.family(), block.description().split("\n")[0]) for name, block in sorted(BLOCKS.items())]
        return Table("Blocks", ("Type", "Kind", "What it does"), [*rows])
    if collection == "methods":
        methods = [(name, (each.__doc__ or "").strip().split("\n")[0]) for name, each in sorted(METHODS.items())]
        return Table("Methods", ("Name", "What it is"), [*methods])
    folder = shipped_folder(_shipped(collection))
    files = {name: load_yaml(folder / f"{name}.yaml") for name in shipped_names(_shipped(collection))}
    described = [(name, str(keys.get("description", ""))) for name, keys in files.items()]
    return Table(collection.capitalize(), ("Name", "What it is"), [*described])
