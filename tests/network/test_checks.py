import cmath
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ctblocks
from ctblocks import CtblocksWarning, InputError
from ctblocks.network.impedance import Impedance, parse_impedance

pytestmark = pytest.mark.usefixtures("interpreted")
SCENARIO = """\
sample_rate: 1920 Hz
duration: 100 ms
blocks:
  west:    {type: source, bus: near, voltage: 230 kV, z1: 1+14j ohm}
  breaker: {type: breaker, between: [near, sending]}
  line:    {type: line, between: [sending, far], length: 60 km, z1: 0.05+0.48j ohm/km, z0: 0.3+1.4j ohm/km}
  unit: {type: transformer, between: [far, town], rating: 9e7, voltages: [230 kV, 69 kV], group: Dyn1, impedance: 9 %}
  load:    {type: load, bus: town, voltage: 69 kV, power: 40 MW}
  fault:   {type: short_circuit, line: line, at: 50 %, phases: AG, start: 30 ms}
  volts:   {type: voltmeter, bus: near}
  relay:   {type: distance, line: line}
  spare:   {type: voltmeter, bus: town}
connect:
  - breaker -> relay.currents
  - volts -> relay.voltages
"""
SPARE = "{type: voltmeter, bus: town}"


@pytest.fixture
def file(tmp_path):
    def write(*changes):
        text = SCENARIO
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / "s.yaml").write_text(text, encoding="utf-8")
        return tmp_path / "s.yaml"

    return write


IDEAL = "{type: source, bus: sending, voltage: 230 kV, z1: 0}"
TWIN = "{type: transformer, between: [far, town], rating: 9e7, voltages: [230e3, 69e3], group: Dyn11, impedance: 0.1}"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (("voltmeter, bus: near", "voltmeter, bus: naer"), "10: volts: .*'naer'. Did you mean 'near'"),
        (("source, bus: near", "source, bus: Near"), "4: west: .*'Near'. Did you mean 'near'"),
        (("[sending, far]", "[sending, fra]"), r"6: line: .*'fra'. Did you mean 'far', as in 'unit' \(line 7\)"),
        (("[near, sending]", "[near, x]"), "5: breaker: no other block is on the bus 'x'"),
        (("[far, town]", "[pole, town]"), "7: unit: the bus 'pole' floats"),
        (("[near, sending]", "[near, near]"), "5: breaker: both its ends"),
        (("source, bus: near, voltage: 230 kV, z1: 1+14j ohm", "voltmeter, bus: near"), "4: west: .*no source"),
        (("voltage: 69 kV", "voltage: 13.8 kV"), "8: load: it is for 13.8 kV .*'unit' .*69 kV"),
        (("[230 kV, 69 kV]", "[69 kV, 230 kV]"), "7: unit: it is for 69 kV on the bus 'far', which 'west' "),
        (("1+14j ohm", "0", SPARE, IDEAL), "12: spare: no impedance .*'west'"),
        (("1+14j ohm", "0", "at: 50 %", "at: 0"), "9: fault: no impedance .*'west'"),
        (("Dyn1", "Dyn0"), "7: unit.group: .*impossible.*Dyn1 or Dyn11"),
        (("Dyn1", "YNyn1"), "7: unit.group: .*impossible.*even"),
        (("Dyn1", "Dyn13"), "7: unit.group: .*impossible"),
        (("Dyn1", "Dzn0"), "7: unit.group: .*Zigzag"),
        (("9 %}", "9 %, remanence: [1.3, 0, 0]}"), "7: unit.remanence: .*knee"),
        (("line: line, at", "line: lien, at"), "9: fault: there is no block named 'lien'. Did you mean 'line'"),
        (("line: line, at", "line: unit, at"), "9: fault: 'unit' is a transformer, not a line"),
        (("at: 50 %", "bus: far"), "9: fault: the fault needs one place"),
        (("start: 30 ms", "start: 30 ms, clear: 10 ms"), "9: fault.clear: .*before it starts"),
        (("50 %", "50"), "9: fault.at: 50 is out of range. .* For a percentage, write 50 %"),
        (("phases: AG", "phases: A"), "9: fault.phases: unknown choice"),
        (("0.05+0.48j ohm/km", "0.05+0.48j"), "6: line: an impedance with no unit is in ohm/m"),
        (("60 km", "60 km, c0: 6 nF/km"), "6: line.c0: .*no 'c1'"),
        (("1+14j ohm", "1+14j ohm/km"), "4: west.z1: .*each unit of length"),
        (("40 MW", "40 MVA"), "8: load.power: .*wrong unit"),
        (("distance, line: line", "distance"), "11: relay: .*does not know its line"),
        (("distance,", "distance, resistive_reach: 9,"), "11: relay: a mho has no resistive reach"),
        (("distance,", "distance, characteristic: quadrilateral,"), "11: relay.resistive_reach: .*missing"),
        (("distance,", "distance, z1: 3,"), "11: relay: its line has no reactance"),
        (("volts -> relay.voltages", "breaker -> relay.voltages"), "15: .*amperes.*volts"),
    ],
)
def test_each_mistake_is_found_without_running_and_named_with_its_line(file, changes, message):
    with pytest.raises(InputError, match=rf"s\.yaml:{message}"):
        ctblocks.load_scenario(file(*changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (("voltage: 69 kV", "voltage: 57 kV"), "8: load: it is for 57 kV"),
        ((SPARE, TWIN), "12: spare: its phase shift is 60° off"),
        ((SPARE, "{type: line, between: [near, fra], length: 1, z1: 1j ohm, z0: 3j ohm}"), "12: spare: .*mean 'far'"),
        (("9 %}", "9 %, remanence: [0.5, 0, 0]}"), "7: unit: it is live from the start"),
        (("sending]}", "sending], opens: 40}"), "5: breaker: it opens at 40 s, after the run"),
        (("sending]}", "sending], delay: 40}"), "5: breaker: its delay of 40 s outlasts the run"),
        (("40 MW", "40"), "8: load: its power is only 40 W. Did you mean 40 MW"),
        (("9e7", "90"), "7: unit: its rating is only 90 VA"),
        (("sending]}", "sending], opens: 99 ms}"), "5: breaker: poles? .* no current zero .*under a cycle"),
    ],
)
def test_what_may_be_meant_is_warned_of(file, changes, message):
    with pytest.warns(CtblocksWarning, match=rf"s\.yaml:{message}"):
        assert ctblocks.run(file(*changes)).ok


def test_a_short_length_is_questioned_only_if_it_has_no_unit(file, recwarn):
    ctblocks.load_scenario(file("60 km", "60 m"))
    assert not recwarn
    with pytest.warns(CtblocksWarning, match="length of 60 has no unit"):
        ctblocks.load_scenario(file("60 km", "60"))


def test_a_breaker_that_never_sees_a_zero_fails_the_run(file, cli):
    """A fully offset fault with no resistance, whose swing a second fault behind the breaker then takes away."""
    first = "1+14j", "14j", "at: 50 %, phases: AG, start: 30 ms", "at: 0, phases: AG, start: 0"
    second = SPARE, "{type: short_circuit, bus: near, phases: AG, start: 8 ms}"
    line = "at: 0,", "at: 1 %,", "0.05+", "", "0.3+", ""
    done = cli("run", file(*first, *second, *line, "sending]}", "sending], opens: 30 ms}"))
    assert done.code == 1
    assert "s.yaml:5: breaker: pole A saw no current zero from 30 ms" in done.err
    assert "The run failed." in Path("s-results/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("1.3+13.6j ohm", 1.3 + 13.6j, "ohm"),
        ("1.3 + j13.6 Ω", 1.3 + 13.6j, "ohm"),
        ("(1e-1+2E1i) kohm", 100 + 2e4j, "ohm"),
        ("j14", 14j, ""),
        ("14j", 14j, ""),
        (7, 7, ""),
        ("0.08+0.77j ohm/mi", (0.08 + 0.77j) / 1609.344, "ohm/m"),
        ("10 ohm @ 60 deg", cmath.rect(10, cmath.pi / 3), "ohm"),
        ("0.5∠90° Ω/km", 5e-4j, "ohm/m"),
    ],
)
def test_impedances_as_people_write_them(text, value, unit):
    found = parse_impedance(text)
    assert (found.value, found.unit) == (pytest.approx(value), unit)


@pytest.mark.parametrize(
    "text", ["1,3+13,6j", "1 13j", "1-5j", "1+2", "2j+1", "1+2j V", "1+2j pu", "j", "", None, [1, 2]]
)
def test_what_is_no_impedance_is_refused(text):
    with pytest.raises(InputError):
        parse_impedance(text)


@given(st.floats(0, 1e30), st.floats(0, 1e30), st.sampled_from(["", "ohm", "ohm/m"]))
def test_an_impedance_reads_back_as_it_is_written(real, imaginary, unit):
    impedance = Impedance(complex(abs(real), abs(imaginary)), unit)
    assert parse_impedance(str(impedance)) == impedance
