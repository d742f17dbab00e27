"""All that the canvas shows of a draft."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace

from ctblocks.diagram.scenario import layout_of
from ctblocks.diagram.wiring import End
from ctblocks.editor.buses import terminals_of
from ctblocks.editor.draft import Draft, Link
from ctblocks.editor.drawing.layout import Join, Place, lay_out
from ctblocks.editor.drawing.network import add_network
from ctblocks.editor.drawing.nodes import Edge, Node, Side, block_node, port_of
from ctblocks.editor.drawing.routing import Point, corners, junctions, routes_of
from ctblocks.editor.forms import words_of
from ctblocks.errors import InputError
from ctblocks.signal import LOGIC

_FARTHEST = 1e6
_MAGNET = 7  # A block that is let go within this many pixels of a straight wire makes it straight.


class Scene:
    """`phased` are the blocks whose single phases are shown."""

    def __init__(self, draft: Draft, phased: Collection[str] = ()) -> None:
        given: dict[str, Place] = {}
        with suppress(InputError):  # It is among the draft's problems.
            given = {name: place for name, place in layout_of(draft.keys).items() if max(map(abs, place)) < _FARTHEST}
        self.nodes = {name: block_node(draft, name, with_phases=name in phased) for name in draft.entries}
        for problem in reversed(draft.problems):
            if problem.block in self.nodes and not problem.unfed:
                self.nodes[problem.block].problem = words_of(problem.error)
        self.edges = list(add_network(self.nodes, terminals_of(draft), given))
        self._add_ports(draft, "input")
        for link in dict.fromkeys(draft.links):
            self._add_link(draft, link)
        self._add_ports(draft, "output")
        for node in self.nodes.values():
            node.measure()
        for name, place in lay_out(tuple(node.box for node in self.nodes.values()), self._joins(), given).items():
            self.nodes[name].x, self.nodes[name].y = place

    @property
    def places(self) -> dict[str, Place]:
        return {name: (node.x, node.y) for name, node in self.nodes.items()}

    def moved(self, places: Mapping[str, Place]) -> dict[str, Place]:
        """Every node's place, once these have been dragged."""
        result = self.places | {name: place for name, place in places.items() if name in self.nodes}
        misses = [
            (result[join.source][1] + join.source_depth - result[join.target][1] - join.target_depth)
            * (1 if join.target in places else -1)
            for join in self._joins()
            if (join.source in places) != (join.target in places)
        ]
        shift = min((miss for miss in misses if abs(miss) <= _MAGNET), key=abs, default=0)
        return {name: (x, y + shift * (name in places)) for name, (x, y) in result.items()}

    def route(self) -> None:
        ends = tuple(
            (self._point(each.source, "right", each.source_end), self._point(each.target, "left", each.target_end))
            for each in self.edges
        )
        blocks = tuple((each.x, each.y, each.x + each.width, each.y + each.height) for each in self.nodes.values())
        for edge, (start, end), route in zip(self.edges, ends, routes_of(ends, blocks), strict=True):
            edge.corners = tuple(corners(start, end, route))
        for edge in self.edges:
            edge.junctions = tuple(junctions(edge.corners, (each.corners for each in self.edges)))

    def _add_link(self, draft: Draft, link: Link) -> None:
        if not ((source := draft.owner(link.source.block)) and (target := draft.owner(link.target.block))):
            return
        edge, strands = (
            Edge(str(link), source, str(link.source), target, str(link.target)),
            draft.strands(str(link.source)),
        )
        edge.problem = next((words_of(each.error) for each in draft.problems if each.link == link), "")
        edge.is_feedback = any(
            wire.source in strands and draft.owner(wire.target.block) == target for wire in draft.wiring.feedback
        )
        is_logic = any(draft.wiring.kinds.get(each) == LOGIC for each in strands)
        is_part = self.nodes[source].handle("right", edge.source_end).style == "part"
        edge.style = "part" if is_part else "logic" if is_logic else "set" if strands[1:] else "signal"
        self._add(edge)

    def _add(self, edge: Edge) -> None:
        self.nodes[edge.source].handle("right", edge.source_end)
        node, handle = self.nodes[edge.target], self.nodes[edge.target].handle("left", edge.target_end)
        # Wires that merged before a port would look like one signal, so each gets a row of its own.
        if earlier := sum(port_of(each.target_end) == handle.end for each in self.edges):
            edge.target_end = f"{handle.end}#{earlier + 1}"
            node.left.insert(
                node.left.index(handle) + earlier,
                replace(handle, end=edge.target_end, label=f"{handle.label} {earlier + 1}"),
            )
        self.edges.append(edge)

    def _add_ports(self, draft: Draft, direction: str) -> None:
        """Those of a scenario that is a subsystem."""
        for port, inner in draft.section(f"{direction}s").items():
            name = f"{direction} {port}"
            self.nodes[name] = Node(name, "port", port)
            for written in inner if isinstance(inner, list) else str(inner).split(","):
                end: End = draft.end_of(str(written).strip(), direction)
                if block := draft.owner(end.block):
                    ends = [(name, name), (block, str(end))][:: 1 if direction == "input" else -1]
                    self._add(Edge(f"{ends[0][1]} -> {ends[1][1]}", *ends[0], *ends[1]))

    def _joins(self) -> tuple[Join, ...]:
        return tuple(
            Join(
                each.source,
                self.nodes[each.source].handle("right", each.source_end).depth,
                each.target,
                self.nodes[each.target].handle("left", each.target_end).depth,
            )
            for each in self.edges
            if not each.is_feedback
        )

    def _point(self, name: str, side: Side, end: str) -> Point:
        node = self.nodes[name]
        return node.x + node.width * (side == "right"), node.y + node.handle(side, end).depth
