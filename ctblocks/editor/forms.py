"""The form of a block, or of the scenario as a whole, with each error at its field."""

from collections import abc
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ctblocks.blocks import Estimator, Subsystem
from ctblocks.ct.model import CtModel
from ctblocks.diagram.block import BLOCKS, Block, Names, NetlistBlock
from ctblocks.diagram.diagram import RunSettings
from ctblocks.editor.buses import bus_names
from ctblocks.editor.ct_fields import add_ct
from ctblocks.editor.draft import Draft, Problem
from ctblocks.editor.fields import Field, field_of, type_of, value_at
from ctblocks.editor.folder import ct_choices, record_choices, subsystem_choices
from ctblocks.editor.palette import family_of
from ctblocks.editor.text.spans import entries_at, find
from ctblocks.editor.text.spelling import shown
from ctblocks.editor.values import parameter_at
from ctblocks.errors import CtblocksError, InputError, texts_of
from ctblocks.estimators.methods import METHODS
from ctblocks.inputs.settings import Settings
from ctblocks.inputs.shipped import find_file
from ctblocks.inputs.yaml_file import KeyPath, load_yaml


@dataclass
class Form:
    """`errors` are those that belong to no field. `block` is None for the scenario's own form."""

    block: str | None
    kind: str
    family: str
    help: str
    fields: list[Field]
    errors: list[str]
    notes: list[str]
    assumptions: list[str] = field(default_factory=list)
    lines: tuple[int, int] | None = None

    def field_at(self, path: KeyPath) -> Field:
        for each in (each for top in self.fields for each in top.walk()):
            if each.path == path and not each.is_group:
                return each
        raise InputError(f"there is no field '{'.'.join(map(str, path))}'", "Select the block again")


def form_of(draft: Draft, name: str | None) -> Form:
    form = _block_form(draft, name) if name is not None and name in draft.entries else _scenario_form(draft)
    if form.block is not None:
        span = entries_at(draft.text, ("blocks",))[form.block]
        form.lines = draft.text.count("\n", 0, span.start) + span.flow, draft.text.count("\n", 0, span.end) + 1
        form.assumptions = texts_of(draft.entries[form.block].notes, assumed=True)
    for each in (each for top in form.fields for each in top.walk()):
        each.parameter = parameter_at(draft.text, each.path)
    for problem in draft.problems:
        if not _place(problem, form.fields) and problem.block == form.block and not problem.link:
            form.errors.append(
                f"{problem.error.cause}. Drag a wire to it." if problem.unfed else words_of(problem.error)
            )
    return form


def words_of(error: CtblocksError) -> str:
    """The command line's, less the file and line."""
    return str(error).removeprefix(f"{error.location}: ")


def _place(problem: Problem, fields: list[Field]) -> bool:
    """At the innermost field on its path, which is then unfolded."""
    for each in fields:
        is_on_path = not each.button and problem.path[: len(each.path)] == each.path
        if _place(problem, each.fields) or is_on_path:
            if not any(inner.error for inner in each.walk()):
                whole = len(each.path) == len(problem.path)
                each.error = (
                    str(InputError(problem.error.cause, problem.error.remedy)) if whole else words_of(problem.error)
                )
            each.is_open = True
            return True
    return False


def _block_form(draft: Draft, name: str) -> Form:
    entry, path = draft.entries[name], ("blocks", name)
    notes = [*_sharing(draft, name), *(f"Check: {text}" for text in texts_of(entry.notes, assumed=False))]
    if entry.kind is None:
        kind = Field((*path, "type"), "type", value=shown(entry.keys.get("type")), choices=sorted(BLOCKS))
        return Form(name, kind.value, family_of(None), "", [kind], [], notes)
    declared = {info.alias or key: key for key, info in entry.kind.model_fields.items()}
    fields = [_field(draft, entry.kind, own, (*path, key), entry.keys.get(key)) for key, own in declared.items()]
    if entry.kind is Subsystem:
        fields[1:] = _subsystem_fields(draft, entry.keys, (*path, "parameters"))
    # Its own values go before those that it shares with other blocks, and a CT's many go last.
    sharers = {
        key: sum(own in getattr(base, "model_fields", ()) for base in entry.kind.__mro__)
        for key, own in declared.items()
    }
    fields.sort(
        key=lambda each: (
            bool(each.fields and each.choices),
            not each.required,
            each.is_group,
            sharers.get(each.label, 0),
        )
    )
    # A key that is not known gets a field, so that it can be emptied.
    fields += [
        Field((*path, key), key, value=shown(entry.keys[key]) or "null")
        for key in entry.keys
        if key not in (*declared, "type")
    ]
    fields += _expectations(draft, name)
    return Form(name, entry.kind.type, family_of(entry.kind), entry.kind.description(), fields, [], notes)


def _scenario_form(draft: Draft) -> Form:
    fields = [_field(draft, RunSettings, key, (key,), draft.keys.get(key)) for key in RunSettings.model_fields]
    parameters = [
        _parameter(draft, draft.keys, key, ("parameters", key), each)
        for key, each in draft.section("parameters").items()
    ]
    for each in parameters:
        each.kept = each.value
    fields += [Field(("parameters",), "parameters", fields=parameters, is_group=True)] * bool(parameters)
    expected = [Field(("expect", key), key, value=shown(value)) for key, value in draft.section("expect").items()]
    fields += [Field(("expect",), "expect", "A block's form adds more", fields=expected, is_group=True)] * bool(
        expected
    )
    notes = ["Run gives one run, of the values as written. 'ctblocks sweep' runs the sweep."] * ("sweep" in draft.keys)
    notes += ["With its inputs, this is a subsystem: it runs inside another scenario."] * ("inputs" in draft.keys)
    return Form(None, "", "", "", fields, [], notes)


def _field(
    draft: Draft, owner: type[Settings], name: str, path: KeyPath, value: object, default: object = None
) -> Field:
    """A field, with the choices that its type or the folder offers."""
    made, kind, folder = field_of(owner, name, path, value, default), type_of(owner, name), draft.path.parent
    if kind is CtModel:
        add_ct(made, value, default, ct_choices(folder))
    elif issubclass(owner, Block) and name in owner.named_fields():
        _add_names(draft, owner, name, made)
    elif kind is Path:
        made.suggestions, made.is_text = record_choices(folder), True
    elif issubclass(owner, Estimator) and name == "method":
        made.choices = list(METHODS)
    elif owner is Subsystem and name == "scenario":
        made.suggestions = subsystem_choices(folder)
    return made


def _add_names(draft: Draft, owner: type[Block], name: str, made: Field) -> None:
    """The buses or the blocks that it may name. A fault is on one or the other."""
    if name in owner.named_fields(Names.NODE):
        for each in made.walk():
            each.suggestions = bus_names(draft)
    else:
        made.suggestions = draft.of_type(name)
    if issubclass(owner, NetlistBlock) and owner.named_fields(Names.BLOCK):
        made.rivals = [(*made.path[:-1], key) for key in owner.named_fields() if key != name]


def _subsystem_fields(draft: Draft, keys: abc.Mapping[str, Any], path: KeyPath) -> list[Field]:
    inner = _inner_scenario(keys)
    defaults, given = _mapping_at(inner, "parameters"), _mapping_at(keys, "parameters")
    return [
        _parameter(draft, inner, key, (*path, key), given.get(key), defaults.get(key)) for key in {**defaults, **given}
    ]


def _parameter(
    draft: Draft, scenario: object, name: str, path: KeyPath, value: object, default: object = None
) -> Field:
    """A scenario's parameter has the unit, range and help of the first field that uses it."""
    for kind, key in _users(scenario, name):
        return replace(_field(draft, kind, key, path, value, default), required=False)
    return Field(path, name, value=shown(value), default=shown(default))


def _users(scenario: object, name: str, *, in_subsystems: bool = True) -> abc.Iterator[tuple[type[Block], str]]:
    for keys in _mapping_at(scenario, "blocks").values():
        if kind := BLOCKS.get(str(value_at(keys, "type"))):
            yield from ((kind, key) for key in kind.model_fields if keys.get(key) == f"${name}")
        if kind is Subsystem and in_subsystems:
            for key in (key for key, value in _mapping_at(keys, "parameters").items() if value == f"${name}"):
                yield from _users(_inner_scenario(keys), key, in_subsystems=False)


def _inner_scenario(keys: abc.Mapping[str, Any]) -> object:
    with suppress(InputError):  # The block's problem says what is wrong.
        if isinstance(keys.get("scenario"), str):
            return load_yaml(find_file(keys["scenario"], "scenarios"))
    return None


def _mapping_at(keys: object, key: str) -> abc.Mapping[str, Any]:
    return value if isinstance(value := value_at(keys, key), abc.Mapping) else {}


def _expectations(draft: Draft, name: str) -> list[Field]:
    fields = [
        Field(
            ("expect", key),
            label if block == name else key,
            figure.help,
            shown(draft.section("expect").get(key)),
            unit=figure.unit,
        )
        for block, each in draft.diagram.blocks.items()
        if draft.owner(block) == name
        for label, figure in each.figures.items()
        for key in [f"{block}.{label}"]
    ]
    fields.sort(key=lambda each: not each.value)
    about = "Such as < 1 %, between 10 ms and 20 ms, or true"
    return [
        Field(("expect",), "expect", about, fields=fields, is_group=True, is_open=bool(each.value))
        for each in fields[:1]
    ]


def _sharing(draft: Draft, name: str) -> list[str]:
    """An anchor makes a change reach other blocks."""
    blocks = find(draft.text, ("blocks",))
    written = {key: list(span.walk()) for key, span in blocks.entries().items()} if blocks else {}
    notes = []
    for span in (span for span in written.get(name, ()) if span.anchor):
        if users := [key for key, spans in written.items() if any(each.target is span for each in spans)]:
            notes.append(f"A change to what the file calls &{span.anchor} also reaches {', '.join(users)}.")
    return notes
