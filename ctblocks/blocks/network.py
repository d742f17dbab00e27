"""The power network's sources, lines, loads, transformers and voltmeters."""

import math
import re
from typing import Annotated, Any, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from ctblocks.blocks.power_network import NetworkBlock, PowerNetwork, phase_of, with_prefix
from ctblocks.diagram import Names, Port, three_phase
from ctblocks.errors import Location, assume, doubt
from ctblocks.inputs.settings import Degrees, Metres, Number, Seconds, SettingError, Settings, Unit, VoltAmperes, Volts
from ctblocks.network.checks import Placed
from ctblocks.network.circuit import Probe, Terminal, terminals
from ctblocks.network.elements import Sequences, Shunts, add_line, add_load, add_source
from ctblocks.network.impedance import Impedance, parse_impedance, whole_impedance
from ctblocks.network.transformer import Cores, add_windings
from ctblocks.network.vector_groups import VectorGroup, parse_group
from ctblocks.signal import PRIMARY_CURRENT, PRIMARY_VOLTAGE, Kind

Bus = Annotated[str, Names.NODE]
TwoBuses = Annotated[tuple[str, str], Names.NODE]
WholeImpedance = Annotated[Impedance, PlainValidator(whole_impedance), PlainSerializer(str)]
LineImpedance = Annotated[Impedance, PlainValidator(parse_impedance), PlainSerializer(str)]
Group = Annotated[VectorGroup, PlainValidator(parse_group), PlainSerializer(str)]
TwoVoltages = tuple[Annotated[Volts, Field(gt=0)], Annotated[Volts, Field(gt=0)]]
Watts = Annotated[float, Unit("W")]
FaradsPerMetre = Annotated[float, Unit("F/m")]
Flux = Annotated[Number, Field(ge=-2, le=2)]

_MOST_OHMS_A_METRE = 0.02  # Above that of the thinnest conductor in a power circuit
_KILO = 1e3


def _currents(meaning: str, name: str = "abc", prefix: str | None = "") -> dict[str, Port]:
    return three_phase(name, Port(meaning, (PRIMARY_CURRENT,), optional=True), prefix)


def _question_size(placed: Placed, key: str, value: float, unit: str) -> None:
    """Nothing on a high-voltage bus is this small, but a number of megawatts is."""
    if value < _KILO < max(placed.voltages):
        doubt(placed.told(f"its {key} is only {value:g} {unit}. Did you mean {value:g} M{unit}, or k{unit}?"))


class PowerSource(NetworkBlock):
    """A grounded wye behind sequence impedances. Phase A's emf is √(2/3)·voltage·sin(ωt + angle), and B lags it."""

    type = "source"
    outputs = _currents("The currents that it gives its bus")

    bus: Bus = Field(description="The name of its bus")
    voltage: Volts = Field(gt=0, description="Line to line, rms")
    angle: Degrees = Field(0.0, description="Of phase A's emf at the start of the run")
    z1: WholeImpedance = Field(description="Positive-sequence impedance, such as 1.3+13.6j ohm")
    z0: WholeImpedance | None = Field(None, description="Zero-sequence impedance; by default `z1`")

    def placed(self, name: str, location: Location | None) -> Placed:
        return super().placed(name, location)._replace(voltages=(self.voltage,))

    def build(self, name: str, network: PowerNetwork) -> None:
        impedance = Sequences(self.z1.value, (self.z0 or self.z1).value)
        add_source(network.circuit, name, self.bus, self.voltage, math.radians(self.angle), impedance)

    def probe(self, name: str, port: str, network: PowerNetwork) -> Probe:
        return network.circuit.current_into(name, Terminal(self.bus, phase_of(port)), -1)

    def caption(self) -> str:
        return with_prefix(self.voltage, "V") + f" ∠{self.angle:g}°" * bool(self.angle)


class Load(NetworkBlock):
    """A grounded wye of series R-L that draws `power` at `voltage`."""

    type = "load"
    outputs = _currents("The currents that it draws")

    bus: Bus = Field(description="The name of its bus")
    voltage: Volts = Field(gt=0, description="Line to line, rms")
    power: Watts = Field(gt=0, description="Active power of all three phases")
    power_factor: Number = Field(1.0, gt=0, le=1, description="Lagging")

    def placed(self, name: str, location: Location | None) -> Placed:
        return super().placed(name, location)._replace(voltages=(self.voltage,))

    def build(self, name: str, network: PowerNetwork) -> None:
        _question_size(network.placed[name], "power", self.power, "W")
        add_load(network.circuit, name, self.bus, self.voltage, self.power, self.power_factor)

    def probe(self, name: str, port: str, network: PowerNetwork) -> Probe:
        return network.circuit.current_into(name, Terminal(self.bus, phase_of(port)))

    def caption(self) -> str:
        return with_prefix(self.power, "W")


class TwoEnded(NetworkBlock):
    outputs = _currents("The currents into it from its first bus", "first", None) | _currents(
        "The currents into it from its second bus", "second", None
    )

    between: TwoBuses = Field(description="Its two buses, as [first, second]")

    def probe(self, name: str, port: str, network: PowerNetwork) -> Probe:
        return network.circuit.current_into(name, Terminal(self.between[port.startswith("second")], phase_of(port)))


class Line(TwoEnded):
    """A transposed line: self impedance (z0 + 2·z1)/3, and mutual (z0 − z1)/3. With `c1` it has π sections."""

    type = "line"

    length: Metres = Field(gt=0, description="Such as 95 km")
    z1: LineImpedance = Field(description="Positive-sequence impedance, as 0.05+0.48j ohm/km, or the whole in ohm")
    z0: LineImpedance = Field(description="Zero-sequence impedance, in the same way")
    c1: FaradsPerMetre | None = Field(None, gt=0, le=1e-7, description="Positive-sequence capacitance, as 9 nF/km")
    c0: FaradsPerMetre | None = Field(None, gt=0, le=1e-7, description="Zero-sequence capacitance; by default `c1`")
    sections: int = Field(1, ge=1, le=10, description="Number of π sections, if it has capacitance")
    damping: Seconds = Field(5e-6, ge=1e-7, le=1e-3, description="R·C of each capacitance and its series resistance")

    @model_validator(mode="before")
    @classmethod
    def _question_length(cls, given: dict[str, Any]) -> dict[str, Any]:
        length = given.get("length")
        if isinstance(length, int | float) and 0 < length < _KILO and re.search(r"/\s*(km|mi)", str(given.get("z1"))):
            doubt(f"a line's length of {length:g} has no unit, so it is in metres. Write {length:g} km, mi or m.")
        return given

    @model_validator(mode="after")
    def _has_both_capacitances(self) -> Self:
        if self.c0 and not self.c1:
            raise SettingError("the line has no 'c1'", "Give that too", path=("c0",))
        return self

    def impedance(self) -> Sequences:
        """Of the whole line."""
        return Sequences(*(each.value * (1 if each.unit == "ohm" else self.length) for each in (self.z1, self.z0)))

    def build(self, name: str, network: PowerNetwork) -> None:
        if any(not each.unit and abs(each.value) > _MOST_OHMS_A_METRE for each in (self.z1, self.z0)):
            network.placed[name].refuse(
                "an impedance with no unit is in ohm/m, and this is too large", "Add ohm/km, or ohm"
            )
        shunts = None
        if self.c1:
            shunts = Shunts(self.c1 * self.length, (self.c0 or self.c1) * self.length, self.sections, self.damping)
        on_it = {tap: each for tap, each in network.blocks.items() if name in each.given_names(Names.BLOCK)}
        taps = {tap: each.share_of_line() for tap, each in on_it.items()}
        network.taps |= add_line(network.circuit, name, self.between, self.impedance(), shunts, taps)

    def caption(self) -> str:
        return with_prefix(self.length, "m")


class TransformerCore(Settings):
    """Two straight lines, per unit of rated peak flux and current."""

    knee: Number = Field(1.2, ge=0.5, le=10, description="Flux at which it saturates")
    air_core: Number = Field(0.25, ge=1e-3, le=100, description="Beyond the knee, each unit of flux adds 1 over this")
    magnetizing: Number = Field(0.002, ge=1e-6, le=0.5, description="Current at rated flux")


class PowerTransformer(TwoEnded):
    """A two-winding power transformer, as three single-phase units with half of `impedance` on each side of the core.

    Per unit, a core takes magnetizing·λ up to `knee`, and then a further 1/air_core for each unit of flux.
    """

    type = "transformer"
    outputs = (
        TwoEnded.outputs
        | three_phase("flux", Port("Each unit's flux, per unit", (Kind(""),), optional=True))
        | {
            f"{side}_neutral": Port(f"From ground into the {side} side's neutral", (PRIMARY_CURRENT,), optional=True)
            for side in ("first", "second")
        }
    )

    rating: VoltAmperes = Field(gt=0, description="Of all three phases, such as 100 MVA")
    voltages: TwoVoltages = Field(description="Rated line-to-line voltages, as [first, second]")
    group: Group = Field(description="Such as Dyn1, in which the second side lags by 30°. The first side comes first")
    impedance: Number = Field(gt=0, le=1, description="Short-circuit impedance on its rating, such as 12 %")
    x_over_r: Number = Field(30.0, gt=0, description="Of that impedance")
    core: TransformerCore = Field(default_factory=TransformerCore, description="Its knee, air_core and magnetizing")
    remanence: tuple[Flux, Flux, Flux] = Field((0, 0, 0), description="The units' fluxes before it is switched on")

    @model_validator(mode="after")
    def _remanence_is_below_the_knee(self) -> Self:
        if max(map(abs, self.remanence)) >= self.core.knee:
            cause = f"a core cannot keep a flux beyond its knee of {self.core.knee:g}"
            raise SettingError(cause, "Give fluxes per unit of the rated peak", path=("remanence",))
        return self

    def placed(self, name: str, location: Location | None) -> Placed:
        return super().placed(name, location)._replace(voltages=self.voltages, clock=self.group.clock)

    def build(self, name: str, network: PowerNetwork) -> None:
        if self.voltages[0] < self.voltages[1] and self.group.first != self.group.second:
            assume(
                f"{name}: the first letters of {self.group} are for the first side, though its voltage is the lower."
            )
        _question_size(network.placed[name], "rating", self.rating, "VA")
        impedance = self.impedance * complex(1, self.x_over_r) / math.hypot(1, self.x_over_r)
        rated = add_windings(network.circuit, name, self.between, self.voltages, self.rating, self.group, impedance)
        network.cores[name] = Cores(
            name, *rated, self.core.knee, self.core.air_core, self.core.magnetizing, self.remanence
        )

    def probe(self, name: str, port: str, network: PowerNetwork) -> Probe:
        if port.startswith("flux"):
            return network.cores[name].probes()[phase_of(port)]
        if port.endswith("neutral"):
            nodes = terminals(self.between[port.startswith("second")])
            return Probe("current", sum((network.circuit.current_into(name, node, -1).weights for node in nodes), ()))
        return super().probe(name, port, network)

    def caption(self) -> str:
        first, second = (f"{voltage / 1e3:.4g}" for voltage in self.voltages)
        return f"{with_prefix(self.rating, 'VA')} {first}/{second} kV {self.group}"


class Voltmeter(NetworkBlock):
    """The voltages of a bus to ground. Those of a part with no path to ground are centred on zero."""

    type = "voltmeter"
    outputs = three_phase("abc", Port("The three voltages", (PRIMARY_VOLTAGE,)), "")

    bus: Bus = Field(description="The name of its bus")

    def probe(self, name: str, port: str, network: PowerNetwork) -> Probe:
        return network.circuit.voltage(Terminal(self.bus, phase_of(port)))
