"""The network's equations while no switch moves and no core passes its knee.

They are then linear. Written in loop currents they have index 0 whatever is open or floats, and every quantity is
its steady sinusoid plus a sum of natural modes z, each of which obeys z' = rate·z. So a quantity is a row of
coefficients on [z, cos ωt, sin ωt, 1], and another state of the switches only changes numbers.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ctblocks.errors import SolverError
from ctblocks.network.circuit import Circuit, Terminal
from ctblocks.signal import Array

_RANK = 1e-12  # A singular value below this share of the largest is a rounding error.
_WORST_CONDITION = 1e9
_TO_PHASOR = np.array([1, -1j])  # From the coefficients of cos ωt and sin ωt
_SIZE_STEP = 6  # Even, so that modes pair up. Spare ones let networks of about one size share their compiled code.


@dataclass(frozen=True, eq=False)
class Modes:
    """z' = `rates`·z, and each pair of modes (0 and 1, 2 and 3, …) also turns at its one of `turning` rad/s.

    `stored` has rows for what cannot jump: each branch's L·i, then the capacitors' scaled charges. From those,
    z = `entering` @ stored − `steady` @ [cos ωt, sin ωt].
    """

    rates: Array
    turning: Array
    currents: Array
    voltages: Array
    stored: Array
    entering: Array
    steady: Array


class _Graph(NamedTuple):
    """A basis of the loop currents, and the matrix that takes the branches' voltages to the nodes'."""

    loops: Array
    to_nodes: Array


class Equations:
    """A circuit's matrices. `size` has room for all its modes, and depends on its connections alone."""

    def __init__(self, circuit: Circuit) -> None:
        self.omega, self.incidence, count = circuit.omega, circuit.incidence(), len(circuit.ends)
        self.resistance, emf = np.zeros((count, count)), np.zeros(count, complex)
        # Square roots, which keep the rounding of a core's large inductance out of a cable's small one
        self._root_r, self._root_l, root_s = (np.zeros((count, count)) for _ in range(3))
        inductors, capacitors = 0, np.zeros(count, bool)
        for group in circuit.groups:
            own = group.branches
            self.resistance[own, own], emf[own] = group.resistance, group.emf
            self._root_r[own, own] = _root(group.resistance)
            if group.inductance is not None:
                self._root_l[own, own], inductors = _root(group.inductance), inductors + len(group.inductance)
            if group.capacitance is not None:
                root_s[own, own], capacitors[own] = _root(np.linalg.inv(group.capacitance)), True
        self._root_s, self.oscillates = root_s[:, capacitors], bool(capacitors.any())
        self._is_bus = np.array([isinstance(node, Terminal) for node in circuit.nodes])
        self._modes: dict[tuple[object, ...], Modes] = {}
        self._graphs: dict[frozenset[int], _Graph] = {}
        self.size = min(len(_split(self.incidence)[3].T), inductors) + int(capacitors.sum())
        self.size += -self.size % _SIZE_STEP
        self._emf = np.zeros((count, self.size + 3))
        self._emf[:, -3], self._emf[:, -2] = emf.real, -emf.imag

    def loops_without_impedance(self, opened: frozenset[int], cores: dict[int, float]) -> Array:
        """A column of branch currents for each independent loop that nothing would limit."""
        return self._loops(opened, self._inductance_root(cores))[3]

    def modes(self, opened: frozenset[int], cores: dict[int, float]) -> Modes:
        """With the branches `opened` taken out, and the inductance of each magnetizing branch as in `cores`."""
        if (key := (opened, *cores.values())) not in self._modes:
            self._modes[key] = self._solved(opened, self._inductance_root(cores))
        return self._modes[key]

    def _solved(self, opened: frozenset[int], root_l: Array) -> Modes:
        """The state w is the inductive loops' currents and the capacitors' voltages, scaled to make ½·w² the energy."""
        inductive, linked, resistive, _ = self._loops(opened, root_l)
        resistance, emf, loops = self.resistance, self._emf, inductive.shape[1]
        current, charged = np.zeros((2, len(emf), loops + self._root_s.shape[1]))
        current[:, :loops], charged[:, loops:] = inductive, self._root_s
        # A loop with no inductance carries at once what the voltages round it drive.
        conductance = resistive @ resistive.T
        current -= conductance @ (resistance @ current + charged)
        driven = conductance @ emf
        drop, driving = resistance @ current + charged, emf - resistance @ driven
        slope = np.concatenate([-inductive.T @ drop, self._root_s.T @ current])
        forcing = np.concatenate([inductive.T @ driving[:, -3:-1], self._root_s.T @ driven[:, -3:-1]])

        rates, turning, shapes, inverse = self._diagonalised(slope)
        steady = np.linalg.solve(1j * self.omega * np.eye(len(slope)) - slope, forcing @ _TO_PHASOR)
        state = np.zeros((len(slope), self.size + 3))
        state[:, :-3], state[:, -3], state[:, -2] = shapes, steady.real, -steady.imag
        fluxes = root_l @ linked @ state[:loops]
        across = drop @ state + self._derivative(fluxes, rates, turning) - driving
        entering = np.concatenate([inverse[:, :loops] @ inductive.T, inverse[:, loops:]], axis=1)
        voltages, stored = self._graph(opened).to_nodes @ across, np.concatenate([fluxes, state[loops:]])
        return Modes(rates, turning, current @ state + driven, voltages, stored, entering, inverse @ state[:, -3:-1])

    def _inductance_root(self, cores: dict[int, float]) -> Array:
        root = self._root_l.copy()
        for branch, inductance in cores.items():
            root[branch, branch] = inductance**0.5
        return root

    def _loops(self, opened: frozenset[int], root_l: Array) -> tuple[Array, Array, Array, Array]:
        """Loops of unit inductance, √L times them, loops of unit resistance alone, and loops with neither.

        The last carry no current of their own, so switches in parallel share theirs equally.
        """
        loops = self._graph(opened).loops
        linked, sizes, inductive, rest = _split(root_l @ loops, abs(root_l).max())
        if not (rest := loops @ rest).size:
            return loops @ inductive / sizes, linked, rest, rest
        _, resistances, resistive, neither = _split(self._root_r @ rest, abs(self._root_r).max())
        return loops @ inductive / sizes, linked, rest @ resistive / resistances, rest @ neither

    def _graph(self, opened: frozenset[int]) -> _Graph:
        if opened not in self._graphs:
            closed = [branch for branch in range(len(self._emf)) if branch not in opened]
            left, sizes, right = np.linalg.svd(self.incidence[:, closed])
            rank = np.count_nonzero(sizes > _RANK * sizes.max(initial=0))
            loops, to_nodes = np.zeros((len(self._emf), len(closed) - rank)), np.zeros(self.incidence.shape)
            loops[closed], to_nodes[:, closed] = right[rank:].T, left[:, :rank] / sizes[:rank] @ right[:rank]
            # A branch in no loop carries exactly nothing.
            loops[abs(loops).max(axis=1, initial=0) < _RANK] = 0
            if (floating := left[:, rank:]).size:
                # Equal stray capacitances would centre the buses of a part that floats on ground.
                images, weights, shifts, _ = _split(floating[self._is_bus], 1.0)
                to_nodes -= floating @ shifts / weights @ images.T @ to_nodes[self._is_bus]
            self._graphs[opened] = _Graph(loops, to_nodes)
        return self._graphs[opened]

    def _diagonalised(self, slope: Array) -> tuple[Array, Array, Array, Array]:
        """The rates, the turning, each mode's shape as a column, and the shapes' inverse. Spare modes are zero."""
        count = len(slope)
        rates, turning = np.zeros(self.size), np.zeros(self.size // 2 * self.oscillates)
        shapes, inverse = np.zeros((count, self.size)), np.zeros((self.size, count))
        if not self.oscillates:
            rates[:count], shapes[:, :count] = np.linalg.eigh(slope)
            return np.minimum(rates, 0), turning, shapes, shapes.T
        # Symmetry repeats eigenvalues. Parted by a few roundings, their vectors stay independent.
        parting = 4 * np.finfo(float).eps * abs(slope).max() * np.arange(count)
        values, vectors = np.linalg.eig(slope - np.diag(parting))
        pairs, real = values.imag > 0, values.imag == 0
        rates[:count] = np.concatenate([np.repeat(values.real[pairs], 2), values.real[real]])
        turning[: pairs.sum()] = values.imag[pairs]
        turns = np.stack([vectors.real[:, pairs], vectors.imag[:, pairs]], axis=2).reshape(count, -1)
        shapes[:, :count] = np.hstack([turns, vectors.real[:, real]])
        inverse[:count] = np.linalg.inv(shapes[:, :count])
        if not abs(inverse).max() < _WORST_CONDITION:
            raise SolverError("two of the network's natural modes cannot be told apart", "Change a line's 'damping'")
        return np.minimum(rates, 0), turning, shapes, inverse

    def _derivative(self, rows: Array, rates: Array, turning: Array) -> Array:
        changed, paired = np.zeros_like(rows), 2 * len(turning)
        changed[:, :-3] = rows[:, :-3] * rates
        changed[:, 0:paired:2] -= rows[:, 1:paired:2] * turning
        changed[:, 1:paired:2] += rows[:, 0:paired:2] * turning
        changed[:, -3], changed[:, -2] = self.omega * rows[:, -2], -self.omega * rows[:, -3]
        return changed


def _root(matrix: np.ndarray) -> Array:
    if not matrix.any():
        return matrix
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(np.where(values > _RANK * values[-1], values, 0)) @ vectors.T


def _split(matrix: Array, largest: float | None = None) -> tuple[Array, Array, Array, Array]:
    """The singular value decomposition up to the rank, and then the null space. All vectors are columns."""
    left, sizes, right = np.linalg.svd(matrix)
    rank = np.count_nonzero(sizes > _RANK * (sizes.max(initial=0) if largest is None else largest))
    return left[:, :rank], sizes[:rank], right[:rank].T, right[rank:].T
