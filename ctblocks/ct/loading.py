"""CT files: reading one, whether it gives the circuit's values or a nameplate's, and writing one."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import yaml
from pydantic import Field, PlainSerializer, PlainValidator

from ctblocks import yaml_file
from ctblocks.ct.model import CtModel, Winding
from ctblocks.ct.nameplate import NAMEPLATE_KEYS, Nameplate, Rating
from ctblocks.ct.wiring import Cable, RatedBurden, burden_keys
from ctblocks.errors import InputError, assume, located, suggest, warn
from ctblocks.settings import CtRatio, Hertz, SettingError, Settings
from ctblocks.shipped import find_file
from ctblocks.units import Ratio, si_quantity
from ctblocks.yaml_file import load_yaml, locate

ModelReference = CtModel | str | Path | Mapping[str, Any]
_OHMS_A_TURN = {5.0: 0.0025, 1.0: 0.004}


def load_model(reference: ModelReference) -> CtModel:
    """A CT from a file, the name of a shipped one, or a CT file's keys. `base:` names a CT whose keys to start from."""
    if isinstance(reference, CtModel):
        return reference
    files: list[Path] = []
    keys = _keys(reference, files)
    try:
        model, rating = _build(yaml_file.Mapping(locate(keys)).overlaid(keys))
    except SettingError as error:
        error.location = error.location or locate(keys, error.path)
        raise
    model._files, model._rating = (*files, *model.core.files), rating
    return model


def model_keys(ct: CtModel) -> dict[str, Any]:
    """The keys of a CT file that stands alone, in SI units."""
    return json.loads(json.dumps(ct.model_dump(exclude_defaults=True)))


def save_model(ct: CtModel, path: Path) -> None:
    text = yaml.safe_dump(model_keys(ct), sort_keys=False, allow_unicode=True, width=116, default_flow_style=None)
    path.write_text(text, encoding="utf-8")


Model = Annotated[CtModel, PlainValidator(load_model), PlainSerializer(model_keys)]


def _keys(reference: object, files: list[Path]) -> Mapping[str, Any]:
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
        base = _keys(reference["base"], files)
    merged = yaml_file.Mapping(locate(base)).overlaid(base)
    # A part that is now given the other way replaces the base's.
    replaced = [
        part for part in _OTHER_WAYS if {_is_other_way(merged, part), _is_other_way(reference, part)} == {True, False}
    ]
    if "core" in reference:
        merged = merged.without(*(key for key in NAMEPLATE_KEYS if key != "tap"))
    elif "class" in reference:
        merged = merged.without("core")
    return merged.without(*(part for part in replaced if part in reference)).overlaid(reference).without("base")


_OTHER_WAYS: dict[str, type[Settings]] = {"leads": Cable, "burden": RatedBurden}


def _is_other_way(keys: Mapping[str, Any], part: str) -> bool:
    return isinstance(keys.get(part), Mapping) and bool({*keys[part]} & {*_OTHER_WAYS[part].model_fields})


class _Rated(Settings):
    """What the other ways of giving a part depend on."""

    ratio: CtRatio = Field(description=CtModel.model_fields["ratio"].description)
    frequency: Hertz = Field(gt=0, le=1e4, description=CtModel.model_fields["frequency"].description)
    winding: Winding = Field(default_factory=Winding)


def _build(keys: yaml_file.Mapping) -> tuple[CtModel, Rating | None]:
    known = [*CtModel.model_fields, *NAMEPLATE_KEYS, "base"]
    if unknown := [key for key in keys if key not in known]:
        raise SettingError("unknown key", suggest(unknown[0], known), path=(unknown[0],))
    rated = _Rated.from_mapping(keys.without(*(key for key in keys if key not in _Rated.model_fields)))
    if rated.ratio.turns < 1:
        warn(f"the ratio {rated.ratio} steps the current up. It is written as primary:secondary.")
    if (given := si_quantity(keys.get("rated_burden"))) and given[1] == "ohm":
        keys["rated_burden"] = given[0] * rated.ratio.secondary**2
    plate = Nameplate.from_mapping(keys.without(*CtModel.model_fields))
    keys, rating = keys.without(*NAMEPLATE_KEYS), None
    if isinstance(keys.get("burden"), str | int | float):
        keys["burden"] = burden_keys(keys["burden"], rated.ratio.secondary)
    if _is_other_way(keys, "leads"):
        keys["leads"] = Cable.from_mapping(keys["leads"], ("leads",)).keys()
    if _is_other_way(keys, "burden"):
        keys["burden"] = RatedBurden.from_mapping(keys["burden"], ("burden",)).keys(
            rated.ratio.secondary, rated.frequency
        )
    if plate.accuracy_class is not None:
        if "core" in keys:
            raise SettingError("'class' and 'core' both describe the core", "Keep the better known", path=("class",))
        keys["winding"] = winding = _winding(rated)
        keys["core"], rating = plate.core_and_rating(rated.ratio, rated.frequency, winding.resistance)
    elif stray := sorted(plate.model_fields_set - {"tap", "accuracy_class"}):
        raise SettingError("this belongs to a class", "Add 'class', or remove it", path=(stray[0],))
    elif "core" not in keys:
        raise SettingError("the CT has neither a 'class' nor a 'core'", "Add one, such as 'class: C400'")
    model = CtModel.from_mapping(keys)
    return _on_tap(model, rating, plate.tap) if plate.tap else (model, rating)


def _winding(rated: _Rated) -> Winding:
    if "resistance" in rated.winding.model_fields_set:
        return rated.winding
    each = _OHMS_A_TURN.get(rated.ratio.secondary, _OHMS_A_TURN[5.0])
    winding = rated.winding.with_changes(resistance=each * rated.ratio.turns)
    assume(f"the winding has {1e3 * each:g} mohm a turn, {winding.resistance:.3g} ohm in all; a test report tells.")
    return winding


def _on_tap(full: CtModel, rating: Rating | None, tap: Ratio) -> tuple[CtModel, Rating | None]:
    share = tap.turns / full.ratio.turns
    if share > 1 + 1e-9 or tap.secondary != full.ratio.secondary:
        remedy = f"Give a ratio to {full.ratio.secondary:g} A that is no larger"
        raise SettingError(f"{tap} is no tap of a {full.ratio} winding", remedy, path=("tap",))
    assume(f"the {tap} tap has {100 * share:.3g} % of the full winding's voltage and resistance.")
    changes = {"resistance": share * full.winding.resistance, "inductance": share**2 * full.winding.inductance}
    tapped = full.with_changes(ratio=tap, winding=full.winding.with_changes(**changes), core=full.core.tapped(share))
    return tapped, rating and rating.tapped(share)
