"""A sinusoid and a decaying offset, fitted to one stage of a current:

i = √2·Re(I·exp(jωt)) + D·exp(−ω(t − t0)/(X/R))
"""

from typing import NamedTuple

import numpy as np

from ctblocks.signal import Array, rms

_X_OVER_R = np.geomspace(0.5, 500, 16)  # Where the search starts from
_FREQUENCY_STD = 0.02  # Of the nominal frequency, before the samples are seen
_MODEL_ERROR = 0.003  # Of the rms. No real current follows the model more closely.
# An offset under this share of the crest is no larger than what load and a recorder's own offset leave.
_LEAST_OFFSET = 0.05
_MOST_SAMPLES = 4000


class Figure(NamedTuple):
    value: float
    std: float


class Fitted(NamedTuple):
    """`x_over_r` is None where the offset does not tell it. The shares are of the fundamental."""

    rms: Figure
    x_over_r: Figure | None
    frequency: float
    decay: float  # R/X as fitted, whether it is known or not
    second_harmonic: float
    misfit: float
    dwell: float  # The share of the time in which the current is nearly flat: a tenth for a sinusoid


def fit_fault(
    time: Array,
    values: Array,
    std: Array,
    noise: float,
    frequency: float,
    window: tuple[float, float],
    holds_frequency: bool = False,
    frees_level: bool = False,
) -> Fitted | None:
    """`std` is each sample's. What it has beyond `noise` is the correction's error, which does not average out."""
    from scipy.optimize import least_squares

    inside = np.flatnonzero((time >= window[0]) & (time <= window[1]))
    inside = inside[:: len(inside) // _MOST_SAMPLES + 1]
    if len(inside) < 6 or not (scale := rms(values[inside])):
        return None
    angle, values = 2 * np.pi * frequency * (time[inside] - time[inside[0]]), values[inside] / scale
    weights = 1 / np.hypot(std[inside] / scale, _MODEL_ERROR)
    prior = 1e6 if holds_frequency else 1 / _FREQUENCY_STD

    def solved(shape: Array) -> tuple[Array, Array]:
        basis = np.column_stack([_basis((1 + shape[1]) * angle, np.exp(-shape[0])), np.full(len(angle), frees_level)])
        return basis, np.asarray(np.linalg.lstsq(basis * weights[:, None], values * weights)[0], np.float64)

    def residuals(shape: Array) -> Array:
        return np.append((np.matmul(*solved(shape)) - values) * weights, prior * shape[1])

    limits = np.log(_X_OVER_R[[0, -1]])
    start = min(
        (np.array([each, 0]) for each in np.log(_X_OVER_R[1:-1])), key=lambda each: np.sum(residuals(each) ** 2)
    )
    shape = least_squares(
        residuals, start, bounds=([limits[0], -0.1], [limits[1], 0.1]), x_scale=[1, 0.003], max_nfev=25
    ).x
    (basis, (cos, sin, offset, level)), turned = solved(shape), (1 + shape[1]) * angle
    left, crest, decay = values - basis @ (cos, sin, offset, level), np.hypot(cos, sin), np.exp(-shape[0])

    slopes = np.column_stack([basis, offset * decay * turned * basis[:, 2], angle * (basis[:, :2] @ (sin, -cos))])
    information = (slopes.T * weights**2) @ slopes + np.diag([0, 0, 0, 1, 1e-2, prior**2])
    influence = np.linalg.pinv(information) @ (slopes.T * weights**2)
    wanted = np.array([(cos * influence[0] + sin * influence[1]) / max(crest, 1e-12), influence[4]])
    # A band well under the noise is that of a fitted current, which holds no noise to take out.
    lasting = np.sqrt(np.maximum(std[inside] ** 2 - noise**2 * (std[inside] > 0.9 * noise), 0)) / scale
    crest_std, log_std = (_spread(each, left, noise / scale, lasting, turned) for each in wanted)

    known = abs(offset) > _LEAST_OFFSET * crest and log_std < 0.5 and limits[0] + 0.05 < shape[0] < limits[1] - 0.05
    harmonic = np.linalg.lstsq(np.column_stack([basis, np.cos(2 * turned), np.sin(2 * turned)]), values)[0]
    return Fitted(
        Figure(float(scale * crest / np.sqrt(2)), float(scale * crest_std / np.sqrt(2))),
        Figure(float(1 / decay), float(log_std / decay)) if known else None,
        float(frequency * (1 + shape[1])),
        float(decay),
        float(np.hypot(*harmonic[4:]) / max(np.hypot(*harmonic[:2]), 1e-12)),
        float(np.sqrt(2 * max(np.mean(left**2) - (noise / scale) ** 2, 0)) / max(crest, 1e-12)),
        _dwell(angle, values),
    )


def phasor_of(
    time: Array,
    values: Array,
    frequency: float,
    window: tuple[float, float],
    decay: float = 0.0,
    std: Array | None = None,
) -> complex:
    """The rms phasor, with cos(ωt) at angle zero, beside an offset that decays by R/X a radian. NaN if unseen."""
    inside = (time >= window[0]) & (time <= window[1]) & np.isfinite(values)
    if inside.sum() < 6:
        return complex(np.nan, np.nan)
    omega, first = 2 * np.pi * frequency, time[inside][0]
    least = _MODEL_ERROR * rms(values[inside]) or 1.0
    weights = 1 / np.hypot(np.zeros(inside.sum()) if std is None else np.nan_to_num(std[inside]), least)
    basis = _basis(omega * (time[inside] - first), decay)
    cos, sin, _ = np.linalg.lstsq(basis * weights[:, None], values[inside] * weights)[0]
    return complex((cos - 1j * sin) * np.exp(-1j * omega * first) / np.sqrt(2))


def _dwell(angle: Array, values: Array) -> float:
    step = 2 * np.pi / 16  # Long enough to see past the noise
    slopes = abs(np.interp(angle + step, angle, values) - values)[angle + step <= angle[-1]]
    return float(np.mean(slopes < 0.15 * np.quantile(slopes, 0.95))) if slopes.size else 0.0


def _basis(angle: Array, decay: float) -> Array:
    return np.column_stack([np.cos(angle), np.sin(angle), np.exp(-decay * angle)])


def _spread(influence: Array, left: Array, noise: float, lasting: Array, angle: Array) -> float:
    """Of a figure that is `influence` times the samples: from noise, from the misfit, and from the correction's band.

    The misfit is taken as independent from one half cycle to the next. The correction errs alike in every cycle,
    so its share is the largest that the band allows, taken as √3 standard deviations.
    """
    halves = np.bincount((angle // np.pi).astype(np.intp), influence * left)
    unexplained = max(halves @ halves * len(halves) / max(len(halves) - 2, 1), noise**2 * influence @ influence)
    return float(np.sqrt(unexplained + (abs(influence) @ lasting) ** 2 / 3))
