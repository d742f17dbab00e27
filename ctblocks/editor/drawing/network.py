"""A network's buses as bars, with each block's terminals on the side that faces its bus."""

from collections.abc import Iterator, Mapping

from ctblocks.editor.buses import Terminal
from ctblocks.editor.drawing.layout import Place
from ctblocks.editor.drawing.nodes import Edge, Handle, Node


def add_network(nodes: dict[str, Node], terminals: list[Terminal], given: Mapping[str, Place]) -> Iterator[Edge]:
    """Add the buses and the terminals to `nodes`. The edges come in order from the first source on."""
    by_block = {each.block: [other for other in terminals if other.block == each.block] for each in terminals}
    steps = _steps(nodes, by_block)
    order = sorted(by_block, key=lambda name: (by_block[name][0].is_on_block, steps[name], -len(by_block[name])))
    for name in order:
        node, own = nodes[name], by_block[name]
        # Where the user has placed them decides. Otherwise the network unfolds from its first source.
        placed = all(each in given for each in (name, *(terminal.node for terminal in own)))
        across = {key: place[0] for key, place in given.items()} if placed else steps
        ranked = sorted(own, key=lambda each: across.get(each.node or name, 0))
        on_left = ranked[:1] if own[1:] or across.get(own[0].node or name, 0) < across[name] else []
        sides = on_left, [each for each in ranked if each not in on_left]
        for handles, side in zip((node.left, node.right), sides, strict=True):
            handles[:0] = [_handle(each, own) for each in side] or [Handle(" ", style="none")]
        for terminal in (each for each in ranked if each.node and (each.node in nodes or not each.is_on_block)):
            yield _edge(nodes, terminal, is_on_left=terminal in on_left)


def _handle(terminal: Terminal, own: list[Terminal]) -> Handle:
    label = "on" if terminal.is_on_block else f"bus {own.index(terminal) + 1}" if own[1:] else "bus"
    return Handle(terminal.end, label, "Drag to a bus, or to another block's terminal", "terminal")


def _edge(nodes: dict[str, Node], terminal: Terminal, *, is_on_left: bool) -> Edge:
    name = str(terminal.node)
    other = nodes.setdefault(name, Node(name, "bus", str(terminal.name), family="Network"))
    handle = Handle(f"{name}.@{terminal.end}", terminal.block * terminal.is_on_block, style="terminal")
    (other.right if is_on_left else other.left).append(handle)
    ends = [(name, handle.end), (terminal.block, terminal.end)][:: 1 if is_on_left else -1]
    return Edge(terminal.end, *ends[0], *ends[1], "on" if terminal.is_on_block else "bus")


def _steps(nodes: Mapping[str, Node], by_block: Mapping[str, list[Terminal]]) -> dict[str, float]:
    """How far each block and bus is from the first source of its island."""
    pairs = [(name, each.node) for name, own in by_block.items() for each in own if each.node]
    steps: dict[str, float] = {}
    for first in sorted(by_block, key=lambda name: nodes[name].kind != "source"):
        reached = [] if first in steps else [first]
        steps.setdefault(first, 0)
        for name in reached:
            for other in (pair[pair[0] == name] for pair in pairs if name in pair):
                if other not in steps:
                    steps[other] = steps[name] + 1
                    reached.append(other)
    return steps
