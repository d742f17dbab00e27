"""Buses, three-phase wires and the loop from relay to breaker."""

import pytest

from ctblocks import InputError
from ctblocks.editor.drawing.scene import Scene

LINE_FAULT = """\
name: A line fault
sample_rate: 4800 Hz
duration: 200 ms
blocks:
  west:    {type: source, bus: near, voltage: 230 kV, z1: 1.3+13.6j ohm}
  breaker: {type: breaker, between: [near, sending], delay: 40 ms}
  line:    {type: line, between: [far, sending], length: 95 km, z1: 0.05+0.48j ohm/km, z0: 0.3+1.4j ohm/km}
  east:    {type: source, bus: far, voltage: 230 kV, angle: -12 deg, z1: 1.3+15.7j ohm}
  fault:   {type: short_circuit, line: line, at: 62 %, phases: BCG, start: 40 ms}
  volts:   {type: voltmeter, bus: near}
  cts:     {type: wye_cts, model: psrc-1200-5}
  relay:   {type: distance, line: line, reach: 80 %}
  scope:   {type: scope}
connect:
  - relay.trip -> breaker.trip
  - breaker -> cts -> relay.currents, scope
  - volts -> relay.voltages
"""


def test_buses_are_drawn_in_the_network_s_order_and_the_trip_wire_goes_back(session):
    opened = session(LINE_FAULT)
    scene, chain = Scene(opened.draft), ["west", "bus near", "breaker", "bus sending", "line", "bus far", "east"]
    assert opened.draft.problems == []
    assert sorted(chain, key=lambda name: scene.nodes[name].x) == chain
    assert scene.nodes["breaker"].x < scene.nodes["cts"].x < scene.nodes["relay"].x
    styles = {(edge.source, edge.target): edge.style for edge in scene.edges}
    assert [styles[ends] for ends in (("line", "fault"), ("cts", "relay"), ("relay", "breaker"))] == [
        "on",
        "set",
        "logic",
    ]
    assert [*map(str, opened.draft.strands("cts.abc"))] == ["cts.a", "cts.b", "cts.c"]


def test_a_new_block_is_joined_to_a_bus_and_parted_from_it(session):
    opened = session(LINE_FAULT)
    opened.add("voltmeter", (0, 500))
    (problem,) = opened.draft.problems
    assert (problem.block, problem.error.cause) == ("voltmeter", "voltmeter: no other block is on the bus 'bus1'")
    for ends in (("voltmeter.@bus", "bus far"), ("east.@bus", "voltmeter"), ("voltmeter.@bus", "line.@between.0")):
        opened.connect(*ends)
        assert "voltmeter: {type: voltmeter, bus: far}" in opened.document.text and not opened.draft.problems
        opened.delete([], ["voltmeter.@bus"])
        assert "voltmeter: {type: voltmeter, bus: bus1}" in opened.document.text
    for ends, words in ((("bus near", "bus far"), "two buses"), (("bus near", "cts.abc"), "is not on a bus")):
        with pytest.raises(InputError, match=words):
            opened.connect(*ends)
    assert "both ends" in opened.refusals("line.@between.0", is_output=True)["line.@between.1"]


def test_a_bus_and_a_line_are_renamed_in_every_block_that_names_them(session):
    opened = session(LINE_FAULT)
    opened.rename("bus near", "West 230")
    opened.rename("line", "L1")
    renamed = LINE_FAULT.replace("near", "West 230").replace("line: line", "line: L1").replace("  line:", "  L1:")
    assert opened.document.text == renamed
    with pytest.raises(InputError, match="already a bus"):
        opened.rename("bus far", "sending")


def test_single_phases_are_shown_when_asked_for_or_wired(session):
    def outputs():
        return [each["label"] for node in opened.view()["nodes"] if node["name"] == "cts" for each in node["right"]]

    opened = session(LINE_FAULT)
    opened.add("overcurrent", (0, 500))
    assert outputs() == ["abc", "neutral", "flux"]
    opened.show_phases("cts", shown=True)
    assert outputs() == ["abc", "a", "b", "c", "neutral", "flux", "flux_a", "flux_b", "flux_c"]
    opened.connect("cts.b", "overcurrent")
    opened.show_phases("cts", shown=False)
    assert outputs() == ["abc", "b", "neutral", "flux"]


def test_a_set_that_is_drawn_is_not_written_as_the_bare_name_that_once_meant_phase_a(session):
    opened = session("blocks:\n  fault: {type: three_phase_fault, current: 1 kA}\n  scope: {type: scope}\n")
    opened.connect("fault.abc", "scope")
    assert [edge.style for edge in Scene(opened.draft).edges] == ["set"]
    opened.type(opened.document.text.replace("fault.abc", "fault"), 1)
    assert [edge.name for edge in Scene(opened.draft).edges] == ["fault.a -> scope.signals"]


def test_a_new_relay_is_set_to_the_only_line(session):
    opened = session(LINE_FAULT)
    opened.add("distance", (0, 500))
    assert opened.draft.entries["distance"].block.line == "line"
