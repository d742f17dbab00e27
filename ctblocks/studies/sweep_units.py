"""The unit of each column of a sweep, whose rows hold bare numbers."""

from collections.abc import Iterable, Iterator, Mapping

from pydantic import BaseModel

from ctblocks.diagram import Diagram
from ctblocks.diagram.plan import Plan
from ctblocks.inputs.settings import unit_of
from ctblocks.units import si_quantity


def column_units(plan: Plan, diagram: Diagram, varied: Iterable[str]) -> dict[str, str]:
    """A parameter's unit is the one that its values were written in, or else the one that it is declared with."""
    units = {
        f"{name}.{key}": each.unit for name, block in diagram.blocks.items() for key, each in block.figures.items()
    }
    units |= {f"{name}.seconds": "s" for name in diagram.blocks}
    sections = [plan.settings.grid, plan.settings.random, plan.scenario.get("parameters") or {}]
    for name in varied:
        given = map(si_quantity, _values_of(name, sections))
        units[name] = next((each[1] for each in given if each and each[1]), "") or _declared_unit(diagram, name)
    return units


def _values_of(name: str, sections: Iterable[object]) -> Iterator[object]:
    """Named options may vary parameters of their own, but their changes are not the named column's values."""
    for section in sections:
        for key, value in section.items() if isinstance(section, Mapping) else ():
            if key.split(",")[0].strip() != name:
                yield from _values_of(name, [value])
            else:
                options = value.values() if isinstance(value, Mapping) else [value]
                listed = (each for option in options for each in (option if isinstance(option, list) else [option]))
                yield from (each for each in listed if isinstance(each, str))


def _declared_unit(diagram: Diagram, name: str) -> str:
    *path, field = name.split(".")
    owner: object = diagram.blocks[path.pop(0)] if path and path[0] in diagram.blocks else diagram.settings
    for key in path:
        if isinstance(owner, tuple) and key.isdecimal():
            owner = dict(enumerate(owner, 1)).get(int(key))
        else:
            owner = getattr(owner, key, None)
    if isinstance(owner, BaseModel) and field in type(owner).model_fields:
        return unit_of(type(owner), field) or ""
    return ""
