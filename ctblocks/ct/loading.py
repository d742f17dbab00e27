"""CT files: reading one, whether it gives the circuit's values or a nameplate's, and writing one."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import yaml
from pydantic import PlainSerializer, PlainValidator

from ctblocks.ct.building import OTHER_WAYS, build_model, is_other_way
from ctblocks.ct.model import CtModel, Origin
from ctblocks.ct.nameplate import NAMEPLATE_KEYS
from ctblocks.errors import InputError, located, noting
from ctblocks.inputs import yaml_file
from ctblocks.inputs.settings import SettingError
from ctblocks.inputs.shipped import find_file
from ctblocks.inputs.yaml_file import load_yaml, locate

ModelReference = CtModel | str | Path | Mapping[str, Any]


def load_model(reference: ModelReference) -> CtModel:
    """A CT from a file, the name of a shipped one, or a CT file's keys. `base:` names a CT whose keys to start from."""
    if isinstance(reference, CtModel):
        return reference
    files: list[Path] = []
    keys = merged_keys(reference, files)
    given = yaml_file.Mapping(locate(keys)).overlaid(keys)
    try:
        with noting() as notes:
            model, rating = build_model(given)
    except SettingError as error:
        error.location = error.location or locate(keys, error.path)
        raise
    model._files, model._rating, model._origin = (*files, *model.core.files), rating, Origin(given, (*notes,))
    return model


def model_keys(ct: CtModel) -> dict[str, Any]:
    """The keys of a CT file that stands alone, in SI units."""
    return json.loads(json.dumps(ct.model_dump(exclude_defaults=True)))


def save_model(ct: CtModel, path: Path) -> None:
    """Write a CT file that needs no other file."""
    text = yaml.safe_dump(model_keys(ct), sort_keys=False, allow_unicode=True, width=116, default_flow_style=None)
    path.write_text(text, encoding="utf-8")


Model = Annotated[CtModel, PlainValidator(load_model), PlainSerializer(model_keys)]


def merged_keys(reference: object, files: list[Path]) -> Mapping[str, Any]:
    """A CT's keys over those of its base. The files that are read are added to `files`."""
    if isinstance(reference, str | Path):
        path = find_file(reference, "models")
        if any(path.samefile(earlier) for earlier in files):
            raise InputError(f"'{reference}' is its own base", "Name another CT after 'base:'")
        files.append(path)
        reference = load_yaml(path)
        reference.setdefault("name", path.stem)
    if not isinstance(reference, Mapping):
        raise InputError(f"'{reference}' is not a CT", "Give a CT file, a shipped model's name, or a CT file's keys")
    if "base" not in reference:
        return reference
    with located(locate(reference, ("base",))):
        base = merged_keys(reference["base"], files)
    merged = yaml_file.Mapping(locate(base)).overlaid(base)
    # A part that is now given the other way replaces the base's.
    replaced = [
        part for part in OTHER_WAYS if {is_other_way(merged, part), is_other_way(reference, part)} == {True, False}
    ]
    if "core" in reference:
        merged = merged.without(*(key for key in NAMEPLATE_KEYS if key != "tap"))
    elif "class" in reference:
        merged = merged.without("core")
    return merged.without(*(part for part in replaced if part in reference)).overlaid(reference).without("base")
