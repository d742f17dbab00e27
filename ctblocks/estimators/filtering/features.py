"""From a sample to what the network is shown: the reading, the flux that it implies, and what the filters make of it.

The factors and memories here only bring each feature to about unit size. The network is trained with them, so a
change to any needs a new training.
"""

from collections.abc import Callable

import casadi as ca
import numpy as np

from ctblocks.estimators.filtering.bank import FilterBank
from ctblocks.estimators.filtering.loop import Loop
from ctblocks.estimators.filtering.model import LONGEST_ANGLE
from ctblocks.estimators.filtering.screening import Screen
from ctblocks.estimators.filtering.settings import CYCLE, CtSettings
from ctblocks.estimators.filtering.swing import FluxSwing
from ctblocks.numerics.program import Program

NODES_A_CYCLE = 24
# How many features of a node and of a sample come first, and change sign with the current
ODD_OF_NODE, ODD_OF_SAMPLE = 16, 10
_SPACING, _ENVELOPE_MEMORY, _OFFSET_MEMORY = CYCLE / NODES_A_CYCLE, 6 * CYCLE, 200 * CYCLE
_SMOOTHING = 3  # σ of the recorder's noise. The reading is smoothed by no more.


class Features:
    """`value` is the reading, or for a missing one that of a cycle ago. The filters would add three things to it:

    `smoothing`, the `linear` current that a gapped core draws long before its knee, and the rest of what is `lost`.
    """

    def __init__(self, program: Program, loop: Loop) -> None:
        self.program, self.swing = program, FluxSwing(program)
        self.ct = ct = CtSettings(*ca.vertsplit(program.parameter("settings", len(CtSettings._fields))))
        self.screen, self.bank = screen, bank = Screen(program, ct.scale), FilterBank(program, loop, ct, self.swing)
        self._samples, self._losses, self._nodes = (program.variable(size) for size in (3, 3, NODES_A_CYCLE + 1))
        self.envelope, self._node_envelope, self._since_node, self._angle = (program.variable() for _ in range(4))
        self.offset, self._offset_variance, self.count = (program.variable() for _ in range(3))
        self.value, self.lost, self.linear = self._samples[0], self._losses[0], ct.linear * bank.flux
        self._least_envelope = ct.scale / 200
        self.depth = ct.speed / ct.knee_level * self.envelope  # Knee fluxes that the envelope adds in a radian
        self._residual = bank.alive * (bank.secondary + bank.offset - self.value)
        reach = _SMOOTHING * screen.recorder_noise
        self.smoothing = screen.usable * ca.fmin(ca.fmax(self._residual, -reach), reach)

    def restart(self, remanence_known: ca.SX) -> None:
        self.program.assign(
            *((each, self.screen.value) for each in (self._samples, self._nodes)),
            *((each, 0) for each in (self.envelope, self.offset, self.count, self._losses)),
            (self._since_node, _SPACING),
            (self._offset_variance, (0.05 * self.ct.scale) ** 2),
        )
        self.screen.restart()
        self.swing.restart()
        self.bank.restart(remanence_known)

    def advance(self, angle: ca.SX, take_node: Callable[[ca.SX], None]) -> None:
        """Take the screen's sample, and hand on the features of each evenly spaced node since the last sample."""
        program, ct, nodes, screen, bank = self.program, self.ct, self._nodes, self.screen, self.bank
        ago = nodes[-1] + ca.fmin((self._since_node + angle) / _SPACING, 3) * (nodes[-2] - nodes[-1])
        value = ca.if_else(screen.present, screen.value, ca.fmin(ca.fmax(ago, ca.mmin(nodes)), ca.mmax(nodes)))
        self._follow_flux(angle, self.value, value)
        faded = ca.fmax(self.envelope * (1 - angle / _ENVELOPE_MEMORY), self._least_envelope)
        program.assign(
            (self._samples, ca.vertcat(value, self._samples[:2])),
            (self.envelope, ca.fmax(faded, ca.fabs(value - self.offset))),
            (self._since_node, self._since_node + angle),
            (self._angle, angle),
        )
        steps, reading = ca.ceil(angle / LONGEST_ANGLE), program.variable()
        with program.count(steps) as index:
            with program.when(ca.logic_not(bank.alive)):
                bank.restart(0)
            program.assign((reading, ca.if_else(screen.usable * (index == steps - 1), self.value, np.nan)))
            bank.advance(angle / steps, reading, ca.if_else(screen.noise_known, screen.noise, ct.scale / 10))
        lost = bank.primary - bank.secondary - self.linear + ca.logic_not(screen.usable) * self._residual
        program.assign((self._losses, ca.vertcat(lost, self._losses[:2])))
        with program.loop(self._since_node >= _SPACING):
            program.assign((self._since_node, self._since_node - _SPACING), (self.count, self.count + 1))
            program.assign((nodes, ca.vertcat(self._at_node(self._samples), nodes[:-1])))
            with program.when(ca.fmod(self.count, NODES_A_CYCLE) == 0):
                self._follow_offset()
            with program.when(self.count == NODES_A_CYCLE):
                self._redo_first_cycle()
            program.assign((self._node_envelope, self.envelope))
            take_node(self._of_node())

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

    def _at_node(self, last_three: ca.SX) -> ca.SX:
        back, (now, last, before) = self._since_node / self._angle, ca.vertsplit(last_three)
        return now + back * (last - now) - back * (1 - back) / 2 * (now - 2 * last + before)

    def _follow_offset(self) -> None:
        """A scalar Kalman filter on each cycle's mean, which is the recorder's offset where little current flows."""
        cycle, variance = self._nodes[:-1], self._offset_variance * (1 + CYCLE / _OFFSET_MEMORY)
        gain = variance / (variance + (0.15 * (ca.mmax(cycle) - ca.mmin(cycle))) ** 2 + self.screen.noise**2)
        self.program.assign(
            (self.offset, self.offset + gain * (ca.sum1(cycle) / NODES_A_CYCLE - self.offset)),
            (self._offset_variance, (1 - gain) * variance),
        )

    def _of_node(self) -> ca.SX:
        ct, nodes, rise = self.ct, (self._nodes - self.offset) / self.envelope, self.swing.rise
        depth, lost = self.depth, self._at_node(self._losses) / self.envelope
        ripple = nodes[0] - 2 * np.cos(_SPACING) * nodes[1] + nodes[2]
        changes = 8 * (nodes[0] - nodes[1]), 30 * ripple, 8 * (nodes[0] - nodes[-1]), ca.sum1(nodes[:-1]) / 2
        fluxes = 2 * self.swing.flux, 3 * depth * nodes[0], 2 * (rise[0] - rise[1])
        odd = 2 * nodes[0], _compressed(40 * nodes[0]) / 3, *map(_compressed, (*changes, *fluxes))
        nearest = _compressed(3 * rise[0] / depth) - _compressed(3 * rise[1] / depth)
        sizes = depth, self.envelope / ct.scale, 50 * ca.fmin(ct.softness, 0.3) ** 2, 3 * self._angle + 0.05
        spreads = self.screen.noise, self.screen.recorder_noise, ca.sqrt(self._offset_variance) / 10
        noise, *others = (ca.log(spread / self.envelope + 3e-4) / 2 + 2.5 for spread in spreads)
        even = *(ca.log(size) / 2 + 0.5 for size in sizes), noise, 3 * ca.fmin(ct.lag, 2) - 0.7
        spans = _compressed(2 * ca.sum1(rise)) - 1, _compressed(10 * self.bank.gain)
        return ca.vertcat(*odd, nearest, self.bank.flux, *self._of_filters(lost), *even, *spans, *others)

    def of_sample(self) -> ca.SX:
        """What the sample adds to the last node."""
        share, nodes, samples = self._since_node / _SPACING, self._nodes / self.envelope, self._samples / self.envelope
        step, slope = samples[0] - nodes[0], (samples[0] - samples[1]) / ca.fmax(self._angle, _SPACING / 10)
        odd = 2 * (samples[0] - self.offset / self.envelope), 4 * step, _compressed(2 * slope)
        changes = 30 * (step - share * (nodes[0] - nodes[1])), 8 * (self.lost - self._losses[1]) / self.envelope
        even = 2 * share - 1, 4 * (1 - self._node_envelope / self.envelope)
        return ca.vertcat(*odd, *map(_compressed, changes), *self._of_filters(self.lost / self.envelope), *even)

    def _of_filters(self, lost: ca.SX) -> tuple[ca.SX, ...]:
        """Five odd features, then four even ones."""
        bank, screen, size = self.bank, self.screen, self.envelope
        errors = _compressed(60 * bank.innovation / size), _compressed(60 * self._residual / size)
        odd = 2 * _compressed(lost), _compressed(50 * lost) / 2, *errors, 2 * screen.clipped * ca.sign(self.value)
        spreads = ca.log(bank.variance / size**2 + 1e-6) / 4 + 2, ca.log(bank.model_error + 1e-3) + 4.5
        return *odd, *spreads, 2 * bank.known - 1, 2 * ca.logic_not(screen.present)


def _compressed(value: ca.SX) -> ca.SX:
    """Linear near zero, and logarithmic far from it."""
    return ca.sign(value) * ca.log(1 + ca.fabs(value))
