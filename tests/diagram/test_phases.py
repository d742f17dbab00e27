"""Three-phase wires and logic signals."""

import numpy as np
import pytest

import ctblocks
from ctblocks import CtblocksWarning, Diagram, InputError, blocks
from ctblocks.diagram import Block, ContinuousBlock, Names, Port, SampledBlock
from ctblocks.diagram.block import BLOCKS
from ctblocks.numerics.waveforms import resample
from ctblocks.signal import LOGIC, Logic, Signal
from tests.support.cases import peak_error, plain_ct, run_blocks
from tests.support.networks import phasors

pytestmark = pytest.mark.usefixtures("interpreted")
FAULT = blocks.ThreePhaseFault(phases="BG", load=300, current=5e3, start=0.03)
SHORT = {"duration": 0.06}


def test_a_set_passes_through_blocks_that_know_nothing_of_sets(tmp_path):
    diagram = Diagram(sample_rate=4800, **SHORT).add(
        fault=FAULT,
        gain=blocks.Gain(factor=2),
        noise=blocks.Noise(sigma=1),
        relay=blocks.Overcurrent(pickup=3e3, should="trip"),
        score=blocks.Score(),
        out=blocks.CsvWriter(),
    )
    diagram.connect("fault.abc -> gain -> noise -> relay, score.estimate", "gain -> score.truth")
    result = diagram.connect("noise, gain.b, relay.magnitude.c -> out").expect("relay.a.trip", False).run()
    assert peak_error(result["gain"].values, 2 * result["fault"].values) < 1e-12
    added = result["noise"].values - result["gain"].values
    assert abs(np.corrcoef(added) - np.eye(3)).max() < 0.2
    assert result.ok
    assert result.figures["relay"] == result.figures["relay.b"] | {"phase": "B"}
    assert result.figures["score"]["nrmse"] == max(result.figures[f"score.{each}"]["nrmse"] for each in "abc")
    result.save(tmp_path)
    heading = (tmp_path / "out.csv").read_text(encoding="utf-8-sig").splitlines()[0]
    assert heading == "time,noise.a,noise.b,noise.c,gain.b,relay.c.magnitude"


def test_a_bare_name_is_still_phase_a_where_no_wire_is_three_phase():
    own = {"fault": FAULT, "cts": blocks.WyeCts(model=plain_ct()), "relay": blocks.Overcurrent(pickup=3e3)}
    old = run_blocks(["fault -> cts -> relay", "fault.b -> cts.b", "fault.c -> cts.c"], SHORT, **own)
    new = run_blocks(["fault -> cts -> relay"], SHORT, **own)
    assert (old["cts"].name, old.figures["relay"]["trip"]) == ("cts", False)
    assert (new["cts"].a.name, new.figures["relay"]["trip"]) == ("cts.a", True)
    assert (old["cts"].values == new["cts.a"].values).all()
    assert old.diagram.keys()["connect"][:2] == ["fault.a -> cts.a", "cts.a -> relay.current"]


@pytest.fixture
def unfinished():
    diagram = Diagram(sample_rate=4800, **SHORT).add(fault=FAULT, one=blocks.Fault(current=1), gate=blocks.And())
    diagram.add(cts=blocks.WyeCts(model=plain_ct()), score=blocks.Score(), relay=blocks.Overcurrent(pickup=1e3))
    return diagram.connect("fault.abc -> score.estimate")


@pytest.mark.parametrize(
    ("wire", "reason"),
    [
        ("fault -> cts", None),
        ("one -> score.truth.b", None),
        ("relay -> gate", None),
        ("one -> cts", "'one' gives one signal, but 'cts' takes three phases"),
        ("one -> score.truth", "'score.truth' takes three phases"),
        ("fault -> cts.a", "'fault' gives three phases, but 'cts.a' takes one"),
        ("one.b -> relay", "'one.current' carries one signal"),
        ("relay.travel -> gate", "gives a plain number, but 'gate.inputs' takes a logic signal"),
    ],
)
def test_a_caller_can_ask_whether_two_ports_fit(unfinished, wire, reason):
    found = unfinished.refusal(wire)
    assert found is None if reason is None else reason in found


def test_a_phase_is_named_in_messages(unfinished):
    unfinished.connect("fault -> cts", "one -> relay -> gate", "one -> score.truth.a, score.truth.c")
    with pytest.raises(InputError, match=r"'score\.b\.truth' is not connected"):
        unfinished.check()
    with pytest.raises(InputError, match="'relay' is not given three phases"):
        unfinished.connect("one -> score.b.truth").expect("relay.a.trip", True).check()


def test_a_block_declares_which_parameters_name_buses():
    assert blocks.ShortCircuit.named_fields(Names.NODE) == ("bus",)
    assert blocks.Breaker(between=["x", "y"]).given_names(Names.NODE) == ("x", "y")


@pytest.mark.parametrize(("connection", "other"), [("dab", 1), ("dac", 2)])
def test_delta_cts_give_differences_and_carry_three_times_the_burden(connection, other):
    cts = blocks.DeltaCts(model=plain_ct(leads={"resistance": 0.4}), connection=connection)
    fault = blocks.ThreePhaseFault(phases="ABC", current=1e3, x_over_r=1)
    result = run_blocks(["fault -> cts"], SHORT, fault=fault, cts=cts)
    primary = phasors(result["fault"]) / 240
    assert phasors(result["cts"]) == pytest.approx(primary - np.roll(primary, -other), rel=1e-3)
    emf = abs(primary[0] * (0.6 + 3 * (0.4 + 1.5 + 0.377j)))
    assert abs(phasors(result["cts.flux"])) == pytest.approx(emf / 377, rel=1e-3)


class Pattern(SampledBlock):
    outputs = {"output": Port("A sample a millisecond", (LOGIC,))}

    bits: str

    def run(self, context):
        return Signal(np.arange(len(self.bits)) / 1e3, [*map(int, self.bits)], "", None)


@pytest.mark.parametrize(
    ("block", "wires", "expected"),
    [
        (blocks.And(), ["x, y -> it"], "0000100010"),
        (blocks.Or(), ["x, y -> it"], "0101110011"),
        (blocks.Not(), ["x -> it"], "1010001101"),
        (blocks.Timer(pickup=0.002, dropout=0.001), ["x -> it"], "0000011000"),
        (blocks.Timer(dropout=0.001), ["x -> it"], "0111111011"),
        (blocks.Latch(), ["x -> it"], "0111111111"),
        (blocks.Latch(), ["x -> it", "y -> it.reset"], "0111011100"),
        (blocks.Comparator(level=0.5, hysteresis=0.6), ["x -> it"], "0111111111"),
    ],
)
def test_the_logic_blocks(block, wires, expected):
    result = run_blocks(wires, x=Pattern(bits="0101110010"), y=Pattern(bits="0000100011"), it=block)
    assert "".join(f"{value:.0f}" for value in result["it"].values) == expected
    assert result.figures["it"]["time"] == expected.index("1") / 1e3


def test_a_logic_signal_is_held_and_never_rings():
    result = run_blocks(
        ["x -> gain, area"],
        {"duration": 0.005},
        x=Pattern(bits="001100"),
        gain=blocks.Gain(factor=1),
        area=blocks.Integrator(),
    )
    time = result["gain"].time
    held = (time >= 0.002) & (time < 0.004)
    assert isinstance(result["x"], Logic)
    assert (resample(result["x"], time) == held).all()
    assert result["gain"].values == pytest.approx(1.0 * held, abs=1e-12)
    assert result["area"].values[-1] == pytest.approx(0.002)


def test_a_users_continuous_block_can_switch_and_take_feedback():
    class Valve(ContinuousBlock):
        inputs = {"stop": Port("Ends the flow", (LOGIC,), feedback=True)}
        outputs = {"level": Port("Rises at 1 a second", (ctblocks.signal.Kind(""),)), "half": Port("", (LOGIC,))}

        def equations(self, dae, context, stop):
            level = dae.unknown("level")
            dae.equation(dae.rate(level) - 1 + stop)
            dae.initially(level)
            return {"level": level, "half": dae.above("half", level - 0.0101)}

    result = run_blocks(["valve -> full -> valve"], SHORT, valve=Valve(), full=blocks.Comparator(level=0.0199))
    assert result["valve"].values[-1] == pytest.approx(0.02, abs=1e-8)
    assert result["valve.half"].edges == pytest.approx([49 / 4800])


def test_run_takes_a_dict():
    keys = {"sample_rate": "4800 Hz", "duration": 0.06, "connect": ("fault -> relay",), "expect": {"relay.trip": True}}
    keys["blocks"] = {"fault": blocks.Fault(current=2e3), "relay": {"type": "overcurrent", "pickup": "1 kA"}}
    assert ctblocks.run(keys).ok
    assert not ctblocks.run(keys, {"relay.pickup": 9e3}).ok
    with pytest.raises(InputError, match=r"unknown key 'sead'.*'seed'"):
        ctblocks.run(keys | {"sead": 1})


@pytest.mark.parametrize("shipped_first", [True, False])
def test_a_second_block_of_one_type_is_told_of_and_the_users_own_is_kept(clean_registries, shipped_first):
    def define(module):
        return type("Twin", (SampledBlock,), {"type": "twin", "__module__": module})

    first, second = ["ctblocks.blocks.twin", "mine"][:: 1 if shipped_first else -1]
    define(first)
    with pytest.warns(CtblocksWarning, match="'twin' was ctblocks.blocks.twin.Twin, and is now mine.Twin"):
        define(second)
    assert issubclass(BLOCKS["twin"], Block)
    assert BLOCKS["twin"].__module__ == "mine"
