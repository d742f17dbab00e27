"""A page's examples run in order, in one folder.

A block whose first line is `# NAME.EXT` is saved under that name. In a `console` block, each `$` line is run, and the
lines below it must be in its output. Other `python` blocks are run. `sh` blocks are the long commands.
"""

import inspect
import pkgutil
import re
import shlex
from pathlib import Path

import pytest

import ctblocks
from docs import make

PAGES = [*sorted(make.DOCS.glob("*.md")), make.DOCS.parent / "README.md"]
pytestmark = pytest.mark.filterwarnings("ignore::ctblocks.CtblocksWarning")


def examples(page):
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, text) for language, text in blocks if language in ("yaml", "csv", "python", "console")]


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(page, cli, clean_registries, unoptimized):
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
    for target in re.findall(r"\]\((?!https://)([^)#]+)[^)]*\)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize(("name", "text"), [("blocks.md", make.block_reference), ("gallery.md", make.gallery)])
def test_the_generated_pages_are_current(name, text):
    assert (make.DOCS / name).read_text(encoding="utf-8") == text(), "run: python docs/make.py"


API = (make.DOCS / "api.md").read_text(encoding="utf-8")
PUBLIC = re.findall(r"^::: (\S+)", API, re.MULTILINE)


def named(path):
    return pkgutil.resolve_name(":".join(path.rsplit(".", 1)))


def test_the_api_reference_has_every_exported_name_and_each_has_a_docstring():
    listed = [*map(named, PUBLIC)]
    for package in ("ctblocks", "ctblocks.ct", "ctblocks.diagram", "ctblocks.records", "ctblocks.synthetic"):
        exported = [f"{package}.{name}" for name in pkgutil.resolve_name(package).__all__]
        assert [path for path in exported if not any(named(path) is each for each in listed)] == []
    described = [each for each in listed if inspect.isclass(each) or inspect.isfunction(each)]
    assert [each for each in described if not each.__doc__ or each.__doc__.startswith(f"{each.__name__}(")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_use_only_what_is_public(page):
    for module, names in re.findall(r"^from (ctblocks\S*) import (.*)", page.read_text("utf-8"), re.MULTILINE):
        for name in names.split(", "):
            is_unit = module == "ctblocks.inputs.settings" and f"`{name}`" in API
            assert f"{module}.{name}" in PUBLIC or is_unit or module == "ctblocks.blocks", name


def test_the_citation_gives_this_version():
    assert f"\nversion: {ctblocks.__version__}\n" in (make.DOCS.parent / "CITATION.cff").read_text("utf-8")
