"""A network's buses. They exist only as names in the blocks' parameters, so to join two blocks is to set one."""

import itertools
from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple, get_origin

from ctblocks.diagram.block import Block, Names, NetlistBlock
from ctblocks.editor.draft import Draft
from ctblocks.editor.text.spelling import scalar_source
from ctblocks.editor.text.splicing import put
from ctblocks.editor.values import clear, declared_path
from ctblocks.errors import InputError
from ctblocks.inputs.yaml_file import KeyPath


class Terminal(NamedTuple):
    """A parameter that names a bus or, if it `is_on_block`, another block of the network, as a fault's line."""

    path: KeyPath
    name: str | None
    is_on_block: bool = False

    @property
    def block(self) -> str:
        return str(self.path[1])

    @property
    def end(self) -> str:
        """Its handle on the canvas. No port has an @ in its name."""
        return f"{self.block}.@{'.'.join(map(str, self.path[2:]))}"

    @property
    def node(self) -> str | None:
        """What it leads to on the canvas. No block has a space in its name."""
        return self.name if self.is_on_block or self.name is None else bus_node(self.name)


def bus_node(bus: str) -> str:
    return f"bus {bus}"


def terminals_of(draft: Draft) -> list[Terminal]:
    return [terminal for name in draft.entries for terminal in _terminals(draft, name)]


def bus_names(draft: Draft) -> list[str]:
    return list(dict.fromkeys(each.name for each in terminals_of(draft) if each.name and not each.is_on_block))


def own_buses(draft: Draft, kind: type[Block]) -> dict[str, str]:
    """For a new block: buses that nothing else is on."""
    names = _unused(bus_names(draft))
    return {
        key: f"[{next(names)}, {next(names)}]" if _takes_two(kind, key) else next(names)
        for key in kind.named_fields(Names.NODE)
    }


def is_network_end(end: str) -> bool:
    return ".@" in end or end.startswith(bus_node(""))


def join(draft: Draft, *ends: str) -> str:
    """Each end is a terminal, a bus or a block. The one that is on a bus of its own moves to the other's."""
    terminals = [each for each in terminals_of(draft) if not each.is_on_block]
    users = Counter(each.name for each in terminals if each.name)

    def meant(end: str) -> Terminal:
        if end.startswith(bus_node("")):
            return Terminal((), end.removeprefix(bus_node("")).partition(".@")[0])
        if not (own := [each for each in terminals if end in (each.end, each.block)]):
            raise InputError(f"'{end}' is not on a bus", "Join a bus to the square terminal of a network block")
        return min(own, key=lambda each: users[each.name or ""])

    moving, staying = sorted(map(meant, reversed(ends)), key=lambda each: (not each.path, users[each.name or ""]))
    if not moving.path:
        raise InputError("two buses cannot be joined directly", "Put a breaker or a line between them")
    if staying.path and staying.block == moving.block:
        raise InputError(f"both ends of '{moving.block}' would be on one bus", "Join it to another block")
    bus = staying.name or next(_unused(users))
    text = _named(draft.text, moving, bus)
    return text if staying.name else _named(text, staying, bus)


def part(draft: Draft, text: str, terminals: Collection[Terminal]) -> str:
    """Put each on a bus of its own."""
    for terminal, bus in zip(terminals, _unused(bus_names(draft)), strict=False):
        text = clear(text, terminal.path) if terminal.is_on_block else _named(text, terminal, bus)
    return text


def rename_bus(draft: Draft, old: str, new: str) -> str:
    if not new or new in bus_names(draft):
        raise InputError(f"there is already a bus named '{new}'" if new else "a bus needs a name", "Choose another")
    text = draft.text
    for terminal in (each for each in terminals_of(draft) if each.node == bus_node(old)):
        text = put(text, declared_path(text, terminal.path), scalar_source(new))
    return text


def _named(text: str, terminal: Terminal, bus: str) -> str:
    return put(text, terminal.path, scalar_source(bus))


def _unused(taken: Collection[str | None]) -> Iterator[str]:
    return (name for number in itertools.count(1) if (name := f"bus{number}") not in taken)


def _takes_two(kind: type[Block], key: str) -> bool:
    return get_origin(kind.model_fields[key].annotation) is tuple


def _terminals(draft: Draft, name: str) -> Iterator[Terminal]:
    entry, path = draft.entries[name], ("blocks", name)
    if name in draft.diagram.groups:
        inner = [block for label, block in draft.diagram.blocks.items() if draft.owner(label) == name]
        used = {bus for block in inner for bus in block.given_names(Names.NODE)}
        for key, value in (entry.keys.get("parameters") or {}).items():
            yield from (each for each in _at((*path, "parameters", key), value) if each.name in used)
    elif entry.kind and issubclass(entry.kind, NetlistBlock):
        on_blocks = [key for key in entry.kind.named_fields(Names.BLOCK) if entry.keys.get(key)]
        yield from (Terminal((*path, key), str(entry.keys[key]), True) for key in on_blocks)
        for key in entry.kind.named_fields(Names.NODE):
            if (value := entry.keys.get(key)) is not None or not (on_blocks or _takes_two(entry.kind, key)):
                yield from _at((*path, key), value)


def _at(path: KeyPath, value: object) -> list[Terminal]:
    if isinstance(value, list):
        return [Terminal((*path, index), str(each)) for index, each in enumerate(value[:2])]
    return [Terminal(path, None if value is None else str(value))]
