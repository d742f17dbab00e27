"""The core `curve`: a measured rms excitation curve, turned into current against flux.

The current at a sinusoidal flux is far from sinusoidal, so √2 times its rms is not its peak. The instantaneous curve
is fitted instead, until a whole cycle through it gives the measured rms values.
"""

import itertools
import math
import operator
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, Self

import casadi as ca
import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from ctblocks.ct.cores import Core
from ctblocks.ct.curve_file import read_points
from ctblocks.errors import warn
from ctblocks.inputs.settings import Amperes, FilePath, Number, SettingError, Volts
from ctblocks.numerics.dae import Dae
from ctblocks.signal import Array

QUARTER_WAVE = np.sin((np.arange(96) + 0.5) * np.pi / 192)
_MOST_KNOTS, _MOST_POINTS = 32, 1000
_SATURATED_SLOPE = 3.0
_GIVEN_BACK = 0.02
_BEND = 0.01  # The share of the voltage over which the curve turns onto a given slope


def excitation_rms(magnetizing: Array, loss: Array) -> Array:
    """`magnetizing` has a row over `QUARTER_WAVE` for each voltage. The rms `loss` current is in quadrature."""
    return np.sqrt(np.mean(magnetizing**2, axis=-1) + loss**2)


class Spline(NamedTuple):
    """log(current) against log(voltage). Its slope runs straight from knot to knot, and is positive throughout."""

    knots: Array
    slopes: Array
    first: float


def _log_current(library: Any, position: Any, knots: Any, slopes: Any, first: Any) -> Any:
    value = first + slopes[0] * (position - knots[0])
    for left, right, before, after in zip(knots[:-1], knots[1:], slopes[:-1], slopes[1:], strict=True):
        inside = library.fmin(library.fmax(position - left, 0), right - left)
        value = value + (after - before) * (inside**2 * (0.5 / (right - left)) + library.fmax(position - right, 0))
    return value


class CurveCore(Core):
    """A measured excitation curve: rms emf against rms current, at the CT's frequency. It must go past the knee."""

    type = "curve"

    points: tuple[tuple[Volts, Amperes], ...] = Field((), description="[voltage, current] pairs, both rms")
    file: FilePath | None = Field(None, description="A table with a column in V and one in A, instead of `points`")
    slope: Number | None = Field(None, ge=1, le=100, description="The least log-log slope beyond the last point")

    _spline: Spline = PrivateAttr()
    _measured: tuple[tuple[float, float], ...] = PrivateAttr()

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if bool(self.points) == (self.file is not None):
            raise SettingError("the curve needs one source", "Give either 'points' or 'file'")
        self._measured = _checked(read_points(self.file) if self.file else self.points, self.conductance)
        spline, voltage, error = _fitted(_distinct(self._measured), self.conductance)
        if error > _GIVEN_BACK:
            warn(
                f"no smooth core passes through every point of the excitation curve: at {voltage:g} V "
                f"the current is {100 * error:.0f} % off. Check that point."
            )
        if self.slope and self.slope > spline.slopes[-1]:
            knots, slopes = np.append(spline.knots, spline.knots[-1] + _BEND), np.append(spline.slopes, self.slope)
            spline = Spline(knots, slopes, spline.first)
        self._spline = spline
        return self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CurveCore) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def _identity(self) -> tuple[object, ...]:
        return self._measured, self.conductance, self.slope

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.file,) if self.file else ()

    @property
    def test_points(self) -> tuple[tuple[float, float], ...]:
        return self._measured

    def continued(self, slope: float) -> "CurveCore":
        return CurveCore(points=self._measured, conductance=self.conductance, slope=self.slope or slope)

    def written_out(self) -> "CurveCore":
        return CurveCore(points=self._measured, conductance=self.conductance, slope=self.slope)

    @property
    def _saturation_voltage(self) -> float:
        """Where the rms current is 10 A, as for the `ieee` core. A curve that ends below that is continued."""
        voltages, currents = np.log(_distinct(self._measured)).T
        beyond = max(math.log(10) - currents[-1], 0) / self._spline.slopes[-1]
        return math.exp(np.interp(math.log(10), currents, voltages) + beyond)

    def saturation_flux(self, frequency: float) -> float:
        return math.sqrt(2) * self._saturation_voltage / (2 * math.pi * frequency)

    def magnetizing_current(self, dae: Dae, level: ca.SX, saturation_flux: ca.SX) -> ca.SX:
        knots, slopes = self._spline.knots - math.log(self._saturation_voltage), self._spline.slopes
        position = ca.log(level**2 + 1e-18) / 2
        value = _log_current(
            ca,
            position,
            [dae.parameter(f"knot{number}", each) for number, each in enumerate(knots)],
            [dae.parameter(f"slope{number}", each) for number, each in enumerate(slopes)],
            dae.parameter("first", self._spline.first),
        )
        return level * ca.exp(value - position)

    def tapped(self, share: float) -> "CurveCore":
        points = [(voltage * share, current / share) for voltage, current in self._measured]
        return CurveCore(points=points, conductance=self.conductance / share**2, slope=self.slope)


def _checked(points: Any, conductance: float) -> tuple[tuple[float, float], ...]:
    # A reading that rounds to no current says nothing of the curve.
    points = tuple(sorted({(float(voltage), float(current)) for voltage, current in points}))
    points = tuple(itertools.dropwhile(lambda point: min(point) == 0, points))
    lacking = SettingError("the curve lacks points", f"Give 4 to {_MOST_POINTS} positive [voltage, current] pairs")
    if not 4 <= len(points) <= _MOST_POINTS or min(map(min, points)) < 0:
        raise lacking
    if falls := [before for before, after in itertools.pairwise(points) if after[1] < before[1]]:
        cause = f"the current does not rise with the voltage from {falls[0][0]:g} V on"
        raise SettingError(cause, "Correct or remove that point")
    if len(distinct := _distinct(points)) < 4:
        raise lacking
    steps = np.diff(np.log(distinct), axis=0)
    if (steps[:, 1] / steps[:, 0])[len(steps) // 2 :].max() < _SATURATED_SLOPE:
        raise SettingError("the curve does not reach saturation", "Give the voltage first, and points past the knee")
    if any(conductance * voltage >= current for voltage, current in points):
        raise SettingError("the conductance alone draws more than the curve", "Lower it", path=("conductance",))
    return points


@lru_cache(maxsize=64)
def _distinct(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    """Readings that round to one current, or to one voltage, become their geometric mean."""

    def mean(values: tuple[float, ...]) -> float:
        return values[0] if len({*values}) == 1 else math.exp(np.log(values).mean())

    for axis in (1, 0):
        groups = [zip(*group, strict=True) for _, group in itertools.groupby(points, operator.itemgetter(axis))]
        points = tuple((mean(voltages), mean(currents)) for voltages, currents in groups)
    return points


@lru_cache(maxsize=64)
def _fitted(points: tuple[tuple[float, float], ...], conductance: float) -> tuple[Spline, float, float]:
    """The spline, the voltage of the point that it misses most, and by what share of the current."""
    from scipy.optimize import least_squares

    voltages, currents = np.array(points).T
    places, wanted = np.log(voltages), np.log(currents)
    along = np.linspace(0, len(places) - 1, min(2 * len(places) - 1, _MOST_KNOTS))
    # The first knot lies below the data, and from there down the core is linear.
    knots = np.concatenate([[places[0] - 1], np.interp(along, np.arange(len(places)), places)])
    positions = np.log(np.outer(voltages, QUARTER_WAVE))

    def spline(unknowns: Array) -> Spline:
        return Spline(knots, np.exp(np.concatenate([[0], unknowns[1:]])), unknowns[0])

    def residuals(unknowns: Array) -> Array:
        drawn = np.exp(np.minimum(_log_current(np, positions, *spline(unknowns)), 200))
        errors = np.log(excitation_rms(drawn, conductance * voltages)) - wanted
        return np.concatenate([errors, 0.004 * np.diff(unknowns[1:], prepend=0)])

    secants = np.interp(knots[1:], (places[1:] + places[:-1]) / 2, np.diff(wanted) / np.diff(places))
    start = np.concatenate([[wanted[0] - 0.6], np.log(np.clip(secants, 0.1, 90))])
    lower, upper = np.r_[-np.inf, np.full(len(secants), -3.0)], np.r_[np.inf, np.full(len(secants), np.log(150))]
    found = least_squares(residuals, start, bounds=(lower, upper), max_nfev=200)
    errors = abs(np.expm1(found.fun[: len(points)]))
    return spline(found.x), voltages[errors.argmax()], errors.max()
