"""A core's curves as numbers: current against flux, and the rms curve of an excitation test."""

from typing import NamedTuple

import numpy as np

from ctblocks.ct.cores import curve_function
from ctblocks.ct.measured import QUARTER_WAVE, excitation_rms
from ctblocks.ct.model import CtModel
from ctblocks.errors import assume
from ctblocks.signal import Array

_RATING_CURRENT = 10.0
_UNSATURATED = 0.02  # Of the rated current, at the saturation voltage


class Knees(NamedTuple):
    """In rms volts, or None where the curve has no such point."""

    ieee: float | None
    iec: float | None
    ten_amperes: float | None


def magnetizing_curve(ct: CtModel, flux: Array) -> Array:
    """The magnetizing current in A at each flux linkage in Wb, without hysteresis."""
    function, values = curve_function(ct.core.single_valued())
    levels = np.reshape(flux, (1, -1)) / ct.saturation_flux
    return function(levels, ct.saturation_flux, list(values.values())).full().reshape(np.shape(flux))


def excitation_curve(ct: CtModel, voltages: Array) -> Array:
    """The rms current that each sinusoidal rms emf draws at the rated frequency, without hysteresis."""
    flux = np.outer(np.sqrt(2) * voltages / (2 * np.pi * ct.frequency), QUARTER_WAVE)
    return excitation_rms(magnetizing_curve(ct, flux), ct.core.conductance * voltages)


def whole_excitation_curve(ct: CtModel, voltages: Array) -> Array:
    """The same, with a usual unsaturated branch if the core has none, as otherwise it would have no knee."""
    slope = 0.0
    if magnetizing_curve(ct, np.array([0.1 * ct.saturation_flux]))[0] < 1e-6 * ct.ratio.secondary:
        slope = _UNSATURATED * ct.ratio.secondary / saturation_voltage(ct)
        assume(
            f"for the knee points and the plotted curve only, the unsaturated core draws {1e3 * slope:.2g} mA a volt. "
            "The CT's data give only the saturated part."
        )
    return excitation_curve(ct, voltages) + slope * voltages


def saturation_voltage(ct: CtModel) -> float:
    return 2 * np.pi * ct.frequency * ct.saturation_flux / np.sqrt(2)


def voltage_at(ct: CtModel, current: float) -> float | None:
    """The rms emf that draws this rms current."""
    voltages = saturation_voltage(ct) * np.geomspace(0.03, 3, 601)
    return _last_rise(voltages, np.log(np.maximum(excitation_curve(ct, voltages), 1e-300) / current))


def knee_points(ct: CtModel) -> Knees:
    """IEEE's is where the log-log curve passes 45°. IEC's is where 10 % more voltage draws 50 % more current."""
    voltages = saturation_voltage(ct) * np.geomspace(0.03, 1.5, 601)
    here, near, above = (whole_excitation_curve(ct, each * voltages) for each in (1, 1.001, 1.1))
    # A curve that only bends away from a straight line has a slope just over 45° all along.
    ieee = _last_rise(voltages, np.log(near / here) / np.log(1.001) - 1.05)
    return Knees(ieee, _last_rise(voltages, np.log(above / here / 1.5)), voltage_at(ct, _RATING_CURRENT))


def _last_rise(voltages: Array, excess: Array) -> float | None:
    if not (rises := np.flatnonzero((excess[:-1] <= 0) & (excess[1:] > 0))).size:
        return None
    pair = slice(rises[-1], rises[-1] + 2)
    return float(np.exp(np.interp(0, excess[pair], np.log(voltages[pair]))))
