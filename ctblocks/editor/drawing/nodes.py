"""A block as the canvas draws it: its size, its ports, and a line about its main value."""

from dataclasses import dataclass, field
from typing import Literal

from ctblocks.diagram.block import PHASES, Port
from ctblocks.diagram.wiring import End
from ctblocks.editor.draft import Draft, Entry
from ctblocks.editor.drawing.layout import Box
from ctblocks.editor.drawing.routing import Point
from ctblocks.editor.palette import family_of
from ctblocks.editor.text.spelling import shown
from ctblocks.studies.catalog import carries

# Pixels, as in canvas.css. A letter's width is a generous mean, for a name and for small print.
_HEAD, _ROW, _FOOT, _PADDING, _NARROWEST = 34, 16, 20, 20, 104
_NAME_LETTER, _LETTER, _LONGEST_WITH_KEY, _LONGEST_SUMMARY = 9.0, 6.4, 17, 22

Side = Literal["left", "right"]


@dataclass
class Handle:
    """`end` is the port, as in `ct.flux`. `depth` is how far below the node's top it lies."""

    end: str
    label: str = ""
    help: str = ""
    style: Literal["signal", "part", "unfed", "terminal", "none"] = "signal"
    depth: float = 0.0


@dataclass
class Edge:
    """From a handle on the right of `source` to one on the left of `target`, through `corners`."""

    name: str
    source: str
    source_end: str
    target: str
    target_end: str
    style: Literal["signal", "set", "logic", "part", "bus", "on"] = "signal"
    problem: str = ""
    is_feedback: bool = False
    corners: tuple[Point, ...] = ()
    junctions: tuple[Point, ...] = ()


@dataclass
class Node:
    """`phases` is None for a block with no three-phase port, and otherwise whether the single phases are shown."""

    name: str
    role: Literal["block", "port", "bus"]
    title: str
    kind: str = ""
    family: str = ""
    summary: str = ""
    problem: str = ""
    phases: bool | None = None
    left: list[Handle] = field(default_factory=list)
    right: list[Handle] = field(default_factory=list)
    width: float = 0.0
    height: float = 0.0
    x: float = 0.0
    y: float = 0.0

    @property
    def box(self) -> Box:
        return Box(self.name, self.width, self.height, self.role == "bus")

    def handle(self, side: Side, end: str) -> Handle:
        """One that a wire names and the block lacks is added, so that the wire can be seen and deleted."""
        handles = self.left if side == "left" else self.right
        if not any(each.end == end for each in handles):
            handles.append(Handle(end, end.removeprefix(self.name)[1:]))
        return next(each for each in handles if each.end == end)

    def measure(self) -> None:
        rows = max(len(self.left), len(self.right), 1)
        for side in (self.left, self.right):
            for row, handle in enumerate(side):
                handle.depth = 12 if self.role == "port" else _HEAD + _ROW * (row + 0.5)
        if self.role == "port":
            self.width, self.height = round(1.15 * _LETTER * len(self.title)) + _PADDING + 6, 24
        elif self.role == "bus":
            self.width, self.height = max(2 * round(0.6 * _LETTER * len(self.title)), 24), _HEAD + _ROW * rows + 8
        else:
            rows_across = zip([*self.left, *[Handle("")] * rows], [*self.right, *[Handle("")] * rows], strict=False)
            labels = max(len(left.label) + len(right.label) + 2 for left, right in rows_across)
            small = _LETTER * max(len(self.kind), len(self.summary), labels)
            # In steps, so that a value with another digit seldom moves its neighbours
            self.width = 8 * -(-max(_NARROWEST, _PADDING + max(_NAME_LETTER * len(self.title), small)) // 8)
            self.height = _HEAD + _ROW * rows + (_FOOT if self.summary else 4)


def port_of(end: str) -> str:
    """An input has a handle for each of its wires: `scope.signals`, `scope.signals#2` and so on."""
    return end.partition("#")[0]


def block_node(draft: Draft, name: str, *, with_phases: bool = False) -> Node:
    """A set's single phase shows only `with_phases`, or if it has a wire."""
    entry = draft.entries[name]
    node = Node(name, "block", name, shown(entry.keys.get("type")), family_of(entry.kind), _summary(entry))
    unfed = {problem.unfed for problem in draft.problems}
    for side, (direction, handles) in enumerate((("input", node.left), ("output", node.right))):
        ports, ends = draft.ports(name, direction), [link.source if side else link.target for link in draft.links]
        wired = {end.port for end in ends if end.block == name}
        singles = {phase for port in ports.values() if isinstance(port, Port) for phase in port.phases}
        for label, port in ((label, port) for label, port in ports.items() if label not in singles):
            ends = port if isinstance(port, list) else [End(name, label)]
            declared: Port = draft.ports(ends[0].block, direction)[ends[0].port.partition(".")[0]]
            handle = Handle(f"{name}.{label}", label, f"{declared.help}: {carries(declared)}")
            handle.style = "unfed" if not side and unfed & {*ends} else "part" if declared.part else "signal"
            handles.append(handle)
            phases = getattr(port, "phases", ())
            if not phases and side and len(draft.strands(handle.end)) > 1:
                phases = tuple(f"{label}.{phase}" for phase in PHASES)
            node.phases = with_phases if phases else node.phases
            handles += [
                Handle(f"{name}.{each}", each, f"One phase of {label}")
                for each in phases
                if with_phases or each in wired
            ]
    return node


def _summary(entry: Entry) -> str:
    """The first value that fits, the required ones first. A long name goes without its key."""
    if caption := entry.block and getattr(entry.block, "caption", str)():
        return caption
    declared, named = (entry.kind.model_fields, entry.kind.named_fields()) if entry.kind else ({}, ())
    for key in sorted(entry.keys, key=lambda key: not (key in declared and declared[key].is_required())):
        value = entry.keys[key]
        if isinstance(value, dict):
            value = f"{value['base']}*" if "base" in value else value.get("ratio")
        text = shown(value)
        text = text if text[:1].isalpha() and len(f"{key} {text}") > _LONGEST_WITH_KEY else f"{key} {text}"
        if key not in ("type", *named) and isinstance(value, str | int | float) and len(text) <= _LONGEST_SUMMARY:
            return text
    return ""
