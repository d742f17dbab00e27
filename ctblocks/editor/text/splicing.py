"""Setting, inserting and removing one value. Each function takes the text, and gives the changed text."""

import re

from ctblocks.editor.text.anchors import copy_source, cut
from ctblocks.editor.text.spans import MERGE, Span, find, spans_of
from ctblocks.editor.text.spelling import flow_source, mapping_source, scalar_source
from ctblocks.errors import InputError
from ctblocks.inputs.yaml_file import KeyPath

# A new top-level key goes where the docs' examples have it.
_ORDER = (
    *("name", "description", "sample_rate", "duration", "frequency", "seed", "simulation", "parameters"),
    *("inputs", "outputs", "blocks", "connect", "expect", "sweep", "layout"),
)


def put(text: str, path: KeyPath, source: str) -> str:
    """Set the value at `path`. What is missing on the way is made, and an index just past a list's end appends.

    As with --set, a name that gets keys below it becomes their `base`.
    """
    text, parent, depth = _own_parent(text, path)
    key, *deeper = path[depth:]
    if (index := parent.index(key)) is None:
        if depth == 0 and deeper and not parent.flow and key != "simulation":
            return _add_entry(text, parent, key, f"\n  {_entry(deeper[0], _nested(deeper[1:], source))}")
        return _add_entry(text, parent, key, _nested(deeper, source))
    old = parent.items[index]
    if deeper and old.is_null and depth == 0 and old.body == old.end and not parent.flow:
        at = _line_end(text, old.end)
        return f"{text[:at]}\n  {_entry(deeper[0], _nested(deeper[1:], source))}{text[at:]}"
    if deeper and not old.resolved.is_null:
        return put(_replace(text, parent, index, mapping_source({"base": copy_source(old)})), path, source)
    return _replace(text, parent, index, _nested(deeper, source))


def insert(text: str, path: KeyPath, after: int, source: str) -> str:
    """Put an item into a list, after the one of that index."""
    text, parent, _ = _own_parent(text, (*path, after))
    return _add_after(text, parent, after, source)


def remove(text: str, path: KeyPath) -> str:
    if find(text, path) is None:
        return text
    text, parent, _ = _own_parent(text, path)
    if (index := parent.index(path[-1])) is None:  # It is merged in, so the rest has to be written out.
        rest = {key: copy_source(each) for key, each in parent.entries().items() if key != path[-1]}
        return put(text, path[:-1], mapping_source(rest))
    if len(parent.items) == 1 and (parent.flow or len(path) > 2):
        return put(text, path[:-1], "[]" if parent.kind == "list" else "{}") if path[:-1] else "{}"
    starts, end = _entry_starts(text, parent), parent.items[index].end
    line_start = text.rfind("\n", 0, starts[index]) + 1
    if not parent.flow and not text[line_start : starts[index]].strip():
        return cut(text, line_start, min(_line_end(text, end) + 1, len(text)))
    if index + 1 < len(starts):
        return cut(text, starts[index], starts[index + 1])
    return cut(text, parent.items[index - 1].end, end)


def respell(text: str, values: dict[Span, str]) -> str:
    """Give other values to some keys or scalars of this text."""
    for span in sorted(values, key=lambda each: -each.start):
        source = text[span.body : span.end].strip()
        # What was safe without quotes stays so: only names change in it.
        spelt = values[span] if span.plain and source == span.value else scalar_source(values[span])
        text = text[: span.end - len(source)] + spelt + text[span.end :]
    return text


def _own_parent(text: str, path: KeyPath) -> tuple[str, Span, int]:
    """The deepest collection on the way to `path`, and its depth. What is shared on the way becomes its own first."""
    parent = spans_of(text)
    for depth, key in enumerate(path[:-1]):
        index, child = parent.index(key), parent.entries().get(key)
        if child is not None and index is None:
            return _own_parent(_add_entry(text, parent, key, copy_source(child)), path)
        if index is None or child is None or child.resolved.kind == "scalar":
            return text, parent, depth
        if child.target:
            merged = f"{{{MERGE}: {copy_source(child)}}}"
            own = merged if child.target.kind == "mapping" else flow_source(child, copy_source)
            return _own_parent(_replace(text, parent, index, own), path)
        parent = child
    return text, parent, len(path) - 1


def _nested(keys: list[str | int], source: str) -> str:
    for key in reversed(keys):
        source = f"[{source}]" if isinstance(key, int) else mapping_source({key: source})
    return source


def _entry(key: str | int, source: str) -> str:
    return f"- {source}" if isinstance(key, int) else f"{scalar_source(key)}: {source}"


def _replace(text: str, parent: Span, index: int, source: str) -> str:
    """The value keeps its anchor, so that its aliases follow."""
    old = parent.items[index]
    if old.anchor and not source.startswith("*"):
        return cut(text, old.body, old.end, f" {source}")
    if parent.keys and (not old.flow or old.start == old.end):
        return cut(text, parent.keys[index].end, old.end, f": {source}")
    return cut(text, old.start, old.end, " " * (old.start == old.end) + source)


def _add_entry(text: str, parent: Span, key: str | int, source: str) -> str:
    last = len(parent.items) - 1
    if isinstance(key, int) != (parent.kind == "list"):
        raise InputError(f"'{key}' has no place in the value that is written there", "Correct it in the YAML pane")
    if isinstance(key, int):
        return _add_after(text, parent, last, source)
    if parent is spans_of(text) and key in _ORDER:
        earlier = [at for at, each in enumerate(parent.keys) if each.value in _ORDER[: _ORDER.index(key)]]
        last = last if key == _ORDER[-1] else max(earlier, default=last)
    label = f"{scalar_source(key)}:"
    if not source.startswith("\n"):
        label = f"{label} ".ljust(0 if parent.flow else _value_column(text, parent))
    return _add_after(text, parent, last, label + source)


def _add_after(text: str, parent: Span, index: int, entry: str) -> str:
    if parent.flow:
        at = parent.items[index].end if parent.items else parent.end - 1
        return f"{text[:at]}{', ' * bool(parent.items)}{entry}{text[at:]}"
    if not parent.items:
        return text + "\n" * bool(text and not text.endswith("\n")) + f"{entry}\n"
    first = _entry_starts(text, parent)[0]
    indent, at = " " * (first - text.rfind("\n", 0, first) - 1), _line_end(text, parent.items[index].end)
    lines = f"\n{'- ' * (parent.kind == 'list')}{entry}".replace("\n", f"\n{indent}")
    return text[:at] + lines + text[at:]


def _value_column(text: str, mapping: Span) -> int:
    """How far from its key the last padded value starts, in a mapping whose values are lined up."""
    gaps = [text[key.start : item.start] for key, item in zip(mapping.keys, mapping.items, strict=True)]
    return next((len(gap) for gap in reversed(gaps) if re.fullmatch(r"\S+:  +", gap)), 0)


def _entry_starts(text: str, parent: Span) -> list[int]:
    if parent.kind == "mapping" or parent.flow:
        return [each.start for each in parent.keys or parent.items]
    dashes = re.compile(r"#.*|(-)(?=\s|$)")
    searched = [parent.body, *(each.end for each in parent.items[:-1])]
    return [next(found.start() for found in dashes.finditer(text, at) if found[1]) for at in searched]


def _line_end(text: str, at: int) -> int:
    return end if (end := text.find("\n", at)) >= 0 else len(text)
