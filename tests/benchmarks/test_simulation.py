"""The simulator beside ngspice and LSODA, each at its fastest setting that stays within 0.1 % of the peak."""

import itertools

import numpy as np

from tests.support.cases import OffsetFault, fault_diagram, peak_error
from tests.support.plain_numpy import lsoda
from tests.support.spice import netlist, run_ngspice
from tests.support.timing import best_time, peak_memory

TOLERANCES = [scale * 10.0**-power for power in range(2, 7) for scale in (1, 0.5, 0.2)]


def fastest(jobs, truth):
    accurate = {setting: job for setting, job in jobs.items() if peak_error(job(), truth) < 1e-3}
    setting = min(accurate, key=lambda setting: best_time(accurate[setting], repeats=2))
    return best_time(accurate[setting]), setting, 100 * peak_error(accurate[setting](), truth)


def test_simulation_beside_ngspice_and_lsoda(paper_ct, program, tmp_path):
    program("ngspice")
    fault, time = OffsetFault(), np.arange(4800) / 4800
    truth = lsoda(fault, time, 1e-11)

    def ours(tolerance):
        diagram = fault_diagram(paper_ct, duration=1, simulation={"tolerance": tolerance})
        return lambda: diagram.run()["ct"].values

    def spice(reltol, step):
        return lambda: run_ngspice(netlist(paper_ct, fault, 1, 0, reltol, step), tmp_path, time)[0]

    spice_settings = itertools.product([1e-2, 1e-3, 1e-4, 1e-5], [4e-4, 2e-4, 1e-4, 7e-5, 5e-5, 3e-5, 2e-5])
    results = {
        "ctblocks": fastest({tolerance: ours(tolerance) for tolerance in TOLERANCES}, truth),
        "LSODA": fastest({each: lambda each=each: lsoda(fault, time, each) for each in TOLERANCES}, truth),
        "ngspice": fastest({setting: spice(*setting) for setting in spice_settings}, truth),
    }
    print("\n1 s of the paper's CT at 20 kA, 4800 samples")
    for name, (seconds, setting, error) in results.items():
        ratio = seconds / results["ctblocks"][0]
        print(f"{name:9} {1e3 * seconds:7.2f} ms  {ratio:5.1f} x  setting {setting}  error {error:.3f} % of peak")
    assert peak_error(ours(1e-8)(), truth) < 1e-6


def test_simulation_scales_with_length(paper_ct):
    short, long = (fault_diagram(paper_ct, duration=seconds).run for seconds in (1, 10))
    print(f"\nsimulation, 10 s over 1 s: time {best_time(long) / best_time(short):.1f} x", end="")
    print(f", memory {peak_memory(long) / peak_memory(short):.1f} x")
    assert peak_error(long()["ct"].values[:4800], short()["ct"].values) < 1e-5
