import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=60, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

ROOT = Path(__file__).resolve().parent.parent


def skip_or_fail(reason):
    """CI installs everything that the tests need, so a skip there would hide a fault."""
    (pytest.fail if os.environ.get("CTBLOCKS_NO_SKIPS") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "acceptance").is_dir():
        skip_or_fail("needs the public records and acceptance cases in ../shared")
    return folder
