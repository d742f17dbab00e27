"""A core's magnetizing curve as numbers."""

import numpy as np

from ctblocks.ct.model import CtModel
from ctblocks.numerics.dae import Dae
from ctblocks.numerics.system import reduced_system
from ctblocks.signal import Array


def magnetizing_curve(ct: CtModel, flux: Array) -> Array:
    """The magnetizing current in A at each flux linkage in Wb."""
    dae = Dae()
    level = dae.unknown("level")
    dae.initially(level)
    current = ct.core.magnetizing_current(dae, level, dae.parameter("saturation_flux", ct.saturation_flux))
    system = reduced_system(dae, current, dae.coefficients)
    states = np.zeros((system.size, len(flux)))
    states[0] = flux / ct.saturation_flux
    return system.outputs.map(len(flux))(states, 0, 0, [], list(dae.values.values())).full().ravel()
