"""Values as YAML text that may stand anywhere, also between brackets."""

import json
import re
from collections.abc import Callable, Mapping

from ctblocks.editor.text.spans import Span, spans_of
from ctblocks.errors import InputError
from ctblocks.inputs.yaml_file import parse_yaml

_NEEDS_QUOTES = re.compile(r"""^(?:[\s&*!|>'"%@`#:]|-(?:\s|$)|$)|[,\[\]{}?]|:(?:\s|$)|\s#|\s$""")


def scalar_source(value: str) -> str:
    return _quoted(value) if _NEEDS_QUOTES.search(value) or not value.isprintable() else value


def typed_source(typed: str, *, is_text: bool = False) -> str:
    """What was typed into a field. A list or a mapping in brackets stays one, unless the field takes text."""
    typed = typed.strip()
    if is_text and typed.lower() in ("true", "false", "null", "~"):
        return _quoted(typed)
    if not is_text and typed.startswith(("[", "{")):
        try:
            parse_yaml(typed, "")
        except InputError:
            return _quoted(typed)  # The block then says what it wants instead.
        return flow_source(spans_of(typed))
    return scalar_source(typed)


def mapping_source(sources: Mapping[str, str]) -> str:
    return "{" + ", ".join(f"{scalar_source(key)}: {source}" for key, source in sources.items()) + "}"


def flow_source(span: Span, inner: Callable[[Span], str] | None = None) -> str:
    """A value on one line. `inner` writes what it holds; by default with aliases written out and no anchors."""
    span, inner = span.resolved, inner or flow_source
    if span.kind == "list":
        return f"[{', '.join(map(inner, span.items))}]"
    if span.kind == "mapping":
        return mapping_source({key.value: inner(item) for key, item in zip(span.keys, span.items, strict=True)})
    return "null" if span.is_null else scalar_source(span.value) if span.plain else _quoted(span.value)


def data_source(value: object) -> str:
    """A value as the loader gives it, written again."""
    if isinstance(value, Mapping):
        return mapping_source({key: data_source(item) for key, item in value.items()})
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(data_source, value))}]"
    return json.dumps(value) if isinstance(value, bool | int | float | None) else scalar_source(str(value))


def shown(value: object) -> str:
    """As a field shows it."""
    return "" if value is None else str(value) if isinstance(value, str) else data_source(value)


def _quoted(value: str) -> str:
    escaped = json.dumps(value, ensure_ascii=False)
    return "".join(each if each.isprintable() else f"\\U{ord(each):08x}" for each in escaped)
