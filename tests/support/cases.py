"""CTs and faults that several tests use."""

import math
from typing import NamedTuple

import numpy as np

from ctblocks import Diagram, load_model
from ctblocks.blocks import Ct, Fault

PLAIN_CT = {
    "ratio": "1200:5",
    "frequency": 60,
    "winding": {"resistance": 0.6},
    "burden": {"resistance": 1.5, "inductance": 1e-3},
    "core": {"type": "ieee", "saturation_voltage": 300, "slope": 20},
}


def plain_ct(**changes):
    return load_model(PLAIN_CT | changes)


class OffsetFault(NamedTuple):
    """A fully offset fault from no load, in closed form."""

    current: float = 20e3
    x_over_r: float = 15
    start: float = 0.05
    omega: float = 2 * math.pi * 60

    def at(self, time):
        since = np.maximum(time - self.start, 0)
        return math.sqrt(2) * self.current * (np.exp(-self.omega * since / self.x_over_r) - np.cos(self.omega * since))

    def block(self):
        return Fault(current=self.current, x_over_r=self.x_over_r, start=self.start)


def fault_diagram(ct, fault=None, remanence=0.0, **settings):
    diagram = Diagram(**{"sample_rate": 4800, "duration": 0.2} | settings)
    diagram.add(fault=fault or OffsetFault().block(), ct=Ct(model=ct, remanence=remanence))
    return diagram.connect("fault -> ct")


def peak_error(values, truth):
    return abs(values - truth).max() / abs(truth).max()


def recorded(ct, fault=None, remanence=0.0, snr=40, seed=0, **settings):
    """A noisy secondary current, and the true primary one."""
    result = fault_diagram(ct, fault, remanence, **settings).run()
    clean = result["ct"]
    noise = np.random.default_rng(seed).normal(0, np.sqrt(np.mean(clean.values**2)) / 10 ** (snr / 20), len(clean))
    return clean.with_values(clean.values + noise), result["fault"].values


def run_blocks(wires, settings=None, **blocks):
    diagram = Diagram(**{"sample_rate": 4800, "duration": 0.2} | (settings or {}))
    return diagram.add(**blocks).connect(*wires).run()
