"""Where Windows differs, simulated."""

import errno
import io
import json
import os
import stat
import sys
import tomllib
from concurrent import futures
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from ctblocks.cli.main import main
from ctblocks.numerics import compiler
from ctblocks.outputs.files import output_folder
from ctblocks.studies import workers

ROOT = Path(__file__).parents[1]
SOURCE = "PROGRAM_EXPORT int answer(void) { return 42; }"


@pytest.mark.parametrize(("system", "installed"), [("win32", True), ("linux", False), ("darwin", False)])
def test_the_compiler_is_installed_on_windows_alone(system, installed):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    (zig,) = [each for each in map(Requirement, declared) if each.name == "ziglang"]
    assert zig.marker.evaluate({"sys_platform": system}) == installed


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ("info a.csv", "time,Ток\n0,1\n0.001,2\n"),
        ("size --table a.csv", "Name,Base,Current (kA),X/R\nТок,c400-1200-5,5,10\n"),
        ("size --ct a.csv --current 5kA --x-over-r 2", "{name: Ток, base: c400-1200-5}"),
    ],
)
def test_redirected_json_is_utf8_whatever_the_code_page(tmp_path, monkeypatch, arguments, text):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text(text, "utf-8")
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    with pytest.raises(SystemExit):
        main([*arguments.split(), "--json"])
    assert "Ток" in str(json.loads(stream.buffer.getvalue().decode("utf-8")))


@pytest.mark.parametrize(("system", "expected"), [("win32", 61), ("linux", 128)])
def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch, system, expected):
    asked = []

    def pool(processes, *_, **__):
        asked.append(processes)
        return futures.ThreadPoolExecutor(1)

    monkeypatch.setattr(workers, "ProcessPoolExecutor", pool)
    monkeypatch.setattr(workers, "sys", type("sys", (), {"platform": system}))
    assert list(workers.map_unordered(abs, [-1], 128)) == [1]
    assert asked == [expected]


def test_results_are_written_in_a_folder_as_open_as_any_other(tmp_path):
    """On Windows a file takes the permissions of the folder that it is made in, and keeps them when it moves."""
    (tmp_path / "plain").mkdir()
    with output_folder(tmp_path) as scratch:
        assert stat.S_IMODE(scratch.stat().st_mode) == stat.S_IMODE((tmp_path / "plain").stat().st_mode)


@pytest.fixture
def refusals(monkeypatch):
    """As Windows refuses: no folder can be made inside `locked`, though os.access allows it."""
    make, refused = os.mkdir, []

    def mkdir(path, *arguments, **options):
        if Path(path).parent.name == "locked":
            refused.append(path)
            raise PermissionError(errno.EACCES, "Access is denied")
        make(path, *arguments, **options)

    monkeypatch.setattr(os, "mkdir", mkdir)
    return refused


@pytest.mark.parametrize(
    "arguments",
    [
        "run none",
        "correct none.cfg",
        "simulate none.csv --ct none",
        "size --table none.csv",
        "paper none",
        "train none",
        "train --method window --records -1",
        "sweep monte-carlo",
    ],
)
def test_an_unwritable_folder_fails_before_the_work_and_is_tried_once(cli, refusals, arguments):
    done = cli(*arguments.split(), "--out", "locked")
    assert (done.code, len(refusals)) == (2, 1)
    assert done.err.startswith("error: locked: cannot write here: Access is denied")


def test_an_unwritable_cache_is_tried_once_and_still_compiles(tmp_path, monkeypatch, refusals, program):
    program("cc")
    monkeypatch.setenv("CTBLOCKS_CACHE", str(tmp_path / "locked"))
    assert compiler.load_library(SOURCE).answer() == 42
    assert len(refusals) == 1


def test_a_library_built_for_another_processor_is_not_loaded(tmp_path, monkeypatch, program):
    program("cc")
    monkeypatch.setenv("CTBLOCKS_CACHE", str(tmp_path))
    monkeypatch.setattr(compiler, "_processor", compiler._processor.__wrapped__)
    entries = []
    for name in ("AMD64 Family 25 Model 97", "Intel64 Family 6 Model 58", "AMD64 Family 25 Model 97"):
        monkeypatch.setenv("PROCESSOR_IDENTIFIER", name)
        compiler.load_library(SOURCE)
        entries.append(len(list(tmp_path.iterdir())))
    assert entries == [1, 2, 2]


def test_a_quoted_compiler_with_backslashes_is_found(monkeypatch):
    monkeypatch.setattr(compiler, "_WINDOWS", True)
    monkeypatch.delenv("CTBLOCKS_COMPILER", raising=False)
    monkeypatch.setenv("CC", r'"C:\Program Files\gcc.exe" -m64')
    monkeypatch.setattr("shutil.which", lambda name: name.endswith(".exe"))
    assert compiler._compilers()[0] == [r"C:\Program Files\gcc.exe", "-m64"]
