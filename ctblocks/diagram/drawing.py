"""A diagram as SVG: blocks in columns from the sources on, and wires that pass between them."""

from collections.abc import Mapping
from html import escape
from itertools import pairwise
from statistics import mean

from ctblocks.diagram.block import Block, NetlistBlock
from ctblocks.diagram.ends import End, Wire
from ctblocks.diagram.phases import Phases

_FILLS = {"continuous": "#dcecf7", "sampled": "#fdf0dc", "part": "#e4f2e8"}
_LETTER, _GAP, _PORT, _LANE, _MARGIN = 7.2, 56, 14, 12, 12

# A block's name, or a wire's source and a column that it passes through
Node = str | tuple[End, int]


def diagram_svg(blocks: Mapping[str, Block], wires: list[Wire]) -> str:
    """A three-phase wire is drawn thick. A netlist's blocks are left out unless they have a wire, or none has."""
    phases, wired = Phases(blocks, wires), {end.block for wire in wires for end in (wire.source, wire.target)}
    thick = [len(phases.ends(wire.source, "output")) > 1 for wire in phases.wires]
    wires = [Wire(_whole(wire.source), _whole(wire.target)) for wire in phases.wires]
    blocks = {
        name: each for name, each in blocks.items() if name in wired or not (wired and isinstance(each, NetlistBlock))
    }
    layout = _Layout(blocks, wires)
    parts = [*map(layout.wire, wires, thick), *map(layout.block, blocks)]
    width, height = round(layout.width), round(layout.height)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" height="{height}" '
        'font-family="sans-serif" role="img" aria-label="Block diagram">\n'
        '<defs><marker id="tip" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7.2" markerHeight="7.2" '
        'markerUnits="userSpaceOnUse" orient="auto">'
        '<path d="M0 0L8 4L0 8z" fill="#556"/></marker></defs>\n'
        '<rect width="100%" height="100%" fill="white"/>\n' + "\n".join(parts) + "\n</svg>\n"
    )


def _whole(end: End) -> End:
    return End(end.block, end.port.partition(".")[0])


def _columns(blocks: Mapping[str, Block], wires: list[Wire]) -> dict[str, int]:
    """Each block stands after its feeders, but for the wire that closes a loop."""
    columns: dict[str, int] = {}
    wires = [wire for wire in wires if not blocks[wire.target.block].inputs[wire.target.port].feedback]

    def place(name: str, path: frozenset[str]) -> int:
        if name not in columns:
            feeders = {wire.source.block for wire in wires if wire.target.block == name} - path - {name}
            columns[name] = max((place(feeder, path | {name}) + 1 for feeder in sorted(feeders)), default=0)
        return columns[name]

    for name in reversed(list(blocks)):
        place(name, frozenset())
    for name in blocks:
        if not any(wire.target.block == name for wire in wires):  # A source moves up to the first block it feeds.
            columns[name] = min(
                (columns[wire.target.block] - 1 for wire in wires if wire.source.block == name), default=0
            )
    return columns


class _Layout:
    def __init__(self, blocks: Mapping[str, Block], wires: list[Wire]) -> None:
        self.blocks, self.column = blocks, _columns(blocks, wires)
        ends = {("in", wire.target) for wire in wires} | {("out", wire.source) for wire in wires}
        self.ports = {
            (side, name): [port for port in ports if (side, End(name, port)) in ends]
            for name, block in blocks.items()
            for side, ports in (("in", block.inputs), ("out", block.outputs))
        }
        self.stacks: list[list[Node]] = [[] for _ in range(max(self.column.values(), default=0) + 1)]
        links = [link for wire in wires for link in pairwise(self._route(wire))]
        for node in dict.fromkeys([*blocks, *(node for link in links for node in link)]):
            self.stacks[self._column_of(node)].append(node)
        self.widths = [
            max((self._width(each) for each in stack if isinstance(each, str)), default=0) for stack in self.stacks
        ]
        self.top: dict[Node, float] = {}
        self._stack()
        # Each node moves to the mean height of its neighbours on one side, which undoes most crossings.
        for side in (0, 1, 0, 1, 0):
            for stack in self.stacks[:: 1 - 2 * side]:
                stack.sort(
                    key=lambda node: mean(
                        [self._middle(link[side]) for link in links if link[1 - side] == node] or [self._middle(node)]
                    )
                )
                self._stack()
        self.width = sum(self.widths) + _GAP * (len(self.widths) - 1) + 2 * _MARGIN + 24
        self.height = self._tallest() + 2 * _MARGIN + _LANE

    def _column_of(self, node: Node) -> int:
        return self.column[node] if isinstance(node, str) else node[1]

    def _route(self, wire: Wire) -> list[Node]:
        passed = range(self.column[wire.source.block] + 1, self.column[wire.target.block])
        return [wire.source.block, *((wire.source, column) for column in passed), wire.target.block]

    def _labels(self, side: str, name: str) -> list[str]:
        """A lone main port needs none."""
        used, declared = self.ports[side, name], self.blocks[name].inputs if side == "in" else self.blocks[name].outputs
        return [] if used == list(declared)[:1] else used

    def _width(self, name: str) -> float:
        labels = sum(max(map(len, self._labels(side, name)), default=0) for side in ("in", "out"))
        return _LETTER * max(len(name) * 1.1, len(self.blocks[name].type) * 0.9, 0.85 * labels + 1) + 20

    def _height(self, node: Node) -> float:
        return 40 + _PORT * max(len(self._labels(side, node)) for side in ("in", "out")) if isinstance(node, str) else 0

    def _middle(self, node: Node) -> float:
        return self.top[node] + self._height(node) / 2

    def _tallest(self) -> float:
        return max(sum(self._height(node) + _LANE for node in stack) for stack in self.stacks)

    def _stack(self) -> None:
        tallest = self._tallest()
        for stack in self.stacks:
            y = _MARGIN + (tallest - sum(self._height(node) + _LANE for node in stack)) / 2
            for node in stack:
                self.top[node], y = y, y + self._height(node) + _LANE

    def _left(self, column: int) -> float:
        return _MARGIN + 12 + sum(self.widths[:column]) + _GAP * column

    def _port_height(self, side: str, end: End) -> float:
        labels = self._labels(side, end.block)
        return self.top[end.block] + (43 + _PORT * labels.index(end.port) if labels else 20)

    def block(self, name: str) -> str:
        left, width, top = self._left(self.column[name]), self.widths[self.column[name]], self.top[name]
        fill, middle = _FILLS[self.blocks[name].family()], left + width / 2
        parts = [
            f'<rect x="{left:.0f}" y="{top:.0f}" width="{width:.0f}" height="{self._height(name):.0f}" rx="5" '
            f'fill="{fill}" stroke="#556"/>',
            _text(middle, top + 17, name, 'font-size="13" font-weight="bold" text-anchor="middle"'),
            _text(middle, top + 31, self.blocks[name].type, 'font-size="11" fill="#556" text-anchor="middle"'),
        ]
        for side, x, anchor in (("in", left + 4, "start"), ("out", left + width - 4, "end")):
            for port in self._labels(side, name):
                y = self._port_height(side, End(name, port)) + 3
                parts.append(_text(x, y, port, f'font-size="10" text-anchor="{anchor}"'))
        return "\n".join(parts)

    def wire(self, wire: Wire, thick: bool) -> str:
        first, last = self.column[wire.source.block], self.column[wire.target.block]
        x, y = self._left(first) + self.widths[first], self._port_height("out", wire.source)
        path, arrival = f"M{x:.0f} {y:.0f}", self._port_height("in", wire.target)
        if last <= first:
            path += f"h14V{self.height - _MARGIN:.0f}H{self._left(last) - 16:.0f}V{arrival:.0f}h16"
        for column in range(first + 1, last + 1):
            level = arrival if column == last else self.top[wire.source, column]
            path += f"c{_GAP / 2} 0 {_GAP / 2 - 8} {level - y:.0f} {_GAP - 8} {level - y:.0f}h8"
            path, y = path + f"h{self.widths[column]:.0f}" * (column < last), level
        dashes = ' stroke-dasharray="4 3"' * (self.blocks[wire.source.block].family() == "part")
        width = 2.8 if thick else 1.2
        return f'<path d="{path}" fill="none" stroke="#556" stroke-width="{width}" marker-end="url(#tip)"{dashes}/>'


def _text(x: float, y: float, text: str, style: str) -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(text)}</text>'
