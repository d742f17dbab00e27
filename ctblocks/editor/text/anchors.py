"""Anchors and their aliases, when text is copied or cut."""

from ctblocks.editor.text.spans import Span, spans_of
from ctblocks.editor.text.spelling import flow_source


def copy_source(span: Span) -> str:
    """A copy for later in the file. It keeps the aliases that the original holds, and defines no anchor again."""
    return f"*{span.resolved.anchor}" if span.kind == "alias" else flow_source(span, copy_source)


def cut(text: str, start: int, end: int, replacement: str = "") -> str:
    """Replace a stretch of text. An anchor that goes with it moves, with its value, to its first alias."""
    spans = list(spans_of(text).walk())
    lost = {span for span in spans if span.anchor and start <= span.start < end}

    def moved(span: Span) -> str:
        span = span.resolved
        if span in lost:
            lost.remove(span)
            return f"&{span.anchor} {flow_source(span, moved)}"
        return f"*{span.anchor}" if span.anchor else flow_source(span, moved)

    parts, at = [text[:start], replacement], end
    for span in spans:
        if span.start >= end and span.target in lost:
            parts += [text[at : span.start], moved(span)]
            at = span.end
    return "".join([*parts, text[at:]])
