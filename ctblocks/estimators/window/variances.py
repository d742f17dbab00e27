"""How freely the current may stray from its prior at each step, learnt from the record.

Steps are pooled into cells, and each cell's variance is moved to where the marginal likelihood is greatest (MacKay's
fixed point). A cell must pay for one degree of freedom more than it uses, so one that explains only noise closes.
"""

from itertools import count, pairwise

import numpy as np
from numpy.typing import NDArray

from ctblocks.estimators.estimate import runs
from ctblocks.estimators.filtering.grid import Grid
from ctblocks.estimators.filtering.prior import HARMONICS
from ctblocks.estimators.noise import local_noise
from ctblocks.estimators.window.smoother import KINDS, Smoothed
from ctblocks.signal import Array

COLUMNS = (*KINDS, "noise")
_HARMONICS = [f"harmonic{order}" for order in HARMONICS]
# First guesses, as shares of the current's peak: the σ in a radian between events, and the σ at an event.
_WANDER = {"phasor": 1e-3, "drift": 2e-4, "dc": 1e-3, "dc_drift": 1e-4, "rough": 0.01} | dict.fromkeys(_HARMONICS, 3e-4)
_AT_EVENT = {"jump": 1.0, "dc": 0.01, "drift": 0.005, "dc_drift": 0.002, "rough": 0.02} | dict.fromkeys(
    _HARMONICS, 0.01
)
_DECAY_SPREAD, _DECREMENT_SPREAD, _LEVEL_WANDER = 0.8, 0.005, 5e-4
# Noise above this share of the peak hides any fine structure, so a cell must pay more, and no event starts a drift.
NOISY, _NOISY_PRICE = 0.06, 3
_LOOSE_LEVEL_WANDER = 0.03
_CYCLES_A_CELL = 12
# Transients die away after an event, so the first cells for `rough` are short.
_ROUGH_EDGES, _CYCLES_A_ROUGH_CELL = (0.5, 1.5, 3), 3
_FIXED = 0
_LEAST_SHARE, _LARGEST_CHANGE = 1e-7, 30.0
_EVENT_COST = 12.0


class Variances:
    """`table` has a row a step and a column for each of `COLUMNS`. Row 0 is the prior of the first state."""

    def __init__(self, grid: Grid, size: Array, noise: float, least_noise: float, first: dict[str, float]) -> None:
        """`size` is the current's peak about each step, and `first` gives σs for row 0 that are not to be learnt."""
        self._phase, self._size = grid.phase, size
        self._noisy = noise > NOISY * size.max()
        self.table = np.zeros((len(grid), len(COLUMNS)))
        self._between = np.zeros_like(self.table)
        for name, share in _WANDER.items():
            self._between[:, COLUMNS.index(name)] = (share * size) ** 2 * grid.angle
        self._between[:, COLUMNS.index("level")] = _LEVEL_WANDER**2 * grid.angle
        self._between[:, -1] = max(noise, least_noise) ** 2
        present = np.flatnonzero(np.isfinite(grid.reading))
        roughness = np.interp(np.arange(len(grid)), present, local_noise(grid.reading[present]))
        self._between[:, COLUMNS.index("rough")] += np.maximum(roughness**2 - (2 * noise) ** 2, 0)
        self.table[:] = self._between
        self._floor = _LEAST_SHARE * self._between
        self._floor[:, -1] = least_noise**2
        self.in_event = np.zeros(len(grid), dtype=bool)
        self._open(slice(0, 1), size[0])
        self._largest_offset = _offset_shown(grid, size) + 0.3 * noise + 1e-4 * size.max()
        self["phasor"][0], self["offset"][0] = size[0] ** 2, min(0.003 * size.max(), self._largest_offset) ** 2
        self.set_first(first)
        self._cells = np.zeros(self.table.shape, dtype=np.intp)

    def __getitem__(self, name: str) -> Array:
        return self.table[:, COLUMNS.index(name)]

    @property
    def events(self) -> list[slice]:
        return [run for run in runs(self.in_event) if run.stop > 1]

    @property
    def cost(self) -> float:
        """What the events add to the negative log-likelihood by being rare."""
        return _EVENT_COST * len(self.events)

    def set_first(self, spreads: dict[str, float]) -> None:
        for name, spread in spreads.items():
            self[name][0] = spread**2

    def loosen_flux(self) -> None:
        """Allow for a voltage in the loop that is not this CT's own, as in a neutral lead shared with others."""
        self["level"][1:] *= (_LOOSE_LEVEL_WANDER / _LEVEL_WANDER) ** 2

    def set_noise(self, noise: float) -> None:
        self["noise"][:] = self._floor[:, -1] = noise**2

    def add_event(self, step: int) -> None:
        """An event is smeared over the steps that its time may be off by. Learning then sharpens it."""
        phase, size = self._phase, self._size
        largest = size[slice(*np.searchsorted(phase, phase[step] + np.array([-1, 2 * np.pi])))].max()
        reach = min(0.2 + 2 * np.sqrt(self["noise"][step]) / largest, 1.0)
        start, stop = np.searchsorted(phase, [phase[step] - reach, phase[step] + reach])
        self._open(slice(max(start, 1), max(stop, step + 1)), largest)

    def _open(self, steps: slice, size: float) -> None:
        self.in_event[steps], number = True, steps.stop - steps.start
        for name, share in _AT_EVENT.items():
            self[name][steps] = (share * size) ** 2 / number
        self["decay"][steps] = _DECAY_SPREAD**2 / number
        self["decrement"][steps] = _DECREMENT_SPREAD**2 / number
        for name in ("decrement", "drift", "dc_drift") if self._noisy else ():
            self[name][steps] = 0

    def revise_events(self, smoothed: Smoothed) -> bool:
        """Drop the events that have closed, and add those that would pay. Says whether any was added."""
        for event in self.events:
            if event.start and smoothed.expected[event, 0].sum() < 0.2:
                self.in_event[event], self["jump"][event], self["decay"][event] = False, 0, 0
                self.table[event] = np.minimum(self.table[event], self._between[event])
        gain, added = np.nan_to_num(smoothed.event_gain), False
        # One missing event shows for cycles either side, so only the best of each neighbourhood is taken.
        while gain.max() > _EVENT_COST + 2:
            step = int(gain.argmax())
            self.add_event(step)
            gain[abs(self._phase - self._phase[step]) < 2 * np.pi * _CYCLES_A_CELL], added = 0, True
        return added

    def divide(self, saturated: NDArray[np.bool_]) -> None:
        """Lay out the cells. The flux and the noise have their own in saturation, to take up a wrong core shape."""
        cells, labels, column = self._cells, count(_FIXED + 1), COLUMNS.index
        cells[:] = _FIXED
        for run in runs(self.in_event):
            for name in (*_AT_EVENT, "decrement"):
                cells[run, column(name)] = next(labels)
            cells[run, column("jump")] = [next(labels) for _ in range(run.start, run.stop)]
        for run in runs(~self.in_event):
            cycles = (self._phase[run] - self._phase[run.start]) / (2 * np.pi)
            for name in (*_WANDER, "level"):
                length = _CYCLES_A_ROUGH_CELL if name == "rough" else _CYCLES_A_CELL
                first = _ROUGH_EDGES if name == "rough" else (0,)
                edges = [edge for edge in first if 0 < edge < cycles[-1] - 0.5]
                edges += list(np.arange(first[-1] + length, cycles[-1] - length / 2, length))
                for start, stop in pairwise([0, *np.searchsorted(cycles, edges), len(cycles)]):
                    cells[run.start + start : run.start + stop, column(name)] = next(labels)
        cells[1:, column("level")][saturated[1:]] = next(labels)
        for name in ("offset", "frequency", "phasor", "jump"):
            cells[0, column(name)] = next(labels)
        cells[:, -1] = next(labels)
        cells[saturated, -1] = next(labels)

    def learn(self, smoothed: Smoothed) -> None:
        spent, expected = (
            np.bincount(self._cells.ravel(), each.ravel()) for each in (smoothed.spent, smoothed.expected)
        )
        expected, price = np.maximum(expected, 1e-12), np.full(len(expected), _NOISY_PRICE if self._noisy else 1)
        price[self._cells[self.in_event]] = 1
        change = np.clip(spent / (expected + price * np.minimum(expected, 1)), 1 / _LARGEST_CHANGE, _LARGEST_CHANGE)
        change[_FIXED] = 1
        self.table *= np.nan_to_num(change, nan=1)[self._cells]
        np.maximum(self.table, self._floor, out=self.table)
        self["offset"][0] = min(self["offset"][0], self._largest_offset**2)


def _offset_shown(grid: Grid, size: Array) -> float:
    """The largest mean of a quiet cycle. A greater offset would need a direct current that cancels it."""
    present = np.isfinite(grid.reading)
    cycles = np.unique((grid.phase[present] // (2 * np.pi)).astype(np.intp), return_inverse=True)[1]
    means, sizes = (np.bincount(cycles, each[present]) / np.bincount(cycles) for each in (grid.reading, size))
    return float(abs(means[sizes <= 1.5 * sizes.min()]).max())
