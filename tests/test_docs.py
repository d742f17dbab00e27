"""A page's examples run in order, in one folder.

A block whose first line is `# NAME.EXT` is saved under that name. In a `console` block, each `$` line is run, and the
lines below it must be in its output. Other `python` blocks are run. `sh` blocks are the long commands.
"""

import re
import shlex
from pathlib import Path

import pytest

from docs import make

PAGES = [*sorted(make.DOCS.glob("*.md")), make.DOCS.parent / "README.md"]
pytestmark = pytest.mark.filterwarnings("ignore::ctblocks.CtblocksWarning")


def examples(page):
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, text) for language, text in blocks if language in ("yaml", "csv", "python", "console")]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, cli, clean_registries):
    for language, text in examples(page):
        if named := re.match(r"# (\w+\.\w+)\n", text):
            Path(named[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, {})
        else:
            assert language == "console"
            for command, *expected in (part.splitlines() for part in text.split("$ ctblocks ")[1:]):
                done = cli(*shlex.split(command))
                assert done.code == 0, done.err
                assert all(line in done.out for line in expected), done.out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize(("name", "text"), [("blocks.md", make.block_reference), ("gallery.md", make.gallery)])
def test_the_generated_pages_are_current(name, text):
    assert (make.DOCS / name).read_text(encoding="utf-8") == text(), "run: python docs/make.py"
