import pytest
from hypothesis import given
from hypothesis import strategies as st

from ctblocks import InputError, load_model
from ctblocks.inputs.yaml_file import parse_yaml
from ctblocks.units import parse_quantity, parse_ratio

CT = """\
ratio: 1200:5
frequency: 60 Hz
leads: {resistance: 0.5 Ω, inductance: 300 µH, mutual: 1e-4}
core: {type: ieee, saturation_voltage: 0.4kV, slope: 22}
"""


def load(folder, text, encoding="utf-8"):
    (folder / "ct.yaml").write_bytes(text.encode(encoding))
    return load_model(folder / "ct.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("ratio", ["1200:5", "1200/5", "1200 A : 5 A"])
def test_values_are_read_as_typed(tmp_path, encoding, ratio):
    ct = load(tmp_path, CT.replace("1200:5", ratio).replace("\n", "\r\n"), encoding)
    assert (ct.ratio.turns, ct.core.saturation_voltage, ct.loop_resistance) == (240, 400, 1)
    assert ct.loop_inductance == pytest.approx(4e-4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5 Ω", "-0.5", r":3: leads.resistance: .*out of range.*at least 0"),
        ("0.5 Ω", "0.5 H", r":3: .*wrong unit.*ohm"),
        ("0.5 Ω", "0,5", r":3: .*decimals with a point"),
        ("1e-4", "1 mH", r":3: .*above the self inductance"),
        ("leads", "leeds", r":3: .*Did you mean 'leads'"),
        ("ieee", "iee", r":4: .*Did you mean 'ieee'"),
        ("frequency: 60 Hz", "ratio: 600:5", r":2: .*given twice"),
        ("60 Hz", "!!python/object/apply:print [1]", r":2: .*tag"),
        ("ratio: 1200:5", "base: ct.yaml", r":1: .*its own base"),
    ],
)
def test_a_bad_file_gets_its_line_and_a_remedy(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"ct.yaml{message}"):
        load(tmp_path, CT.replace(old, new))


def test_a_base_is_changed_key_by_key(paper_ct):
    ct = load_model({"base": "paper-2000-5", "leads": {"resistance": 1}})
    assert (ct.leads.resistance, ct.leads.mutual, ct.core) == (1, paper_ct.leads.mutual, paper_ct.core)


def test_aliases_cannot_expand_without_limit():
    lines = [f"a{level + 1}: &a{level + 1} [{', '.join([f'*a{level}'] * 9)}]" for level in range(12)]
    with pytest.raises(InputError, match="expands"):
        parse_yaml("\n".join(["a0: &a0 1", *lines]), "text")


@given(st.floats(-1e12, 1e12), st.sampled_from([("k", 1e3), ("m", 1e-3), ("µ", 1e-6), ("", 1)]), st.booleans())
def test_a_quantity_round_trips(value, prefix, spaced):
    assert parse_quantity(f"{value!r}{' ' * spaced}{prefix[0]}A", "A") == pytest.approx(value * prefix[1])


@given(st.text("ab1.:/-eEkA {}[],&*!#'\n\t%", max_size=20))
def test_any_text_gives_a_value_or_a_message(text):
    for parse in (parse_ratio, lambda text: parse_quantity(text, "A"), lambda text: parse_yaml(text, "text")):
        try:
            parse(text)
        except InputError as error:
            assert error.cause
