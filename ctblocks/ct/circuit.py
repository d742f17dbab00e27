"""The CT's equivalent circuit, written once for the simulator and every estimator.

An ideal source ip/n feeds the core, then a loop: winding, outgoing lead, burden between nodes 3 and 4, return lead.
Currents are positive along the loop. The number after each row is its σ; docs/circuit.md lists the rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca

from ctblocks.ct.model import Burden, CtModel, Leads
from ctblocks.numerics.dae import Dae
from ctblocks.numerics.program import Expression

_CURRENT_SIGMA, _VOLTAGE_SIGMA = 0.005, 0.0005


@dataclass(frozen=True, eq=False)
class Circuit:
    """The circuit's terminals. It lacks one equation: a primary current to simulate, or a reading to estimate from."""

    dae: Dae
    primary: ca.SX
    secondary: ca.SX
    flux: ca.SX
    magnetizing: ca.SX
    _loop_currents: list[ca.SX]
    _burden_resistance: Expression
    _burden_inductance: Expression

    def drive(self, primary: ca.SX) -> None:
        self.dae.equation(self.primary - primary)

    def observe(self, reading: ca.SX) -> None:
        """Add the actual and derived rows for a reading of the secondary current."""
        self.dae.equation(self._burden_resistance * (reading - self._loop_currents[0]), 0.005, redundant=True)
        for current in self._loop_currents:
            self.dae.equation(reading - current, 0.05, redundant=True)

    def burden_voltage(self) -> ca.SX:
        voltage = self._burden_resistance * self.secondary
        if isinstance(self._burden_inductance, ca.SX):
            voltage += self._burden_inductance * self.dae.derivative("ib", self.secondary)
        return voltage


def add_circuit(dae: Dae, ct: CtModel, remanence: float = 0.0, shared_drop: Expression = 0.0) -> Circuit:
    """Add one CT. `remanence` is the flux at the first sample, as a fraction of the saturation flux.

    `shared_drop` is the voltage across a part of the return path that other CTs' currents flow in too.
    """
    n = dae.parameter("n", ct.ratio.turns)
    saturation_flux = dae.parameter("saturation_flux", ct.saturation_flux)
    gm = dae.element("gm", ct.core.conductance)
    r1 = dae.element("r1", ct.winding.resistance)
    r2 = r3 = dae.element("r2", ct.leads.resistance)
    Rb = dae.element("Rb", ct.burden.resistance)
    Lb = dae.element("Lb", ct.burden.inductance)

    v1, v2, v3, v4, e = (dae.unknown(name) for name in ("v1", "v2", "v3", "v4", "e"))
    undamped = _undamped_inductance(dae, ct) + Lb
    lumped = isinstance(undamped, ca.SX)
    flux = dae.unknown("flux", stiff=lumped)
    core_current = ct.core.magnetizing_current(dae, flux * (1 / saturation_flux), saturation_flux)
    ip, im = dae.unknown("ip"), dae.unknown("im")
    i_s = ip * (1 / n) - gm * (dae.rate(flux) if lumped else e) - im
    (u1, u2, u3), (I1, I2, I3) = _damped_inductors(dae, ct, i_s)
    ib = (v3 - v4) * (1 / Rb) if ct.burden.resistance else I2

    # The current of an undamped inductor is not free, so it cannot be a state. The flux that the loop links, less
    # that inductor's, is one instead, and e and the node voltages leave out the inductor's drop.
    linkage = dae.unknown("linkage") if lumped else flux
    if lumped:
        dae.equation(linkage - flux + undamped * i_s, 1e-7)
        if ct.core.conductance:
            dae.initially(dae.rate(linkage) - dae.rate(flux), _VOLTAGE_SIGMA)

    for current in (I1, I2, I3):
        dae.equation(i_s - current, _CURRENT_SIGMA)
    dae.equation(e - (v1 - v2) - r1 * i_s - u1, _VOLTAGE_SIGMA)
    dae.equation(v1 - v3 - r2 * I2 - u2, _VOLTAGE_SIGMA)
    dae.equation(v4 - v2 - r3 * I3 - u3 - shared_drop, _VOLTAGE_SIGMA)
    dae.equation(I2 - ib if ct.burden.resistance else v3 - v4, _CURRENT_SIGMA)
    dae.equation(I3 - ib, _CURRENT_SIGMA, redundant=True)
    dae.equation(e - dae.rate(linkage), _VOLTAGE_SIGMA)
    dae.equation(im - core_current, 0.0003)
    dae.equation(v4, 1.0)
    dae.initially(flux - dae.parameter("remanence", remanence) * saturation_flux, 1e-7)
    return Circuit(dae, ip, i_s, flux, im, [ib, I1, I2, I3, i_s], Rb, Lb)


def add_wye(
    dae: Dae, cts: Sequence[CtModel], remanences: Sequence[float], resistance: float, inductance: float = 0.0
) -> list[Circuit]:
    """Add three CTs, named a, b and c, that return through one neutral lead of this resistance and inductance."""
    drop, circuits = dae.unknown("drop"), []
    for name, ct, remanence in zip("abc", cts, remanences, strict=True):
        with dae.scope(name):
            circuits.append(add_circuit(dae, ct, remanence, drop))
    neutral = sum(circuit.secondary for circuit in circuits)
    voltage = dae.element("Rn", resistance) * neutral
    if inductance:
        voltage += dae.parameter("Ln", inductance) * dae.derivative("in", neutral)
    dae.equation(drop - voltage)
    return circuits


def add_delta(dae: Dae, ct: CtModel, remanences: Sequence[float], turn: int) -> tuple[list[Circuit], list[ca.SX]]:
    """Add three CTs in delta, named a, b and c. Return them, and the currents in the three leads.

    Lead k carries CT k's current less that of CT k + `turn`. So CT k drives out by lead k, and back by k − `turn`.
    """
    bare = ct.model_copy(update={"leads": Leads(), "burden": Burden()})
    drops, circuits = [dae.unknown(f"drop_{name}") for name in "abc"], []
    for at, (name, remanence) in enumerate(zip("abc", remanences, strict=True)):
        with dae.scope(name):
            circuits.append(add_circuit(dae, bare, remanence, drops[at] - drops[(at - turn) % 3]))
    currents = [circuits[at].secondary - circuits[(at + turn) % 3].secondary for at in range(3)]
    resistance = dae.element("R", ct.leads.resistance + ct.burden.resistance)
    inductance = dae.element("L", ct.leads.loop_inductance / 2 + ct.burden.inductance)
    for name, drop, current in zip("abc", drops, currents, strict=True):
        induced = inductance * dae.derivative(f"i{name}", current) if isinstance(inductance, ca.SX) else 0
        dae.equation(drop - resistance * current - induced)
    return circuits, currents


def _undamped_inductance(dae: Dae, ct: CtModel) -> Expression:
    winding = 0.0 if ct.winding.damping else ct.winding.inductance
    leads = 0.0 if ct.leads.damping else ct.leads.loop_inductance
    return dae.element("L", winding + leads)


def _damped_inductors(dae: Dae, ct: CtModel, i_s: ca.SX) -> tuple[list[Expression], list[ca.SX]]:
    """The voltage u across each inductor, and the current I through it and its damping conductance."""
    u: list[Expression] = [0.0, 0.0, 0.0]
    currents = [i_s, i_s, i_s]
    if ct.winding.inductance and ct.winding.damping:
        L1, gs1 = dae.parameter("L1", ct.winding.inductance), dae.parameter("gs1", ct.winding.damping)
        iL1 = _inductor_current(dae, "iL1")
        u[0] = L1 * dae.rate(iL1)
        currents[0] = iL1 + gs1 * u[0]
    if ct.leads.loop_inductance and ct.leads.damping:
        L2 = L3 = dae.parameter("L2", ct.leads.inductance)
        gs2 = gs3 = dae.parameter("gs2", ct.leads.damping)
        M23 = dae.element("M23", ct.leads.mutual)
        iL2, iL3 = _inductor_current(dae, "iL2"), _inductor_current(dae, "iL3")
        u[1] = L2 * dae.rate(iL2) - M23 * dae.rate(iL3)
        u[2] = L3 * dae.rate(iL3) - M23 * dae.rate(iL2)
        currents[1:] = iL2 + gs2 * u[1], iL3 + gs3 * u[2]
    return u, currents


def _inductor_current(dae: Dae, name: str) -> ca.SX:
    """It starts settled: the inductor carries the whole loop current."""
    current = dae.unknown(name, stiff=True)
    dae.initially(dae.rate(current))
    return current
