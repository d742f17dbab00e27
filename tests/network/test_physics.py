import json

import numpy as np
import pytest

import ctblocks
from ctblocks.numerics import executable
from tests.support.cases import peak_error
from tests.support.networks import BREAKER, LINE, TWO_ENDS, UNIT, WEST, phasors, run_network, scenario
from tests.support.spice_network import SpiceNetwork

pytestmark = pytest.mark.usefixtures("interpreted")
A = np.exp(2j * np.pi / 3)
TO_PHASES = np.array([[1, 1, 1], [1, A**2, A], [1, A, A**2]])
EMF = 230e3 / np.sqrt(3)


def fault_sequences(phases, voltage, z0, z1):
    """I0, I1 and I2 into a fault whose impedance is counted in z0 and z1, and the phase that they refer to."""
    faulted = phases.removesuffix("G")
    odd = next((at for at, name in enumerate("ABC") if (name in faulted) == (len(faulted) != 2)), 0)
    shares = {
        (1, True): np.array([1, 1, 1]) / (z0 + 2 * z1),
        (2, False): np.array([0, 1, -1]) / (2 * z1),
        (2, True): np.array([-z1, z0 + z1, -z0]) / (z1 * (z1 + 2 * z0)),
    }.get((len(faulted), "G" in phases), np.array([0, 1, 0]) / z1)
    return voltage * A**-odd * shares * A ** (odd * np.arange(3))


TYPES = ["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG"]


@pytest.mark.parametrize(
    ("phases", "at", "resistance"), [(each, *[(0, 0), (0.37, 2.5), (1, 40)][k % 3]) for k, each in enumerate(TYPES * 2)]
)
def test_steady_fault_currents_against_symmetrical_components(phases, at, resistance):
    changes = {"fault.phases": phases, "fault.at": at, "fault.resistance": resistance}
    result = run_network(TWO_ENDS, changes=changes, duration=0.45)
    line, source = 80 * np.array([0.3 + 1.4j, 0.05 + 0.48j, 0.05 + 0.48j]), np.array([3 + 22j, 2 + 14j, 2 + 14j])
    west, east = source + at * line, np.array([2 + 19j, 1.5 + 17j, 1.5 + 17j]) + (1 - at) * line
    load = np.array([0, EMF * (1 - np.exp(-1j * np.radians(10))) / (west[1] + east[1]), 0])
    seen = west * east / (west + east) + resistance
    ours = load + fault_sequences(phases, EMF - west[1] * load[1], *seen[:2]) * east / (west + east)
    assert phasors(result["breaker"], 80) == pytest.approx(TO_PHASES @ load, abs=0.01)
    assert phasors(result["breaker"]) == pytest.approx(TO_PHASES @ ours, abs=0.05)
    assert phasors(result["volts"]) == pytest.approx(TO_PHASES @ ([0, EMF, 0] - source * ours), abs=1)


def behind_a_transformer(**unit):
    return {
        "west": WEST,
        "breaker": BREAKER,
        "unit": UNIT | {"x_over_r": 5} | unit,
        "fault": {"type": "short_circuit", "bus": "far", "phases": "BC", "start": 0.03},
        "volts": {"type": "voltmeter", "bus": "far"},
    }


GROUPS = [f"{sides}{clock}" for sides in ("Dyn", "YNd", "Yd", "Dy") for clock in (1, 5, 7, 11)]
GROUPS += ["YNyn0", "Yyn0", "YNy6", "Yy0", "Dd0", "Dd6", "Dd2", "Yy4", "Dyn3", "YNd9"]


@pytest.mark.parametrize("group", GROUPS)
def test_each_vector_group_shifts_the_sequences_by_its_clock(group):
    blocks = behind_a_transformer(group=group, core={"knee": 10, "magnetizing": 1e-6})
    result, lag = run_network(blocks, duration=0.3), np.exp(-1j * np.pi / 6 * int(group.lstrip("DYNdyn")))
    assert phasors(result["volts"], 100) == pytest.approx(TO_PHASES[:, 1] * lag * 69e3 / np.sqrt(3), abs=1)
    current = EMF / (2 * (2 + 14j + 0.12 * 529 * (1 + 5j) / np.sqrt(26)))
    assert phasors(result["breaker"]) == pytest.approx(TO_PHASES @ [0, current, -current * lag**2], abs=0.05)


@pytest.mark.parametrize(("group", "behind"), [("Dyn11", 0), ("YNyn0", 3 + 22j), ("YNd1", np.inf), ("Dy1", np.inf)])
def test_a_ground_fault_behind_each_kind_of_winding(group, behind):
    blocks = behind_a_transformer(group=group, core={"knee": 10, "magnetizing": 1e-6})
    result, leakage = run_network(blocks, changes={"fault.phases": "AG"}, duration=0.3), 63.48 * (1 + 5j) / np.sqrt(26)
    z1, z0 = 2 + 14j + leakage, behind + leakage
    # The healthy phases rise to the line voltage where no current can return.
    healthy = np.sqrt(3) if behind == np.inf else abs(A**2 - (z0 - z1) / (z0 + 2 * z1))
    assert abs(phasors(result["volts"])[:2]) == pytest.approx([0, healthy * 69e3 / np.sqrt(3)], abs=2)


def against_ngspice(folder, blocks, breakers, duration, step):
    diagram = ctblocks.load_scenario(scenario(blocks, duration=duration))
    result = diagram.run()
    ours = np.vstack([result[name].values for name in (*breakers, "volts")])
    spice = SpiceNetwork(diagram).settle(folder)
    return ours[:, 1:], spice.run(folder, result["volts"].time, breakers, [blocks["volts"]["bus"]], step)[:, 1:]


def test_line_capacitance_against_ngspice(program, tmp_path):
    program("ngspice")
    blocks = {name: TWO_ENDS[name] for name in ("west", "breaker")} | {
        "line": LINE | {"length": 200e3, "c1": "9 nF/km", "c0": "6 nF/km"},
        "fault": TWO_ENDS["fault"] | {"at": 0.7, "start": 0.0131},
        "volts": {"type": "voltmeter", "bus": "far"},
    }
    ours, spice = against_ngspice(tmp_path, blocks, ["breaker"], 0.04, 1e-6)
    assert max(peak_error(ours[:3], spice[:3]), peak_error(ours[3:], spice[3:])) < 1e-3
    assert abs(ours[3:, :60]).max() > 1.04 * np.sqrt(2) * EMF  # The open end rises.


def test_sympathetic_inrush_against_ngspice(program, tmp_path):
    program("ngspice")
    blocks = {
        "west": WEST | {"z1": 25 + 30j, "z0": 25 + 40j},
        "running": BREAKER | {"between": ["near", "one"]},
        "old": UNIT | {"between": ["one", "low"], "group": "Dyn11", "core": UNIT["core"] | {"knee": 1.1}},
        "breaker": BREAKER | {"closes": 0.0171},
        "new": UNIT | {"group": "YNd1", "remanence": [0.7, -0.3, -0.4]},
        "volts": TWO_ENDS["volts"],
    }
    ours, spice = against_ngspice(tmp_path, blocks, ["running", "breaker"], 0.15, 5e-6)
    assert max(peak_error(ours[:3], spice[:3]), peak_error(ours[3:6], spice[3:6])) < 2e-3
    # The transformer that was already on saturates only later, and the other way.
    assert abs(ours[0, :80]).max() < 1 < 100 < -ours[0].min()
    assert ours[3].max() > 1000


@pytest.mark.parametrize("case", ["cleared", "energize", "radial", "through-fault", "two-ends"])
def test_the_reference_networks(shared, case):
    folder = shared / "acceptance/cases/network" / case
    time, *expected = np.loadtxt(folder / "expected.csv", delimiter=",", skiprows=1).T
    currents = ctblocks.run(folder / "scenario.yaml")["breaker"]
    assert peak_error(currents.values[:, np.rint(4800 * time).astype(int)], np.array(expected[:3])) < 3e-3


def test_a_sweep_over_place_angle_and_type_compiles_once(tmp_path):
    grid = {"fault.at": [0, 0.3, 1], "fault.start": [0.02, 0.024], "fault.phases": ["AG", "BC"], "east.angle": [0, 20]}
    keys = scenario(TWO_ENDS, duration=0.05, sweep={"grid": grid})
    ctblocks.run(keys)
    built = set(executable._built)
    (tmp_path / "s.yaml").write_text(json.dumps(keys, default=str), encoding="utf-8")
    assert ctblocks.sweep(tmp_path / "s.yaml", tmp_path / "out").statuses == {"ok": 24}
    assert set(executable._built) == built


def test_breakers_in_parallel_share_and_a_dead_bus_is_at_zero():
    blocks = {
        "west": WEST,
        "breaker": BREAKER | {"opens": 0.1},
        "twin": BREAKER | {"opens": 0.05},
        "load": {"type": "load", "bus": "sending", "voltage": 230e3, "power": "100 MW"},
        "volts": {"type": "voltmeter", "bus": "sending"},
    }
    result, whole = run_network(blocks), EMF / (531 + 14j)
    assert [phasors(result["breaker"], at)[0] for at in (200, 470)] == pytest.approx([whole / 2, whole], abs=0.01)
    assert abs(result["volts"].values[:, 530:]).max() < 1e-6


def test_a_large_network_with_capacitance_starts_and_stays_in_steady_state():
    """Among many modes, a pivot could fall on a coefficient that is zero for this network."""
    blocks = TWO_ENDS | {"line": LINE | {"c1": "9 nF/km", "sections": 8}, "volts": {"type": "voltmeter", "bus": "far"}}
    volts = run_network(blocks, changes={"fault.start": 0.02}, duration=0.0205)["volts"].values
    assert volts[:, 80:90] == pytest.approx(volts[:, :10], abs=1)
