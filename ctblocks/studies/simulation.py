"""Playing a primary current through a CT."""

from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import Field

from ctblocks.ct.circuit import add_circuit
from ctblocks.ct.loading import Model, ModelReference
from ctblocks.ct.model import CtModel
from ctblocks.errors import InputError, Location, located
from ctblocks.estimators.scores import nrmse
from ctblocks.inputs.settings import Number, Settings
from ctblocks.numerics.dae import Dae
from ctblocks.numerics.simulator import SimulationSettings, integrate
from ctblocks.numerics.waveforms import add_samples
from ctblocks.outputs.files import output_folder, write_json
from ctblocks.records import Record, read_record, write_comtrade, write_csv
from ctblocks.records.choosing import sole_channel
from ctblocks.report.waveforms import draw_waveforms
from ctblocks.signal import Signal


class _Options(Settings):
    ct: Model = Field(description="The CT")
    remanence: Number = Field(ge=-1, le=1, description="Flux at the first sample over saturation flux")


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` gives: the currents and the flux, each a `Signal`."""

    ct: CtModel
    primary: Signal
    secondary: Signal
    flux: Signal
    magnetizing: Signal
    input_files: tuple[Path, ...]

    def summary(self) -> dict[str, float]:
        return {
            "nrmse": nrmse(self.secondary.referred_to("primary").values, self.primary.values),
            "peak_flux": float(abs(self.flux.values).max() / self.ct.saturation_flux),
        }

    def save(self, folder: str | Path) -> list[Path]:
        """Write simulated.csv, the same as a COMTRADE record and as a picture, and summary.json."""
        signals = [self.primary, self.secondary, self.flux, self.magnetizing]
        with output_folder(folder, self.input_files) as scratch:
            write_csv(scratch / "simulated.csv", {"time": self.primary.time} | {s.name: s.values for s in signals})
            write_comtrade(scratch / "simulated.cfg", Record.from_signals(signals, station=self.ct.name))
            draw_waveforms(scratch / "simulated.png", signals[:3], self.ct.name)
            write_json(scratch / "summary.json", self.summary())
            return [Path(folder, path.name) for path in sorted(scratch.iterdir())]


def simulate(
    primary: Signal | str | Path,
    ct: ModelReference,
    remanence: float | str = 0.0,
    *,
    channel: int | str | None = None,
    encoding: str | None = None,
    integrator: SimulationSettings | None = None,
    sample_rate: float | str | None = None,
    frequency: float | str | None = None,
) -> Simulation:
    """What a CT makes of a primary current, given as a signal or as a CSV or COMTRADE file."""
    options = _Options(ct=ct, remanence=remanence)
    model, files = options.ct, options.ct.files
    place = None if isinstance(primary, Signal) else Location(primary)
    with located(place):
        if not isinstance(primary, Signal):
            record = read_record(primary, encoding=encoding, sample_rate=sample_rate, frequency=frequency)
            primary = replace(record.signal(sole_channel(record, channel)), time=record.time)
            files += record.files
        if primary.unit not in ("A", ""):
            raise InputError(f"'{primary.name}' is in {primary.unit}, not in amperes", "Choose a current channel")
        if primary.side == "secondary":
            primary = replace(primary, ratio=primary.ratio or model.ratio).referred_to("primary")
        dae = Dae()
        circuit = add_circuit(dae, model, options.remanence)
        circuit.drive(add_samples(dae, primary))
        outputs = {"secondary": circuit.secondary, "flux": circuit.flux, "magnetizing": circuit.magnetizing}
        result, time = integrate(dae, outputs, primary.time, integrator), primary.time
    return Simulation(
        model,
        Signal(time, primary.values, "A", "primary", "primary", model.ratio, model.frequency),
        Signal(time, result["secondary"], "A", "secondary", "secondary", model.ratio, model.frequency),
        Signal(time, result["flux"], "Wb", None, "flux"),
        Signal(time, result["magnetizing"], "A", "secondary", "magnetizing", model.ratio, model.frequency),
        files,
    )
