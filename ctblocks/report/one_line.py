"""A power network as a one-line diagram in SVG.

Each bus is an upright bar in a column of its own. What joins two buses lies on a row between them, and what hangs on
one has a row beside it. A dot marks each connection, so a row that only passes a bar has none.
"""

from collections.abc import Mapping, Sequence
from html import escape
from typing import NamedTuple

from ctblocks.diagram import Block, Names, NetlistBlock
from ctblocks.diagram.ends import Wire

_INK, _RED, _GREY = "#1c2530", "#b00020", "#5a6572"
_ROW, _TOP, _MARGIN, _STUB, _LETTER = 64, 62, 14, 46, 6.8
_NAME, _CAPTION = 'font-size="12" font-weight="bold"', f'font-size="11" fill="{_GREY}"'

# About the point where each sits on its row
_SYMBOLS = {
    "source": '<circle r="14" fill="white"/><path d="M-8 0q4 -9 8 0t8 0"/>',
    "load": f'<path d="M-7 -7L9 0L-7 7z" fill="{_INK}"/>',
    "voltmeter": '<circle r="10" fill="white"/><path d="M-4 -4L0 5L4 -4"/>',
    "breaker": f'<rect x="-8" y="-8" width="16" height="16" fill="{_INK}"/>',
    "open breaker": '<rect x="-8" y="-8" width="16" height="16" fill="white"/>',
    "transformer": '<path d="M-20 0h40" stroke="white" stroke-width="4"/>'
    '<circle cx="-8" r="12"/><circle cx="8" r="12"/>',
    "short_circuit": f'<path d="M4 -13L-6 2h6L-4 13L7 -3H1z" fill="{_RED}" stroke="{_RED}"/>',
}


class _Item(NamedTuple):
    """It takes the half columns from `start` up to `stop` on its row."""

    name: str
    columns: list[int]
    start: int
    stop: int


def one_line_svg(blocks: Mapping[str, Block], wires: Sequence[Wire]) -> str:
    """Empty if there is no network."""
    network = {name: block for name, block in blocks.items() if isinstance(block, NetlistBlock)}
    buses = {name: own for name, block in network.items() if (own := block.given_names(Names.NODE))}
    return _Drawing(network, buses, wires).svg() if buses else ""


def _in_order(buses: Mapping[str, tuple[str, ...]], first: Sequence[str]) -> list[str]:
    """Depth first from a source, so that neighbours mostly stand side by side."""
    order: list[str] = []
    waiting = [*first, *(bus for own in buses.values() for bus in own)]
    while waiting:
        if (bus := waiting.pop(0)) not in order:
            order.append(bus)
            waiting[:0] = [other for own in buses.values() if bus in own for other in own]
    return order


class _Drawing:
    def __init__(
        self, blocks: Mapping[str, Block], buses: Mapping[str, tuple[str, ...]], wires: Sequence[Wire]
    ) -> None:
        self.blocks, self.wires = blocks, wires
        self.order = _in_order(buses, [buses[name][0] for name in buses if blocks[name].type == "source"])
        self.items = [self._item(name, [*map(self.order.index, own)]) for name, own in buses.items()]
        self.rows: dict[str, int] = {}
        # Neighbours' joins first, then what hangs on a bus, and long joins below all that they pass.
        for item in sorted(self.items, key=lambda each: (each.stop - each.start != 2, each.stop - each.start)):
            beside = [other for other in self.items if other.start < item.stop and item.start < other.stop]
            taken = {self.rows[other.name] for other in beside if other.name in self.rows}
            lowest = max(taken, default=-1) + 1
            self.rows[item.name] = lowest if item.stop - item.start > 2 else min({*range(lowest + 1)} - taken)
        self.x = [_MARGIN + self._room(-1)]
        for column in range(len(self.order)):
            self.x.append(self.x[-1] + self._room(column))

    def _item(self, name: str, columns: list[int]) -> _Item:
        if len(columns) > 1:
            return _Item(name, columns, 2 * min(columns), 2 * max(columns))
        start = 2 * columns[0] - (columns[0] == 0)
        return _Item(name, columns, start, start + 1)

    def _room(self, column: int) -> float:
        """The width to the right of a column: enough for the words of what lies there."""
        own = [item for item in self.items if item.start // 2 == column]
        widths = [
            _LETTER * max(len(item.name) * 1.1, len(self._caption(item.name)) * 0.9)
            + (34 if len(item.columns) > 1 else _STUB + 30)
            for item in own
        ]
        widths += [_LETTER * 1.1 * (len(item.name) + 12) + 20 for item in own if self.blocks[item.name].type == "line"]
        widths += [230 for item in own if self._faults_on(item.name)]
        return max([70, _LETTER * 1.1 * len(self.order[max(column, 0)]) + 20, *widths])

    def _caption(self, name: str) -> str:
        tripping = dict.fromkeys(wire.source.block for wire in self.wires if wire.target.block == name)
        return f"tripped by {', '.join(tripping)}" if tripping else getattr(self.blocks[name], "caption", str)()

    def _faults_on(self, line: str) -> list[str]:
        return [name for name, block in self.blocks.items() if line in block.given_names(Names.BLOCK)]

    def _y(self, name: str) -> float:
        return _TOP + _ROW * self.rows[name]

    def svg(self) -> str:
        parts = [*map(self._bus, range(len(self.order))), *map(self._element, self.items)]
        width, height = round(self.x[-1]), _TOP + _ROW * max(self.rows.values()) + 44
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" height="{height}" '
            f'font-family="sans-serif" role="img" aria-label="One-line diagram">\n'
            '<rect width="100%" height="100%" fill="white"/>\n' + "\n".join(parts) + "\n</svg>\n"
        )

    def _bus(self, column: int) -> str:
        x, levels = self.x[column], [self._y(item.name) for item in self.items if column in item.columns]
        top, bottom = min(levels) - 22, max(levels) + 22
        bar = f'<path d="M{x:.0f} {top}V{bottom}" stroke="{_INK}" stroke-width="4"/>'
        return bar + _text(x, top - 14, self.order[column], 'font-size="12" font-style="italic"')

    def _element(self, item: _Item) -> str:
        block, y, ends = self.blocks[item.name], self._y(item.name), [self.x[column] for column in item.columns]
        name, caption = item.name, self._caption(item.name)
        if len(ends) > 1:
            at = (self.x[min(item.columns)] + self.x[min(item.columns) + 1]) / 2
            far, faults = ends[1], self._faults_on(item.name)
            if block.type == "line":  # The room below it is for its faults.
                words = _text(at, y - 15, f"{name}, {caption}", _NAME)
            else:
                words = _text(at, y - 18, name, _NAME) + _text(at, y + 27, caption, _CAPTION)
            words += "".join(self._fault(each, ends[0], ends[1], y) for each in faults)
        else:
            side = -1 if item.start < 0 else 1
            far = at = ends[0] + side * _STUB
            anchor = "end" if side < 0 else "start"
            words = _text(at + side * 19, y + (-2 if caption else 4), name, _NAME, anchor)
            words += _text(at + side * 19, y + 12, caption, _CAPTION, anchor)
        starts_open = block.type == "breaker" and not getattr(block, "starts_closed", True)
        dots = "".join(f'<circle cx="{x:.0f}" cy="{y}" r="4.5" fill="{_INK}"/>' for x in ends)
        wire = f'<path d="M{ends[0]:.0f} {y}H{far:.0f}" stroke="{_INK}" stroke-width="1.5"/>'
        flipped = item.start < 0 and block.type == "load"
        return wire + dots + _symbol("open " * starts_open + block.type, at, y, flipped=flipped) + words

    def _fault(self, name: str, first: float, second: float, y: float) -> str:
        share = 0.06 + 0.88 * getattr(self.blocks[name], "at", 0.5)
        x, label = first + (second - first) * share, f"{name}: {self._caption(name)}"
        half, (left, right) = 0.45 * _LETTER * len(label) + 6, sorted((first, second))
        below = y + 27 + 12 * self._faults_on(self.blocks[name].given_names(Names.BLOCK)[0]).index(name)
        words = _text(min(max(x, left + half), right - half), below, label, f'font-size="11" fill="{_RED}"')
        return _symbol("short_circuit", x, y) + words


def _symbol(kind: str, x: float, y: float, *, flipped: bool = False) -> str:
    place = f"translate({x:.0f} {y:.0f})" + " scale(-1 1)" * flipped
    return f'<g transform="{place}" fill="none" stroke="{_INK}" stroke-width="1.5">{_SYMBOLS.get(kind, "")}</g>'


def _text(x: float, y: float, text: str, style: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" {style}>{escape(text)}</text>'
