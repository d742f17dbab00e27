"""The network in a DAE: its modes' equations, and the events that change their coefficients."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import casadi as ca
import numpy as np

from ctblocks.network.circuit import PHASES, Probe
from ctblocks.network.modes import Equations, Modes
from ctblocks.network.switchgear import Orders, Switch
from ctblocks.network.transformer import Cores
from ctblocks.numerics.dae import Dae, column
from ctblocks.numerics.events import Discrete, Events
from ctblocks.signal import Array

# Pivots are chosen with every symbol near 1. In this unit none falls on a turning, which is zero for many modes.
_TURNING_UNIT = 2.0**-12
_NO_CURRENT = 1e-6  # Amperes. A pole that carries less has no zero to wait for.
# A transformer is switched on once each unit has this share of its rated flux. One live phase gives two units half.
_SWITCHED_ON = 0.6


@dataclass(frozen=True, eq=False)
class Switchgear:
    """The three branches that a switch opens and closes, and its orders."""

    branches: list[int]
    orders: Orders

    @property
    def can_open(self) -> bool:
        return self.orders.opens is not None or bool(self.orders.trips)


class _Piece(NamedTuple):
    """The equations for one state of the switches and the cores. `stored` here includes each core's intercept."""

    held: Array
    probed: Array
    stored: Array
    entering: Array
    steady: Array


class SwitchedNetwork(Events):
    """It writes z' = rate·z for each mode, and gives an expression for each probe in `expressions`.

    After a run, `switches` holds what each switch did, and `started_live` the cores whose remanence went unused.
    """

    name = "network"

    def __init__(
        self,
        dae: Dae,
        equations: Equations,
        poles: Sequence[Switchgear],
        always_open: frozenset[int],
        cores: Sequence[Cores],
        probes: Sequence[Probe],
    ) -> None:
        self._equations, self._poles, self._always_open, self._cores = equations, poles, always_open, cores
        self._units = [(each, branch) for each in cores for branch in each.branches]
        self._arcs = [(at, phase) for at, each in enumerate(poles) if each.can_open for phase in PHASES]
        watched = [probe for each in cores for probe in each.probes()]
        watched += [Probe("current", ((poles[at].branches[phase], 1.0),)) for at, phase in self._arcs]
        self._probes = list(dict.fromkeys([*watched, *probes]))
        self._weights = self._weights_of(self._probes)
        self._due = math.inf
        self._pieces: dict[tuple[frozenset[int], tuple[int, ...]], _Piece] = {}
        values = self._write_equations(dae)
        self.watched = values[: len(watched), 0]
        self.expressions = {probe: values[self._probes.index(probe)] for probe in probes}

    def _write_equations(self, dae: Dae) -> ca.SX:
        size, omega = self._equations.size, self._equations.omega
        self.states = modes = [dae.unknown(f"mode{number}", stiff=True) for number in range(size)]
        decay, turning = ca.SX.sym("decay", size), ca.SX.sym("turning", size // 2 * self._equations.oscillates)
        coefficients = ca.SX.sym("share", size + 3, len(self._probes))
        self.held = ca.veccat(decay, turning, coefficients)
        slopes = -decay * column(modes)
        if turning.numel():
            slopes[0::2] += _TURNING_UNIT * turning * column(modes[1::2])
            slopes[1::2] -= _TURNING_UNIT * turning * column(modes[0::2])
        for row in ca.vertsplit(column([dae.rate(mode) for mode in modes]) - slopes):
            dae.equation(row)
        dae.add_events(self)
        dae.limit_step(np.pi / (4 * omega))
        angle = dae.parameter("omega", omega) * dae.time
        return coefficients.T @ column([*modes, ca.cos(angle), ca.sin(angle), ca.SX(1)])

    def _weights_of(self, probes: list[Probe]) -> Array:
        """On the rows of a piece's quantities, in the order in which `_make_piece` stacks them."""
        nodes, branches = self._equations.incidence.shape
        first = {"current": 0, "flux": branches, "closed": 2 * branches, "voltage": 3 * branches}
        weights = np.zeros((len(probes), 3 * branches + nodes))
        for row, probe in enumerate(probes):
            for index, weight in probe.weights:
                weights[row, first[probe.quantity] + index] += weight
        return weights

    def start(self, time: float, now: Discrete) -> float:
        """With every mode at zero, the network is in its steady state."""
        self.switches = [Switch(each.orders) for each in self._poles]
        self._segments = [0] * len(self._units)
        self._read_switches()
        self.started_live = [cores for cores in self._cores if any(cores.remanence) and self._is_live(cores)]
        self._remanence = [each * (cores not in self.started_live) for cores in self._cores for each in cores.remanence]
        self._piece = self._current_piece()
        now.held[:] = self._piece.held
        for at, (cores, _) in enumerate(self._units):
            now.low[at], now.high[at] = cores.bounds(0)
        return self._due

    def switch(self, time: float, now: Discrete) -> float:
        angle = self._equations.omega * time
        basis = np.array([*now.states.tolist(), math.cos(angle), math.sin(angle), 1.0])
        stored, crossed, units = self._piece.stored @ basis, now.crossed.tolist(), len(self._units)
        for at, direction in enumerate(crossed[:units]):
            if direction:
                self._segments[at] += int(direction)
                now.low[at], now.high[at] = self._units[at][0].bounds(self._segments[at])
        zeros = [arc for arc, direction in zip(self._arcs, crossed[units:], strict=True) if direction]
        if not any(crossed):
            if (first := min(self.switches, key=lambda each: each.due)).due <= self._due:
                first.act()
        elif not zeros:
            self._enter(stored, basis, now)
            return self._due
        # One pole's opening may leave another with no path, so that it opens too.
        while True:
            for at, phase in zeros:
                self.switches[at].interrupt(time, phase)
            self._read_switches()
            self._enter(stored, basis, now)
            if not (zeros := self._watch_arcs(basis, now)):
                break
        if any(each.arcing for each in self.switches):
            # A current may die away with no zero, so look again in a cycle.
            self._due = min(self._due, time + 2 * math.pi / self._equations.omega)
        return self._due

    def _read_switches(self) -> None:
        self._due = min((each.due for each in self.switches), default=math.inf)
        self._opened = self._always_open | {
            poles.branches[phase]
            for poles, switch in zip(self._poles, self.switches, strict=True)
            for phase in PHASES
            if phase not in switch.closed
        }

    def _enter(self, stored: Array, basis: Array, now: Discrete) -> None:
        """The flux round each loop that remains, and each charge, is what it was."""
        self._piece = piece = self._current_piece()
        now.held[:] = piece.held
        now.states[:] = basis[:-3] = piece.entering @ stored - piece.steady @ basis[-3:]

    def _watch_arcs(self, basis: Array, now: Discrete) -> list[tuple[int, int]]:
        """Have the simulator stop at each arcing pole's next zero. Return the poles that carry nothing."""
        idle = []
        for row, (at, phase) in enumerate(self._arcs, len(self._units)):
            current = self._piece.probed[row]
            if phase not in self.switches[at].arcing:
                now.low[row], now.high[row] = -np.inf, np.inf
            elif abs(current * basis).sum() + abs(current[-3:]).sum() < _NO_CURRENT:
                idle.append((at, phase))
            elif now.low[row] != 0 != now.high[row]:
                now.low[row], now.high[row] = (0, np.inf) if current @ basis > 0 else (-np.inf, 0)
        return idle

    def _is_live(self, cores: Cores) -> bool:
        fluxes = self._modes_with((0,) * len(self._units)).stored[cores.branches]
        return bool(np.hypot(fluxes[:, -3], fluxes[:, -2]).min() > _SWITCHED_ON * cores.flux)

    def _modes_with(self, segments: Sequence[int]) -> Modes:
        units = zip(self._units, segments, strict=True)
        return self._equations.modes(self._opened, {at: cores.line(segment, 0)[0] for (cores, at), segment in units})

    def _current_piece(self) -> _Piece:
        if (key := (self._opened, tuple(self._segments))) not in self._pieces:
            self._pieces[key] = self._make_piece()
        return self._pieces[key]

    def _make_piece(self) -> _Piece:
        modes = self._modes_with(self._segments)
        stored, closed = modes.stored.copy(), np.zeros_like(modes.currents)
        for (cores, branch), segment, remanence in zip(self._units, self._segments, self._remanence, strict=True):
            stored[branch, -1] = cores.line(segment, remanence)[1]
        closed[:, -1] = 1
        closed[list(self._opened), -1] = 0
        probed = self._weights @ np.concatenate([modes.currents, stored[: len(closed)], closed, modes.voltages])
        held = np.concatenate([-modes.rates, modes.turning / _TURNING_UNIT, probed.ravel()])
        steady = np.column_stack([modes.steady, modes.entering @ stored[:, -1]])
        return _Piece(held, probed, stored, modes.entering, steady)
