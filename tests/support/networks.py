"""Small networks as dicts of a scenario's blocks. Those of one shape share their compiled code."""

import numpy as np

import ctblocks
from ctblocks.numerics.phasor import full_cycle_phasor

WEST = {"type": "source", "bus": "near", "voltage": 230e3, "z1": 2 + 14j, "z0": 3 + 22j}
BREAKER = {"type": "breaker", "between": ["near", "sending"]}
LINE = {
    "type": "line",
    "between": ["sending", "far"],
    "length": 80e3,
    "z1": "0.05+0.48j ohm/km",
    "z0": "0.3+1.4j ohm/km",
}
UNIT = {"type": "transformer", "between": ["sending", "far"], "rating": 100e6, "voltages": [230e3, 69e3]}
UNIT |= {"group": "Dyn1", "impedance": 0.12, "core": {"knee": 1.2, "air_core": 0.25, "magnetizing": 0.001}}
TWO_ENDS = {
    "west": WEST,
    "breaker": BREAKER,
    "line": LINE,
    "east": WEST | {"bus": "far", "angle": -10, "z1": 1.5 + 17j, "z0": 2 + 19j},
    "fault": {"type": "short_circuit", "line": "line", "at": 0.5, "phases": "AG", "resistance": 1, "start": 0.04},
    "volts": {"type": "voltmeter", "bus": "near"},
}


def scenario(blocks, *wires, duration=0.2, **keys):
    return {"sample_rate": 4800, "duration": duration, "blocks": blocks, "connect": list(wires), **keys}


def run_network(blocks, *wires, changes=(), **keys):
    return ctblocks.run(scenario(blocks, *wires, **keys), changes)


def phasors(signals, at=-1):
    """Rms, with sin(ωt) at angle zero."""
    return np.array([1j * full_cycle_phasor(each.time, each.values, 60)[at] for each in signals])
