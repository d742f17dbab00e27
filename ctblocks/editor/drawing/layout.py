"""Places for boxes that have none: from left to right along the wires, and so that most wires are straight."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

GAP_ACROSS, GAP_DOWN, _BESIDE_BUS, _SIGNAL = 48, 22, 30, 10
_BEND, _BENT_CHAIN, _GROWTH, _BLOCKED = 50.0, 300.0, 1.5, 70.0  # Costs, in pixels of vertical wire
_UPWARD = 2  # Growing upward costs more, so that the first chain stays near the top.
_PASSES = 4

Place = tuple[float, float]


class Box(NamedTuple):
    name: str
    width: float
    height: float
    is_bus: bool = False


class Join(NamedTuple):
    """From the right of one box to the left of another, each at a depth below its top."""

    source: str
    source_depth: float
    target: str
    target_depth: float


def lay_out(boxes: tuple[Box, ...], joins: tuple[Join, ...], given: Mapping[str, Place]) -> dict[str, Place]:
    """The `given` places stay, unless they overlap. A box without one goes beside what it is wired to."""
    sizes, places = {box.name: box for box in boxes}, {box.name: given[box.name] for box in boxes if box.name in given}
    if not places:
        return dict(_arranged(boxes, joins))
    places = _parted(sizes, places)
    while len(places) < len(sizes):
        name = _next_to_place(sizes, joins, places)
        after = [_right(sizes, places, each.source) for each in joins if each.target == name and each.source in places]
        before = [places[each.target][0] for each in joins if each.source == name and each.target in places]
        leftmost = min(x for x, _ in places.values())
        x = max(after) + GAP_ACROSS if after else min(before) - GAP_ACROSS - sizes[name].width if before else leftmost
        places[name] = x, _best_height(sizes[name], x, sizes, joins, places)
    return places


def free_place(box: Box, near: Place, boxes: tuple[Box, ...], places: Mapping[str, Place]) -> Place:
    """The nearest one above or below that overlaps nothing."""
    sizes = {each.name: each for each in boxes}
    return near[0], min(_free_heights(box, near[0], [near[1]], sizes, places), key=lambda y: abs(y - near[1] - 1))


def _parted(sizes: Mapping[str, Box], given: Mapping[str, Place]) -> dict[str, Place]:
    """A box that has grown pushes those below it down."""
    places: dict[str, Place] = {}
    for name, (x, y) in sorted(given.items(), key=lambda item: item[1][1]):
        for other, (left, top) in sorted(places.items(), key=lambda item: item[1][1]):
            is_beside = x < left + sizes[other].width and left < x + sizes[name].width
            if is_beside and y < top + sizes[other].height and top < y + sizes[name].height:
                y = top + sizes[other].height + GAP_DOWN
        places[name] = x, y
    return places


@lru_cache(maxsize=64)
def _arranged(boxes: tuple[Box, ...], joins: tuple[Join, ...]) -> dict[str, Place]:
    sizes, lefts = {box.name: box for box in boxes}, _lefts(boxes, joins)
    places: dict[str, Place] = {}
    while len(places) < len(sizes):
        name = _next_to_place(sizes, joins, places)
        places[name] = lefts[name], _best_height(sizes[name], lefts[name], sizes, joins, places)
    for name in list(places) * _PASSES:
        del places[name]
        places[name] = lefts[name], _best_height(sizes[name], lefts[name], sizes, joins, places)
    top = min((y for _, y in places.values()), default=0)
    return {name: (x, y - top) for name, (x, y) in places.items()}


def _lefts(boxes: tuple[Box, ...], joins: tuple[Join, ...]) -> dict[str, float]:
    """Each box stands after its feeders, but for the wire that closes a loop. The earlier wires count first."""
    widths = {box.name: box.width for box in boxes}
    feeders: dict[str, set[str]] = {name: set() for name in widths}
    upstream = {name: {name} for name in widths}
    for join in joins:
        if join.target not in upstream[join.source]:
            feeders[join.target].add(join.source)
            for above in [each for each in upstream.values() if join.target in each]:
                above |= upstream[join.source]
    gaps, bars = {name: _gap_after(name, joins) for name in widths}, {box.name for box in boxes if box.is_bus}

    def distance(source: str, target: str) -> float:
        beside_bus = _BESIDE_BUS + _SIGNAL * (sum(join.source == source for join in joins) - 1) * (source in bars)
        return widths[source] + (beside_bus if bars & {source, target} else gaps[source])

    order, lefts = sorted(widths, key=lambda name: len(upstream[name])), dict[str, float]()
    for name in order:
        lefts[name] = max((lefts[each] + distance(each, name) for each in feeders[name]), default=0)
    # A box that feeds more than it is fed by moves up to the first that it feeds, which shortens the wires.
    for name in reversed(order):
        fed = [lefts[each] - distance(name, each) for each in widths if name in feeders[each]]
        if len(fed) > len(feeders[name]) and not bars & feeders[name]:
            lefts[name] = min(fed)
    return lefts


def _gap_after(name: str, joins: tuple[Join, ...]) -> float:
    """Two signals fit side by side in the usual one."""
    fed = {join.target for join in joins if join.source == name}
    return GAP_ACROSS + _SIGNAL * max(len({join[:2] for join in joins if join.target in fed}) - 2, 0)


def _right(sizes: Mapping[str, Box], places: Mapping[str, Place], name: str) -> float:
    return places[name][0] + sizes[name].width


def _next_to_place(sizes: Mapping[str, Box], joins: tuple[Join, ...], places: Mapping[str, Place]) -> str:
    """In the order of the wires, as a file's first line is mostly its main chain."""
    touching = (
        name
        for join in joins
        for name, other in ((join.source, join.target), (join.target, join.source))
        if name not in places and (other in places or not places)
    )
    return next(touching, None) or next(name for name in sizes if name not in places)


def _free_heights(
    box: Box, x: float, wanted: list[float], sizes: Mapping[str, Box], places: Mapping[str, Place]
) -> list[float]:
    reach = _BESIDE_BUS - 1
    beside = [
        name
        for name, (left, _) in places.items()
        if left - reach < x + box.width and x < _right(sizes, places, name) + reach
    ]
    taken = [
        (places[name][1] - GAP_DOWN - box.height, places[name][1] + sizes[name].height + GAP_DOWN) for name in beside
    ]
    heights = [*wanted, *(bottom for _, bottom in taken), *(top for top, _ in taken)]
    return [y for y in heights if not any(top < y < bottom for top, bottom in taken)]


class _Pull(NamedTuple):
    """A wire of a box that is being placed: the box's height at which it is straight, and the cost if it is not."""

    straight: float
    bend: float
    depth: float
    span: tuple[float, float]


def _pulls(
    box: Box, x: float, sizes: Mapping[str, Box], joins: tuple[Join, ...], places: Mapping[str, Place]
) -> Iterator[_Pull]:
    """A wire that is the first of both its ends belongs to a chain, which is kept in a row."""
    for at, join in enumerate(joins):
        is_first = not any(each.source == join.source or each.target == join.target for each in joins[:at])
        bend, drop = _BENT_CHAIN if is_first else _BEND, join.source_depth - join.target_depth
        if join.target == box.name and join.source in places:
            yield _Pull(places[join.source][1] + drop, bend, join.target_depth, (_right(sizes, places, join.source), x))
        if join.source == box.name and join.target in places:
            yield _Pull(places[join.target][1] - drop, bend, join.source_depth, (x + box.width, places[join.target][0]))


def _best_height(
    box: Box, x: float, sizes: Mapping[str, Box], joins: tuple[Join, ...], places: Mapping[str, Place]
) -> float:
    if not places:
        return 0.0
    wires = list(_pulls(box, x, sizes, joins, places))
    top, bottom = min(y for _, y in places.values()), max(y + sizes[name].height for name, (_, y) in places.items())

    def is_blocked(level: float, start: float, end: float) -> bool:
        spans = ((left, y, sizes[name]) for name, (left, y) in places.items())
        return any(left < end and start < left + size.width and y < level < y + size.height for left, y, size in spans)

    def cost(y: float) -> float:
        growth = _UPWARD * max(top - y, 0) + max(y + box.height - bottom, 0)
        return _GROWTH * growth + sum(
            abs(y - each.straight)
            + each.bend * (y != each.straight)
            + _BLOCKED * is_blocked(y + each.depth, *each.span)
            for each in wires
        )

    wanted = [each.straight for each in wires] + [top, bottom - box.height] * bool(wires)
    return min(_free_heights(box, x, wanted or [bottom + GAP_DOWN], sizes, places), key=cost)
