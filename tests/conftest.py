import os
import shutil
import sys
from collections import ChainMap
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

import ctblocks.blocks  # noqa: F401  (fills the registries before any is copied)
from ctblocks import load_model
from ctblocks.cli.main import main
from ctblocks.ct.cores import CORES
from ctblocks.diagram.block import BLOCKS
from ctblocks.estimators.methods import METHODS
from ctblocks.inputs.plugins import load_installed
from ctblocks.numerics import compiler, executable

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


@pytest.fixture(scope="session")
def program():
    """Finds an outside program, such as `program("ngspice")`."""
    return lambda name: shutil.which(name) or skip_or_fail(f"needs the program {name}")


@pytest.fixture(scope="session")
def paper_ct():
    return load_model("paper-2000-5")


_built_unoptimized, _built_interpreted = {}, {}


@pytest.fixture
def unoptimized(monkeypatch):
    """For programs that few tests use, and briefly. They compile three times faster, and compute the same bits."""

    def load_library(source):
        with monkeypatch.context() as patch:
            if "/* network:" not in source:  # The paper's networks would lose more in running than they gain.
                patch.setattr(compiler, "_FLAGS", [*compiler._FLAGS, "-O0"])
            return compiler.load_library(source)

    monkeypatch.setattr(executable, "load_library", load_library)
    monkeypatch.setattr(executable, "_built", ChainMap(_built_unoptimized, executable._built))


@pytest.fixture
def interpreted(monkeypatch):
    """For a few short runs of a DAE, compiling it takes longer than it saves."""
    monkeypatch.setenv("CTBLOCKS_COMPILER", "none")
    monkeypatch.setattr(executable, "_built", ChainMap(_built_interpreted, executable._built))


class Done(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Done(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def clean_registries(monkeypatch, tmp_path):
    """Forgets the plugins that a test loads."""
    known = [(registry, dict(registry)) for registry in (BLOCKS, CORES, METHODS)]
    monkeypatch.setattr("ctblocks.inputs.plugins._files", [])
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]
    for registry, before in known:
        registry.clear()
        registry.update(before)
    load_installed.cache_clear()
