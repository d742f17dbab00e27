"""Random CTs, and what the simulator makes of a current through them. Each loop has 1 Ω and the ratio 1:1."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from ctblocks.ct.circuit import add_circuit, add_wye
from ctblocks.ct.model import CtModel
from ctblocks.numerics.dae import Dae
from ctblocks.numerics.simulator import SimulationSettings, Simulator
from ctblocks.numerics.waveforms import add_samples, sample_table
from ctblocks.signal import Array, Signal
from ctblocks.synthetic.dice import Dice

_NONE = 1e-9  # Stands for an absent element, so that one compiled program serves every draw
_INTEGRATOR = SimulationSettings(tolerance=1e-4)


@dataclass(frozen=True)
class Transformer:
    """`flux` is the saturation flux in ampere-radians, and `lag` is ωL/R. The others are those of the cores."""

    flux: float
    lag: float
    remanence: float
    current: float
    exponent: float
    linear: float = _NONE
    toe: float = _NONE
    toe_exponent: float = 5.0
    straight_above: float = 1 / _NONE
    coercivity: float = 0.0
    reversibility: float = 0.15
    conductance: float = 1e-6

    def model(self, frequency: float) -> CtModel:
        omega = 2 * np.pi * frequency
        curve = {"type": "power_law", "flux": self.flux / omega, "current": self.current, "exponent": self.exponent}
        core: dict[str, Any] = {"type": "shaped", "curve": curve | {"inductance": self.flux / omega / self.linear}}
        core |= {name: getattr(self, name) for name in ("toe", "toe_exponent", "straight_above")}
        if self.coercivity:
            hysteresis = {name: getattr(self, name) for name in ("coercivity", "reversibility", "conductance")}
            core = {"type": "jiles_atherton", "curve": core, **hysteresis}
        winding = {"resistance": 1, "inductance": self.lag / omega}
        return CtModel(name="synthetic", ratio=1, frequency=frequency, winding=winding, core=core)

    def values(self, frequency: float) -> dict[str, float]:
        """The parameters of the model's DAE, by the ends of their names. Building it anew takes longer than a run."""
        omega = 2 * np.pi * frequency
        named = {
            name: getattr(self, name) for name in ("remanence", "exponent", "toe", "toe_exponent", "straight_above")
        }
        named |= {"saturation_flux": self.flux / omega, "L": self.lag / omega, "L0": self.flux / omega / self.linear}
        return named | {"i0": self.current, "k": self.coercivity, "c": self.reversibility, "gm": self.conductance}

    def knee(self, current: float) -> tuple[float, float]:
        """The flux at which the core draws this current, and the slope of its log-log curve there."""
        levels = np.geomspace(0.2, 4, 120)
        drawn = self.current * levels**self.exponent + self.toe * levels**self.toe_exponent + self.linear * levels
        drawn = self.straight_above * np.arcsinh(drawn / self.straight_above)
        low, middle, high = np.interp(np.log(current) + np.array([-0.5, 0, 0.5]), np.log(drawn), np.log(levels))
        return self.flux * float(np.exp(middle)), 1 / max(high - low, 0.01)

    def datasheet(self, dice: Dice, peak: float, frequency: float) -> CtModel:
        """A power law through the knee, as a user would have it: each value is up to 20 % off."""
        flux, slope = self.knee(0.2 * peak)
        off = dice.uniform(0.8, 1.2, 3).tolist()
        core = {"type": "power_law", "flux": flux * off[0] / (2 * np.pi * frequency), "current": 0.2 * peak}
        core["exponent"] = float(np.clip(slope * off[1], 2, 99))
        winding = {"resistance": 1, "inductance": self.lag * off[2] / (2 * np.pi * frequency)}
        return CtModel(name="datasheet", ratio=1, frequency=frequency, winding=winding, core=core)


def draw_transformer(dice: Dice, flux: float, peak: float, *, hysteresis: bool, saturating: bool) -> Transformer:
    """For a current of this peak. The curve is a plain power law, or has a soft toe, an air-core slope or both."""
    lag = dice.weighted(
        {1e-4: 1, dice.log_uniform(0.01, 0.3): 4.5, dice.uniform(0.1, 0.7): 4, dice.uniform(0.7, 1.7): 0.5}
    )
    plain = dice.chance(0.45 if flux < peak else 0.3)
    current = peak * dice.log_uniform(0.04, 2)
    exponent = dice.uniform(10, 30) if plain else dice.log_uniform(7, 70)
    ct = Transformer(flux, lag, dice.uniform(-0.8, 0.8) if saturating else dice.uniform(-0.2, 0.2), current, exponent)
    if not plain and dice.chance(0.6):
        toe = current * dice.log_uniform(0.02, 1) if saturating else _NONE
        ct = replace(ct, toe=toe, toe_exponent=min(dice.uniform(3, 12), exponent))
    if not plain and dice.chance(0.75):
        air_core = dice.log_uniform(0.02 if dice.chance(0.5) else 0.3, 3)  # ωL/R of the saturated core
        ct = replace(ct, straight_above=max(flux / air_core, peak) / exponent, current=current * 0.3)
    if dice.chance(0.5):
        ct = replace(ct, linear=min(peak * dice.log_uniform(1e-4, 0.01), flux * 0.003))
    if hysteresis:
        coercivity = peak * dice.log_uniform(3e-4, 0.004 if not saturating else 0.012 if plain else 0.04)
        ct = replace(
            ct, coercivity=coercivity, reversibility=dice.uniform(0.08, 0.5), conductance=dice.log_uniform(1e-5, 0.005)
        )
    # A core at rest keeps no more flux than it holds with next to no current.
    held = ct.knee(0.004 * peak + ct.linear)[0] / flux
    return replace(ct, remanence=float(np.clip(ct.remanence, -held, held)))


def draw_input_transformer(dice: Dice, flux: float, peak: float) -> Transformer:
    """The small CT at a relay's input. Its burden has next to no inductance, and its knee is often very sharp."""
    lag, exponent = (
        dice.log_uniform(0.002, 0.1),
        dice.log_uniform(30, 100) if dice.chance(0.75) else dice.uniform(9, 30),
    )
    toe = peak * dice.log_uniform(0.002, 0.04)
    return Transformer(
        flux, lag, dice.uniform(-0.5, 0.5), 0.2 * peak, exponent, toe=toe, toe_exponent=dice.uniform(3, 9)
    )


def secondaries(
    cts: list[Transformer], frequency: float, time: Array, inputs: Array, neutral: float, wanted: Array
) -> Array:
    """The secondary currents at the times `wanted`.

    For one CT, `inputs` holds the primary current and a stray voltage in the loop. For three in wye it holds their
    primary currents, and `neutral` is the neutral lead's resistance.
    """
    simulator = _simulator(len(cts), hysteresis=bool(cts[0].coercivity))
    dae, values = simulator.dae, [ct.values(frequency) | {"Rn": neutral} for ct in cts]
    for name in dae.values:
        phase = "abc".index(name[0]) if name[:2] in ("a.", "b.", "c.") else 0
        dae.values[name] = values[phase].get(name.rpartition(".")[2], dae.values[name])
    dae.schedules = [
        replace(schedule, starts=time[:-1], table=sample_table(time, row))
        for schedule, row in zip(dae.schedules, inputs, strict=True)
    ]
    return np.array(list(simulator.run(wanted).values.values()))


@cache
def _simulator(count: int, *, hysteresis: bool) -> Simulator:
    dae, model = Dae(), Transformer(1, 0.1, 0, 1, 20.5, coercivity=0.01 * hysteresis).model(50)
    inputs = [add_samples(dae, Signal(np.arange(2.0), np.zeros(2))) for _ in range(max(count, 2))]
    circuits = [add_circuit(dae, model, 0, inputs[1])] if count == 1 else add_wye(dae, [model] * 3, [0] * 3, 1)
    for circuit, primary in zip(circuits, inputs, strict=False):
        circuit.drive(primary)
    return Simulator(dae, {str(phase): circuit.secondary for phase, circuit in enumerate(circuits)}, _INTEGRATOR)
