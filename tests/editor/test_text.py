"""Splicing YAML text, against the same change made to the loaded data."""

import copy
import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ctblocks.editor.text.connections import add_wire, pairs_in, remove_wires
from ctblocks.editor.text.spelling import typed_source
from ctblocks.editor.text.splicing import put, remove
from ctblocks.inputs.yaml_file import parse_yaml

STYLES = """\
# A heading
name: Styles   # trailing
description: >-
  Folded, over
  two lines.
blocks:
  flow: {type: a, list: [1, 2], inner: {x: 1}, empty: {}}
  "quoted":
      type: 'b'
      ratio: 1200 : 5
      none:
      then:
      - start: 1 ms   # first
        current: 2 kA
      # between - these
      - {start: 2 ms}
  wrapped: {type: c,
            last: 3,}
expect:
  a.b: > 5 %\t# bare
  c.d: "< 1"
"""


def loaded(text):
    return json.loads(json.dumps(parse_yaml(text, Path("it.yaml"))))


def paths_in(data, path=()):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ():
        yield (*path, key)
        yield from paths_in(value, (*path, key))


def holder(data, path):
    for key in path[:-1]:
        data = data[key]
    return data


@pytest.mark.parametrize("text", [STYLES, STYLES.rstrip(), json.dumps(loaded(STYLES))], ids=["yaml", "no end", "json"])
def test_each_value_can_be_set_extended_or_removed(text):
    before = loaded(text)
    for path in paths_in(before):
        wanted = copy.deepcopy(before)
        old, holder(wanted, path)[path[-1]] = holder(wanted, path)[path[-1]], "new"
        assert loaded(put(text, path, "new")) == wanted, path
        key = len(old) if isinstance(old, list) else "added"
        grown = (
            [*old, 7]
            if isinstance(old, list)
            else (old if isinstance(old, dict) else {"base": old} if old else {}) | {key: 7}
        )
        holder(wanted, path)[path[-1]] = grown
        assert path[-1] == "ratio" or loaded(put(text, (*path, key), "7")) == wanted, path
        del holder(wanted, path)[path[-1]]
        assert loaded(remove(text, path)) == wanted, path


@given(st.text(st.sampled_from("ab1 ,:#'\"[]{}&*!|>-?%@`\\\n\tΩ\u2028"), min_size=1, max_size=6).filter(str.strip))
def test_whatever_is_typed_as_text_comes_back(typed):
    for path in (("name",), ("blocks", "flow", "type")):
        text = put("name: x # kept\nblocks:\n  flow: {type: a, b: 1}\n", path, typed_source(typed, is_text=True))
        assert str(holder(loaded(text), path)[path[-1]]) == typed.strip()
        assert "# kept" in text


SHARED = """\
blocks:
  a:
    model: &ct
      ratio: 1200:5
      core: &core {slope: 20}
  b: &relay {pickup: 1, model: *ct}
  c: *relay
  d: {<<: *relay, curve: *core}
"""


@pytest.mark.parametrize("path", [("a",), ("b",), ("a", "model", "core"), ("c", "pickup"), ("d", "pickup")])
def test_removing_an_anchor_or_what_an_alias_holds_changes_nothing_else(path):
    wanted, path = loaded(SHARED), ("blocks", *path)
    del holder(wanted, path)[path[-1]]
    if path[-1] == "core":  # That is inside the anchor `ct`, whose aliases follow.
        for name in "bcd":
            del wanted["blocks"][name]["model"]["core"]
    assert loaded(remove(SHARED, path)) == wanted


def test_a_change_to_an_alias_stays_its_own_and_keeps_the_anchor():
    assert put(SHARED, ("blocks", "c", "pickup"), "2") == SHARED.replace("c: *relay", "c: {<<: *relay, pickup: 2}")
    deep = put(SHARED, ("blocks", "c", "model", "ratio"), "600:5")
    assert deep == SHARED.replace("c: *relay", "c: {<<: *relay, model: {<<: *ct, ratio: 600:5}}")


@pytest.mark.parametrize(
    "lines", ["\n  - a, b -> c.in, d -> e -> f, g  # kept\n  - x -> y", " [a -> b -> c, 'x, y -> z']"]
)
def test_one_wire_goes_and_the_others_keep_their_order(lines):
    def wires(text):
        return [pair for line in loaded(text)["connect"] for pair in pairs_in(line)]

    text = f"connect:{lines}\n"
    for gone in wires(text):
        after = remove_wires(text, lambda *pair, gone=gone: pair == gone)
        assert wires(after) == [pair for pair in wires(text) if pair != gone]
        assert after.count("# kept") == text.count("# kept")


def test_a_wire_goes_on_from_the_last_line_if_it_can():
    text = "blocks:\nexpect:\n"
    for pair in [("a", "b"), ("b", "c.in"), ("c", "d"), ("d.flux", "e")]:
        text = add_wire(text, *pair)
    assert text == "blocks:\nconnect:\n  - a -> b -> c.in\n  - c -> d\n  - d.flux -> e\nexpect:\n"
