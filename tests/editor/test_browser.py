"""The page in real Chromium, worked by mouse."""

import pytest

import ctblocks
from tests.support.editor_page import browsing

pytestmark = pytest.mark.filterwarnings("ignore::ctblocks.CtblocksWarning")
LINES = "document.querySelector('#plot').data"


@pytest.fixture(scope="module")
def editor(server, program):
    with browsing(program("chromium"), server) as opened:
        yield opened


def test_from_an_empty_canvas_to_a_file_that_gives_the_same_figures(editor, cli):
    from playwright.sync_api import expect

    page = editor.page
    page.goto(editor.server.address)
    editor.press("Empty diagram")
    for kind, x in (("fault", 90), ("ct", 290), ("estimator", 540), ("scope", 780)):
        editor.drop(kind, x, 150)
    editor.wire("fault.current", "estimator.reading")
    expect(page.locator("#toast")).to_contain_text("gives primary amperes, but 'estimator.reading' takes secondary")
    editor.wire("fault.current", "ct.primary")
    editor.wire("ct.secondary", "estimator.reading")
    editor.wire("estimator.corrected", "scope.signals")
    expect(page.locator("#problems")).to_have_count(0)
    editor.run()
    measured = f"{LINES}.find((line) => line.name === 'measured (estimator)').y"
    before = page.evaluate(measured)

    editor.select("ct")
    page.get_by_label("Live").check()
    page.get_by_label("resistance slider").first.click()  # Its middle, which is 2.5 ohm
    page.wait_for_function(f"() => {LINES}.some((line) => line.name === 'run before')")
    expect(editor.field("blocks.ct.model.burden.resistance")).to_have_value("2.5 ohm")
    assert sum(map(abs, page.evaluate(measured))) < 0.8 * sum(map(abs, before))
    assert before in page.evaluate(f"{LINES}.filter((line) => line.name === 'run before').map((line) => line.y)")

    editor.press("Save")
    page.get_by_label("File name").fill("by-mouse")
    editor.press("Save")
    expect(page.locator(".file")).to_contain_text("by-mouse.yaml")
    file = editor.server.api.workspace.root / "by-mouse.yaml"
    done, rows = cli("run", file), page.locator("[data-figure]")
    printed = {tuple(line.split(None, 1)) for line in done.out.splitlines() if line.startswith("estimator.")}
    assert done.code == 0 and len(printed) >= 4
    assert {(row.get_attribute("data-figure"), row.locator("td").nth(1).inner_text()) for row in rows.all()} == printed
    corrected = page.evaluate(f"{LINES}.findLast((line) => line.name === 'corrected (estimator)').y")
    assert corrected == pytest.approx(ctblocks.run(file)["estimator"].values, rel=1e-9, abs=1e-6)

    page.get_by_label("Live").uncheck()
    x, y = editor.port("fault.current", "source")
    page.mouse.click(x + 14, y)
    page.wait_for_function(f"() => {LINES}?.map((line) => line.name).join() === 'fault'")


def test_the_yaml_and_the_diagram_follow_each_other_and_names_stay_text(editor):
    from playwright.sync_api import expect

    page, markup = editor.page, "<b id=planted>x</b>"
    editor.open(shipped="delayed-overcurrent")
    page.get_by_role("tab", name="YAML").click()
    pane = page.get_by_label("YAML")
    text = pane.input_value()
    typed = text.replace("Delayed overcurrent", markup).replace(
        "  scope:", f"  {markup}: {{type: {markup}}}\n  scope:", 1
    )
    pane.fill(typed)
    expect(editor.block(markup)).to_contain_text(markup)
    expect(page.locator("#problems")).to_contain_text(markup)
    expect(page.locator("#planted")).to_have_count(0)
    editor.press("Undo")
    expect(pane).to_have_value(text)
    editor.settle()

    editor.select("scope")
    page.keyboard.press("Control+d")
    expect(editor.block("scope2")).to_be_visible()
    page.keyboard.press("Delete")
    expect(editor.block("scope2")).to_have_count(0)
    editor.press("Tidy")
    expect(pane).to_have_value(text)
    editor.settle()

    editor.block("input").dblclick()
    expect(editor.block("adc")).to_be_visible()


def test_a_block_that_is_dropped_where_there_is_no_room_stays_in_sight(editor):
    editor.open(shipped="line-fault")
    canvas = editor.page.locator("#canvas").bounding_box()
    editor.drop("distance", canvas["width"] / 2, canvas["height"] - 10)
    block = editor.block("distance").bounding_box()
    assert canvas["y"] <= block["y"] <= canvas["y"] + canvas["height"] - block["height"]
