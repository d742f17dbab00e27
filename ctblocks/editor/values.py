"""Changing what a field of a form stands for."""

import re

from ctblocks.editor.fields import Field
from ctblocks.editor.text.anchors import copy_source
from ctblocks.editor.text.spans import MERGE, find
from ctblocks.editor.text.spelling import typed_source
from ctblocks.editor.text.splicing import put, remove
from ctblocks.inputs.yaml_file import KeyPath

_PARAMETER = re.compile(r"\$\w+")


def set_field(text: str, field: Field, typed: str) -> str:
    """An empty field takes its key away. A value that is written as `$name` changes where it is declared."""
    typed = typed.strip()
    if typed == field.value:
        return text
    if not typed and field.kept is None:
        return clear(text, declared_path(text, field.path, through_last=False))
    for path, source in field.needs:
        if find(text, path := declared_path(text, path)) is None:
            text = put(text, path, source)
    for path in field.rivals:
        text = remove(text, declared_path(text, path, through_last=False))
    path = declared_path(text, field.path, through_last=not _PARAMETER.fullmatch(typed))
    return put(text, path, typed_source(typed or field.kept or "", is_text=field.is_text))


def clear(text: str, path: KeyPath) -> str:
    """Remove a value, and then what was there only to hold it."""
    if find(text, path) is None:
        return text
    text, holder = remove(text, path), path[:-1]
    span = find(text, holder)
    if not holder or span is None or span.anchor:
        return text
    if not span.items and (len(holder) == 1 or not isinstance(holder[-1], int)):
        return text if len(holder) == 2 else clear(text, holder)
    if [key.value for key in span.keys] in (["base"], [MERGE]) and span.items[0].resolved.kind != "list":
        return put(text, holder, copy_source(span.items[0]))
    return text


def parameter_at(text: str, path: KeyPath) -> str | None:
    """The name of the scenario's parameter that gives this value."""
    declared = declared_path(text, path)
    return str(declared[1]) if declared != path and len(declared) == 2 else None


def declared_path(text: str, path: KeyPath, *, through_last: bool = True) -> KeyPath:
    """Under `parameters`, if the way to it leads through a `$name`."""
    for depth in range(3, len(path) + through_last) if path[0] == "blocks" else ():
        span = find(text, path[:depth])
        if span and _PARAMETER.fullmatch(span.value) and find(text, ("parameters", span.value[1:])):
            return ("parameters", span.value[1:], *path[depth:])
    return path
