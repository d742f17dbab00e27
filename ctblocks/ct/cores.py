"""Magnetic cores. A subclass with a `type` can be named in a CT file, and works in simulator and estimators."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, ClassVar

import casadi as ca
from pydantic import Field, PlainSerializer, PlainValidator

from ctblocks.errors import suggest
from ctblocks.inputs.plugins import load_installed, register, require_complete
from ctblocks.inputs.settings import Amperes, Henries, Number, SettingError, Settings, Siemens, Volts, Webers
from ctblocks.numerics.dae import Dae
from ctblocks.numerics.system import reduced_system

CORES: dict[str, type["Core"]] = {}
_AUXILIARY_SIGMA = 0.00005


class Core(Settings):
    """Base of the magnetic cores. A subclass with a `type` can be named in a CT file, and its fields are its keys."""

    type: ClassVar[str]

    conductance: Siemens = Field(0.0, ge=0, description="Core loss, as a conductance across the core")

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "type" in vars(cls):
            register(CORES, cls.type, cls, "core")

    @abstractmethod
    def saturation_flux(self, frequency: float) -> float:
        """The flux linkage in Wb that remanence is a fraction of."""

    @abstractmethod
    def magnetizing_current(self, dae: Dae, level: ca.SX, saturation_flux: ca.SX) -> ca.SX:
        """The current at a flux of `level` times `saturation_flux`. May add parameters and unknowns to the DAE."""

    def single_valued(self) -> "Core":
        """The core without its memory, for estimators whose only magnetic state is the flux."""
        return self

    def tapped(self, share: float) -> "Core":
        """The same iron, seen through this share of the turns."""
        raise SettingError(f"a '{self.type}' core has no taps", "Give the values of the tap in use", path=("tap",))

    @property
    def test_points(self) -> tuple[tuple[float, float], ...]:
        """The rms (volts, amperes) of the excitation test that it was made from, if any."""
        return ()

    def continued(self, slope: float) -> "Core":
        """The same core, at least this steep beyond its last test point."""
        return self

    def written_out(self) -> "Core":
        """The same core, with no reference to a file."""
        return self

    @property
    def files(self) -> tuple[Path, ...]:
        """What it was read from."""
        return ()


@lru_cache(maxsize=256)
def curve_function(core: Core) -> tuple[ca.Function, dict[str, float]]:
    """A single-valued core's current from (level, saturation flux, parameters), and the parameters' values."""
    dae, saturation_flux = Dae(), ca.SX.sym("saturation_flux")
    level = dae.unknown("level")
    dae.initially(level)
    system = reduced_system(dae, core.magnetizing_current(dae, level, saturation_flux), saturation_flux)
    current = system.outputs(level, 0, 0, saturation_flux, dae.p)
    return ca.Function("curve", [level, saturation_flux, dae.p], [current]), dae.values


class PowerLawCore(Core):
    """im = i0·(λ/λ0)^exponent + λ/L0"""

    type = "power_law"

    flux: Webers = Field(gt=0, description="λ0, the flux linkage at which the power term draws `current`")
    current: Amperes = Field(gt=0, description="i0, the power term's current at `flux`")
    exponent: Number = Field(ge=1, le=100, description="Steepness of the saturation curve")
    inductance: Henries | None = Field(None, gt=0, description="L0, the unsaturated magnetizing inductance")

    def saturation_flux(self, frequency: float) -> float:
        return self.flux

    def magnetizing_current(self, dae: Dae, level: ca.SX, saturation_flux: ca.SX) -> ca.SX:
        if self.exponent % 2 == 1:
            power = level * _even_power(dae, level, int(self.exponent) - 1)
        else:
            power = odd_power(level, dae.parameter("exponent", self.exponent))
        linear = level * (saturation_flux / dae.parameter("L0", self.inductance)) if self.inductance else 0
        return dae.parameter("i0", self.current) * power + linear

    def tapped(self, share: float) -> Core:
        return self.with_changes(
            flux=self.flux * share,
            current=self.current / share,
            inductance=self.inductance and self.inductance * share**2,
            conductance=self.conductance / share**2,
        )


class IeeeCore(Core):
    """The IEEE PSRC saturation calculator's: im = (10 A/RP)·(λ/λsat)^S, λsat = √2·Vs/ω, RP = √mean(sin^2S)"""

    type = "ieee"

    saturation_voltage: Volts = Field(gt=0, description="Vs, the rms voltage at 10 A rms of excitation")
    slope: Number = Field(ge=1, le=100, description="S, the inverse slope of the saturated log-log excitation curve")

    def saturation_flux(self, frequency: float) -> float:
        return math.sqrt(2) * self.saturation_voltage / (2 * math.pi * frequency)

    def magnetizing_current(self, dae: Dae, level: ca.SX, saturation_flux: ca.SX) -> ca.SX:
        peak = dae.parameter("i0", 10 / rms_of_power(self.slope))
        return peak * odd_power(level, dae.parameter("exponent", self.slope))

    def tapped(self, share: float) -> Core:
        voltage = self.saturation_voltage * share ** (1 + 1 / self.slope)
        return self.with_changes(saturation_voltage=voltage, conductance=self.conductance / share**2)


def rms_of_power(exponent: float) -> float:
    """RP, the rms of sin^exponent."""
    return math.sqrt(math.gamma(exponent + 0.5) / (math.sqrt(math.pi) * math.gamma(exponent + 1)))


def odd_power(base: ca.SX, exponent: ca.SX) -> ca.SX:
    """sign(base)·|base|^exponent, in a form whose derivatives are finite at zero and share one exponential."""
    return base * ca.exp((exponent - 1) / 2 * ca.log(base**2 + 1e-12))


def _even_power(dae: Dae, base: ca.SX, exponent: int) -> ca.SX:
    """Spell the power out in unknowns y1, y2, … so that every row is at most quadratic."""
    made: list[ca.SX] = []

    def product(left: ca.SX, right: ca.SX) -> ca.SX:
        made.append(dae.unknown(f"y{len(made) + 1}"))
        dae.equation(made[-1] - left * right, _AUXILIARY_SIGMA)
        return made[-1]

    squares = [base]
    while 2 ** len(squares) <= exponent:
        squares.append(product(squares[-1], squares[-1]))
    factors = [square for bit, square in enumerate(squares) if exponent >> bit & 1]
    result = factors.pop() if factors else ca.SX(1)
    while factors:
        result = product(result, factors.pop())
    return result


def build_core(value: object) -> Core:
    """The core that a CT file's `core:` describes."""
    if isinstance(value, Core):
        return value
    if not isinstance(value, Mapping) or "type" not in value:
        raise SettingError("the core has no type", f"Give keys and values with 'type:' one of {', '.join(CORES)}")
    load_installed()
    if (name := str(value["type"])) not in CORES:
        raise SettingError(f"unknown core '{name}'", suggest(name, CORES), path=("type",))
    require_complete(CORES[name], f"the {name} core")
    return CORES[name](**{key: item for key, item in value.items() if key != "type"})


def _core_keys(core: Core) -> dict[str, Any]:
    return {"type": core.type, **core.written_out().model_dump(exclude_defaults=True)}


AnyCore = Annotated[Core, PlainValidator(build_core), PlainSerializer(_core_keys)]


class ShapedCore(Core):
    """Another core's curve f, made steeper, given a soft toe, and bent onto a straight line:

        im = I·asinh((f(level^steepness) + toe·level^toe_exponent)/I)

    This is the form in which the window estimator identifies a core.
    """

    type = "shaped"

    curve: AnyCore = Field(description="The core to start from; only its curve is used")
    steepness: Number = Field(1.0, gt=0, le=20, description="Factor on the slope of the log-log curve")
    flux_factor: Number = Field(1.0, gt=0, description="Factor on the curve's flux")
    straight_above: Amperes | None = Field(None, gt=0, description="I, above which the current grows about linearly")
    toe: Amperes = Field(0.0, ge=0, description="The current that a gentler term adds at the saturation flux")
    toe_exponent: Number = Field(5.0, ge=1, le=100, description="Slope of that term's log-log curve")

    @property
    def files(self) -> tuple[Path, ...]:
        return self.curve.files

    def saturation_flux(self, frequency: float) -> float:
        return self.flux_factor * self.curve.saturation_flux(frequency)

    def magnetizing_current(self, dae: Dae, level: ca.SX, saturation_flux: ca.SX) -> ca.SX:
        steeper = odd_power(level, dae.parameter("steepness", self.steepness))
        with dae.scope("curve"):
            current = self.curve.single_valued().magnetizing_current(dae, steeper, saturation_flux)
        if self.toe:
            current += dae.parameter("toe", self.toe) * odd_power(
                level, dae.parameter("toe_exponent", self.toe_exponent)
            )
        if self.straight_above is None:
            return current
        bend = dae.parameter("straight_above", self.straight_above)
        return bend * ca.asinh(current / bend)
