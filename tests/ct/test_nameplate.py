import math

import numpy as np
import pytest

from ctblocks import InputError, load_model, size
from ctblocks.blocks import Harmonics
from ctblocks.ct.curve import excitation_curve, knee_points, magnetizing_curve
from ctblocks.ct.sizing import transient_factor
from ctblocks.ct.wiring import cross_section
from ctblocks.errors import Assumption
from ctblocks.estimators.scores import nrmse
from ctblocks.inputs.shipped import shipped_names
from ctblocks.studies.sizing import Duty
from ctblocks.studies.sizing.verdict import assess
from tests.support.cases import fault_diagram, plain_ct

pytestmark = pytest.mark.filterwarnings("ignore::ctblocks.CtblocksWarning")


def plated(accuracy_class, **keys):
    return load_model(
        {"ratio": "1200:5", "frequency": 60, "class": accuracy_class, "winding": {"resistance": 0.6}} | keys
    )


@pytest.mark.parametrize(
    ("accuracy_class", "keys", "current", "limit"),
    [
        ("C400", {"burden": {"power": 100, "power_factor": 0.5}}, 24e3, 10),
        ("5P20", {"burden": "15 VA", "rated_burden": "15 VA"}, 24e3, 5),
        ("10P10", {"burden": "30 VA", "rated_burden": "30 VA"}, 12e3, 10),
    ],
)
def test_a_class_is_met_at_its_limit_and_not_far_beyond(accuracy_class, keys, current, limit):
    def composite_error(current):
        result = fault_diagram(plated(accuracy_class, **keys), Harmonics(currents={1: current}), duration=1).run()
        return nrmse(240 * result["ct"].values[-800:], result["fault"].values[-800:])

    assert composite_error(current) < limit < composite_error(1.25 * current)


def test_class_px_has_its_knee_where_the_plate_says():
    ct = plated("PX", knee_voltage="300 V", knee_current="50 mA")
    assert knee_points(ct).iec == pytest.approx(300, rel=0.002)
    assert excitation_curve(ct, np.array([300.0])) == pytest.approx(0.05, rel=0.002)


def test_the_gapped_classes_have_their_time_constants():
    transient = {"rated_burden": 10, "kssc": 20, "ktd": 10}
    assert plated("TPY", time_constant=0.5, **transient).core.inductance == pytest.approx(0.5 * 1.0)
    assert plated("TPZ", frequency=50, **transient).core.inductance == pytest.approx(0.061, rel=0.01)
    assert plated("5PR20", rated_burden=2.5, time_constant=2).core.inductance == pytest.approx(2 * 0.7)
    assert plated("TPX", **transient).rating.limit == pytest.approx(20 * 10 * 5 * 1.0)


@pytest.mark.parametrize("base", ["c400-1200-5", "hysteresis-1200-5", "curve-600-5", "paper-2000-5"])
def test_half_the_turns_take_twice_the_current_at_half_the_flux(base):
    full = load_model(base)
    half = load_model({"base": base, "tap": f"{full.ratio.primary / 2}:5"})
    flux = full.saturation_flux * np.array([0.5, 0.9, 1.0])
    assert magnetizing_curve(half, flux / 2) == pytest.approx(2 * magnetizing_curve(full, flux), rel=1e-3)
    assert half.winding.resistance == pytest.approx(full.winding.resistance / 2)


@pytest.mark.parametrize(("size", "area"), [("10 AWG", 5.261), ("#14", 2.081), ("2/0 AWG", 67.43), ("4 mm²", 4)])
def test_wire_sizes(size, area):
    assert cross_section(size) == pytest.approx(area * 1e-6, rel=1e-3)


def test_each_assumption_is_told():
    keys = {"ratio": "1200:5", "frequency": 60, "class": "C400", "burden": "25 VA"}
    with pytest.warns(Assumption) as told:
        ct = load_model(keys | {"leads": {"length": "1000 ft", "size": "10 AWG"}})
    assert ct.leads.resistance == pytest.approx(0.9989, rel=1e-3)  # The wire tables' value
    assert (ct.burden.resistance, 377 * ct.burden.inductance) == pytest.approx((0.8, 0.6), rel=1e-3)
    assert len(told) == 4


def test_a_base_may_have_a_part_given_the_other_way():
    assert load_model({"base": "c400-1200-5", "leads": {"resistance": 2}}).leads.resistance == 2
    assert load_model({"base": "c400-1200-5", "leads": {"length": 200}}).leads.resistance == pytest.approx(
        0.655, rel=0.01
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("class: C4OO", r":3: class: unknown class"),
        ("class: 5P20", r":3: class: class 5P20 needs 'rated_burden'"),
        ("clas: C400", r":3: clas: unknown key. Did you mean 'class'"),
        ("class: C400\ntap: 2000:5", r":4: tap: 2000:5 is no tap"),
        ("class: C400\nleads: {length: 100 m, size: 10}", r":4: leads.size: '10' is not a wire size"),
        ("class: C400\ncore: {type: ieee}", "both describe the core"),
        ("burden: 5 VA", "neither a 'class' nor a 'core'"),
    ],
)
def test_a_bad_nameplate_is_refused(tmp_path, line, message):
    (tmp_path / "ct.yaml").write_text(f"ratio: 1200:5\nfrequency: 60\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=message):
        load_model(tmp_path / "ct.yaml")


@pytest.mark.parametrize(
    ("ratio", "power", "winding", "current", "time_constant", "burden", "factor", "time"),
    [
        ("2000:1", 40, 7.51, 23_145, 0.128, 6.3, 5.785, 16.22e-3),
        ("2000:1", 40, 7.51, 26_900, 0.180, 12.6, 3.418, 7.87e-3),
        ("4000:1", 30, 10.5, 23_145, 0.128, 6.3, 8.0, 24.5e-3),
    ],
)
def test_the_worked_values_of_gost_r_58669(ratio, power, winding, current, time_constant, burden, factor, time):
    parts = {"winding": {"resistance": winding}, "burden": {"resistance": burden}}
    result = size(
        plated("10P20", ratio=ratio, frequency=50, rated_burden=power, **parts), current, 100 * math.pi * time_constant
    )
    assert (result["saturation_factor"], result["time_to_saturate"]) == pytest.approx((factor, time), rel=0.003)
    assert result["simulated"]["time_to_saturate"] == pytest.approx(time, abs=0.01)


@pytest.mark.parametrize("rule", ["ieee", "iec"])
@pytest.mark.parametrize("base", ["c400-1200-5", "tpy-2000-1"])
def test_the_largest_burden_is_where_the_verdict_turns(base, rule):
    def judged(burden):
        ct = {"base": base, "leads": {"resistance": 0}, "burden": {"resistance": burden}}
        return assess(Duty(ct=ct, current=3000, x_over_r=10, remanence=0.1)).figures()[rule]

    largest = judged(1)["largest_burden"]
    assert judged(0.99 * largest)["passes"]
    assert not judged(1.01 * largest)["passes"]


@pytest.mark.parametrize("secondary", [0.02, 0.05, 0.9, math.inf])
@pytest.mark.parametrize("time", [0.03, math.inf])
def test_ktd_is_the_flux_of_the_offset_in_a_linear_core(secondary, time):
    step = 1e-5
    times = np.arange(0, min(time, 1), step)
    flux = np.exp(-times / secondary) * np.cumsum(np.exp(times / secondary - times / 0.05)) * step
    assert transient_factor(314, 0.05, secondary, time) == pytest.approx(1 + 314 * flux.max(), rel=1e-3)


def test_a_large_ct_never_saturates():
    result = size(plain_ct(), 1000, 5)
    assert result["time_to_saturate"] is result["simulated"]["time_to_saturate"] is None


@pytest.mark.parametrize("name", shipped_names("models"))
def test_each_shipped_model_says_where_it_comes_from(name):
    assert any(word in load_model(name).description for word in ("illustrative", "IEEE PSRC", "GOST", "Georgia Tech"))


@pytest.mark.parametrize(
    ("burden", "impedance"), [("2 ohm", 2), ("B-1.0", 0.5 + 0.866j), ("B-0.5", 0.45 + 0.218j), ("2.5 VA", 0.1)]
)
def test_a_burden_in_one_word(burden, impedance):
    found = plated("C400", burden=burden).burden
    assert complex(found.resistance, 377 * found.inductance) == pytest.approx(impedance, rel=1e-3)


def test_a_test_report_replaces_the_bases_class():
    ct = load_model({"base": "iec-2000-1", "core": {"type": "ieee", "saturation_voltage": 1200, "slope": 20}})
    assert (ct.rating, ct.core.saturation_voltage) == (None, 1200)
