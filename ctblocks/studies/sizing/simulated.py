"""A duty's faults played through the circuit, at every inception angle."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ctblocks.blocks.fault import Fault
from ctblocks.ct import sizing
from ctblocks.ct.circuit import add_circuit
from ctblocks.ct.model import Burden, CtModel, Leads, Winding
from ctblocks.numerics.dae import Dae
from ctblocks.numerics.simulator import SimulationSettings, Simulator
from ctblocks.numerics.waveforms import Swing, add_swings
from ctblocks.report.sizing import Shot
from ctblocks.signal import Array
from ctblocks.studies.sizing.duty import Duty
from ctblocks.studies.sizing.rules import Calculation

ANGLES = np.arange(0.0, 360.0, 10.0)
ONSET = 0.1  # Saturation begins where the core takes this share of the symmetrical peak.
_SAMPLES_A_CYCLE = 160
_MAP_SHARES = np.geomspace(1 / 16, 2, 11)
# In the offset's time constants, after which 2 % and 0.03 % of its flux is still to come
_MOSTLY_GONE, _GONE = 4, 8
_MOST_CYCLES_AT_EACH_ANGLE = 100
_CYCLES_TO_OPEN = 2  # One to find a current zero, and one for the core to come out of saturation


class _Run(NamedTuple):
    """Errors are in percent. `peak_error` is that within the time needed."""

    shot: Shot
    nrmse: float
    least_magnitude: float
    peak_error: float
    most_flux: float


class Scan(NamedTuple):
    """The worst of one fault over all angles. Fluxes are fractions of the saturation flux."""

    shot: Shot
    nrmse: float
    least_magnitude: float
    peak_error: float
    flux_left: float

    @property
    def fails(self) -> bool:
        return self.shot.onset is not None and self.shot.onset <= self.shot.needed


@dataclass(frozen=True, eq=False)
class Simulated:
    """`second` is the fault that the breaker recloses onto."""

    duty: Duty
    first: Scan
    second: Scan | None

    @property
    def scans(self) -> list[Scan]:
        return [self.first, self.second] if self.second else [self.first]

    @property
    def fails(self) -> bool:
        return any(scan.fails for scan in self.scans)

    def figures(self) -> dict[str, Any]:
        figures: dict[str, Any] = {
            "time_to_saturate": self.first.shot.onset,
            "angle": self.first.shot.angle,
            "nrmse": max(scan.nrmse for scan in self.scans),
            "least_magnitude": min(scan.least_magnitude for scan in self.scans),
            "peak_error": max(scan.peak_error for scan in self.scans),
            "passes": not self.fails,
        }
        if self.second:
            shot, reclose = self.second.shot, (self.duty.fault_time or 0) + (self.duty.dead_time or 0)
            figures["reclose"] = {"time_to_saturate": shot.onset, "angle": shot.angle, "flux": float(shot.flux[0])}
            if self.first.shot.onset is None and shot.onset is not None:
                figures["time_to_saturate"] = reclose + shot.onset
        return figures


def simulate_duty(calculation: Calculation) -> Simulated:
    """The reclose is a run of its own, so that it meets the worst flux at its own worst angle."""
    duty, bench = calculation.duty, _Bench(calculation.duty, calculation.ct)
    remanence = abs(duty.remanence)
    first = bench.scan(remanence, duty.fault_time, duty.time)
    if not (duty.fault_time and duty.dead_time):
        return Simulated(duty, first, None)
    rest = max(duty.dead_time - _CYCLES_TO_OPEN / duty.ct.frequency, 0) if calculation.is_gapped else 0
    kept = math.exp(-rest / calculation.secondary_time(calculation.loop))
    carried = remanence + max(first.flux_left - remanence, 0) * kept
    second = bench.scan(carried, max(duty.fault_time, duty.second_window), duty.second_time or duty.time)
    return Simulated(duty, first, second)


def saturation_map(duty: Duty) -> tuple[Array, Array]:
    """Currents, and for each the time to saturate in a lasting fault at each of `ANGLES`; NaN for never."""
    bench, currents = _Bench(duty, duty.circuit()), duty.current * _MAP_SHARES
    time = bench.times(bench.usual_cycles)
    onsets = [[bench.play(each, angle, abs(duty.remanence), time).onset for angle in ANGLES] for each in currents]
    return currents, np.array(onsets, dtype=float)


class _Bench:
    """The circuit, built once for all runs."""

    def __init__(self, duty: Duty, ct: CtModel) -> None:
        self.duty, self.ct, self.dae = duty, ct, Dae()
        self.fault = Fault(current=duty.current, x_over_r=duty.x_over_r)
        primary = add_swings(self.dae, [Swing(0.0)], duty.omega)
        circuit = add_circuit(self.dae, _lumped(ct))
        circuit.drive(primary)
        outputs = {"true": primary, "seen": circuit.secondary, "flux": circuit.flux, "lost": circuit.magnetizing}
        self.simulator = Simulator(self.dae, outputs, SimulationSettings(tolerance=1e-4))
        self.inductance, self.saturation_flux = sizing.secondary_time_constant(ct, 1.0), ct.saturation_flux
        self.usual_cycles = min(self._cycles(_MOSTLY_GONE), _MOST_CYCLES_AT_EACH_ANGLE)

    def _cycles(self, time_constants: float) -> float:
        return 4 + time_constants * self.duty.x_over_r / (2 * math.pi)

    def times(self, cycles: float) -> Array:
        return np.arange(cycles * _SAMPLES_A_CYCLE) / (_SAMPLES_A_CYCLE * self.ct.frequency)

    def play(self, current: float, angle: float, remanence: float, time: Array, clear: float | None = None) -> Shot:
        fault = self.fault.model_copy(update={"current": current, "angle": angle, "clear": clear})
        table = np.array(fault.swings(self.duty.omega), dtype=float)
        self.dae.schedules[0] = replace(self.dae.schedules[0], starts=table[:, 0], table=table)
        self.dae.values["remanence"] = remanence
        run, turns = self.simulator.run(time), self.ct.ratio.turns
        # A gapped core loses the offset by design, which is not saturation.
        saturated = abs(run["lost"] - run["flux"] / self.inductance) > ONSET * math.sqrt(2) * current / turns
        onset = float(time[saturated.argmax()]) if saturated.any() else None
        return Shot(float(angle), time, run["true"] / turns, run["seen"], run["flux"] / self.saturation_flux, onset)

    def scan(self, remanence: float, lasting: float | None, needed: float | None) -> Scan:
        frequency, settled = self.ct.frequency, self._cycles(_GONE)
        clear = lasting and min(lasting, settled / frequency)
        time = self.times(clear * frequency + _CYCLES_TO_OPEN if clear else self.usual_cycles)
        # With no remanence, the second half of the angles mirrors the first.
        angles = ANGLES if remanence else ANGLES[: len(ANGLES) // 2]
        turning = self._turning(time, clear)
        runs = [
            self._measure(self.play(self.duty.current, at, remanence, time, clear), needed, turning) for at in angles
        ]
        fullest = max(runs, key=lambda run: run.most_flux).shot.angle
        if not clear and all(run.shot.onset is None for run in runs):
            time = self.times(settled)
            late = self.play(self.duty.current, fullest, remanence, time)
            runs += [self._measure(late, needed, self._turning(time, None))] if late.onset is not None else []
        saturating = [run for run in runs if run.shot.onset is not None]
        worst = min(saturating, key=lambda run: run.shot.onset or 0, default=max(runs, key=lambda run: run.nrmse))
        return Scan(
            worst.shot._replace(needed=needed or math.inf),
            max(run.nrmse for run in runs),
            min(run.least_magnitude for run in runs),
            max(run.peak_error for run in runs),
            max(abs(float(run.shot.flux[-1])) for run in runs),
        )

    def _turning(self, time: Array, clear: float | None) -> np.ndarray:
        """e^(−jωt) for as long as the fault lasts, and at least a cycle."""
        count = max(int(np.searchsorted(time, clear or math.inf)), _SAMPLES_A_CYCLE + 1)
        return np.exp(-1j * self.duty.omega * time[:count])

    def _measure(self, shot: Shot, needed: float | None, turning: np.ndarray) -> _Run:
        true, seen = shot.true[: len(turning)], shot.seen[: len(turning)]
        error, accurate = shot.seen - shot.true, np.searchsorted(shot.time, needed or math.inf, side="right")
        # The samples divide a cycle evenly, so each cycle's fundamental is a difference of two running sums.
        sums = np.cumsum(np.array([seen, true]) * turning, axis=1)
        passed, whole = abs(sums[:, _SAMPLES_A_CYCLE:] - sums[:, :-_SAMPLES_A_CYCLE])
        return _Run(
            shot,
            100 * float(np.linalg.norm(error[: len(turning)]) / np.linalg.norm(true)),
            100 * float((passed / whole).min()),
            100 * float(abs(error[:accurate]).max()) * self.ct.ratio.turns / (math.sqrt(2) * self.duty.current),
            float(abs(shot.flux).max()),
        )


def _lumped(ct: CtModel) -> CtModel:
    """Undamped parts in series act as one. A table of CTs then needs few programs compiled."""
    if ct.winding.damping or ct.leads.damping:
        return ct
    loop = Burden(resistance=ct.loop_resistance, inductance=ct.loop_inductance)
    return ct.model_copy(update={"winding": Winding(), "leads": Leads(), "burden": loop})
