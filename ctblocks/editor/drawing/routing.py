"""Square paths for wires: round the blocks, and not along the wires of other signals."""

import itertools
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ctblocks.signal import Array

_TRACK, _STUB, _CLEARANCE = 9.0, 13.0, 8.0
_TRACKS_TRIED, _LANES_TRIED = 6, 24
# Costs, in pixels of wire
_THROUGH_BLOCK, _ALONG_WIRE, _CROSSING, _LANE = 5000.0, 400.0, 25.0, 60.0
_SHARED = 0.6  # The saving on each pixel along a branch of the same signal

Point = tuple[float, float]
Rectangle = tuple[float, float, float, float]


class Route(NamedTuple):
    """It turns at x = `leave`. With a `lane`, it runs at that height as far as x = `arrive`, and turns again."""

    leave: float
    lane: float | None = None
    arrive: float | None = None


@lru_cache(maxsize=16)
def routes_of(wires: tuple[tuple[Point, Point], ...], blocks: tuple[Rectangle, ...]) -> list[Route]:
    """`blocks` are (left, top, right, bottom). The short wires choose first."""
    obstacles = np.reshape(blocks, (-1, 4)) + _CLEARANCE * np.array([0.0, -1, 0, 1])
    laid, owners, routes = np.empty((0, 4)), list[Point](), {}
    for index in sorted(range(len(wires)), key=lambda at: abs(wires[at][1][0] - wires[at][0][0])):
        start, end = wires[index]
        kin = np.array([owner == start for owner in owners], dtype=bool)
        choices = _direct(start, end)
        costs = _costs(_segments(start, end, choices), obstacles, laid, kin)
        if costs.min(initial=np.inf) >= _ALONG_WIRE + abs(end[0] - start[0]):
            lanes = _by_lane(start, end, obstacles)
            costs = np.r_[costs, _LANE + _costs(_segments(start, end, lanes), obstacles, laid, kin)]
            choices = np.r_[choices, lanes]
        leave, lane, arrive = choices[best := int(costs.argmin())].tolist()
        routes[index] = Route(leave) if leave == arrive else Route(leave, lane, arrive)
        laid, owners = np.r_[laid, _segments(start, end, choices[best : best + 1])[0]], owners + [start] * 5
    return [routes[index] for index in range(len(wires))]


def corners(start: Point, end: Point, route: Route) -> list[Point]:
    lane, arrive = (end[1], route.leave) if route.lane is None or route.arrive is None else (route.lane, route.arrive)
    return [start, (route.leave, start[1]), (route.leave, lane), (arrive, lane), (arrive, end[1]), end]


def junctions(path: Sequence[Point], others: Iterable[Sequence[Point]]) -> list[Point]:
    """The corners of a path at which it parts from another with the same source."""
    kin = [other for other in others if other[0] == path[0]]
    stretches = [stretch for each in (path, *kin) for stretch in itertools.pairwise(each)]

    def ways_from(x: float, y: float) -> set[tuple[bool, ...]]:
        through = [(a, b) for a, b in stretches if (a[0] - x) * (b[0] - x) <= 0 and (a[1] - y) * (b[1] - y) <= 0]
        return {(a < x, a > x, b < y, b > y) for stretch in through for a, b in stretch if (a, b) != (x, y)}

    return [point for point in dict.fromkeys(path[1:-1]) if len(ways_from(*point)) > 2]


def _direct(start: Point, end: Point) -> Array:
    """Rows of (leave, lane, arrive), from the source on. Wires that turn down start at the other end, and so nest."""
    gap = end[0] - start[0]
    turns = start[0] + np.arange(_STUB, gap - _STUB + 1, max(_TRACK, gap / 150))
    turns = turns if turns.size or gap <= 0 else np.array([start[0] + gap / 2])
    return np.column_stack([turns, np.full(turns.size, end[1]), turns])


def _by_lane(start: Point, end: Point, obstacles: Array) -> Array:
    steps = _TRACK * np.arange(_TRACKS_TRIED)
    lanes = np.unique(np.r_[np.add.outer(obstacles[:, 1], -steps - 1), np.add.outer(obstacles[:, 3], steps + 1)])
    left, right = sorted((start[0], end[0]))
    between = obstacles[(obstacles[:, 0] < right) & (obstacles[:, 2] > left)]
    lanes = lanes[~((lanes[:, None] > between[:, 1]) & (lanes[:, None] < between[:, 3])).any(axis=1)]
    lanes = lanes[np.argsort(abs(2 * lanes - start[1] - end[1]))[:_LANES_TRIED]]
    grid = np.meshgrid(start[0] + _STUB + steps, lanes, end[0] - _STUB - steps, indexing="ij")
    choices = np.stack(grid, axis=-1).reshape(-1, 3)
    return choices[choices[:, 0] != choices[:, 2]]


def _segments(start: Point, end: Point, choices: Array) -> Array:
    """For each choice, five stretches as (left, top, right, bottom)."""
    leave, lane, arrive = choices.T
    xs = np.stack(np.broadcast_arrays(start[0], leave, leave, arrive, arrive, end[0]), axis=-1)
    ys = np.stack(np.broadcast_arrays(start[1], start[1], lane, lane, end[1], end[1]), axis=-1)
    ends = [pick(values[:, :-1], values[:, 1:]) for pick in (np.minimum, np.maximum) for values in (xs, ys)]
    return np.stack(ends, axis=-1)


def _costs(segments: Array, obstacles: Array, laid: Array, kin: np.ndarray) -> Array:
    """`kin` tells for each laid stretch whether it has the same source."""

    def overlaps(others: Array) -> tuple[Array, Array]:
        low = np.maximum(segments[:, :, None, :2], others[:, :2])
        shared = np.minimum(segments[:, :, None, 2:], others[:, 2:]) - low
        return shared[..., 0], shared[..., 1]

    across, down = overlaps(laid)
    along = np.where(np.minimum(across, down) > 1 - _TRACK, np.maximum(np.maximum(across, down), 0), 0)
    exact = np.minimum(across, down) == 0

    def near(stretches: Array, margin: float) -> Array:
        """How many blocks they come that close to, sideways."""
        wider = obstacles + margin * np.array([-1, 0, 1, 0])
        inside = (stretches[:, :, None, :2] < wider[:, 2:]) & (stretches[:, :, None, 2:] > wider[:, :2])
        return inside.all(axis=-1).sum(axis=(1, 2))

    return (
        _THROUGH_BLOCK * near(segments, 0)
        + _ALONG_WIRE * (2 * near(segments[:, 1::2], _STUB / 2) + near(segments[:, 1::2], _STUB - 1) / 2)
        + (segments[..., 2:] - segments[..., :2]).sum(axis=(1, 2))
        + _ALONG_WIRE * (along[..., ~kin] > 0).sum(axis=(1, 2))
        + _CROSSING * ((across == 0) & (down == 0))[..., ~kin].sum(axis=(1, 2))
        - _SHARED * (along * exact)[..., kin].max(axis=2, initial=0).sum(axis=1)
    )
