"""Where each key and value stands in YAML text."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal

import yaml

from ctblocks.inputs.yaml_file import KeyPath, masked

MERGE = "<<"


@dataclass(eq=False)
class Span:
    """`start` is before any anchor, and `body` after it. A list's entries have no `keys`."""

    kind: Literal["scalar", "mapping", "list", "alias"]
    start: int
    body: int
    end: int
    anchor: str | None = None
    flow: bool = True
    value: str = ""
    plain: bool = True
    keys: list["Span"] = field(default_factory=list)
    items: list["Span"] = field(default_factory=list)
    target: "Span | None" = None

    @property
    def resolved(self) -> "Span":
        return self.target or self

    @property
    def is_null(self) -> bool:
        return self.kind == "scalar" and self.plain and self.value.lower() in ("", "~", "null")

    def index(self, key: str | int) -> int | None:
        """Of an entry that is written here, and not merged in."""
        if self.kind == "list":
            return key if isinstance(key, int) and 0 <= key < len(self.items) else None
        return next((at for at, each in enumerate(self.keys) if each.value == key), None)

    def entries(self) -> dict[Any, "Span"]:
        """By key or index, through an alias and with what `<<` merges in."""
        span = self.resolved
        if span.kind == "list":
            return dict(enumerate(span.items))
        own = {key.value: item for key, item in zip(span.keys, span.items, strict=True)}
        merged = own.pop(MERGE, None)
        for part in [] if merged is None else merged.resolved.items if merged.resolved.kind == "list" else [merged]:
            own = part.entries() | own
        return own

    def walk(self) -> Iterator["Span"]:
        """Itself and all that is written inside it, in the text's order."""
        yield self
        for child in sorted([*self.keys, *self.items], key=lambda each: each.start):
            yield from child.walk()


@lru_cache(maxsize=16)
def spans_of(text: str) -> Span:
    """`text` is what the loader accepts. With nothing in it, it is a mapping with no keys."""
    anchors: dict[str, Span] = {}
    top = Span("list", 0, 0, 0)
    unclosed = [top]
    for event in yaml.parse(masked(text), yaml.BaseLoader):
        if isinstance(event, yaml.CollectionEndEvent):
            span = unclosed.pop()
            span.end = _indices(event)[1] if span.flow else span.items[-1].end
        elif isinstance(event, yaml.NodeEvent):
            span, parent = _span(text, event, anchors), unclosed[-1]
            is_key = parent.kind == "mapping" and len(parent.keys) == len(parent.items)
            (parent.keys if is_key else parent.items).append(span)
            if span.anchor:
                anchors[span.anchor] = span
            if isinstance(event, yaml.CollectionStartEvent):
                unclosed.append(span)
    written = [span for span in top.items if not span.is_null]
    return written[0] if written else Span("mapping", len(text), len(text), len(text), flow=False)


def find(text: str, path: KeyPath) -> Span | None:
    """The value at `path`, wherever it is written."""
    span = spans_of(text)
    for key in path:
        if key not in (entries := span.entries()):
            return None
        span = entries[key]
    return span.resolved


def entries_at(text: str, path: KeyPath) -> dict[Any, Span]:
    return span.entries() if (span := find(text, path)) else {}


def _indices(event: Any) -> tuple[int, int]:
    return event.start_mark.index, event.end_mark.index


def _span(text: str, event: yaml.NodeEvent, anchors: dict[str, Span]) -> Span:
    (start, end), anchor = _indices(event), event.anchor
    if isinstance(event, yaml.AliasEvent):
        return Span("alias", start, start, end, target=anchors[str(anchor)])
    body = text.index(f"&{anchor}", start) + 1 + len(anchor) if anchor else start
    if isinstance(event, yaml.ScalarEvent):
        source = text[body:end].strip()
        value = source if not event.style and "\n" not in source and not event.tag else event.value
        return Span("scalar", start, body, body + len(text[body:end].rstrip()), anchor, True, value, not event.style)
    kind: Literal["mapping", "list"] = "mapping" if isinstance(event, yaml.MappingStartEvent) else "list"
    return Span(kind, start, body, end, anchor, bool(getattr(event, "flow_style", False)))
