"""What a fit is given: one window of the reading, the network's proposal for it, and what is known of the CT."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ctblocks.ct.model import CtModel
from ctblocks.estimators.estimate import SATURATED_SHARE
from ctblocks.estimators.filtering.loop import Loop
from ctblocks.estimators.window.nodes import KNEE_SHARE
from ctblocks.estimators.window.proposal import Proposal
from ctblocks.estimators.window.response import Grid
from ctblocks.estimators.window.stages import CYCLE
from ctblocks.numerics.solvers import Solver
from ctblocks.signal import Array, peak

NO_BEND = 20  # A curve that bends at so many times its greatest current is within 0.05 % of one that does not.
MARGIN = 4  # Standard deviations by which a variance must pass the noise's
_LONGEST_STEP = 0.1  # Radians, at which the collocation is within about 1e-4 of the peak
_NO_TOE = 1e-9
_ANCHORS = 8  # Points a cycle at which the current is held to the proposal


@dataclass(frozen=True, eq=False)
class Problem:
    """`cycles` is each sample's time. `reading` is free of the recorder's offset, and NaN where it is not believed."""

    cycles: Array
    reading: Array
    noise: float
    proposal: Proposal
    frequency: float
    ct: CtModel | None
    tolerance: float
    remanence: float | None
    solver: Solver
    neutral: Array | None  # The current in a lead that the CT may share, where that is known

    @cached_property
    def grid(self) -> Grid:
        return Grid.of(CYCLE * self.cycles, _LONGEST_STEP, CYCLE / 2)

    @cached_property
    def scale(self) -> float:
        return peak(self.reading)

    @cached_property
    def present(self) -> np.ndarray:
        return np.isfinite(self.reading)

    @cached_property
    def samples_a_cycle(self) -> float:
        return 1 / float(np.median(np.diff(self.cycles)))

    @property
    def highest_order(self) -> int:
        """Of the harmonics that a recorder's filter lets through."""
        return int(0.4 * self.samples_a_cycle)

    @cached_property
    def events(self) -> list[float]:
        """The angles of the proposed events, as before the recorder's filter."""
        angles = (CYCLE * event - self.proposal.delay for event in self.proposal.events)
        return [each for each in angles if 0.5 < each < self.grid.angle[-1] - 1]

    @cached_property
    def anchors(self) -> slice:
        return slice(int(self.grid.position[0]), None, max(round(CYCLE / _ANCHORS / self.grid.step), 1))

    @cached_property
    def loop(self) -> Loop:
        """The CT as its data have it, or else as the network does. Its curve is bent only by the fit."""
        if self.ct is None:
            return self.nominal_loop(self.proposal.knee, self.proposal.slope, self.proposal.lag)
        loop = Loop.of(self.ct, self.frequency, toe=_NO_TOE * self.scale)
        return replace(loop, core=loop.core.with_changes(straight_above=NO_BEND * self.most_lost))

    @cached_property
    def most_lost(self) -> float:
        return max(peak(self.proposal.lost), KNEE_SHARE * self.scale)

    def nominal_loop(self, knee: float, slope: float, lag: float) -> Loop:
        """One of 1 Ω, with its `knee` in ampere-radians."""
        omega, current = CYCLE * self.frequency, KNEE_SHARE * self.scale
        core = {"type": "power_law", "flux": knee / omega, "current": current, "exponent": np.clip(slope, 3, 60)}
        ct = CtModel(ratio=1, frequency=self.frequency, winding={"resistance": 1, "inductance": lag / omega}, core=core)
        return Loop.of(ct, self.frequency, NO_BEND * self.most_lost, _NO_TOE * self.scale)

    def undelayed(self, values: Array) -> Array:
        """From the samples to the grid, as before the recorder's filter."""
        return np.interp(self.grid.angle + self.proposal.delay, self.grid.samples, values)

    @cached_property
    def start(self) -> tuple[Array, Array]:
        """The proposal's current and its σ on the grid, from which a fit starts."""
        return self.undelayed(self.proposal.primary), self.undelayed(self.proposal.std)

    @cached_property
    def proposed(self) -> Array:
        """The proposal's current, with what was too fast for its nodes."""
        proposal = self.proposal
        return proposal.primary + self.detail(np.nan_to_num(self.reading - proposal.reading), abs(proposal.lost))

    def detail(self, residual: Array, lost: Array) -> Array:
        """What a Wiener filter keeps of a residual. Where the core is linear, all that is not noise is real current."""
        linear = self.linear(lost)
        roughness = self.roughness(residual, linear, 1)
        return residual * linear * roughness / (roughness + self.noise**2)

    def linear(self, lost: Array) -> Array:
        """Near 1 for a sample at which the core takes nothing that matters, and near 0 in saturation."""
        lost = np.maximum.reduce([lost, np.roll(lost, 1), np.roll(lost, -1)])
        return self.present / (1 + (lost / (SATURATED_SHARE * self.scale)) ** 2)

    def roughness(self, residual: Array, linear: Array, cycles: float) -> Array:
        """The variance, over so many cycles, by which a residual passes the noise where the core is `linear`."""
        share = self.smoothed(linear**2, cycles) + 1e-6
        return self.beyond_noise(
            self.smoothed((linear * residual) ** 2, cycles) / share, share * self.samples_in(cycles)
        )

    def beyond_noise(self, variance: Array, count: Array | float) -> Array:
        """What is sure to be more than noise in a variance that so many independent samples show."""
        return np.maximum(variance - self.noise**2 * (1 + MARGIN / np.sqrt(count)), 0)

    def smoothed(self, values: Array, cycles: float) -> Array:
        """The running mean of samples."""
        count = self.samples_in(cycles)
        return np.convolve(values, np.full(count, 1 / count))[count // 2 : count // 2 + len(values)]

    def samples_in(self, cycles: float) -> int:
        return max(round(self.samples_a_cycle * cycles), 1)
