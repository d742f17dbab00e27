"""Waveforms as expressions in a DAE's time, piece by piece."""

from collections.abc import Sequence
from types import ModuleType
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from ctblocks.errors import InputError
from ctblocks.numerics.dae import Dae
from ctblocks.signal import Array, Logic, Signal


class Swing(NamedTuple):
    """From `start` on: peak·sin(ω·τ + angle) + offset·exp(−decay·τ), where τ is the time since `start`."""

    start: float
    peak: float = 0.0
    angle: float = 0.0
    offset: float = 0.0
    decay: float = 0.0

    def at(self, time: float | Array, omega: float) -> Array:
        return _swing(np, time, omega, *self)

    def followed_by(self, start: float, omega: float, peak: float, angle: float, decay: float) -> "Swing":
        """The next swing, with the offset that an inductive circuit needs to keep its current continuous."""
        return Swing(start, peak, angle, float(self.at(start, omega)) - peak * np.sin(angle), decay)


def next_zero(swing: Swing, after: float, omega: float) -> float:
    """The first zero crossing from `after` on; infinity if there is none within a thousand cycles."""
    for cycle in range(1000):
        time = after + 2 * np.pi / omega * np.linspace(cycle, cycle + 1, 1025)
        for _ in range(5):
            signs = np.sign(swing.at(time, omega))
            if not (crossings := np.flatnonzero(signs[:-1] * signs[1:] <= 0)).size:
                break
            time = np.linspace(time[crossings[0]], time[crossings[0] + 1], 1025)
        else:
            return float(time[0])
    return np.inf


def _swing(library: ModuleType, time: Any, omega: Any, *coefficients: Any) -> Any:
    start, peak, angle, offset, decay = coefficients
    return peak * library.sin(omega * (time - start) + angle) + offset * library.exp(-decay * (time - start))


def pulse(library: ModuleType, excess: Any, corner: Any) -> Any:
    """max(excess, 0), with its corner rounded over about `corner`. `library` is NumPy or CasADi."""
    return library.fmax(excess, 0) + corner * library.log1p(library.exp(-library.fabs(excess) / corner))


def add_swings(dae: Dae, swings: Sequence[Swing], omega: float) -> ca.SX:
    """Each swing lasts until the next begins."""
    table = np.array(swings, dtype=float)
    dae.limit_step(np.pi / (4 * omega))
    return _swing(ca, dae.time, dae.parameter("omega", omega), *dae.schedule(table[:, 0], table))


def add_samples(dae: Dae, signal: Signal) -> ca.SX:
    """A curve through the samples, or steps for a logic signal."""
    if isinstance(signal, Logic):
        return add_edges(dae, signal.edges)
    time, values = signal.time, signal.values
    if len(time) < 2:
        raise InputError(f"'{signal.name}' has fewer than two samples", "Give a longer record")
    if not np.isfinite(values).all():
        raise InputError(
            f"'{signal.name}' has a missing sample at {time[~np.isfinite(values)][0]:.6g} s, and cannot be played",
            "Fill the gap, or cut the record before it",
        )
    start, *coefficients = dae.schedule(time[:-1], sample_table(time, values), smooth=True)
    return ca.polyval(ca.vertcat(*coefficients), dae.time - start)


def add_edges(dae: Dae, edges: Array) -> ca.SX:
    """0, and then 1 and 0 in turn from each edge on. Each comes a nanosecond early, so a sample at its time sees it."""
    starts = np.concatenate([[-np.inf], edges - 1e-9])
    return dae.schedule(starts, np.arange(len(starts), dtype=float)[:, None] % 2)[0]


def sample_table(time: Array, values: Array) -> Array:
    """The schedule of `add_samples`: a row for each piece, with its start and its cubic's coefficients."""
    return np.column_stack([time[:-1], _pieces(time, values).T])


def resample(signal: Signal, time: Array) -> Array:
    """The signal at other times: NaN outside it, and beside a missing sample. A logic signal is held."""
    if np.array_equal(signal.time, time):
        return signal.values
    if isinstance(signal, Logic):
        return signal.at(time).astype(float)
    rough = np.interp(time, signal.time, signal.values, left=np.nan, right=np.nan)
    present = signal[np.isfinite(signal.values)]
    if len(present) < 2:
        return rough
    piece = np.clip(np.searchsorted(present.time, time) - 1, 0, len(present) - 2)
    smooth = np.polyval(_pieces(present.time, present.values)[:, piece], time - present.time[piece])
    return np.where(np.isnan(rough), np.nan, smooth)


def _pieces(time: Array, values: Array) -> Array:
    steps = np.diff(time)
    if len(time) < 4:
        return np.array([0 * steps, 0 * steps, np.diff(values) / steps, values[:-1]])
    from scipy.interpolate import Akima1DInterpolator, CubicSpline

    # A spline is the more accurate, but swings widely where the spacing jumps.
    even = np.all(abs(np.log(steps[1:] / steps[:-1])) < np.log(2.5))
    return (CubicSpline(time, values) if even else Akima1DInterpolator(time, values, method="makima")).c


def cubic_stencil(position: Array, count: int) -> tuple[NDArray[np.intp], Array]:
    """For each position among `count` even samples, the four samples about it and their Lagrange weights."""
    first = np.clip(np.floor(position).astype(np.intp) - 1, 0, count - 4)
    a = np.clip(position, 0, count - 1) - first
    b, c, d = a - 1, a - 2, a - 3
    return first + np.arange(4)[:, None], np.array([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])


def interpolate(values: Array, position: Array) -> Array:
    """Even samples, read between their indices. Unlike `resample`, it is local and imports nothing."""
    indices, weights = cubic_stencil(position, len(values))
    return (values[indices] * weights).sum(axis=0)
