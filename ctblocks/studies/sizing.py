"""Will this CT saturate? The formulas' answer, beside a simulation's."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from ctblocks.blocks import Fault
from ctblocks.ct import sizing
from ctblocks.ct.circuit import add_circuit
from ctblocks.ct.curve import knee_points, saturation_voltage
from ctblocks.ct.loading import Model, ModelReference
from ctblocks.ct.model import CtModel
from ctblocks.errors import warn
from ctblocks.estimators.scores import nrmse
from ctblocks.numerics.dae import Dae
from ctblocks.numerics.phasor import full_cycle_phasor
from ctblocks.numerics.simulator import Integrator, integrate
from ctblocks.numerics.waveforms import add_swings
from ctblocks.outputs import output_folder, write_json
from ctblocks.report.sizing import draw_sizing
from ctblocks.settings import Amperes, Number, Seconds, Settings
from ctblocks.signal import Array
from ctblocks.tables import Table, shown

ANGLES = np.arange(0.0, 360.0, 10.0)
_MAP_SHARES = np.geomspace(1 / 16, 2, 11)
_ERROR = 0.1  # Saturation begins where the error passes this share of the symmetrical peak.
_SAMPLES_A_CYCLE = 160


class Duty(Settings):
    ct: Model = Field(description="The CT")
    current: Amperes = Field(gt=0, description="Symmetrical rms fault current, primary")
    x_over_r: Number = Field(gt=0, le=1000, description="X/R of the faulted circuit")
    remanence: Number = Field(0.0, gt=-1, lt=1, description="Remanence, taken to lie on the worse side")
    time: Seconds | None = Field(None, gt=0, description="How long the CT must stay accurate, if not for good")


@dataclass(frozen=True, eq=False)
class Sizing:
    """`figures` are what `--json` prints, in SI units. A time to saturate of None means never."""

    duty: Duty
    figures: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.figures[name]

    def saturation_map(self) -> tuple[Array, Array]:
        """Currents, and for each the simulated time to saturate at each of `ANGLES`; NaN for never."""
        currents = self.duty.current * _MAP_SHARES
        return currents, np.array(
            [[_simulate(self.duty, current, angle)[0] for angle in ANGLES] for current in currents]
        )

    def table(self) -> Table:
        figures, worst, knees = self.figures, self["simulated"], self["knee_voltages"]
        rows = [
            ("Knee, IEEE 45°", shown(knees["ieee"], "V")),
            ("Knee, IEC 10 % / 50 %", shown(knees["iec"], "V")),
            ("Emf at 10 A of excitation", shown(knees["ten_amperes"], "V")),
            ("Limiting emf", shown(figures["limiting_emf"], "V")),
            ("Burden with leads", shown(figures["burden"], "ohm")),
            ("Saturation factor Ks", shown(figures["saturation_factor"])),
            ("Transient factor Ktd", shown(figures["ktd"])),
            ("Time to saturate, formula", _time(figures["time_to_saturate"])),
            ("Time to saturate, simulated", _time(worst["time_to_saturate"])),
            ("Worst inception angle", shown(worst["angle"], "deg")),
            ("Worst rms error, simulated", shown(worst["nrmse"], "%")),
            ("Least fundamental, simulated", shown(worst["least_magnitude"], "% of the true one")),
        ]
        for name, label in (("ieee", "IEEE C37.110"), ("iec", "IEC 61869-2")):
            rule = figures[name]
            verdict = "passes" if rule["passes"] else "FAILS"
            verdict += f": needs {rule['needed']:.4g} V, has {rule['available']:.4g} V"
            largest = "none is small enough" if rule["largest_burden"] is None else shown(rule["largest_burden"], "ohm")
            rows += [(label, verdict), ("  largest burden with leads", largest)]
        return Table(self.duty.ct.name, ("Quantity", "Value"), rows)

    @property
    def verdict(self) -> str:
        time, needed = self["simulated"]["time_to_saturate"], self.duty.time
        if time is None:
            return "The CT does not saturate on this fault, at any inception angle."
        enough = (
            ""
            if needed is None
            else f", {'later' if time >= needed else 'sooner'} than the {shown(needed, 's')} needed"
        )
        return f"The CT saturates {shown(time, 's')} into this fault at worst{enough}."

    def save(self, folder: str | Path) -> list[Path]:
        """Write summary.json, and size.png with the excitation curve and the saturation map."""
        with output_folder(folder, self.duty.ct.files) as scratch:
            write_json(scratch / "summary.json", self.figures)
            draw_sizing(scratch / "size.png", self.duty.ct, self.duty.current, ANGLES, *self.saturation_map())
            return [Path(folder, path.name) for path in sorted(scratch.iterdir())]


def _time(seconds: float | None) -> str:
    return "never" if seconds is None else shown(seconds, "s")


def size(
    ct: ModelReference,
    current: float | str,
    x_over_r: float | str,
    remanence: float | str = 0.0,
    time: float | str | None = None,
) -> Sizing:
    """Judge a CT on a fault. The formulas take a full offset, and the simulation tries every inception angle."""
    duty = Duty(ct=ct, current=current, x_over_r=x_over_r, remanence=remanence, time=time)
    model = duty.ct
    model.require_resistance()
    if model.rating and abs(duty.remanence) > (model.rating.most_remanence or 1):
        warn(f"class {model.rating.accuracy_class} keeps the remanence within {model.rating.most_remanence:.0%}.")
    return Sizing(duty, _by_formula(duty) | {"simulated": _worst_case(duty)})


def _by_formula(duty: Duty) -> dict[str, Any]:
    ct, knees = duty.ct, knee_points(duty.ct)
    omega, current, left = 2 * math.pi * ct.frequency, duty.current / ct.ratio.turns, 1 - abs(duty.remanence)
    limit = ct.rating.limit if ct.rating else knees.ten_amperes or saturation_voltage(ct)
    factor = sizing.saturation_factor(limit, current, ct.loop_resistance)
    burden = abs(
        complex(ct.loop_resistance - ct.winding.resistance, omega * (ct.loop_inductance - ct.winding.inductance))
    )

    def ktd(resistance: float) -> float:
        secondary_time = sizing.secondary_time_constant(ct, resistance)
        return sizing.transient_factor(omega, duty.x_over_r / omega, secondary_time, duty.time or math.inf)

    largest = ct.loop_resistance
    for _ in range(200):  # A gapped core's Ktd falls as the burden grows.
        largest = limit * left / (current * ktd(largest))
    terminal, ieee_per_ohm = sizing.ieee_class_voltage(ct, limit), (1 + duty.x_over_r) * current / left
    return {
        "ct": ct.name,
        "knee_voltages": knees._asdict(),
        "limiting_emf": limit,
        "burden": burden,
        "saturation_factor": factor,
        "time_to_saturate": sizing.time_to_saturate(factor * left, duty.x_over_r, omega),
        "ktd": ktd(ct.loop_resistance),
        "ieee": _rule(ieee_per_ohm * burden, terminal, terminal / ieee_per_ohm),
        "iec": _rule(
            ktd(ct.loop_resistance) * current * ct.loop_resistance / left, limit, largest - ct.winding.resistance
        ),
    }


def _rule(needed: float, available: float, largest_burden: float) -> dict[str, Any]:
    largest = largest_burden if largest_burden > 0 else None
    return {"passes": bool(needed <= available), "needed": needed, "available": available, "largest_burden": largest}


def _worst_case(duty: Duty) -> dict[str, Any]:
    times, errors, magnitudes = np.array([_simulate(duty, duty.current, angle) for angle in ANGLES]).T
    saturates = np.isfinite(times).any()
    return {
        "time_to_saturate": float(np.nanmin(times)) if saturates else None,
        "angle": float(ANGLES[np.nanargmin(times) if saturates else errors.argmax()]),
        "nrmse": float(errors.max()),
        "least_magnitude": float(magnitudes.min()),
    }


def _simulate(duty: Duty, current: float, angle: float) -> tuple[float, float, float]:
    """The time to saturate, the NRMSE, and the least share of the fundamental that gets through, in percent."""
    ct: CtModel = duty.ct
    omega, cycles = 2 * math.pi * ct.frequency, min(4 + 4 * duty.x_over_r / (2 * math.pi), 100)
    time = np.arange(cycles * _SAMPLES_A_CYCLE) / (_SAMPLES_A_CYCLE * ct.frequency)
    dae = Dae()
    primary = add_swings(dae, Fault(current=current, x_over_r=duty.x_over_r, angle=angle).swings(omega), omega)
    circuit = add_circuit(dae, ct, abs(duty.remanence))
    circuit.drive(primary)
    outputs = {"true": primary, "seen": circuit.secondary, "flux": circuit.flux, "lost": circuit.magnetizing}
    run = integrate(dae, outputs, time, Integrator(tolerance=1e-4))
    true, seen = run["true"] / ct.ratio.turns, run["seen"]
    # A gapped core loses the offset by design, which is not saturation.
    lost = run["lost"] - run["flux"] / (sizing.secondary_time_constant(ct, 1.0))
    late = np.flatnonzero(abs(lost) > _ERROR * math.sqrt(2) * current / ct.ratio.turns)
    passed = abs(full_cycle_phasor(time, seen, ct.frequency)) / abs(full_cycle_phasor(time, true, ct.frequency))
    return time[late[0]] if late.size else math.nan, nrmse(seen, true), 100 * np.nanmin(passed)
