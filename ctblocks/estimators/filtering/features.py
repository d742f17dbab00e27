"""From a sample to what the network is shown of the reading, and of the flux that it implies.

The factors and memories here only bring each feature to about unit size. The network is trained with them, so a
change to any needs a new training.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import casadi as ca
import numpy as np

from ctblocks.estimators.filtering.screening import Screen
from ctblocks.estimators.filtering.settings import CYCLE, CtSettings
from ctblocks.estimators.filtering.swing import FluxSwing
from ctblocks.numerics.program import Program

NODES_A_CYCLE = 24
_SPACING, _ENVELOPE_MEMORY, _OFFSET_MEMORY = CYCLE / NODES_A_CYCLE, 6 * CYCLE, 200 * CYCLE
_SMOOTHING = 3  # σ of the recorder's noise. The reading is smoothed by no more.


class Shown(NamedTuple):
    """Features that change sign with the current, and features that do not."""

    odd: list[ca.SX]
    even: list[ca.SX]


def joined(*groups: Shown) -> ca.SX:
    return ca.vertcat(*(feature for group in groups for feature in (*group.odd, *group.even)))


def compressed(value: ca.SX) -> ca.SX:
    """Linear near zero, and logarithmic far from it."""
    return ca.sign(value) * ca.log(1 + ca.fabs(value))


class Features:
    """`value` is the reading, or for a missing one that of a cycle ago. It may be smoothed by up to `reach`."""

    def __init__(self, program: Program) -> None:
        self.program, self.swing = program, FluxSwing(program)
        self.ct = ct = CtSettings(*ca.vertsplit(program.parameter("settings", len(CtSettings._fields))))
        self.screen = screen = Screen(program, ct.scale)
        self._samples, self._nodes = program.variable(3), program.variable(NODES_A_CYCLE + 1)
        self.envelope, self._node_envelope, self._since_node, self._angle = (program.variable() for _ in range(4))
        self.offset, self._offset_variance, self.count = (program.variable() for _ in range(3))
        self._charge = program.variable()  # The reading's integral since the last node, which averages its noise
        self.value, self.reach = self._samples[0], screen.usable * _SMOOTHING * screen.recorder_noise
        self._least_envelope = ct.scale / 200
        self.depth = ct.speed / ct.knee_level * self.envelope  # Knee fluxes that the envelope adds in a radian

    def restart(self) -> None:
        self.program.assign(
            *((each, self.screen.value) for each in (self._samples, self._nodes)),
            *((each, 0) for each in (self.envelope, self._node_envelope, self.offset, self.count)),
            (self._since_node, _SPACING),
            (self._charge, _SPACING * self.screen.value),
            (self._offset_variance, (0.05 * self.ct.scale) ** 2),
        )
        self.screen.restart()
        self.swing.restart()

    def take(self, angle: ca.SX) -> None:
        """Take the screen's sample."""
        nodes, screen = self._nodes, self.screen
        ago = nodes[-1] + ca.fmin((self._since_node + angle) / _SPACING, 3) * (nodes[-2] - nodes[-1])
        value = ca.if_else(screen.present, screen.value, ca.fmin(ca.fmax(ago, ca.mmin(nodes)), ca.mmax(nodes)))
        self._follow_flux(angle, self.value, value)
        faded = ca.fmax(self.envelope * (1 - angle / _ENVELOPE_MEMORY), self._least_envelope)
        self.program.assign(
            (self._samples, ca.vertcat(value, self._samples[:2])),
            (self.envelope, ca.fmax(faded, ca.fabs(value - self.offset))),
            (self._since_node, self._since_node + angle),
            (self._charge, self._charge + angle * (value + self.value) / 2),
            (self._angle, angle),
        )

    @contextmanager
    def each_node(self) -> Iterator[Shown]:
        """The features of each evenly spaced node since the last sample."""
        program, nodes = self.program, self._nodes
        with program.loop(self._since_node >= _SPACING):
            program.assign((self._since_node, self._since_node - _SPACING), (self.count, self.count + 1))
            program.assign((nodes, ca.vertcat(self.at_node(self._samples), nodes[:-1])))
            with program.when(ca.fmod(self.count, NODES_A_CYCLE) == 0):
                self._follow_offset()
            with program.when(self.count == NODES_A_CYCLE):
                self._redo_first_cycle()
            since = self._since_node * (nodes[0] + self.value) / 2
            yield self._of_node((self._charge - since) / _SPACING)
            program.assign((self._node_envelope, self.envelope), (self._charge, since))

    def at_node(self, last_three: ca.SX) -> ca.SX:
        back, (now, last, before) = self._since_node / self._angle, ca.vertsplit(last_three)
        return now + back * (last - now) - back * (1 - back) / 2 * (now - 2 * last + before)

    def _follow_flux(self, angle: ca.SX, before: ca.SX, after: ca.SX) -> None:
        charge = angle * ((before + after) / 2 - self.offset) + self.ct.lag * (after - before)
        self.swing.advance(angle, self.ct.speed / self.ct.knee_level * charge)

    def _redo_first_cycle(self) -> None:
        """The offset was not known in it, and would stay in the flux and in the envelope for many cycles."""
        program, nodes = self.program, self._nodes
        self.swing.restart()
        program.assign((self.envelope, ca.fmax(ca.mmax(ca.fabs(nodes - self.offset)), self._least_envelope)))
        with program.count(nodes.numel()) as index:  # They go once round, oldest first, and the sample comes last.
            step = ca.if_else(
                index < NODES_A_CYCLE, ca.vertcat(_SPACING, nodes[-2]), ca.vertcat(self._since_node, self.value)
            )
            self._follow_flux(step[0], nodes[-1], step[1])
            program.assign((nodes, ca.vertcat(nodes[-1], nodes[:-1])))

    def _follow_offset(self) -> None:
        """A scalar Kalman filter on each cycle's mean, which is the recorder's offset where little current flows."""
        cycle, variance = self._nodes[:-1], self._offset_variance * (1 + CYCLE / _OFFSET_MEMORY)
        gain = variance / (variance + (0.15 * (ca.mmax(cycle) - ca.mmin(cycle))) ** 2 + self.screen.noise**2)
        self.program.assign(
            (self.offset, self.offset + gain * (ca.sum1(cycle) / NODES_A_CYCLE - self.offset)),
            (self._offset_variance, (1 - gain) * variance),
        )

    def _of_node(self, mean: ca.SX) -> Shown:
        """`mean` is the reading's since the last node."""
        ct, screen, rise, depth, size = self.ct, self.screen, self.swing.rise, self.depth, self.envelope
        nodes, mean, half = (self._nodes - self.offset) / size, (mean - self.offset) / size, NODES_A_CYCLE // 2
        step, ripple = nodes[0] - nodes[1], nodes[0] - 2 * np.cos(_SPACING) * nodes[1] + nodes[2]
        changes = 8 * step, 30 * ripple, 8 * (nodes[0] - nodes[-1]), 8 * (nodes[0] + nodes[half])
        means = 30 * (mean - nodes[0] + step / 2), ca.sum1(nodes[:-1]) / 2, 10 * self.offset / size
        voltage = mean + ct.lag * step / _SPACING
        # Past its knee, the log of a core's current moves with the flux over the softness.
        fluxes = 2 * self.swing.flux, 3 * depth * nodes[0], 2 * (rise[0] - rise[1])
        drawn = ca.exp(-rise / (2 * ct.softness))
        odd = [2 * nodes[0], 2 * nodes[-1], 2 * voltage, compressed(40 * nodes[0]) / 3, 2 * (drawn[1] - drawn[0])]
        odd += map(compressed, (*changes, *means, *fluxes, depth * voltage * _SPACING / ct.softness))
        odd += [compressed(3 * rise[0] / depth) - compressed(3 * rise[1] / depth), self._clipped]
        sizes = depth, size / ct.scale, 50 * ca.fmin(ct.softness, 0.3) ** 2, 3 * self._angle + 0.05
        spreads = screen.noise, screen.recorder_noise, ca.sqrt(self._offset_variance) / 10
        even = [
            *(ca.log(each) / 2 + 0.5 for each in sizes),
            *(ca.log(each / size + 3e-4) / 2 + 2.5 for each in spreads),
        ]
        even += [3 * ca.fmin(ct.lag, 2) - 0.7, compressed(2 * ca.sum1(rise)) - 1, drawn[0] + drawn[1] - 1]
        return Shown(odd, [*even, self._growth, self._missing])

    def of_sample(self) -> Shown:
        """What the sample adds to the last node."""
        share, nodes, samples = self._since_node / _SPACING, self._nodes / self.envelope, self._samples / self.envelope
        step, slope = samples[0] - nodes[0], (samples[0] - samples[1]) / ca.fmax(self._angle, _SPACING / 10)
        beside_chord = self._charge / self.envelope / _SPACING - share * (samples[0] + nodes[0]) / 2
        changes = 2 * slope, 30 * (step - share * (nodes[0] - nodes[1])), 30 * beside_chord
        odd = [2 * (samples[0] - self.offset / self.envelope), 4 * step, *map(compressed, changes), self._clipped]
        return Shown(odd, [2 * share - 1, self._growth, self._missing])

    @property
    def _growth(self) -> ca.SX:
        return compressed(8 * (1 - self._node_envelope / self.envelope))

    @property
    def _clipped(self) -> ca.SX:
        return 2 * self.screen.clipped * ca.sign(self.value)

    @property
    def _missing(self) -> ca.SX:
        return 2 * ca.logic_not(self.screen.present)
