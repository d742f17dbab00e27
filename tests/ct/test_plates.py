"""Nameplates and test reports as they are printed."""

import math
import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ctblocks import CtblocksWarning, InputError, load_model
from ctblocks.ct.curve import excitation_curve, knee_points
from ctblocks.ct.curve_file import read_points
from ctblocks.ct.plate_text import parse_classes, parse_ratios
from ctblocks.errors import Doubt
from ctblocks.units import parse_quantity
from tests.support.workbooks import workbook

pytestmark = pytest.mark.filterwarnings("ignore::ctblocks.errors.Assumption")
IEC = {"ratio": "1000:1", "frequency": 50, "winding": {"resistance": 4}}
IEEE = {"ratio": "1200:5", "frequency": 60, "winding": {"resistance": 0.6}}
KNEE = {"knee_voltage": "400 Vrms", "knee_current": "30 mA rms"}
TPY = IEC | {"class": "5VA TPY", "kssc": 20, "ktd": 25.5}
P20, C400 = 20 * math.hypot(4 + 12, 9), math.hypot(200 + 60, 200 * math.sqrt(3))
POINTS = [(25, 0.02), (100, 0.056), (170, 0.14), (190, 0.28), (205, 0.75), (220, 3), (232, 10)]


@pytest.mark.parametrize(
    ("printed", "keys", "limit"),
    [
        *((text, IEC, P20) for text in ("15VA 5P20", "5P20 15 VA", "15 VA, cl. 5 P 20", "5P20/15VA", "15VA5P20")),
        *((text, IEC, P20) for text in ("15VA 0.5/5P20", "10VA 0.2S FS5 / 15VA 5P20", "30-15VA 5P20")),
        ("7,5VA 10P10", IEC, 10 * math.hypot(4 + 6, 4.5)),
        ("15VA 5P20 / 30VA 5P10", IEC, 10 * math.hypot(4 + 24, 18)),
        *((text, IEC | KNEE, 400) for text in ("X", "Class PS", "PXR")),
        *((text, IEEE, C400) for text in ("10L400", "10C400", "c 400", "0.3B-1.8 C400", "C800/C400", "K400")),
    ],
)
def test_a_class_as_printed(printed, keys, limit):
    assert load_model(keys | {"class": printed}).rating.limit == pytest.approx(limit)


def test_a_ct_is_the_same_however_it_is_printed():
    assert load_model(IEC | {"class": "15VA 5P20"}) == load_model(IEC | {"class": "5P20", "rated_burden": 15})


def test_what_the_other_letters_change():
    assert excitation_curve(load_model(IEEE | {"class": "2.5L400"}), np.array([C400])) == pytest.approx(2.5, rel=1e-3)
    assert load_model(IEC | KNEE | {"class": "PXR"}).rating.most_remanence == 0.1
    with pytest.warns(Doubt, match="leakage flux"):
        assert load_model(IEEE | {"class": "10H400"}).rating.accuracy_class == "T400"


@pytest.mark.parametrize(("tap", "volts"), [("1200:5", 400), ("300:5", 100)])
def test_class_k_has_its_knee_at_70_percent_of_the_class_voltage(tap, volts):
    plain, knee = (knee_points(load_model(IEEE | {"class": name, "tap": tap})).ieee for name in ("C400", "K400"))
    assert plain < 0.7 * volts <= knee < 0.73 * volts


@pytest.mark.parametrize(
    ("ratio", "printed", "limit", "winding"),
    [
        ("600-1200/5", "C400", C400 / 2, 0.3),
        ("1200/600:5 A", "C400", C400 / 2, 0.3),
        ("1200/600/5/5", "C400", C400 / 2, 0.3),
        ("1200:5 MR", "C400", C400 / 2, 0.3),
        ("600 × 1200:5", "C400", C400, 0.6),
        ("600:5 / 1200:5", "C100/C400", math.hypot(50 + 30, 50 * math.sqrt(3)), 0.3),
    ],
)
def test_dual_ratios(ratio, printed, limit, winding):
    ct = load_model(IEEE | {"ratio": ratio, "tap": "600:5", "class": printed})
    assert (ct.ratio.turns, ct.rating.limit, ct.winding.resistance) == pytest.approx((120, limit, winding))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (TPY | {"time_constant": 0.3}, r"error of 27.1 %, and TPY allows 10 %.*at least 0.812 s"),
        (IEC | {"class": "15VA 5P20", "rated_burden": 30}, "the class says 15 VA"),
        (IEC | {"class": "15VA 0.5"}, "metering class"),
        (IEC | {"class": "5-10-15VA 5P10 5P20"}, "which burden goes with which class"),
        (IEC | {"class": "5P2015VA"}, "unknown class"),
        (IEEE | {"class": "C400", "burden": 0.3}, "Write '0.3 ohm' or '0.3 VA'"),
        (IEEE | {"class": "C400", "ratio": "600-1200/5"}, "'tap: 600:5' or 'tap: 1200:5'"),
        (IEEE | {"class": "C400", "ratio": "600-1200/5", "tap": "800:5"}, "not a ratio of 600-1200/5"),
        (IEEE | {"class": "C400", "ratio": "1200/5/1"}, "not a ratio"),
        (IEEE | {"class": "C400", "frequency": "50/60 Hz"}, "two frequencies"),
    ],
)
def test_a_plate_that_cannot_be_right_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load_model(keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (IEEE | {"class": "C400", "ratio": 240}, "Write 240:1 or 1200:5"),
        (IEEE | {"class": "C400", "knee_voltage": 300}, "no use of 'knee_voltage'"),
        (IEEE | {"class": "K400", "slope": 15}, "knee at 280 V or more, but"),
        (IEC | KNEE | {"class": "PX", "knee_current": 30}, "Is it 30 mA"),
        (IEEE | {"core": {"type": "curve", "points": POINTS[:5]}}, "stops at 205 V.*extrapolated"),
    ],
)
def test_a_doubtful_plate_is_warned_of_and_keeps_the_warning(keys, message):
    with pytest.warns(CtblocksWarning, match=message) as told:
        ct = load_model(keys)
    assert {note.text for note in ct.notes} == {str(each.message) for each in told}


@given(st.text("0125CKPRXLVAS./-, :x", max_size=14))
def test_any_plate_gives_ratings_or_a_message(text):
    assert all(ratio.turns > 1 for ratio in parse_ratios(text))
    with suppress(InputError):
        assert all(parse_classes(str(each)) == [each] for each in parse_classes(text))


@given(st.sampled_from([2.5, 5, 15, 100]), st.sampled_from([5, 10]), st.integers(1, 99), st.sampled_from(" /-"))
def test_a_burden_and_a_class_go_in_either_order(power, error, factor, between):
    parts = f"{power:g}VA", f"{error}P{factor}"
    for text in (between.join(parts), between.join(parts[::-1])):
        assert [tuple(each) for each in parse_classes(text)] == [("P", factor, error / 100, power)]


def test_rms_is_no_part_of_a_unit():
    assert [parse_quantity(text, "A") for text in ("20 kArms", "20kA RMS", "20 kA (rms)")] == [20e3] * 3


def curve_file(folder, heading, row):
    lines = [row.format(v=v, a=a, milli=round(1000 * a), comma=f"{a:.2f}".replace(".", ",")) for v, a in POINTS]
    (folder / "curve.csv").write_text("\n".join([heading, *lines]), encoding="utf-8")
    return folder / "curve.csv"


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Voltage (Vrms),Current (mArms)", "{v},{milli}"),
        ("VOLTAGE (VRMS),CURRENT (MARMS)", "{v},{milli}"),
        ("V (V),I (mA)", "{v},{milli}"),
        ("No.;Ue [V rms];Ie [m A eff];Ipeak (A)", "1;{v};{milli};99"),
        ("Voltage,Current\nV rms,mA rms", "{v},{milli}"),
        ("Serial,1234,5\nVrms,mArms", "{v},{milli}"),
        ("Voltage,Current", "{v}V,{milli} mArms"),
        ("Voltage (kV),Current (A)", "{v} V,{milli}mA"),
        ("# voltage (V)  current (mA)", " {v}   {milli}"),
        ("Bay 7 North\nCT 2\nU (V) I (mA)", "{v},0 {milli},0"),
        ("", "{a} A\t{v} V"),
    ],
)
def test_a_test_report_as_printed(tmp_path, heading, row):
    assert np.array(read_points(curve_file(tmp_path, heading, row))) == pytest.approx(np.array(POINTS))


def test_a_test_report_in_a_workbook(tmp_path):
    (tmp_path / "ct.xlsx").write_bytes(workbook({"Cover": [["CT 7"]], "Test": [["U (V)", "I (A)"], *POINTS]}))
    assert read_points(tmp_path / "ct.xlsx") == POINTS


@pytest.mark.parametrize(
    ("heading", "row", "message"),
    [
        ("Voltage (V),Current (x10 mA)", "{v},{milli}", ":1: the heading .* one known unit"),
        ("Voltage (V),Current (mA)\nV,A", "{v},{milli}", "one known unit"),
        ("Voltage (V),Current (mA peak)", "{v},{milli}", ":1: "),
        ("Peak voltage (V),Current (mA)", "{v},{milli}", ":1: .* does not hold rms"),
        ("Voltage,Current", "{v},{milli}", ":8: '10000' has no unit"),
        ("Voltage,Current\n10,11mA", "{v},{a}", "has no unit"),
        ("Voltage (V),Current (A)", "{v},{a} V", ":2: .* not in rms A"),
        ("Voltage (V),Current (A)\nabout 10,0.01", "{v},{a}", ":2: 'about 10' is not a number"),
        ("Voltage (V),Current (A)", "{v},{comma}", ":2: the row has more cells"),
        ("Voltage (V);Current (mA)\n240;20.000", "{v};{milli}", ":2: .*decimals or thousands"),
    ],
)
def test_a_report_that_could_be_misread_is_refused(tmp_path, heading, row, message):
    with pytest.raises(InputError, match=message):
        read_points(curve_file(tmp_path, heading, row))


@given(st.lists(st.text('15.,; \t"VAm(#)', max_size=9), max_size=5), st.booleans())
def test_any_report_gives_points_or_a_message(tmp_path_factory, lines, headed):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("\n".join(["U (V),I (A)", "1,2"] * headed + lines), encoding="utf-8")
    with warnings.catch_warnings(action="ignore"), suppress(InputError):
        assert np.isfinite(read_points(path)).all()


def test_readings_that_round_to_one_value_are_one_point():
    ct = load_model(IEEE | {"core": {"type": "curve", "points": [(2, 0), (10, 0.01), (15, 0.01), *POINTS, (232, 11)]}})
    assert excitation_curve(ct, np.array([150**0.5, 205, 232])) == pytest.approx([0.01, 0.75, 110**0.5], rel=0.02)
    assert len(ct.core.test_points) == len(POINTS) + 3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (TPY | {"class": "5VA TPZ", "time_constant": 0.6}, "phase error of 18′"),
        (IEC | {"class": "15VA 5PR20", "time_constant": "30 ms"}, "error of 10.6 %, and 5PR20 allows 5 %"),
    ],
)
def test_a_gap_that_contradicts_its_class_loads_with_a_doubt(keys, message):
    with pytest.warns(Doubt, match=message):
        assert load_model(keys).core.inductance


@pytest.mark.parametrize("spaced", ["P X", "T P Y", "5 P 2 0", "C 4 00"])
def test_a_class_may_be_spaced_out(spaced):
    assert [each.name for each in parse_classes(spaced)] == [spaced.replace(" ", "")]


def test_warm_leads_have_more_resistance():
    """Annealed copper's resistance is in proportion to 234.5 + its temperature in °C."""
    cold, warm = (
        load_model({"base": "psrc-1200-5", "leads": {"length": 100, "size": "4 mm2", "temperature": each}}).leads
        for each in (20, 75)
    )
    assert warm.resistance / cold.resistance == pytest.approx((234.5 + 75) / (234.5 + 20), rel=1e-3)
