"""The core `jiles_atherton`: hysteresis with minor loops, about any other core's curve."""

from pathlib import Path

import casadi as ca
from pydantic import Field

from ctblocks.ct.cores import AnyCore, Core, curve_function
from ctblocks.inputs.settings import Amperes, Number, Siemens
from ctblocks.numerics.dae import Dae

_DEEPEST_PINNING = 0.85


class JilesAthertonCore(Core):
    """Jiles and Atherton's model, driven by the flux. With flux levels as fractions of the saturation flux:

        level = c·anhysteretic + (1 − c)·pinned
        h = curve(anhysteretic) + k·anhysteretic,   im = h − coupling·k·level
        d pinned/dh = (anhysteretic − pinned)/(±k), with the sign of dh, and zero where that would be negative

    Any measured or nameplate curve takes the place of their Langevin function.
    """

    type = "jiles_atherton"

    curve: AnyCore = Field(description="The anhysteretic curve, as another core")
    coercivity: Amperes = Field(gt=0, description="k, about the current at which a major loop crosses zero flux")
    reversibility: Number = Field(0.15, ge=0.02, le=0.95, description="c, the share of the flux that springs back")
    coupling: Number = Field(0.0, ge=0, lt=1, description="The domains' mean field, as a share of k")
    # The flux is a state only if something draws current from its rate.
    conductance: Siemens = Field(1e-5, ge=1e-7, description="Eddy-current loss, as a conductance across the core")

    @property
    def files(self) -> tuple[Path, ...]:
        return self.curve.files

    @property
    def test_points(self) -> tuple[tuple[float, float], ...]:
        return self.curve.test_points

    def continued(self, slope: float) -> Core:
        return self.with_changes(curve=self.curve.continued(slope))

    def saturation_flux(self, frequency: float) -> float:
        return self.curve.saturation_flux(frequency)

    def single_valued(self) -> Core:
        return self.curve.single_valued().with_changes(conductance=self.conductance)

    def tapped(self, share: float) -> Core:
        changes = {"coercivity": self.coercivity / share, "conductance": self.conductance / share**2}
        return self.with_changes(curve=self.curve.tapped(share), **changes)

    def magnetizing_current(self, dae: Dae, level: ca.SX, saturation_flux: ca.SX) -> ca.SX:
        k, c = dae.parameter("k", self.coercivity), dae.parameter("c", self.reversibility)
        function, values = curve_function(self.curve.single_valued())
        parameters = ca.vertcat(*(dae.parameter(f"curve.{name}", value) for name, value in values.items()))
        at = ca.SX.sym("at")
        field = function(at, saturation_flux, parameters) + k * at

        pinned = dae.unknown("pinned", stiff=True)
        anhysteretic = (level - (1 - c) * pinned) / c
        field, slope = ca.substitute([field, ca.jacobian(field, at)], [at], [anhysteretic])
        rate = ca.jtimes(level, dae.x, dae.rates)
        pull = ca.fmax(ca.sign(rate) * (anhysteretic - pinned), 0) * slope / k
        dae.equation(dae.rate(pinned) - rate * pull / (c + (1 - c) * pull), 0.05)
        # Remanence is flux that is pinned with no current flowing.
        most = ca.fmax(ca.fabs(level), _DEEPEST_PINNING)
        dae.initially(pinned - ca.fmin(ca.fmax(level / (1 - c), -most), most), 1e-6)
        return field - dae.element("coupling", self.coupling) * k * level
