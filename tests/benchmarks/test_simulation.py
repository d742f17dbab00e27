"""The simulator beside ngspice and LSODA, each at its fastest setting that stays within 0.1 % of the peak."""

import itertools

import numpy as np

from ctblocks.ct.circuit import add_circuit
from ctblocks.numerics.dae import Dae
from ctblocks.numerics.simulator import SimulationSettings, Simulator
from ctblocks.numerics.waveforms import add_swings
from tests.support.cases import OffsetFault, fault_diagram, peak_error
from tests.support.plain_numpy import lsoda
from tests.support.spice import netlist, run_ngspice
from tests.support.timing import growth, side_by_side

TOLERANCES = [scale * 10.0**-power for power in range(2, 7) for scale in (1, 0.5, 0.2)]


def fastest(jobs, truth):
    accurate = {setting: job for setting, job in jobs.items() if peak_error(job(), truth) < 1e-3}
    seconds = side_by_side(accurate, rounds=2)
    setting = min(seconds, key=seconds.get)
    return accurate[setting], setting, 100 * peak_error(accurate[setting](), truth)


def test_simulation_beside_ngspice_and_lsoda(paper_ct, program, tmp_path):
    program("ngspice")
    fault, time = OffsetFault(), np.arange(4800) / 4800
    truth = lsoda(fault, time, 1e-11)

    def ours(tolerance):
        dae = Dae()
        circuit = add_circuit(dae, paper_ct)
        circuit.drive(add_swings(dae, fault.block().swings(fault.omega), fault.omega))
        simulator = Simulator(dae, {"is": circuit.secondary}, SimulationSettings(tolerance=tolerance))
        return lambda: simulator.run(time)["is"]

    def scenario(tolerance):
        return lambda: fault_diagram(paper_ct, duration=1, simulation={"tolerance": tolerance}).run()["ct"].values

    def spice(reltol, step):
        return lambda: run_ngspice(netlist(paper_ct, fault, 1, 0, reltol, step), tmp_path, time)[0]

    spice_settings = itertools.product([1e-2, 1e-3, 1e-4, 1e-5], [4e-4, 2e-4, 1e-4, 7e-5, 5e-5, 3e-5, 2e-5])
    results = {
        "ctblocks": fastest({tolerance: ours(tolerance) for tolerance in TOLERANCES}, truth),
        "set-up too": fastest({tolerance: scenario(tolerance) for tolerance in TOLERANCES}, truth),
        "LSODA": fastest({each: lambda each=each: lsoda(fault, time, each) for each in TOLERANCES}, truth),
        "ngspice": fastest({setting: spice(*setting) for setting in spice_settings}, truth),
    }
    print("\n1 s of the paper's CT at 20 kA, 4800 samples")
    seconds = side_by_side({name: job for name, (job, _, _) in results.items()}, rounds=40)
    for name, (_, setting, error) in results.items():
        taken = f"{1e3 * seconds[name]:7.2f} ms  {seconds[name] / seconds['ctblocks']:5.1f} x"
        print(f"{name:10} {taken}  setting {setting}  error {error:.3f} % of peak")
    assert peak_error(ours(1e-8)(), truth) < 1e-6


def test_simulation_scales_with_length(paper_ct):
    short, long = (fault_diagram(paper_ct, duration=seconds).run for seconds in (1, 10))
    print(f"\nsimulation, 10 s over 1 s: {growth(short, long)}")
    assert peak_error(long()["ct"].values[:4800], short()["ct"].values) < 1e-5
