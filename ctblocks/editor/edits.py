"""What can be done to blocks and wires. Each function gives the draft's text as it is afterwards."""

import itertools
import re
from collections.abc import Collection, Mapping

from ctblocks.diagram.block import BLOCKS, Names
from ctblocks.diagram.graph import require_free_name
from ctblocks.diagram.wiring import End
from ctblocks.editor import buses
from ctblocks.editor.draft import Draft, Link
from ctblocks.editor.palette import starting_values
from ctblocks.editor.text.anchors import copy_source
from ctblocks.editor.text.connections import add_wire, remove_wires
from ctblocks.editor.text.spans import Span, entries_at, find, spans_of
from ctblocks.editor.text.spelling import mapping_source, scalar_source
from ctblocks.editor.text.splicing import put, respell
from ctblocks.editor.values import clear, declared_path
from ctblocks.errors import InputError, suggest

Places = Mapping[str, tuple[float, float]]


def free_name(wanted: str, taken: Collection[str]) -> str:
    stem, used = re.sub(r"(?<=\D)\d+$", "", wanted)[:60], {name.lower() for name in taken}
    candidates = itertools.chain([wanted], (f"{stem}{number}" for number in itertools.count(2)))
    return next(name for name in candidates if name.lower() not in used)


def add_block(draft: Draft, kind: str) -> tuple[str, str]:
    """The text, and the new block's name."""
    if kind not in BLOCKS:
        raise InputError(f"unknown block type '{kind}'", suggest(kind, BLOCKS))
    name = free_name(kind, [*draft.entries, *draft.diagram.named])
    values = {"type": scalar_source(kind)} | starting_values(kind) | buses.own_buses(draft, BLOCKS[kind])
    # A relay is set to the line or the transformer that is there, if there is but one.
    for key in () if BLOCKS[kind].named_fields(Names.NODE) else BLOCKS[kind].named_fields(Names.BLOCK):
        if len(named := draft.of_type(key)) == 1:
            values[key] = scalar_source(named[0])
    return put(draft.text, ("blocks", name), mapping_source(values)), name


def duplicate(draft: Draft, names: Collection[str]) -> tuple[str, dict[str, str]]:
    """With the wires among them. Gives the text, and each copy's name."""
    text, copies = draft.text, dict[str, str]()
    for name, span in entries_at(text, ("blocks",)).items():
        if name in names:
            copies[name] = free_name(name, [*draft.entries, *draft.diagram.named, *copies.values()])
            text = put(text, ("blocks", copies[name]), copy_source(span.resolved))
    for link in draft.links:
        if all(end.block in copies for end in link):
            ends = zip(link, ("output", "input"), strict=True)
            text = add_wire(text, *(copies[end.block] + draft.written(end, way)[len(end.block) :] for end, way in ends))
    return text, copies


def delete(draft: Draft, names: Collection[str], links: Collection[str] = ()) -> str:
    """A block takes its wires, its expectations and its place with it. What was on a deleted bus gets its own."""
    parted = [each for each in buses.terminals_of(draft) if each.end in links or each.node in names]
    names = [name for name in names if name in draft.entries]

    def is_gone(reference: str) -> bool:
        return draft.owner(reference.strip().partition(".")[0]) in names

    text = buses.part(draft, draft.text, parted)
    text = remove_wires(text, lambda *pair: any(map(is_gone, pair)) or str(draft.link_of(*pair)) in links)
    if not entries_at(text, ("connect",)) and draft.links:
        text = clear(text, ("connect",))
    for figure in filter(is_gone, draft.section("expect")):
        text = clear(text, ("expect", figure))
    for section in ("inputs", "outputs"):
        for port, inner in draft.section(section).items():
            ends = [str(end).strip() for end in (inner if isinstance(inner, list) else str(inner).split(","))]
            if (kept := [end for end in ends if not is_gone(end)]) != ends:
                place = (section, port)
                text = put(text, place, scalar_source(", ".join(kept))) if kept else clear(text, place)
    for name in names:
        text = clear(clear(text, ("layout", name)), ("blocks", name))
    return text


def connect(draft: Draft, sources: list[End], targets: list[End]) -> str:
    """The first pair of these ports that fits. If none does, the first one's refusal is raised."""
    refusals = []
    for link in itertools.starmap(Link, itertools.product(sources, targets)):
        if (refusal := draft.refusal(link)) is None:
            return add_wire(draft.text, draft.written(link.source, "output"), draft.written(link.target, "input"))
        refusals.append(refusal)
    raise InputError(next(iter(refusals), "a wire goes from an output to an input, and this block has none"))


def rename(draft: Draft, old: str, new: str) -> str:
    """Wherever the file names the block."""
    require_free_name(new, [name for name in (*draft.entries, *draft.diagram.named) if name != old])

    def renamed(found: re.Match[str]) -> str:
        return new + found[0][len(old) :] if draft.owner(found[0]) == old else found[0]

    def scalars(*path: str) -> list[Span]:
        span = find(draft.text, path)
        return [each for each in span.walk() if each.kind == "scalar"] if span else []

    def keys(section: str) -> list[Span]:
        span = find(draft.text, (section,))
        return span.keys if span else []

    name = r"(?<![\w.$])(?<!\w-)\w+(?:-+\w+)*"
    swept = [*(key for key, _ in _sweep_entries(draft)), *scalars("sweep", "figures"), *scalars("sweep", "compare")]
    replaced = [key for key, value in _sweep_entries(draft) if "type" in value.entries()]
    ends = [each for key in ("connect", "inputs", "outputs") for each in scalars(key) if each not in keys(key)]
    values = {each: re.sub(name, renamed, each.value) for each in (*ends, *keys("expect"))}
    values |= {each: re.sub(rf"{name}(?=\.[^\W\d])", renamed, each.value) for each in swept}
    values |= {
        each: new for each in (*keys("blocks"), *keys("layout"), *replaced, *_references(draft)) if each.value == old
    }
    return respell(draft.text, {each: value for each, value in values.items() if value != each.value})


def _references(draft: Draft) -> list[Span]:
    """The parameters that name a block, as a relay names its line."""
    kinds = {name: entry.kind for name, entry in draft.entries.items() if entry.kind}
    paths = [("blocks", name, key) for name, kind in kinds.items() for key in kind.named_fields(Names.BLOCK)]
    return [span for path in paths if (span := find(draft.text, declared_path(draft.text, path)))]


def _sweep_entries(draft: Draft) -> list[tuple[Span, Span]]:
    """Its keys and their values, at every depth."""
    sweep = find(draft.text, ("sweep",))
    return [pair for each in (sweep.walk() if sweep else ()) for pair in zip(each.keys, each.items, strict=False)]


def place(text: str, places: Places) -> str:
    """Write those that are not already so, and forget the buses that are gone."""
    for name in entries_at(text, ("layout",)):
        if name not in places and buses.is_network_end(str(name)):
            text = clear(text, ("layout", name))
    sources = {name: f"[{round(x)}, {round(y)}]" for name, (x, y) in places.items()}
    if sources and find(text, ("layout",)) is None and not spans_of(text).flow:  # At once, as each put parses anew
        return put(text, ("layout",), "".join(f"\n  {scalar_source(name)}: {each}" for name, each in sources.items()))
    for name, source in sources.items():
        if (written := find(text, ("layout", name))) is None or copy_source(written) != source:
            text = put(text, ("layout", name), source)
    return text
