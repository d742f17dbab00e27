"""The lines under `connect`, as the single wires that they stand for."""

import itertools
import re
from collections.abc import Callable

from ctblocks.diagram.wiring import written_wires
from ctblocks.editor.text.spans import Span, entries_at, find
from ctblocks.editor.text.spelling import scalar_source
from ctblocks.editor.text.splicing import insert, put, remove, respell
from ctblocks.errors import InputError

Pair = tuple[str, str]
_LINES = ("connect",)


def pairs_in(line: object) -> list[Pair]:
    """No pair, for a line that is no connection."""
    try:
        return list(written_wires(line))
    except InputError:
        return []


def add_wire(text: str, source: str, target: str) -> str:
    """It goes on from the last line if that ends at its source."""
    lines = entries_at(text, _LINES)
    last = lines.get(len(lines) - 1)
    if (
        last
        and last.kind == "scalar"
        and pairs_in(last.value)
        and re.search(rf"[>→] *{re.escape(source)}$", last.value)
    ) and "." not in source:
        return respell(text, {last: f"{last.value} -> {target}"})
    return put(text, (*_LINES, len(lines)), scalar_source(f"{source} -> {target}"))


def remove_wires(text: str, unwanted: Callable[[str, str], bool]) -> str:
    """The other wires of a line keep their order, and the line keeps its comment."""
    for index, span in reversed(entries_at(text, _LINES).items()):
        pairs = pairs_in(span.resolved.value)
        if (kept := [pair for pair in pairs if not unwanted(*pair)]) == pairs:
            continue
        lines, place = _lines(kept), (*_LINES, index)
        for line in reversed(lines[1:]):
            text = insert(text, _LINES, index, _source(line, find(text, _LINES)))
        text = put(text, place, _source(lines[0], find(text, _LINES))) if lines else remove(text, place)
    return text


def _source(line: str, lines: Span | None) -> str:
    """Only between brackets does a comma need quotes."""
    is_safe = lines and not lines.flow and scalar_source(line.replace(",", "")) == line.replace(",", "")
    return line if is_safe else scalar_source(line)


def _lines(pairs: list[Pair]) -> list[str]:
    fans = [(source, [pair[1] for pair in group]) for source, group in itertools.groupby(pairs, lambda pair: pair[0])]
    chains: list[list[list[str]]] = []
    for targets, group in itertools.groupby(fans, lambda fan: fan[1]):
        sources = [fan[0] for fan in group]
        if chains and sources == [end.partition(".")[0] for end in chains[-1][-1]]:
            chains[-1].append(targets)
        else:
            chains.append([sources, targets])
    return [" -> ".join(map(", ".join, chain)) for chain in chains]
