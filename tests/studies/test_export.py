import shutil
import subprocess
from functools import cache

import numpy as np
import pytest

import ctblocks
from ctblocks.learning.initializer import LearnedStart
from ctblocks.learning.weights import load_weights
from tests.support.cases import recorded
from tests.support.embedded import EXPORTS, cross_compile

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Werror", "-ffp-contract=off"]
pytestmark = pytest.mark.usefixtures("unoptimized")


@pytest.fixture(scope="module")
def exported(program, paper_ct, tmp_path_factory):
    """The folder of a variant, with its estimator compiled. The build for a Cortex-M7 adds the optimizer's warnings."""

    @cache
    def folder_of(variant):
        ctblocks.export(paper_ct, folder := tmp_path_factory.mktemp("export"), **EXPORTS[variant])
        subprocess.run([program("gcc"), *STRICT, "-c", "ct_estimator.c", "-o", "host.o"], cwd=folder, check=True)
        return folder

    return folder_of


@pytest.mark.parametrize("variant", EXPORTS)
def test_the_example_gives_what_python_gives(program, paper_ct, exported, tmp_path, variant):
    options = EXPORTS[variant]
    shutil.copytree(exported(variant), tmp_path, dirs_exist_ok=True)
    subprocess.run([program("gcc"), *STRICT, "example.c", "host.o", "-lm", "-o", "example"], cwd=tmp_path, check=True)
    reading = recorded(paper_ct, snr=70)[0]
    rows = "time,secondary\n" + "".join(
        f"{t:.17g},{value:.17g}\n" for t, value in zip(reading.time, reading.values, strict=True)
    )
    printed = subprocess.run(
        [tmp_path / "example"], input=rows, capture_output=True, encoding="ascii", check=True
    ).stdout

    initializer = LearnedStart(load_weights("gnn")) if "weights" in options else None
    expected = ctblocks.correct(reading, ct=paper_ct, method=options["method"], initializer=initializer)[1].values
    assert np.loadtxt(printed.splitlines(), delimiter=",")[:, 1] == pytest.approx(expected, rel=1e-12, abs=1e-9)


def test_the_c_flags_what_python_flags_and_survives_a_wrong_clock(program, paper_ct, exported, tmp_path):
    shutil.copytree(exported("causal"), tmp_path, dirs_exist_ok=True)
    example = tmp_path / "example.c"
    example.write_text(example.read_text("ascii").replace(").primary", ").unsure * 1.0"), "ascii")
    subprocess.run([program("gcc"), *STRICT, "example.c", "host.o", "-lm"], cwd=tmp_path, check=True)
    time = np.arange(800) / 4800
    values = np.where((time > 0.04) & (time < 0.045), np.nan, 4 * np.sin(120 * np.pi * time))
    expected = ctblocks.CausalEstimator(paper_ct).feed(time, values).unsure
    time[500:] -= 1
    rows = "".join(f"{t:.17g},{value:.17g}\n" for t, value in zip(time, values, strict=True))
    printed = subprocess.check_output([tmp_path / "a.out"], input=rows, encoding="ascii")
    unsure = np.loadtxt(printed.splitlines(), delimiter=",")[:, 1]
    assert 80 < expected.sum() < 200
    assert np.array_equal(unsure[:500], expected[:500])
    assert unsure[500:570].all()
    assert not unsure[700:].any()


@pytest.mark.parametrize("variant", ["causal", "per-sample with the GNN"])
def test_it_builds_for_a_cortex_m7_with_only_the_maths_library(program, exported, tmp_path, variant):
    shutil.copytree(exported(variant), tmp_path, dirs_exist_ok=True)
    cross_compile(program("arm-none-eabi-gcc"), tmp_path, *STRICT)
    listed = subprocess.check_output(
        [program("arm-none-eabi-nm"), "-uj", "ct_estimator.o"], cwd=tmp_path, encoding="ascii"
    )
    needed = {name for name in listed.split() if not name.startswith("__aeabi")}
    assert needed <= {"exp", "tanh", "log", "pow", "sqrt", "ceil", "fmod", "fabs", "memset", "memcpy", "memmove"}


def test_what_cannot_be_exported_is_refused(cli):
    assert "cannot be exported" in cli("export", "--ct", "paper-2000-5", "--method", "window").err
    assert "cannot be a name in C" in cli("export", "--ct", "paper-2000-5", "--name", "a-b").err
    assert "takes no initializer" in cli("export", "--ct", "paper-2000-5", "--weights", "gnn").err
