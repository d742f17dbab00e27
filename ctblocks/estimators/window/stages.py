"""The prior for a fault, a load or a motor's start: stages between events, joined without a jump.

In each stage the current is a sinusoid and a decaying offset. A `rich` stage may also have the terms of `_TERMS`,
whose variances are learnt from the record. Those of the fundamental are shares of the stage's own sinusoid.
"""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ctblocks.estimators.window.tuning import TUNING
from ctblocks.numerics.regression import Group, Regression, Values
from ctblocks.numerics.waveforms import cubic_stencil
from ctblocks.signal import Array

CYCLE = 2 * np.pi
# A term's σ over the current's peak is learnt. It starts at a hundredth, and stays under the largest decrement's.
FIRST_STD, CEILING = 0.01, 0.3
FREQUENCY = Group.at(0, 0.02, -0.1, 0.1)  # Over the nominal one, less 1
_DECAY = Group.at(-np.log(15), 1.0, -7, 1)  # log(R/X). Two σ span X/R from 2 to 110.
_PEAK_FACTOR = 2  # A fully offset current's peak over its amplitude
_REACH = 0.75 * CYCLE  # How far an event may move


class Term(NamedTuple):
    """A harmonic of this `order`, or 0 for none, times a curve: B-splines `spacing` apart, or decays, in cycles.

    Of `turns`, 1 is in phase and −j in quadrature.
    """

    order: int
    spacing: float = 0.0
    decays: tuple[float, ...] = (np.inf,)
    turns: tuple[complex, ...] = (1, -1j)

    def envelopes(self, cycles: Array, length: float) -> Array:
        if not self.spacing:
            return np.exp(-np.maximum(cycles, -0.1) / np.array(self.decays)[:, None])
        return b_splines(cycles / length, min(int(np.ceil(length / self.spacing)), int(48 / self.spacing)))


# Neighbouring time scales are a factor of about three apart, which covers those between them.
_PHASOR = {"decrement": Term(1, decays=(1.5, 4.5, 13.5)), "slow phasor": Term(1, 12), "phasor": Term(1, 3)}
# Until a motor gathers speed it is a fixed impedance, whose current sags but keeps its angle. That matters: a swing of
# the angle with an offset is just what a core with a softer knee would take, so the reading cannot tell the two apart.
_STEADY = {f"{name} in phase": term._replace(turns=(1,)) for name, term in _PHASOR.items()}
_STEADY["angle"] = Term(1, 12, turns=(-1j,))
_TERMS = {
    "fast offset": Term(0, decays=(0.15, 0.5, 1.5)),
    "slow offset": Term(0, 6),
    "offset": Term(0, 2),
    "harmonic 2": Term(2, decays=(0.7, 2)),
    **{f"harmonic {order}": Term(order, decays=(np.inf, 3)) for order in (3, 5, 7, 11, 13)},
}


def b_splines(place: Array, pieces: int) -> Array:
    """Cubic, on even knots from 0 to 1; a row each."""
    apart = abs(np.clip(place, 0, 1) * pieces - np.arange(-1, pieces + 2)[:, None])
    return (np.maximum(2 - apart, 0) ** 3 - 4 * np.maximum(1 - apart, 0) ** 3) / 6


class _Stage(NamedTuple):
    """Each of its `rows` of parameters multiplies an envelope and the real part of a turning harmonic times `turns`."""

    span: slice
    anchor: float
    rows: slice
    envelopes: Array
    orders: np.ndarray
    turns: np.ndarray


class Stages:
    """`events` are angles, and `size` is the current's peak. Groups named in `without` are left out.

    A `steady` current is a motor's at standstill.
    """

    def __init__(
        self,
        angle: Array,
        events: Sequence[float],
        size: float,
        highest_order: int = 0,
        without: Collection[str] = (),
        first: float = FIRST_STD,
        steady: bool = False,
    ) -> None:
        self.angle, self.anchors, self.size, self.highest_order = angle, list(events), size, highest_order
        self.steady, terms = steady, ((_STEADY if steady else _PHASOR) | _TERMS if highest_order else {})
        self.groups, self._stages, edges = {"frequency": FREQUENCY}, list[_Stage](), [angle[0], *events, angle[-1]]
        for stage, (start, end) in enumerate(pairwise(edges)):
            span = slice(*np.searchsorted(angle, [start - _REACH - 1, end + _REACH + 1]))
            cycles, length, rows = (angle[span] - start) / CYCLE, (end - start) / CYCLE, []
            taken = sum(len(group.value) for group in self.groups.values())
            for kind, term in ({"sinusoid": Term(1)} | terms).items():
                name, plain = f"{stage} {kind}", kind == "sinusoid"
                if plain or (name not in without and term.order <= highest_order and length > term.spacing / 2):
                    envelopes = term.envelopes(cycles, length)
                    own = [
                        (each, term.order, turn) for turn in term.turns[: 1 + bool(term.order)] for each in envelopes
                    ]
                    unit = size if plain or term.order != 1 else _PEAK_FACTOR
                    ceiling = TUNING.angle_std if kind == "angle" else CEILING * unit
                    self.groups[name] = Group.zeros(
                        len(own), *((size,) if plain else (min(first * unit, ceiling), ceiling))
                    )
                    rows += own
            self._stages.append(
                _Stage(span, start, slice(taken, taken + len(rows)), *map(np.array, zip(*rows, strict=True)))
            )
            self.groups[f"{stage} decay"] = _DECAY
            if stage:
                low, high = max((start + edges[stage - 1]) / 2, start - _REACH), min((start + end) / 2, start + _REACH)
                self.groups[f"{stage} start"] = Group.at(start, 1.0, low, high)
            else:
                self.groups["first offset"] = Group.zeros(1, 0.1 * size, size)

    def events(self, values: Values) -> list[float]:
        return [float(values[f"{stage} start"][0]) for stage in range(1, len(self._stages))]

    def enriched(self, values: Values, highest_order: int, without: Collection[str]) -> "Stages":
        return Stages(self.angle, self.anchors, self.size, highest_order, without, steady=self.steady)

    def __call__(self, values: Values) -> tuple[Array, Array]:
        """The current, and its slopes with a row for each parameter."""
        z, angle = np.concatenate([values[name] for name in self.groups]), self.angle
        table = np.zeros((len(z) + 1, len(angle)))  # The first row is the frequency's, and the last the current itself.
        starts, carried, rate = [angle[0], *self.events(values), angle[-1]], np.zeros(len(table)), 0.0
        for index, stage in enumerate(self._stages):
            start, at, rows = starts[index], angle[stage.span], np.r_[0, stage.rows, -1]
            orders, which = np.unique(stage.orders, return_inverse=True)
            waves = np.exp(1j * (1 + z[0]) * orders[:, None] * (at - stage.anchor))[which] * stage.turns[:, None]
            waves *= stage.envelopes
            sizes, shares = z[stage.rows].copy(), np.flatnonzero(stage.orders == 1)[2:]
            waves[:2] += np.outer([1, -1j], sizes[shares] @ waves[shares])  # The first two rows are the sinusoid's.
            waves[shares] *= sizes[0] - 1j * sizes[1]
            sizes[shares] = 0
            in_frequency = -(sizes * stage.orders) @ waves.imag * (at - stage.anchor)
            own = np.vstack([in_frequency, waves.real, sizes @ waves.real])
            (first, last), rates = _read(own, at, starts[index : index + 2])
            # The stage's next two parameters are its decay, and its start or the first offset.
            decay, offset, joint = np.exp(z[stage.rows.stop]), carried, stage.rows.stop + 1
            if index:  # The offset makes up the difference from where the last stage ended.
                offset[rows] -= first
                offset[joint] = rate - rates[0] + decay * offset[-1]
            else:
                offset[joint], offset[-1] = 1, z[joint]
            low, high = np.searchsorted(at, [start, starts[index + 1] + (index == len(self.anchors))])
            elapsed = np.append(at[low:high], starts[index + 1]) - start
            fading = offset[:, None] * np.exp(-decay * elapsed)
            fading[stage.rows.stop] = -decay * elapsed * fading[-1]
            carried, rate = fading[:, -1].copy(), rates[1] - decay * fading[-1, -1]
            carried[rows] += last
            fading[rows, :-1] += own[:, low:high]
            table[:, stage.span.start + low : stage.span.start + high] = fading[:, :-1]
        return table[-1], table[:-1]

    def changes(self, regression: Regression) -> list[float]:
        """For each event, half the χ² of the change in the sinusoid across it."""
        covariance, scores = regression.covariance, []
        for stage, lasted in enumerate(np.diff([self.angle[0], *self.anchors])):
            turn, change = lasted * (1 + regression["frequency"][0]), np.zeros((2, len(covariance)))
            change[:, regression.places[f"{stage} sinusoid"]] = (
                [np.cos(turn), np.sin(turn)],
                [-np.sin(turn), np.cos(turn)],
            )
            change[:, regression.places[f"{stage + 1} sinusoid"]] = -np.eye(2)
            step = change @ regression.z
            scores.append(float(step @ np.linalg.solve(change @ covariance @ change.T, step)) / 2)
        return scores

    def with_events(self, events: Sequence[float], *, decrement: bool = False) -> "Stages":
        """Plain, but for a decrement, which stays once it is there."""
        others = [
            f"{stage} {kind}" for stage in range(len(events) + 1) for kind in _PHASOR | _TERMS if kind != "decrement"
        ]
        return Stages(self.angle, events, self.size, int(decrement) or self.highest_order, others, CEILING / 3)

    def further_events(self, values: Values, at: Array) -> Array:
        """What an event at each of these angles could add until the next one: (event, cos or sin, step)."""
        events = np.array([*self.events(values), np.inf])
        stage = np.searchsorted(events, at)
        decay = np.exp([values[f"{each} decay"][0] for each in stage])[:, None]
        since = np.clip(self.angle, at[:, None], events[stage, None]) - at[:, None]
        turned = since * (1 + values["frequency"][0])
        after = np.exp(-decay * np.maximum(self.angle - events[stage, None], 0))
        return np.stack([np.cos(turned) - np.exp(-decay * since), np.sin(turned)], axis=1) * after[:, None]


def _read(table: Array, angle: Array, at: Sequence[float]) -> tuple[Array, Array]:
    """At each of these angles, every row's value and the last row's rate."""
    step, small = angle[1] - angle[0], 1e-4
    places = (np.array(at) - angle[0]) / step
    indices, weights = cubic_stencil(np.append(places, places - small), len(angle))
    here, earlier = np.split((table[:, indices] * weights).sum(axis=1).T, 2)
    return here, (here[:, -1] - earlier[:, -1]) / (small * step)
