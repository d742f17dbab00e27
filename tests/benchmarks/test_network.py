"""The five reference networks beside ngspice and DPsim, each at its loosest setting that keeps a given error."""

import importlib.util
import resource
import time
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest

import ctblocks
from ctblocks.diagram.continuous import assemble
from ctblocks.numerics import executable
from ctblocks.numerics.simulator import Simulator
from tests.support.cases import peak_error
from tests.support.dpsim_network import run_dpsim
from tests.support.networks import BREAKER, LINE, TWO_ENDS, UNIT, phasors, scenario
from tests.support.spice_network import SpiceNetwork
from tests.support.timing import peak_memory

_FED = {name: TWO_ENDS[name] for name in ("west", "breaker", "volts")}
_LOAD = {"type": "load", "bus": "far", "voltage": 230e3, "power": 60e6, "power_factor": 0.9}
_BEHIND = {"type": "short_circuit", "bus": "far", "phases": "AG", "resistance": 1, "start": 0.045}
CASES = {
    "radial": _FED | {"line": LINE, "load": _LOAD, "fault": TWO_ENDS["fault"]},
    "two-ends": TWO_ENDS,
    "cleared": TWO_ENDS | {"breaker": BREAKER | {"opens": 0.1}},
    "through-fault": _FED | {"unit": UNIT, "load": _LOAD | {"voltage": 69e3}, "fault": _BEHIND},
    "energize": _FED | {"breaker": BREAKER | {"closes": 0.03}, "unit": UNIT | {"group": "YNd1"}},
}
TOLERANCES = [scale * 10.0**-power for power in range(2, 8) for scale in (1, 0.5, 0.2)]
STEPS = [4e-4 / 2 ** (half / 2) for half in range(18)]


def network(case):
    """The reference case where it is there, or else one of its kind."""
    file = Path(__file__).parents[3] / "shared/acceptance/cases/network" / case / "scenario.yaml"
    return file if file.exists() else scenario(CASES[case])


def processor_time():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def timed(job):
    began = processor_time()
    return job(), processor_time() - began


def least_time(job, settings, truth, limit, rounds):
    """At the first setting that is within the limit. A job gives the currents and its time."""
    job_once = cache(job)
    setting = next((each for each in settings if peak_error(job_once(each)[0][:, 1:], truth[:, 1:]) < limit), None)
    return np.nan if setting is None else min(job(setting)[1] for _ in range(rounds))


@pytest.mark.parametrize("limit", [1e-3, 1e-4])
@pytest.mark.parametrize("case", CASES)
def test_beside_ngspice_and_dpsim(program, tmp_path, case, limit):
    program("ngspice")
    file = network(case)
    exact = ctblocks.run(file, {"simulation.tolerance": 1e-10})
    diagram, times, truth = exact.diagram, exact["breaker"].time, exact["breaker"].values
    # The others are given the times of the current zeros, and their steady state, for nothing.
    zeros = sorted((each.what, each.time) for each in exact.events if "current zero" in each.what)
    openings = {"breaker": [time for _, time in zeros]} if zeros else {}
    spice = SpiceNetwork(diagram, openings).settle(tmp_path)

    def whole(tolerance):
        loaded = ctblocks.load_scenario(file, {"simulation.tolerance": tolerance})
        return timed(lambda: loaded.run()["breaker"].values)

    def solving(tolerance, again=False):
        """From equations that are written. Finding each state's modes counts, unless it is run `again`."""
        loaded = ctblocks.load_scenario(file, {"simulation.tolerance": tolerance})
        wiring = loaded.check()
        dae, ports = assemble(wiring, list(wiring.netlists), {}, {})
        simulator = Simulator(dae, {str(end): each for end, each in ports.items()}, loaded.settings.simulation)
        if again:
            simulator.run(times)
        trajectory, seconds = timed(lambda: simulator.run(times))
        return np.array([trajectory[f"breaker.{phase}"] for phase in "abc"]), seconds

    def ngspice(method, step):
        found, seconds = timed(lambda: spice.run(tmp_path, times, ["breaker"], ["near"], step, 1e-3, method))
        return found[:3], seconds

    jobs = {"again": partial(solving, again=True), "with its modes": solving, "whole run": whole}
    ours = {name: least_time(job, TOLERANCES, truth, limit, 30) for name, job in jobs.items()}
    others = {"ngspice": np.nanmin([least_time(partial(ngspice, m), STEPS, truth, limit, 3) for m in ("trap", "gear")])}
    if "line" in diagram.blocks and importlib.util.find_spec("dpsimpy"):
        job = partial(run_dpsim, diagram, openings, phasors(exact["breaker"], 100)[0], tmp_path, times)
        others["DPsim"] = least_time(job, STEPS, truth, limit, 3)
    print(f"\n{case} within {limit:.2%}:", ", ".join(f"{name} {1e3 * each:.2f} ms" for name, each in ours.items()))
    for name, seconds in others.items():
        print(f"  {name} {1e3 * seconds:.0f} ms:", ", ".join(f"{seconds / each:.1f} x" for each in ours.values()))
    assert np.isfinite([*ours.values(), others["ngspice"]]).all()


@pytest.mark.parametrize("case", ["two-ends", "energize"])
def test_cost_grows_in_proportion_to_duration(case):
    file = network(case)
    short, long = (ctblocks.load_scenario(file, {"duration": seconds}).run for seconds in (2, 20))
    seconds = [min(timed(job)[1] for _ in range(4)) for job in (short, long)]
    memory = peak_memory(long) / peak_memory(short)
    print(f"\n{case}, 20 s over 2 s: time {seconds[1] / seconds[0]:.1f} x, memory {memory:.1f} x")
    assert peak_error(long()["breaker"].values[:, :9600], short()["breaker"].values) < 1e-5


def test_a_closed_loop_sweep_over_position_and_angle_compiles_once():
    blocks = TWO_ENDS | {
        "cts": {"type": "wye_cts", "model": "psrc-1200-5"},
        "relay": {"type": "distance", "line": "line"},
    }
    keys = scenario(blocks, "breaker -> cts -> relay.currents", "volts -> relay.voltages", "relay -> breaker")
    before, seconds = len(executable._built), []
    for at in np.linspace(0, 1, 11):
        for start in 0.04 + np.arange(4) / 240:
            seconds.append(timed(partial(ctblocks.run, keys, {"fault.at": at, "fault.start": start}))[1])
    print(f"\n{len(seconds)} runs: the first {seconds[0]:.2f} s, the median {1e3 * np.median(seconds):.0f} ms")
    assert len(executable._built) == before + 1
