from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ctblocks import InputError
from ctblocks.analysis.channels_file import ChannelsFile, Layout, channels_text
from ctblocks.analysis.correcting import sets_of
from ctblocks.inputs.yaml_file import parse_yaml
from tests.support.events import load, record_of, times

pytestmark = pytest.mark.filterwarnings("ignore::ctblocks.errors.Assumption")
TIME = times(0.1)


def named(names, phases="", currents=None):
    record = record_of(TIME, dict(enumerate([*load(TIME), *load(TIME), *load(TIME)] if currents is None else currents)))
    channels = [
        replace(channel, name=name, phase=phases[at : at + 1], unit="V" if name.startswith("V") else "A")
        for at, (channel, name) in enumerate(zip(record.analog, names, strict=False))
    ]
    return replace(record, analog=channels)


def found(record):
    return sets_of(record, record.current_channels(), Layout())


def numbers(channels):
    return [each.number for each in channels]


@pytest.mark.parametrize(
    "names",
    [
        "IA,IB,IC,IN",
        "IL1,IL2,IL3,IE",
        "HV IR,HV IS,HV IT,HV IN",
        "IU,IV,IW,I0",
        "1IA,1IB,1IC,3I0",
        "Ia,Iв,Ic,3Io",
        "Iва,Iвв,Iвс,3I0",
        "Ток фазы А,Ток фазы В,Ток фазы С,Ток нулевой",
        "A相电流,B相电流,C相电流,零序电流",
        "CH1 Ia,CH2 Ib,CH3 Ic,CH4 Ig",
        "HCSA -S1A,HCSB -S1B,HCSC -S1C,Neutral",
    ],
)
def test_phases_and_their_neutral_are_known_by_their_names(names):
    a, b, c, neutral = names.split(",")
    (one,) = found(named([c, a, b, neutral]))
    assert (numbers(one.phases), numbers(one.neutrals), one.found_by) == ([2, 3, 1], [4], "names")


def test_interleaved_sets_each_get_their_own_neutral_and_voltages():
    east, west = found(named(["East IA", "West IA", "East IB", "West IB", "East IC", "West IC", "East IN"]))
    assert (east.name, numbers(east.phases), numbers(east.neutrals), west.neutrals) == (
        "East IA/IB/IC",
        [1, 3, 5],
        [7],
        (),
    )
    first, second = found(named(["IA", "IB", "IC", "IA", "IB", "IC", "VA", "VB", "VC"]))
    assert (numbers(second.phases), numbers(second.voltages), first.name) == ([4, 5, 6], [7, 8, 9], "IA/IB/IC #1")


def test_phase_fields_and_then_waveforms_tell_where_names_do_not():
    (one,) = found(named(["x", "yy", "z"], "BCA"))
    assert (numbers(one.phases), one.found_by) == ([3, 1, 2], "phase fields")
    a, b, c = load(TIME)
    (one,) = found(named(["CH1", "CH2", "CH3", "CH4"], currents=[a, a, b, c]))
    assert (numbers(one.phases), one.found_by) == ([2, 3, 4], "waveforms")


def test_currents_in_step_and_currents_between_phases_are_no_set():
    a = load(TIME)[0]
    assert not found(named(["Feeder A", "Feeder B", "Feeder C"], currents=[a, 2 * a, a]))
    assert not found(named(["I1", "I2", "I3"], currents=[a, 0 * a, -a]))


def test_the_file_overrules_and_the_rest_is_still_found():
    record = named(["IA", "IB", "IC", "x", "y", "z", "IN", "IG"])
    keys = {
        "sets": {"Bay": {"phases": ["z", 4, "y"], "neutral": "IN", "ct": "c400-1200-5"}},
        "channels": {"IG": {"alone": True}},
    }
    layout = ChannelsFile(keys).layout(record)
    bay, other = sets_of(record, record.analog, layout)
    assert (numbers(bay.phases), numbers(bay.neutrals), sorted(layout.cts)) == ([6, 4, 5], [7], [4, 5, 6])
    assert (numbers(other.phases), other.neutrals) == ([1, 2, 3], ())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("set: {}", "1: set: unknown key. Did you mean 'sets'"),
        ("sets:\n  Bay: [IA, IB, IC]", "2: sets.Bay: this is not keys and values"),
        ("sets:\n  Bay:\n    phases: [IA, IB]", "3: sets.Bay.phases: this is too short"),
        ("sets:\n  Bay:\n    phases: [IA, IB, ICC]", "3: .*no analog channel named 'ICC'. Did you mean 'IC'"),
        ("sets:\n  Bay:\n    phases: [IA, IB, IA]", "3: .*'IA' is in 'Bay' already"),
        ("sets:\n  Bay:\n    phases: [IA, IB, VA]", "3: .*differ in their units"),
        ("sets:\n  Bay:\n    phases: [IA, IB, IC]\n    voltages: [VA, IB, IC]", "4: .*'IB' is a current"),
        ("channels:\n  IA: {ct: absent.yaml}", "2: .*neither a file"),
    ],
)
def test_a_mistake_in_the_file_is_told_with_its_line(tmp_path, text, message):
    (path := tmp_path / "bay.yaml").write_text(text, "utf-8")
    with pytest.raises(InputError, match=f"bay.yaml:{message}"):
        ChannelsFile(path).layout(named(["IA", "IB", "IC", "VA"]))


@settings(max_examples=30)
@given(st.lists(st.text("12e: #-'{Iя\t", max_size=4) | st.sampled_from(["null", "1e3", "2"]), min_size=3, max_size=3))
def test_what_was_found_reads_back_whatever_the_names(names):
    record = named([name.strip() for name in names], "CAB", np.roll(load(TIME), 1, axis=0))
    keys = parse_yaml(channels_text(record, found(record)), Path("found.yaml"))
    assert numbers(ChannelsFile(keys).layout(record).sets[0].phases) == [2, 3, 1]
