"""After Pan, Vu and Hu (2004): fit a fault's waveform to the unsaturated samples, and put it in the others' place."""

import numpy as np

from ctblocks.ct.model import CtModel
from ctblocks.estimators.estimate import runs
from ctblocks.estimators.noise import noise_level
from ctblocks.estimators.reading import linked_flux
from ctblocks.signal import Array, Signal, peak, rms

_NOTABLE = 0.03


def fit_unsaturated(reading: Signal, ct: CtModel, frequency: float, margin: float, reach: float) -> Array:
    """The primary current in secondary amperes.

    A sample may be saturated if the flux is within `margin` saturation fluxes of the highest that it gets to nearby.
    The fit, a sinusoid on a sloping line, takes the other samples up to `reach` cycles either side.
    """
    from scipy.ndimage import maximum_filter1d

    values, cycles = reading.values, frequency * (reading.time - reading.time[0])
    cycle, noise = round(1 / np.median(np.diff(cycles))), noise_level(values)
    level = linked_flux(reading, ct, inductive=False) / ct.saturation_flux
    load = peak(values[: max(cycle // 2, 1)])
    risen = int(np.argmax(abs(values) > min(1.5 * load + 2 * noise, 0.5 * peak(values))))
    faulted = np.arange(len(values)) >= risen

    # The core saturates on the side that the offset drives it to, and on both if the swing is wide enough.
    side = np.sign(level[abs(level - level[risen]).argmax()] - level[risen]) or 1
    highest, lowest = (maximum_filter1d(each * level, max(3 * cycle // 2, 1)) for each in (side, -side))
    swing = highest + lowest
    near = np.minimum(margin, 0.6 * swing)
    suspect = faulted & ((side * level > highest - near) | ((-side * level > lowest - near) & (swing > 1.6)))

    basis = np.column_stack([np.cos(2 * np.pi * cycles), np.sin(2 * np.pi * cycles), np.ones(len(values)), cycles])
    corrected, span = values.copy(), round(reach * cycle)
    for run in runs(suspect):
        nearby = np.arange(max(run.start - span, 0), min(run.stop + span, len(values)))
        used = nearby[faulted[nearby] & ~suspect[nearby]]
        if len(used) > 6 and used[0] < run.start and (used[-1] > run.stop or len(used) > 0.6 * cycle):
            fitted = basis[run] @ np.linalg.lstsq(basis[used], values[used])[0]
            if rms(fitted - values[run]) > _NOTABLE * peak(values):
                corrected[run] = fitted
    return corrected
