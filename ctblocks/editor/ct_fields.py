"""A CT in a form: which one it is, its excitation curve, and the values that differ from its file's."""

from collections import abc
from typing import Any

import numpy as np

from ctblocks.ct.building import OTHER_WAYS, is_other_way
from ctblocks.ct.cores import CORES
from ctblocks.ct.curve import highest_tested, knee_points, saturation_voltage, whole_excitation_curve
from ctblocks.ct.loading import load_model, merged_keys
from ctblocks.ct.model import CtModel
from ctblocks.ct.nameplate import Nameplate
from ctblocks.editor.fields import Field, field_of, fields_of, slider_of, type_of, value_at
from ctblocks.editor.text.spelling import data_source, shown
from ctblocks.errors import InputError, noting
from ctblocks.inputs.yaml_file import KeyPath
from ctblocks.outputs.tables import shown as rounded

WRITTEN_OUT = "(written out here)"
_LARGEST_BURDEN = 100.0  # VA: the standard burden B-4, that of a C400
_PLOTTED_CURRENTS = 1e-3, 100.0


def add_ct(made: Field, given: object, default: object, known: list[str]) -> None:
    """Make a field of type `CtModel` a choice among the `known` CTs. `default` holds while nothing is given."""
    reference = default if given is None else given
    own = reference if isinstance(reference, abc.Mapping) else {}
    base = own.get("base") if own else reference
    made.is_group, made.fields = False, []
    name = "" if reference is None else shown(base) if isinstance(base, str) else WRITTEN_OUT
    made.value, made.default = ("", name) if given is None else (name, "")
    made.choices, made.is_text = list(dict.fromkeys([*known, *[name] * bool(name)])), True
    if reference is None:
        return
    ct, merged = None, own
    try:
        with noting(quietly=True):
            merged = merged_keys(reference, [])
            ct = load_model(reference)  # type: ignore[arg-type]
    except InputError:
        pass  # The block's problem says what is wrong.
    made.curve = excitation(ct) if ct else None
    made.fields = [_part(name, made.path, own, merged, ct) for name in ("burden", "leads", "winding")]
    made.fields += [_nameplate(made.path, own, merged), _core(made.path, own, merged)]
    for each in list(made.walk())[1:] if given is None else ():
        each.needs.insert(0, (made.path, data_source(default)))


def excitation(ct: CtModel) -> dict[str, Any]:
    """The rms curve, split where a test report stops, with its knees and a line of the CT's main figures."""
    with noting(quietly=True):
        voltages = saturation_voltage(ct) * np.geomspace(0.02, 2, 160)
        currents, knees = whole_excitation_curve(ct, voltages), knee_points(ct)
        marks = {
            label: [float(whole_excitation_curve(ct, np.array([voltage]))[0]), voltage]
            for label, voltage in zip(("IEEE knee", "IEC knee", "10 A"), knees, strict=True)
            if voltage
        }
    points = np.column_stack([currents, voltages])[
        (currents > _PLOTTED_CURRENTS[0]) & (currents < _PLOTTED_CURRENTS[1])
    ]
    rating = f", {ct.rating.accuracy_class}" if ct.rating else ""
    return {
        "known": points[points[:, 1] <= highest_tested(ct)[0]].tolist(),
        "extrapolated": points[points[:, 1] > highest_tested(ct)[0]].tolist(),
        "marks": marks,
        "caption": f"{ct.ratio}{rating}, {rounded(ct.loop_resistance, 'ohm')} round the loop",
    }


def _part(
    name: str, path: KeyPath, own: abc.Mapping[str, Any], merged: abc.Mapping[str, Any], ct: CtModel | None
) -> Field:
    """The fields of the way in which it is given, and folded away those of the other way, which replace them."""
    made = field_of(CtModel, name, (*path, name), own.get(name), merged.get(name))
    made.is_open = name == "burden"
    if name not in OTHER_WAYS:
        return made
    if not isinstance(merged.get(name), abc.Mapping | None):
        return Field(made.path, name, made.help, shown(own.get(name)), shown(merged[name]))
    ways = [type_of(CtModel, name), OTHER_WAYS[name]][:: -1 if is_other_way(merged, name) else 1]
    used, other = (fields_of(way, made.path, own.get(name), merged.get(name)) for way in ways)
    for each in other:
        each.rivals, each.required, each.slider, each.default = [one.path for one in used], False, None, ""
    if name == "burden":
        ohms_a_va = ct.ratio.secondary**-2 if ct else 0.04
        reach = _LARGEST_BURDEN * (1 if is_other_way(merged, name) else ohms_a_va)
        used[0].slider = slider_of(ways[0], used[0].label, used[0].value or used[0].default, reach)
    label = f"or by {' and '.join(each.label for each in other[:2])}"
    made.is_group, made.fields = (
        True,
        [*used, Field((*made.path, ""), label, fields=other, is_group=True, is_open=False)],
    )
    return made


def _nameplate(path: KeyPath, own: abc.Mapping[str, Any], merged: abc.Mapping[str, Any]) -> Field:
    rated = [field_of(CtModel, key, (*path, key), own.get(key), merged.get(key)) for key in ("ratio", "frequency")]
    fields = rated + fields_of(Nameplate, path, own, merged)
    next(each for each in fields if each.label == "class").rivals = [(*path, "core")]
    return Field((*path, ""), "nameplate", fields=fields, is_group=True, is_open=False)


def _core(path: KeyPath, own: abc.Mapping[str, Any], merged: abc.Mapping[str, Any]) -> Field:
    path, given, holding = (*path, "core"), own.get("core"), merged.get("core")
    kind = Field((*path, "type"), "type", "In place of a class", shown(value_at(given, "type")), choices=sorted(CORES))
    kind.default = shown(value_at(holding, "type"))
    fields = fields_of(CORES[kind.default], path, given, holding) if kind.default in CORES else []
    kind.rivals = [(*path[:-1], "class"), *(each.path for each in fields)]
    return Field(path, "core", fields=[kind, *fields], is_group=True, is_open=False)
