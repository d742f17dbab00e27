import itertools
from pathlib import Path

import pytest

from ctblocks import InputError
from ctblocks.outputs.files import output_folder

OLD = {"a.cfg": "old", "a.csv": "old", "a.dat": "old", "a.hdr": "old", "notes.txt": "mine"}
NEW = ("a.cfg", "a.csv", "a.dat", "b.png")
RENAMES = 8  # Four files step aside, and four come.


def content(folder):
    return {path.name: path.is_file() and path.read_text("utf-8") for path in folder.iterdir()}


@pytest.fixture
def rerun(tmp_path, monkeypatch):
    """Writes over an earlier run. `hook` is called before each rename, with its number."""
    for name, text in OLD.items():
        (tmp_path / name).write_text(text, "utf-8")

    def run(hook):
        replace, count = Path.replace, itertools.count()
        monkeypatch.setattr(Path, "replace", lambda *paths: hook(next(count)) or replace(*paths))
        with output_folder(tmp_path, outdated=["a.hdr"]) as scratch:
            for name in NEW:
                (scratch / name).write_text("new", "utf-8")

    return run


def failing(steps, error):
    def hook(step):
        if step in steps:
            raise error

    return hook


@pytest.mark.parametrize("step", range(RENAMES))
@pytest.mark.parametrize("error", [PermissionError(13, "in use"), KeyboardInterrupt()], ids=["locked", "ctrl-c"])
def test_a_failure_at_any_step_leaves_the_earlier_run_whole(rerun, tmp_path, step, error):
    with pytest.raises(InputError if isinstance(error, OSError) else KeyboardInterrupt) as raised:
        rerun(failing([step], error))
    assert content(tmp_path) == OLD
    assert not isinstance(error, OSError) or raised.value.location.file.parent == tmp_path


def test_old_and_new_files_never_stand_side_by_side(rerun, tmp_path):
    seen = []
    rerun(lambda _: seen.append({*content(tmp_path).values()}))
    assert len(seen) == RENAMES
    assert not any({"old", "new"} <= each for each in seen)
    assert content(tmp_path) == dict.fromkeys(NEW, "new") | {"notes.txt": "mine"}


def test_files_that_cannot_be_put_back_are_kept_and_named(rerun, tmp_path):
    with pytest.raises(InputError, match=r"earlier ones are in .*earlier-results-"):
        rerun(failing(range(5, 99), OSError(5, "the disk is gone")))
    assert len(content(next(tmp_path.glob("earlier-results-*")))) == 4
