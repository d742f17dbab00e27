import subprocess

import ctblocks
from ctblocks.blocks import Fault
from ctblocks.estimators.scores import nrmse
from tests.support.cases import plain_ct, recorded
from tests.support.embedded import EXPORTS, cross_compile
from tests.support.streams import load_then_fault
from tests.support.timing import side_by_side

CT = plain_ct()


def test_against_real_time():
    reading, truth = recorded(CT, Fault(current=14e3, load=700, x_over_r=30, start=0.1), 0.3, duration=1)

    def feed():
        return ctblocks.CausalEstimator(CT).feed(reading.time, reading.values).primary

    assert nrmse(feed(), truth) < 3
    print(f"\ncausal: {1 / side_by_side({'feed': feed})['feed']:.1f} x real time at 4800 Hz")


def test_an_hour_of_load_then_a_fault():
    drift, error = load_then_fault(CT, seconds=3600)
    print(f"\ncausal, after an hour: {drift:.2f} % on the load, {error:.2f} % in the fault")
    assert drift < 1
    assert error < 5


def test_size_on_a_cortex_m7(program, paper_ct, tmp_path):
    for name, options in EXPORTS.items():
        ctblocks.export(paper_ct, tmp_path, **options)
        cross_compile(program("arm-none-eabi-gcc"), tmp_path, "-fstack-usage")
        listed = subprocess.check_output(
            [program("arm-none-eabi-size"), "ct_estimator.o"], cwd=tmp_path, encoding="ascii"
        )
        code, data, zeroed = map(int, listed.splitlines()[1].split()[:3])
        frames = sorted(
            int(line.split("\t")[1]) for line in (tmp_path / "ct_estimator.su").read_text("ascii").splitlines()
        )
        memory = (tmp_path / "ct_estimator.h").read_text("ascii").split("remembers: ")[1].split()[0]
        print(f"\n{name}: {code} bytes of flash, {memory} a channel, at most {sum(frames)} of stack")
        assert data == zeroed == 0
