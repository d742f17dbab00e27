"""The current transformer."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import casadi as ca
from pydantic import Field

from ctblocks.ct.circuit import add_circuit, add_wye
from ctblocks.ct.loading import Model
from ctblocks.diagram import Context, ContinuousBlock, Port
from ctblocks.inputs.settings import Number, Ohms
from ctblocks.numerics.dae import Dae
from ctblocks.signal import BURDEN_VOLTAGE, FLUX, PRIMARY_CURRENT, SECONDARY_CURRENT, Signal

Remanence = Annotated[Number, Field(ge=-1, le=1)]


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


class WyeCts(Transformer):
    """Three like CTs in wye. Each has one lead and its burden, and all return through one neutral lead.

    So a ground fault sees two leads and a balanced fault one, and a saturated CT is driven by the other two.
    The leads' damping is left out.
    """

    type = "wye_cts"
    inputs = {name: Port(f"Phase {name.upper()}'s primary current", (PRIMARY_CURRENT,)) for name in "abc"}
    outputs = (
        {name: Port(f"Phase {name.upper()}'s secondary current", (SECONDARY_CURRENT,)) for name in "abc"}
        | {"neutral": Port("The current in the neutral lead", (SECONDARY_CURRENT,))}
        | {f"flux_{name}": Port(f"Phase {name.upper()}'s flux linkage", (FLUX,)) for name in "abc"}
    )

    remanence: tuple[Remanence, Remanence, Remanence] = Field((0, 0, 0), description="[A, B, C]")
    neutral_burden: Ohms = Field(0.0, ge=0, description="Resistance in the neutral beside its lead's")

    def equations(self, dae: Dae, context: Context, **primaries: ca.SX) -> dict[str, Any]:
        leads, outputs = self.model.leads, dict[str, ca.SX]()
        one_lead = self.model.on_one_lead()
        neutral = leads.resistance + self.neutral_burden, leads.loop_inductance / 2
        for name, circuit in zip("abc", add_wye(dae, [one_lead] * 3, self.remanence, *neutral), strict=True):
            circuit.drive(primaries[name])
            outputs |= {name: circuit.secondary, f"flux_{name}": circuit.flux}
        return outputs | {"neutral": outputs["a"] + outputs["b"] + outputs["c"]}
