import json

import casadi as ca
import numpy as np
import pytest
from pydantic import Field

import ctblocks
from ctblocks.blocks import Fault, Score
from ctblocks.ct import Core
from ctblocks.ct.curve import magnetizing_curve
from ctblocks.estimators.states import observed_circuit
from ctblocks.inputs.settings import Webers
from tests.support.cases import OffsetFault, fault_diagram, peak_error, plain_ct
from tests.support.plain_numpy import NAMES, SIGMA, lsoda
from tests.support.spice import netlist, run_ngspice

pytestmark = pytest.mark.usefixtures("unoptimized")
LOSSY_CORE = {"type": "power_law", "flux": 0.9, "current": 5, "exponent": 14.5, "inductance": 9, "conductance": 1e-3}
VARIANTS = {
    "inductive burden": {},
    "resistive": {"burden": {"resistance": 2}},
    "lossy core, coupled leads": {"core": LOSSY_CORE, "leads": {"resistance": 0.3, "inductance": 4e-4, "mutual": 3e-4}},
    "no burden": {"burden": {}, "winding": {"resistance": 2, "inductance": 1e-4, "damping": 1}},
}


class SinhCore(Core):
    flux: Webers = Field(gt=0)

    def saturation_flux(self, frequency):
        return self.flux

    def magnetizing_current(self, dae, level, saturation_flux):
        return 1e-4 * ca.sinh(12 * level)


def test_the_papers_ct_has_its_15_states_and_21_rows(paper_ct):
    dae = observed_circuit(paper_ct)[0]
    assert tuple(unknown.name for unknown in dae.unknowns) == NAMES
    assert sorted(row.sigma for row in dae.rows) == sorted(SIGMA)


@pytest.mark.parametrize("rate", [240, 4800])
def test_the_papers_ct_agrees_with_lsoda_whatever_the_sample_rate(paper_ct, rate):
    fault = OffsetFault(start=0.0513)
    reading = fault_diagram(paper_ct, fault.block(), sample_rate=rate).run()["ct"]
    assert peak_error(reading.values, lsoda(fault, reading.time, 1e-10)) < 2e-5


@pytest.mark.parametrize("variant", VARIANTS)
def test_circuits_with_absent_elements_agree_with_ngspice(variant, program, tmp_path):
    program("ngspice")
    ct = plain_ct(**VARIANTS[variant])
    result = fault_diagram(ct, remanence=0.4, duration=0.12).run()
    current, flux, _ = run_ngspice(netlist(ct, OffsetFault(), 0.12, 0.4), tmp_path, result["ct"].time)
    assert peak_error(result["ct"].values[1:], current[1:]) < 1e-3
    assert peak_error(result["ct.flux"].values, flux) < 1e-3


def test_the_burden_voltage_includes_its_inductance():
    diagram = fault_diagram(plain_ct(), Fault(load=1200, current=0, start=1), duration=0.05)
    diagram.add(scope=ctblocks.blocks.Scope()).connect("ct.voltage -> scope")
    assert np.std(diagram.run()["ct.voltage"].values) == pytest.approx(5 * abs(1.5 + 0.377j), rel=1e-3)


def test_the_ieee_core_draws_10_a_at_its_saturation_voltage():
    flux = 300 * np.sqrt(2) / (120 * np.pi) * np.sin(np.linspace(0, 2 * np.pi, 1000, endpoint=False))
    assert np.std(magnetizing_curve(plain_ct(), flux)) == pytest.approx(10)


def test_a_new_core_is_one_class_for_simulator_and_estimator():
    ct = plain_ct(core=SinhCore(flux=1))
    estimator = ctblocks.blocks.Estimator(method="per-sample", model=ct, integration="trapezoidal")
    diagram = fault_diagram(ct).add(dse=estimator, score=Score())
    figures = diagram.connect("ct -> dse -> score.estimate", "fault -> score.truth").run().figures["score"]
    assert figures["nrmse"] < 1 < 30 < figures["nrmse_before"]


def test_the_shared_simulations_agree(shared):
    cases = sorted((shared / "acceptance/cases/simulation").iterdir())
    assert cases
    for case in cases:
        remanence = json.loads((case / "case.json").read_bytes())["remanence"]
        result = ctblocks.simulate(case / "primary.csv", case / "ct.yaml", remanence)
        expected = np.genfromtxt(case / "expected.csv", delimiter=",", names=True)
        for signal in (result.secondary, result.flux):
            assert peak_error(np.interp(expected["time"], signal.time, signal.values), expected[signal.name]) < 1e-3


def test_an_inductive_burden_with_no_winding_resistance():
    """A vanishing resistance gives the same."""
    cts = [plain_ct(winding={"resistance": each}) for each in (0, 1e-6)]
    without, vanishing = (fault_diagram(ct).run()["ct"].values for ct in cts)
    assert peak_error(without, vanishing) < 1e-4
