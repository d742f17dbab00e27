import numpy as np
import pytest
from pydantic import Field

from ctblocks.diagram import Port, SampledBlock
from ctblocks.diagram.block import BLOCKS
from ctblocks.editor.edits import add_block
from ctblocks.editor.forms import form_of
from ctblocks.editor.palette import palette
from ctblocks.inputs.settings import Amperes


def test_a_plugin_s_block_gets_a_place_in_the_palette_and_a_form(session, clean_registries):
    class Limiter(SampledBlock):
        """Cuts off the peaks."""

        type = "limiter"
        inputs = {"signal": Port("Any signal")}
        limit: Amperes = Field(5.0, gt=0, description="Largest size")
        both: bool = Field(True, description="Whether on both sides")

    assert palette()[-1] == {"family": "Plugins", "blocks": [{"type": "limiter", "help": "Cuts off the peaks."}]}
    opened = session("blocks:\n")
    opened.add("limiter", (0, 0))
    limit, both = form_of(opened.draft, "limiter").fields
    assert (limit.unit, limit.limits, limit.default, limit.help) == ("A", "more than 0 A", "5 A", "Largest size")
    assert (limit.slider.low > 0, limit.slider.value, both.choices) == (True, 5, ["true", "false"])


def test_every_shipped_block_has_a_family_and_a_form_and_the_usual_ones_start_valid(session):
    assert "Plugins" not in [each["family"] for each in palette()]
    empty = session("blocks:\n").draft
    lines = [add_block(empty, kind)[0].removeprefix("blocks:\n") for kind in BLOCKS]
    draft = session("blocks:\n" + "".join(lines)).draft
    assert [form_of(draft, name).kind for name in draft.entries] == [*BLOCKS]
    wrong = {each.block for each in draft.problems if not each.unfed}
    assert not wrong & {"fault", "ct", "estimator", "noise", "overcurrent", "source", "line", "breaker", "load"}


@pytest.mark.parametrize(
    ("path", "typed"),
    [
        (("blocks", "fault", "current"), "20 kV"),
        (("blocks", "fault", "x_over_r"), "1,5"),
        (("blocks", "ct", "remanence"), "2"),
        (("blocks", "ct", "model", "burden", "resistance"), "-1"),
        (("expect", "score.nrmse"), "small"),
        (("duration",), "long"),
    ],
)
def test_an_error_stands_at_its_block_and_field_in_the_command_line_s_words(session, cli, path, typed):
    opened, block = session("psrc-example"), {"blocks": path[1:2], "expect": ["score"]}.get(path[0], [None])[0]
    opened.set(block, path, typed)
    opened.document.save()
    view, error = opened.view(block), form_of(opened.draft, block).field_at(path).error
    (problem,) = view["problems"]
    assert cli("check", "it.yaml").err.endswith(f"error: it.yaml:{problem['line']}: {problem['text']}\n")
    assert error and problem["text"].endswith(error)
    assert [node["name"] for node in view["nodes"] if node["problem"]] == [block] * (path[0] == "blocks")


def test_every_error_is_shown_and_not_only_the_first(session):
    opened = session("blocks:\n  a: {type: fault, curent: 1}\n  b: {type: ct}\n  c: {type: score}\nconnect: [a -> b]\n")
    assert [each.path[1:] for each in opened.draft.problems] == [("a", "curent"), ("b", "model"), ("c",), ("c",)]
    opened.set("a", ("blocks", "a", "curent"), "")
    assert "a: {type: fault}" in opened.document.text


def test_a_ct_s_form_shows_its_excitation_curve_and_has_the_two_sliders(session):
    form = form_of(session("psrc-example").draft, "ct")
    curve = form.field_at(("blocks", "ct", "model")).curve
    currents, voltages = np.log(curve["known"]).T
    # The IEEE core is defined by 400 V at 10 A. The unsaturated branch that is drawn with it adds 1 % of that current.
    assert np.exp(np.interp(np.log(10), currents, voltages)) == pytest.approx(400, rel=2e-3)
    sliders = {
        each.label: each.slider for top in form.fields for each in top.walk() if each.slider and each.slider.pinned
    }
    ranges = {label: (each.low, each.value, each.high) for label, each in sliders.items()}
    assert ranges == {"remanence": (-1, 0, 1), "resistance": (0, 4, 20)}


def test_a_slider_keeps_the_unit_that_was_typed(session):
    slider = form_of(session("psrc-example").draft, "fault").field_at(("blocks", "fault", "current")).slider
    assert (slider.value, slider.unit, slider.high) == (12, "kA", 50)
