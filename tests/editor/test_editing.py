"""The edits that the page asks for, with no browser."""

import difflib
import itertools
import os
from contextlib import suppress
from random import Random

import pytest

from ctblocks import InputError, load_scenario
from ctblocks.diagram.block import BLOCKS
from ctblocks.editor.drawing.scene import Scene
from ctblocks.editor.forms import form_of
from ctblocks.inputs.shipped import shipped_names

SHIPPED = shipped_names("scenarios")
pytestmark = pytest.mark.filterwarnings("ignore::ctblocks.CtblocksWarning")


def changed_lines(session):
    before = session.document.path.read_text(encoding="utf-8").splitlines()
    return [line for line in difflib.ndiff(before, session.document.text.splitlines()) if line[0] in "+-"]


def cuts(box, start, end):
    (left, right), (top, bottom) = sorted((start[0], end[0])), sorted((start[1], end[1]))
    return left < box.x + box.width and box.x < right and top < box.y + box.height and box.y < bottom


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_scenario_opens_is_laid_out_and_saves_the_same(session, name):
    opened = session(name)
    content, scene = opened.document.path.read_bytes(), Scene(opened.draft)
    assert opened.draft.problems == []
    assert all(form_of(opened.draft, block).kind for block in opened.draft.entries)
    scene.route()
    for one, other in itertools.combinations(scene.nodes.values(), 2):
        assert not cuts(one, (other.x, other.y), (other.x + other.width, other.y + other.height))
    for edge, node in itertools.product(scene.edges, scene.nodes.values()):
        assert not any(cuts(node, *stretch) for stretch in itertools.pairwise(edge.corners)), (edge.name, node.name)
    opened.document.save()
    assert opened.document.path.read_bytes() == content


def random_edit(opened, random):
    def one(items):
        return random.choice([*items] or ["none"])

    draft, place = opened.draft, (random.randint(-500, 500), 40)
    block = one(draft.entries)
    match one(["add", "duplicate", "delete", "unwire", "connect", "move", "tidy", "rename", "set", "set", "set"]):
        case "add":
            opened.add(one(sorted(BLOCKS)), place)
        case "duplicate":
            opened.duplicate([block, one(draft.entries)])
        case "delete":
            opened.delete([block], [])
        case "unwire":
            opened.delete([], [str(one(draft.links))])
        case "connect":
            opened.connect(block, one(draft.entries))
        case "move":
            opened.move({block: place})
        case "tidy":
            opened.tidy()
        case "rename":
            opened.rename(block, one(["x", "Süd-2", "1"]))
        case "set":
            fields = [each for top in form_of(draft, block).fields for each in top.walk() if not each.is_group]
            if fields:
                opened.set(
                    block, one(each.path for each in fields), one(["", "0.5", "2 kA", "0,5", "[1, 2]", "> 1", "{"])
                )


@pytest.mark.parametrize("name", SHIPPED)
def test_random_edits_and_their_undo_save_the_same(session, name, edits=3, seed=""):
    random = Random(name + seed)
    opened = session(name)
    document, content, texts = opened.document, opened.document.path.read_bytes(), [opened.document.text]
    for _ in range(edits):
        try:
            random_edit(opened, random)
        except InputError as refusal:
            assert "cannot be written here" not in str(refusal)
        texts += [document.text] * (document.text != texts[-1])
    document.save()
    assert document.path.read_text(encoding="utf-8") == texts[-1]
    for text in texts[-2::-1]:
        opened.undo()
        assert document.text == text
    document.save()
    assert document.path.read_bytes() == content
    for _ in texts:
        opened.redo()
    assert document.text == texts[-1]


@pytest.mark.parametrize(
    ("name", "field", "typed", "written"),
    [
        ("saturated-fault", "fault.current", "25kA", "{type: fault, load: 1 kA, current: 25kA, x_over_r: 15,"),
        ("saturated-fault", "ct.model.burden.resistance", "2", "{base: paper-2000-5, burden: {resistance: 2}}"),
        ("external-fault", "corrected.pickup", "1 kA", "corrected: {<<: *relay, pickup: 1 kA}"),
        ("external-fault", "feeder.parameters.remanence", "0.3", "remanence: 0.3}  # try your own"),
        ("internal-fault", "line2.parameters.model.burden.power", "9 VA", "{base: c400-1200-5, burden: {power: 9 VA}}"),
        ("leaderboard", "ct.model.core.slope", "16", "core: &core {type: ieee, saturation_voltage: $knee, slope: 16}"),
        ("false-residual", "cts.remanence.2", "-0.2", "remanence: [0, 0.6, -0.2]"),
        ("reclose-onto-remanence", "fault.then.0.current", "7 kA", "current: 7 kA}]    # 24 cycles"),
    ],
)
def test_one_changed_value_is_a_one_line_diff(session, name, field, typed, written):
    opened, path = session(name), ("blocks", *(int(key) if key.isdigit() else key for key in field.split(".")))
    before = form_of(opened.draft, path[1]).field_at(path).value
    opened.set(path[1], path, typed)
    _, new = changed_lines(opened)
    assert written in new
    assert opened.draft.problems == []
    opened.set(path[1], path, "" if "*" in written else before)
    assert opened.draft.diagram.keys() == session(name).draft.diagram.keys()
    assert "<<" not in opened.document.text and "base" not in "".join(changed_lines(opened))


def test_a_burden_given_the_other_way_replaces_the_first(session):
    opened, burden = session("leaderboard"), ("blocks", "ct", "model", "burden")
    opened.set("ct", (*burden, "power"), "2.5 VA")
    assert opened.draft.entries["dse"].block.model.burden.resistance == pytest.approx(2.5 / 5**2)
    assert "also reaches dse" in form_of(opened.draft, "ct").notes[0]


@pytest.mark.parametrize(
    ("name", "block"),
    [("leaderboard", "fault"), ("leaderboard", "ct"), ("inrush-left-alone", "input"), ("relay-input", "dse")],
)
def test_a_block_is_renamed_wherever_the_file_names_it(session, name, block):
    opened = session(name)
    before = opened.document.text
    opened.rename(block, "Z9")
    assert opened.draft.problems == []
    assert f"{block}." not in opened.document.text.partition("blocks:")[2]
    assert "{type: Z9" not in opened.document.text
    assert opened.document.text.replace("Z9", block) == before
    with pytest.raises(InputError, match="already a block"):
        opened.rename("Z9", next(other for other in opened.draft.entries if other != "Z9").upper())


def test_a_deleted_block_takes_its_wires_and_expectations_and_hands_on_its_anchor(session):
    opened = session("external-fault")
    opened.move({"plain": (900, 0)})
    opened.delete(["plain"], [])
    assert opened.draft.problems == []
    assert "plain" not in opened.document.text
    assert opened.draft.entries["corrected"].block.pickup == 600


def test_copies_keep_the_wires_among_them_and_overlap_nothing(session):
    opened = session("psrc-example")
    assert opened.duplicate(["fault", "ct"]) == ["fault2", "ct2"]
    assert [str(link) for link in opened.draft.links if "2" in str(link)] == ["fault2.current -> ct2.primary"]
    nodes = Scene(opened.draft).nodes
    assert abs(nodes["ct2"].y - nodes["ct"].y) > nodes["ct"].height


def test_places_go_in_a_key_that_a_run_ignores(session):
    opened = session("psrc-example")
    ran, places = opened.what_runs(), Scene(opened.draft).places
    opened.move({"scope": (700.4, 300)})
    assert Scene(opened.draft).places == places | {"scope": (700, 300)}
    assert all(line.startswith("+") for line in changed_lines(opened))
    opened.document.save()
    assert load_scenario(opened.document.path).keys() == load_scenario("psrc-example").keys()
    assert opened.what_runs() == ran
    opened.move({"scope": (710, 300)})
    assert changed_lines(opened) == ["-   scope: [700, 300]", "+   scope: [710, 300]"]
    opened.tidy()
    assert "layout" not in opened.document.text


def test_only_fitting_ports_connect_and_a_refusal_says_why(session):
    opened = session("saturated-fault")
    opened.delete([], ["ct.secondary -> noise.signal", "noise.noisy -> dse.reading", "solver.solver -> dse.solver"])
    refusals = opened.refusals("fault.current", is_output=True)
    assert refusals["dse.reading"].startswith(
        "'fault.current' gives primary amperes, but 'dse.reading' takes secondary"
    )
    assert "already fed" in refusals["score.estimate"]
    assert "noise.signal" not in refusals
    with pytest.raises(InputError, match="gives webers"):
        opened.connect("ct.flux", "dse.reading")
    opened.connect("solver.solver", "dse")  # The first port that fits
    opened.connect("ct.secondary", "dse")
    assert [str(link) for link in opened.draft.links[-2:]] == [
        "solver.solver -> dse.solver",
        "ct.secondary -> dse.reading",
    ]


def test_text_that_is_not_yaml_keeps_the_diagram_and_can_be_undone(session):
    opened = session("psrc-example")
    opened.type(opened.document.text.replace("score: {", "score: {{"), 0)
    view = opened.view()
    assert (len(view["nodes"]), view["problems"][0]["line"]) == (4, 8)
    with pytest.raises(InputError, match="not valid YAML"):
        opened.delete(["ct"], [])
    with pytest.raises(InputError, match="changed elsewhere"):
        opened.type("", 0)
    opened.undo()
    assert opened.view()["problems"] == []


ODD = ["5", "[a]", "{a: 5}", "{a: {type: nonsense}, b: {type: ct, model: {core: 5, burden: []}}}", "[a -> b, 7]", "~"]


@pytest.mark.parametrize(
    "key", ["blocks", "connect", "expect", "parameters", "inputs", "outputs", "layout", "simulation"]
)
def test_a_section_of_the_wrong_form_is_shown_and_can_be_edited_or_is_refused(session, key):
    for value in ODD:
        sections = {"blocks": "{a: {type: scope}}"} | {key: value}
        opened = session("".join(f"{name}: {text}\n" for name, text in sections.items()))
        assert opened.view("b")["problems"] or (key, value) == ("blocks", "~")
        for edit, *arguments in (
            ("add", "gain", (0, 0)),
            ("connect", "gain", "a"),
            ("rename", "a", "z"),
            ("delete", ["z"], []),
        ):
            with suppress(InputError):
                getattr(opened, edit)(*arguments)


def test_a_subsystem_opens_with_the_parameters_that_it_is_given(session):
    view = session("external-fault").view("ct", ["feeder"])
    assert [node["title"] for node in view["nodes"]] == [
        "ct",
        "noise",
        "adc",
        "dse",
        "primary",
        "measured",
        "corrected",
    ]
    assert {field["label"]: field["value"] for field in view["form"]["fields"]}["remanence"] == "-0.5"


def test_renaming_leaves_a_file_s_name_in_a_sweep_alone(session):
    opened = session("blocks:\n  ct: {type: ct}\nsweep:\n  grid: {ct.model: [ct.yaml]}\n")
    opened.rename("ct", "feeder")
    assert "{feeder.model: [ct.yaml]}" in opened.document.text


def test_a_run_is_out_of_date_once_a_file_that_it_read_has_changed(session, tmp_path):
    (file := tmp_path / "ct.yaml").write_text("base: psrc-1200-5\n", encoding="utf-8")
    opened = session("psrc-example")
    opened.set("ct", ("blocks", "ct", "model"), "ct.yaml")
    ran = opened.view()["runs"]
    os.utime(file, (0, 0))
    assert opened.view()["runs"] != ran
