import math

import casadi as ca
import numpy as np
import pytest

from ctblocks import CtblocksWarning, InputError, correct, load_model
from ctblocks.blocks import Fault
from ctblocks.ct.curve import excitation_curve, magnetizing_curve
from ctblocks.ct.loading import save_model
from ctblocks.estimators.scores import nrmse
from ctblocks.numerics.dae import Dae
from ctblocks.numerics.simulator import integrate
from tests.support.cases import fault_diagram, plain_ct, recorded

pytestmark = pytest.mark.usefixtures("unoptimized")
OMEGA = 2 * math.pi * 60
POINTS = [(10, 0.011), (25, 0.02), (50, 0.032), (100, 0.056), (140, 0.085), (170, 0.14), (190, 0.28), (205, 0.75)]
POINTS += [(220, 3), (232, 10)]


def impose(ct, level_at, cycles):
    """The flux level and the core's current, with the flux forced to follow `level_at(ωt)`."""
    dae = Dae()
    level, wanted = dae.unknown("level"), level_at(OMEGA * dae.time)
    dae.equation(dae.rate(level) - ca.jacobian(wanted, dae.time))
    dae.initially(level - wanted)
    dae.limit_step(1e-3)
    current = ct.core.magnetizing_current(dae, level, dae.parameter("flux", ct.saturation_flux))
    run = integrate(dae, {"level": level, "current": current}, np.arange(cycles * 2000) / 120_000)
    return run["level"], run["current"]


def excite(ct, voltage):
    size = math.sqrt(2) * voltage / OMEGA / ct.saturation_flux
    return math.sqrt(np.mean(impose(ct, lambda angle: size * ca.sin(angle), 1)[1] ** 2))


def test_an_excitation_test_gives_the_points_back():
    ct = plain_ct(core={"type": "curve", "points": POINTS})
    assert [excite(ct, voltage) for voltage, _ in POINTS] == pytest.approx([each for _, each in POINTS], rel=0.02)
    assert np.all(np.diff(magnetizing_curve(ct, ct.saturation_flux * np.linspace(-1.5, 1.5, 3001))) > 0)


def test_the_peak_curve_is_recovered_from_rms_points(paper_ct):
    voltages = np.array([5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60.0])
    points = np.column_stack([voltages, excitation_curve(paper_ct, voltages)]).tolist()
    measured = plain_ct(core={"type": "curve", "points": points, "conductance": paper_ct.core.conductance})
    flux = np.linspace(0.04, 0.22, 30)
    assert magnetizing_curve(measured, flux) == pytest.approx(magnetizing_curve(paper_ct, flux), rel=0.04)


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("voltage (V),current (A)", "{v},{a}"),
        ("Test report\n\nI (mA);U (V)", "{milli};{v}"),
        ("Voltage\tCurrent", "{v}\t{a}"),
        ("current_mA,voltage_V", "{milli},{v}"),
    ],
)
def test_a_curve_from_a_file(tmp_path, heading, row):
    rows = [row.format(v=v, a=a, milli=round(1000 * a)) for v, a in reversed(POINTS)]
    (tmp_path / "curve.csv").write_text("\n".join([heading, *rows]), encoding="utf-8")
    (tmp_path / "ct.yaml").write_text(
        "ratio: 600:5\nfrequency: 60\ncore: {type: curve, file: curve.csv}", encoding="utf-8"
    )
    ct = load_model(tmp_path / "ct.yaml")
    assert excitation_curve(ct, np.array([205.0])) == pytest.approx(0.75, rel=0.02)
    assert tmp_path / "curve.csv" in ct.files
    save_model(ct, tmp_path / "alone.yaml")
    (tmp_path / "curve.csv").unlink()
    assert load_model(tmp_path / "alone.yaml").core == ct.core


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (POINTS[:3], "lacks points"),
        (POINTS[:5], "does not reach saturation"),
        ([(a, v) for v, a in POINTS], "voltage first"),
        ([*POINTS, (180, 0.05)], "does not rise"),
        ([1, 2, 3, 4], "wrong form"),
    ],
)
def test_a_bad_curve_is_refused(points, message):
    with pytest.raises(InputError, match=message):
        plain_ct(core={"type": "curve", "points": points})


def test_a_point_that_no_core_could_give_is_named():
    with pytest.warns(CtblocksWarning, match="no smooth core"):
        plain_ct(core={"type": "curve", "points": [*POINTS, (221, 9.9)]})


def test_the_major_loop_is_as_wide_as_the_model_says():
    """Far from its tips, a loop about a straight curve lies (1 − c)·k to either side of it."""
    straight = {"type": "power_law", "flux": 1, "current": 10, "exponent": 1}
    ct = plain_ct(core={"type": "jiles_atherton", "curve": straight, "coercivity": 0.1, "reversibility": 0.2})
    level, current = impose(ct, ca.sin, 2)
    assert current[[2000, 3000]] == pytest.approx([0.08, -0.08], rel=0.01)
    assert np.trapezoid(current[2000:], level[2000:]) == pytest.approx(4 * 0.08, rel=0.02)


def test_a_minor_loop_stays_inside_the_major_one_and_loses_energy():
    ct = load_model("hysteresis-1200-5")
    loops = [
        [each[-2000:] for each in impose(ct, lambda angle, size=size: size * ca.sin(angle), 3)] for size in (1, 0.5)
    ]
    major, minor = (np.trapezoid(current, level) for level, current in loops)
    assert 0 < minor < major
    assert 0 < loops[1][1][0] < loops[0][1][0]


def test_a_fault_leaves_remanence_that_stays():
    """The flux first relaxes, with the unsaturated core's L/R of some seconds, until no current flows."""
    ct = load_model("hysteresis-1200-5")
    result = fault_diagram(ct, Fault(current=9e3, start=0.02, clear=0.06), duration=100, sample_rate=1).run()
    level = result["ct.flux"].values / ct.saturation_flux
    assert 0.3 < level[-1] < level[1] < 0.85
    assert level[-1] == pytest.approx(level[-30], rel=0.001)


@pytest.mark.parametrize("model", ["curve-600-5", "hysteresis-1200-5"])
@pytest.mark.parametrize(("method", "limit"), [("per-sample", 2), ("window", 0.5), ("causal", 4)])
def test_each_core_works_in_each_estimator(model, method, limit):
    ct = load_model(model)
    reading, truth = recorded(ct, Fault(current=8 * ct.ratio.primary, x_over_r=15, start=0.04), 0.2, snr=90)
    estimate = correct(reading, ct=ct, method=method, remanence=0.2 if method == "per-sample" else None)[1]
    assert nrmse(estimate.values, truth) < limit < nrmse(estimate.measured, truth) / 5
