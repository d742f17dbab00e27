"""Relays on a network, and the loop from them to its breakers."""

from pathlib import Path

import comtrade
import numpy as np
import pytest

import ctblocks
from ctblocks import CtblocksWarning, InputError
from ctblocks.diagram import Port, SampledBlock
from ctblocks.report.relays import relay_planes, relay_sentences
from tests.support.cases import PLAIN_CT, peak_error
from tests.support.networks import BREAKER, TWO_ENDS, UNIT, WEST, phasors, run_network, scenario

pytestmark = pytest.mark.usefixtures("interpreted")
MHO = {"type": "distance", "line": "line"}
QUAD = MHO | {"characteristic": "quadrilateral", "resistive_reach": 20}
MEASURED = "breaker -> relay.currents", "volts -> relay.voltages"
Z_LINE = 80 * (0.05 + 0.48j)


def line_relay(relay, *wires, duration=0.1, **changes):
    changes = {key.replace("_", ".", 1): value for key, value in changes.items()}
    return run_network(TWO_ENDS | {"relay": relay}, *MEASURED, *wires, changes=changes, duration=duration)


def happened(result, block):
    return [each.what for each in result.events if each.block == block and "current zero" not in each.what]


@pytest.mark.parametrize("relay", [MHO, QUAD], ids=["mho", "quadrilateral"])
@pytest.mark.parametrize("phases", ["AG", "BG", "CG", "AB", "BC", "CA", "BCG", "ABC"])
def test_each_loop_measures_the_line_up_to_a_bolted_fault(relay, phases):
    result = line_relay(relay, fault_phases=phases, fault_at=0.7, fault_resistance=0)
    figures, (plane,) = result.figures["relay"], relay_planes(result)
    assert figures["loop"] == phases[:2] or phases == "ABC"
    assert 0.01 < figures["operate_time"] < 0.025
    assert figures["least_reach"] == pytest.approx(70, abs=1.5)
    assert complex(plane.lines[1].x[-1], plane.lines[1].y[-1]) == pytest.approx(0.7 * Z_LINE, rel=0.01)
    poles = [bool(each.values.any()) for each in result["relay.pole_trips"]]
    assert poles == [name in phases or phases[1] != "G" for name in "ABC"]


@pytest.mark.parametrize("phases", ["BC", "ABG", "CA"])
def test_a_wide_quadrilateral_takes_no_loop_with_a_healthy_phase(phases):
    wide = QUAD | {"resistive_reach": 100}
    figures = line_relay(wide, fault_phases=phases, fault_at=0.5, fault_resistance=0).figures["relay"]
    assert (figures["loop"], figures["least_reach"]) == (phases[:2], pytest.approx(50, abs=1.5))


def test_the_zones_in_turn():
    relay = MHO | {"zones": [{"reach": 1.2, "delay": 0.03}, {"reach": 0.5, "reverse": True, "delay": 0.01}]}
    beyond = line_relay(relay, fault_at=0.86, fault_phases="BCG", fault_resistance=0).figures["relay"]
    assert (beyond["zone"], beyond["operate_time"]) == (2, pytest.approx(0.048, abs=0.004))
    behind = {"type": "short_circuit", "bus": "near", "start": 0.04}
    for phases in ("ABC", "CA", "BG"):
        result = line_relay(relay, fault=behind | {"phases": phases})
        assert (result.figures["relay"]["zone"], result["relay.zone1"].values.any()) == (3, False)
    # With no voltage left, the direction comes from memory.
    assert line_relay(relay, fault_at=0, fault_phases="ABC", fault_resistance=0)["relay.zone1"].values[-1]


def test_a_quadrilateral_covers_the_resistance_that_a_mho_misses():
    resistive = {"fault_at": 0.6, "fault_resistance": 14, "east_angle": 0}
    assert [line_relay(each, **resistive).figures["relay"]["trip"] for each in (MHO, QUAD)] == [False, True]
    assert not line_relay(QUAD | {"resistive_reach": 8}, **resistive).figures["relay"]["trip"]


def test_without_zero_sequence_compensation_a_ground_fault_looks_farther():
    result = line_relay(MHO | {"z0": Z_LINE}, fault_at=0.6, fault_resistance=0)
    assert result.figures["relay"]["least_reach"] > 90


def test_a_trip_opens_each_pole_at_its_own_zero_as_a_timed_breaker_does():
    closed = line_relay(MHO, "relay -> breaker", breaker_delay=0.02, duration=0.12)
    parted = closed.figures["relay"]["time"] + 0.02
    timed = line_relay(MHO, breaker_opens=parted, duration=0.12)
    assert peak_error(closed["breaker"].values, timed["breaker"].values) < 1e-5
    openings = [each for each in closed.events if "current zero" in each.what]
    assert len({each.time for each in openings}) == 3
    for event in openings:
        current = closed[f"breaker.{event.what.split()[1].lower()}"]
        before = current[current.time < event.time][-4:]
        assert np.polyval(np.polyfit(before.time - event.time, before.values, 3), 0) == pytest.approx(0, abs=30)
        assert len({*np.sign(current.values[(current.time > parted) & (current.time < event.time)])}) <= 1
        assert not current.values[current.time > event.time].any()


def test_with_no_delay_the_trip_is_listed_before_the_contacts_part():
    assert [each.block for each in line_relay(MHO, "relay -> breaker").events[:3]] == ["fault", "relay", "breaker"]


def radial(relay, wire, **changes):
    blocks = {name: each for name, each in TWO_ENDS.items() if name != "east"} | {"relay": relay}
    blocks |= {"load": {"type": "load", "bus": "far", "voltage": 230e3, "power": 9e7, "power_factor": 0.9}}
    blocks["breaker"] = BREAKER | {"delay": 0.01, "reclose": 0.06}
    changes = {key.replace("_", ".", 1): value for key, value in changes.items()}
    return run_network(blocks, *MEASURED, wire, changes=changes, duration=0.22)


def test_one_pole_opens_and_recloses_and_a_lasting_fault_locks_all_out():
    passing = radial(MHO, "relay.pole_trips -> breaker.pole_trips", fault_clear=0.09)
    assert happened(passing, "breaker") == ["contacts part (pole A)", "recloses (pole A)"]
    assert phasors(passing["breaker"]) == pytest.approx(phasors(passing["breaker"], 100), abs=0.5)
    opened, reclosed = (each.time for each in passing.events[3:] if each.block == "breaker")
    assert reclosed - opened == pytest.approx(0.06)
    lasting = radial(MHO, "relay.pole_trips -> breaker.pole_trips")
    assert happened(lasting, "breaker") == ["contacts part (pole A)", "recloses (pole A)", "contacts part"]
    assert lasting.figures["breaker"]["open"]
    assert "trips for the last time" in relay_sentences(lasting)[0]


def test_a_breaker_does_not_reclose_against_a_latched_trip():
    with pytest.warns(CtblocksWarning, match="does not reclose .*'latch: false'"):
        assert radial(MHO | {"latch": True}, "relay -> breaker").figures["breaker"]["recloses"] == 0


def test_a_breaker_that_closes_onto_a_trip_opens_again():
    blocks = TWO_ENDS | {"relay": {"type": "comparator", "level": -1e9}}
    result = run_network(blocks, "volts.a -> relay -> breaker", changes={"breaker.closes": 0.02}, duration=0.06)
    assert happened(result, "breaker") == ["closes", "contacts part"]


def test_a_backup_trips_only_if_the_first_breaker_does_not():
    blocks = TWO_ENDS | {
        "west": WEST | {"bus": "behind"},
        "backup": BREAKER | {"between": ["behind", "near"]},
        "relay": {"type": "overcurrent", "pickup": 1500, "latch": False},
        "timer": {"type": "timer", "pickup": 0.05},
    }
    wires = "breaker -> relay -> breaker.trip, timer", "timer -> backup"
    assert not run_network(blocks, *wires, duration=0.13).figures["backup"]["open"]
    assert run_network(blocks, *wires, changes={"breaker.delay": 0.12}, duration=0.13).figures["backup"]["open"]


def looped(block):
    blocks = TWO_ENDS | {"middle": block, "relay": {"type": "overcurrent", "pickup": 1500}}
    return scenario(blocks, "breaker.a -> middle -> relay -> breaker", duration=0.1)


@pytest.mark.parametrize("method", ["window", "least-squares"])
def test_a_loop_through_an_estimator_that_looks_ahead_is_refused_by_name(method):
    keys = looped({"type": "ct", "model": PLAIN_CT})
    keys["blocks"]["dse"] = {"type": "estimator", "method": method, "model": PLAIN_CT}
    with pytest.raises(InputError, match=r"'dse' uses later samples.*'breaker\.trip'"):
        ctblocks.load_scenario(keys | {"connect": ["breaker -> middle -> dse -> relay -> breaker"]})
    ctblocks.load_scenario(keys | {"connect": ["breaker -> middle -> dse, relay", "relay -> breaker"]})


def test_a_block_that_looks_ahead_and_does_not_say_so_is_found_out(clean_registries):
    class Normalised(SampledBlock):
        type = "normalised"
        inputs, outputs = {"signal": Port("Any")}, {"signal": Port("The same")}

        def run(self, context, signal):
            return signal.with_values(signal.values * bool(signal.values[-1]))

    with pytest.raises(InputError, match="one of these uses later samples: middle, relay"):
        ctblocks.run(looped({"type": "normalised"}))


def test_noise_in_a_loop_keeps_the_level_of_the_first_pass():
    keys = looped({"type": "noise", "snr": 20})
    unlooped = ctblocks.run(keys | {"connect": ["breaker.a -> middle -> relay"]})
    assert ctblocks.run(keys).figures["middle"] == pytest.approx(unlooped.figures["middle"], rel=1e-5)


def transformer_relay(group, place, phases, relay=None, wires=None, **more):
    blocks = {
        "west": WEST,
        "breaker": BREAKER,
        "unit": UNIT | {"group": group},
        "feeder": BREAKER | {"between": ["far", "town"]},
        "load": {"type": "load", "bus": "town", "voltage": 69e3, "power": 6e7, "power_factor": 0.9},
        "fault": {"type": "short_circuit", "bus": place, "phases": phases, "start": 0.03},
        "relay": {"type": "transformer_differential", "transformer": "unit", "second_flows": "out"} | (relay or {}),
    }
    return run_network(blocks | more, *(wires or ["breaker -> relay.first", "feeder -> relay.second"]), duration=0.07)


@pytest.mark.parametrize("group", ["Dyn1", "Dyn11", "YNd1", "YNd5", "YNyn0", "YNyn6", "Dd0"])
def test_the_differential_holds_for_a_through_fault_and_trips_for_its_own(group):
    assert transformer_relay(group, "town", "CAG").figures["relay"]["margin"] < 0.02
    assert transformer_relay(group, "far", "BC").figures["relay"]["operate_time"] < 0.02


@pytest.mark.parametrize(("setting", "told"), [({"second_flows": "in"}, "other way"), ({"group": "Dyn11"}, "'group'")])
def test_a_wrong_setting_shows_under_load(setting, told):
    with pytest.warns(CtblocksWarning, match=f"load alone .*{told}"):
        assert transformer_relay("Dyn1", "town", "AG", setting).figures["relay"]["time"] < 0.03


def test_delta_cts_are_compensated():
    cts = {"type": "delta_cts", "connection": "dab", "model": PLAIN_CT | {"ratio": "6000:5"}}
    wires = ["breaker -> relay.first", "feeder -> cts -> relay.second"]
    result = transformer_relay("Dyn1", "town", "AG", {"cts": ["wye", "dab"]}, wires, cts=cts)
    assert result.figures["relay"]["margin"] < 0.05


def test_the_second_harmonic_restrains_on_inrush():
    changes = {"breaker": BREAKER | {"closes": 0.0167}, "fault": {"type": "voltmeter", "bus": "far"}}
    settings = {"second_harmonic": None}, {}, {"harmonics": "common"}
    bare, own, common = (transformer_relay("YNd1", "", "", each, **changes).figures["relay"] for each in settings)
    assert bare["trip"]
    assert common["margin"] < own["margin"] < 1


def test_the_record_of_what_a_relay_saw_plays_back_to_the_same_trip(cli):
    blocks = TWO_ENDS | {"relay": MHO, "record": {"type": "comtrade"}}
    blocks |= {"vts": {"type": "voltage_transformer", "primary": 230e3}}
    wires = "breaker -> relay.currents", "volts -> vts -> relay.voltages", "relay -> breaker"
    result = run_network(blocks, *wires, "breaker, vts, relay, breaker.closed -> record", duration=0.1)
    result.save("out")
    record = comtrade.load("out/record.cfg")
    assert record.status_channel_ids == ["relay.trip", *(f"breaker.closed_{phase}" for phase in "abc")]
    assert list(record.status[0]) == list(result["relay"].values)
    assert (record.analog_phases, record.trigger_time) == ([*"ABCABC"], pytest.approx(0.04))
    assert peak_error(np.array(record.analog[3:]), result["volts"].values / 2000) < 1e-4

    ports = ["ia", "ib", "ic", "va", "vb", "vc"]
    played = {port: {"type": "record", "file": "out/record.cfg", "channel": at} for at, port in enumerate(ports, 1)}
    played["relay"] = {"type": "distance", "z1": Z_LINE, "z0": 80 * (0.3 + 1.4j)}
    again = ctblocks.run({"blocks": played, "connect": [f"{port} -> relay.{port}" for port in ports]})
    assert again.figures["relay"]["time"] == pytest.approx(result.figures["relay"]["time"])

    page = Path("out/report.html").read_text(encoding="utf-8")
    shown = "One-line diagram", "fault: AG at 50 %", "tripped by relay", "Sequence of events", "X (primary ohm)"
    assert [text for text in shown if text not in page] == []
    # The page's own copy of the scenario runs alike.
    assert ctblocks.run(result.diagram.keys()).figures == result.figures


def test_each_subsystem_has_its_own_buses_and_meets_the_others_at_those_that_it_is_given(tmp_path):
    inner = tmp_path / "feeder.yaml"
    inner.write_text(
        "parameters: {bus: x, power: 1e6}\noutputs: {currents: breaker}\nblocks:\n"
        "  breaker: {type: breaker, between: [$bus, own]}\n"
        "  line: {type: line, between: [own, end], length: 1, z1: 1j ohm, z0: 3j ohm}\n"
        "  fault: {type: short_circuit, line: line, at: 0.5, phases: AG, start: 0.045}\n"
        "  load: {type: load, bus: end, voltage: 230 kV, power: $power}\n",
        encoding="utf-8",
    )

    def feeders(bus):
        each = {"type": "subsystem", "scenario": inner}
        own = {f"f{k}": each | {"parameters": {"bus": bus, "power": k * 1e6}} for k in (1, 2)}
        return run_network({"west": WEST | {"bus": bus}} | own, duration=0.05)

    result = feeders("near")
    assert abs(phasors([result["f1.a"], result["f2.currents.b"]], 100)) == pytest.approx([2.51, 5.02], abs=0.01)
    with pytest.raises(InputError, match="given the name 'own', which its block 'breaker' also uses"):
        feeders("own")


def test_an_arc_whose_current_dies_away_with_no_zero_goes_out():
    blocks = {name: each for name, each in TWO_ENDS.items() if name != "east"}
    blocks["load"] = {"type": "load", "bus": "far", "voltage": 230e3, "power": 9e7, "power_factor": 0.9}
    changes = {"breaker.opens": 0.05, "breaker.reclose": 0.06, "fault.clear": 0.07, "fault.phases": "ABCG"}
    result = run_network(blocks, changes=changes, duration=0.15)
    assert result.ok
    assert abs(result["breaker"].values[:, 480:]).max() < 600


@pytest.mark.parametrize("closes", [0.02, 0.024, 0.028])
def test_closing_onto_a_fault_with_no_voltage_to_remember_trips(closes):
    blocks = TWO_ENDS | {"relay": MHO, "noise": {"type": "noise", "sigma": 10}}
    del blocks["east"]
    changes = {"breaker.closes": closes, "volts.bus": "sending", "fault.at": 0, "fault.start": 0, "fault.resistance": 0}
    wires = "breaker -> relay.currents", "volts -> noise -> relay.voltages"
    result = run_network(blocks, *wires, changes=changes | {"fault.phases": "ABCG"}, duration=0.07)
    assert result["relay"].values[result["relay"].time > closes + 0.015].all()
