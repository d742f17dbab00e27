"""What the bank of filters makes of each sample, and what the network is shown of that."""

import casadi as ca
import numpy as np

from ctblocks.estimators.filtering.bank import FilterBank, Reading
from ctblocks.estimators.filtering.features import Features, Shown, compressed
from ctblocks.estimators.filtering.loop import Loop
from ctblocks.estimators.filtering.model import LONGEST_ANGLE


class Filtered:
    """The filters would add three things to the reading:

    `smoothing`, the `linear` current that a gapped core draws long before its knee, and the rest of what is `lost`.
    """

    def __init__(self, features: Features, loop: Loop) -> None:
        self.features, self.program = features, features.program
        self.bank = bank = FilterBank(self.program, loop, features.ct, features.swing)
        self._losses = self.program.variable(3)
        self._unchecked = self.program.variable()  # The angle of the last sample, if that may yet prove to be clipped
        self.lost, self.linear = self._losses[0], features.ct.linear * bank.flux
        self._residual = bank.alive * (bank.secondary + bank.offset - features.value)
        self.smoothing = ca.fmin(ca.fmax(self._residual, -features.reach), features.reach)

    def restart(self, remanence_known: ca.SX) -> None:
        self.program.assign((self._losses, 0), (self._unchecked, 0))
        self.bank.restart(remanence_known)

    def take(self, angle: ca.SX) -> None:
        program, bank, features, screen = self.program, self.bank, self.features, self.features.screen
        span, reading = program.variable(), program.variable()
        program.assign((span, angle + screen.clipped * self._unchecked))
        # The sample before a repeated one was clipped too, and may have been taken for a knee.
        with program.when(span > angle):
            bank.recall()
        bank.set_aside()
        program.assign((self._unchecked, screen.usable * angle))
        noise = ca.if_else(screen.noise_known, screen.noise, features.ct.scale / 10)
        limit = ca.if_else(screen.clipped, ca.fabs(features.value), ca.inf)
        with program.count(steps := ca.ceil(span / LONGEST_ANGLE)) as index:
            with program.when(ca.logic_not(bank.alive)):
                bank.restart(0)
            program.assign((reading, ca.if_else(index == steps - 1, screen.value, np.nan)))
            bank.advance(span / steps, Reading(reading, noise, limit))
        lost = bank.primary - bank.secondary - self.linear + ca.logic_not(screen.usable) * self._residual
        program.assign((self._losses, ca.vertcat(lost, self._losses[:2])))

    def of_node(self) -> Shown:
        odd, even = self._shown(self.features.at_node(self._losses))
        return Shown([*odd, self.bank.flux], [*even, compressed(10 * self.bank.gain)])

    def of_sample(self) -> Shown:
        odd, even = self._shown(self.lost)
        return Shown([*odd, compressed(8 * (self.lost - self._losses[1]) / self.features.envelope)], even)

    def _shown(self, lost: ca.SX) -> Shown:
        bank, size = self.bank, self.features.envelope
        errors = compressed(60 * bank.innovation / size), compressed(60 * self._residual / size)
        spreads = ca.log(bank.variance / size**2 + 1e-6) / 4 + 2, ca.log(bank.model_error + 1e-3) + 4.5
        odd = [2 * compressed(lost / size), compressed(50 * lost / size) / 2, *errors]
        return Shown(odd, [*spreads, 2 * bank.known - 1])
