from importlib.util import find_spec

import pytest

from ctblocks.editor.document import Document
from ctblocks.editor.session import Session
from ctblocks.inputs.shipped import shipped_folder
from tests.conftest import skip_or_fail
from tests.support.editor_page import serving


@pytest.fixture
def session(tmp_path):
    """Opens a shipped scenario's name, or text, as the file it.yaml."""

    def opened(source):
        content = source.encode() if "\n" in source else (shipped_folder("scenarios") / f"{source}.yaml").read_bytes()
        (tmp_path / "it.yaml").write_bytes(content)
        return Session(Document.open(tmp_path / "it.yaml"))

    return opened


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    """One for all tests, as its worker takes a second to start."""
    if not find_spec("panel_reactflow"):
        skip_or_fail("needs the extra [editor]")
    with serving(tmp_path_factory.mktemp("editor")) as started:
        yield started
