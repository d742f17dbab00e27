"""Instrument transformers: CTs alone, in wye and in delta, and the voltage transformer."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import casadi as ca
from pydantic import Field

from ctblocks.ct.circuit import add_circuit, add_delta, add_wye
from ctblocks.ct.loading import Model
from ctblocks.diagram import Context, ContinuousBlock, Port, three_phase
from ctblocks.inputs.settings import Number, Ohms, Volts
from ctblocks.numerics.dae import Dae
from ctblocks.signal import BURDEN_VOLTAGE, FLUX, PRIMARY_CURRENT, PRIMARY_VOLTAGE, SECONDARY_CURRENT, Kind, Signal
from ctblocks.units import Ratio

Remanence = Annotated[Number, Field(ge=-1, le=1)]
# By how many hours of 30° each delta's output leads its primary currents
DELTA_LEADS = {"dab": 1, "dac": -1}


class Transformer(ContinuousBlock):
    model: Model = Field(description="A CT file, a shipped model's name, or a CT file's keys")

    def label(self, signal: Signal, inputs: Mapping[str, Any]) -> Signal:
        return replace(signal, ratio=self.model.ratio if signal.unit == "A" else None)

    def system_frequency(self) -> float:
        return self.model.frequency

    def input_files(self) -> tuple[Path, ...]:
        return self.model.files


class Ct(Transformer):
    """A CT with its leads and burden: is = ip/n − gm·λ' − im(λ), and λ' drives is round the loop."""

    type = "ct"
    inputs = {"primary": Port("The current to measure", (PRIMARY_CURRENT,))}
    outputs = {
        "secondary": Port("The current in the burden", (SECONDARY_CURRENT,)),
        "flux": Port("The core's flux linkage", (FLUX,)),
        "magnetizing": Port("The magnetizing current", (SECONDARY_CURRENT,)),
        "voltage": Port("The voltage across the burden", (BURDEN_VOLTAGE,), optional=True),
    }

    remanence: Number = Field(0.0, ge=-1, le=1, description="Flux at the first sample over saturation flux")

    def equations(self, dae: Dae, context: Context, primary: ca.SX) -> dict[str, Any]:
        circuit = add_circuit(dae, self.model, self.remanence)
        circuit.drive(primary)
        return {
            "secondary": circuit.secondary,
            "flux": circuit.flux,
            "magnetizing": circuit.magnetizing,
            "voltage": circuit.burden_voltage,
        }


class ThreeCts(Transformer):
    inputs = three_phase("abc", Port("The primary currents", (PRIMARY_CURRENT,)), "")

    remanence: tuple[Remanence, Remanence, Remanence] = Field((0, 0, 0), description="[A, B, C]")


_FLUXES = three_phase("flux", Port("The cores' flux linkages", (FLUX,)))


class WyeCts(ThreeCts):
    """Three like CTs in wye. Each has one lead and its burden, and all return through one neutral lead.

    So a ground fault sees two leads and a balanced fault one, and a saturated CT is driven by the other two.
    The leads' damping is left out.
    """

    type = "wye_cts"
    bare_is_phase_a = True
    outputs = {
        **three_phase("abc", Port("The secondary currents", (SECONDARY_CURRENT,)), ""),
        "neutral": Port("The current in the neutral lead", (SECONDARY_CURRENT,)),
        **_FLUXES,
    }

    neutral_burden: Ohms = Field(0.0, ge=0, description="Resistance in the neutral beside its lead's")

    def equations(self, dae: Dae, context: Context, **primaries: ca.SX) -> dict[str, Any]:
        leads, outputs = self.model.leads, dict[str, ca.SX]()
        one_lead = self.model.on_one_lead()
        neutral = leads.resistance + self.neutral_burden, leads.loop_inductance / 2
        for name, circuit in zip("abc", add_wye(dae, [one_lead] * 3, self.remanence, *neutral), strict=True):
            circuit.drive(primaries[name])
            outputs |= {name: circuit.secondary, f"flux_{name}": circuit.flux}
        return outputs | {"neutral": outputs["a"] + outputs["b"] + outputs["c"]}


class DeltaCts(ThreeCts):
    """Three like CTs in delta. Each corner feeds one lead and its burden, and the burdens meet in wye.

    Output A is ia − ib with `dab`, which leads by 30°, and ia − ic with `dac`, which lags. No zero sequence leaves the
    delta, and on a balanced fault each CT sees its lead and burden three times. The leads' damping is left out.
    """

    type = "delta_cts"
    outputs = three_phase("abc", Port("The currents in the leads", (SECONDARY_CURRENT,)), "") | _FLUXES

    connection: Literal["dab", "dac"] = Field("dab", description="Which CT is subtracted from phase A's")

    def equations(self, dae: Dae, context: Context, **primaries: ca.SX) -> dict[str, Any]:
        outputs = dict[str, ca.SX]()
        circuits, leads = add_delta(dae, self.model, self.remanence, DELTA_LEADS[self.connection])
        for name, circuit, current in zip("abc", circuits, leads, strict=True):
            circuit.drive(primaries[name])
            outputs |= {name: current, f"flux_{name}": circuit.flux}
        return outputs


class VoltageTransformer(ContinuousBlock):
    """An ideal wound VT, whose output knows its ratio. For a capacitive one's transient, add a `transfer_function`."""

    type = "voltage_transformer"
    inputs = {"primary": Port("The voltage to measure", (PRIMARY_VOLTAGE,))}
    outputs = {"secondary": Port("The voltage at the relay", (Kind("V", "secondary"),))}

    primary: Volts = Field(gt=0, description="Rated primary voltage, such as 230 kV")
    secondary: Volts = Field(115.0, gt=0, description="Rated secondary voltage, line to line if the primary one is")
    ratio_error: Number = Field(0.0, ge=-0.5, le=0.5, description="By how much it reads high, such as 0.3 %")

    def label(self, signal: Signal, inputs: Mapping[str, Any]) -> Signal:
        return replace(signal, ratio=Ratio(self.primary, self.secondary))

    def equations(self, dae: Dae, context: Context, primary: ca.SX) -> ca.SX:
        return dae.parameter("factor", (1 + self.ratio_error) * self.secondary / self.primary) * primary
