"""The current transformer."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import casadi as ca
from pydantic import Field

from ctblocks.ct.circuit import add_circuit
from ctblocks.ct.model import Model
from ctblocks.diagram import Context, ContinuousBlock, Port
from ctblocks.numerics.dae import Dae
from ctblocks.settings import Number
from ctblocks.signal import BURDEN_VOLTAGE, FLUX, PRIMARY_CURRENT, SECONDARY_CURRENT, Signal


class Ct(ContinuousBlock):
    """A CT with its leads and burden: is = ip/n − gm·λ' − im(λ), and λ' drives is round the loop."""

    type = "ct"
    inputs = {"primary": Port("The current to measure", (PRIMARY_CURRENT,))}
    outputs = {
        "secondary": Port("The current in the burden", (SECONDARY_CURRENT,)),
        "flux": Port("The core's flux linkage", (FLUX,)),
        "magnetizing": Port("The magnetizing current", (SECONDARY_CURRENT,)),
        "voltage": Port("The voltage across the burden", (BURDEN_VOLTAGE,), optional=True),
    }

    model: Model = Field(description="A CT file, a shipped model's name, or a CT file's keys")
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

    def label(self, signal: Signal, inputs: Mapping[str, Any]) -> Signal:
        return replace(signal, ratio=self.model.ratio if signal.unit == "A" else None)

    def system_frequency(self) -> float:
        return self.model.frequency

    def input_files(self) -> tuple[Path, ...]:
        return self.model.files
