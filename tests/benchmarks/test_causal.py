import subprocess
import time
import timeit

import numpy as np

import ctblocks
from ctblocks.blocks import Fault
from ctblocks.estimators.scores import nrmse
from ctblocks.learning.causal.cases import draw_cases
from ctblocks.signal import rms
from ctblocks.synthetic import Purpose
from tests.support.cases import plain_ct, recorded
from tests.support.embedded import EXPORTS, cross_compile
from tests.support.judged import judge
from tests.support.streams import load_then_fault

CT = plain_ct()


def test_against_real_time():
    reading, truth = recorded(CT, Fault(current=14e3, load=700, x_over_r=30, start=0.1), 0.3, duration=1)

    def feed():
        return ctblocks.CausalEstimator(CT).feed(reading.time, reading.values).primary

    assert nrmse(feed(), truth) < 3
    seconds = min(timeit.repeat(feed, timer=time.process_time, repeat=15, number=1))
    print(f"\ncausal: {1 / seconds:.1f} x real time at 4800 Hz")


def test_2000_generated_records():
    judged = [judge(case) for case in draw_cases(range(1000, 3000), Purpose.TRIAL)]
    print(
        "\n| Kind | Records | Reading | Corrected | 90th percentile | Outside the band | Stated over real | Trusted |"
    )
    for kind in [*dict.fromkeys(each.kind for each in judged), "all"]:
        rows = [each for each in judged if kind in (each.kind, "all")]
        _, _, before, after, error, stated, outside, trusted = map(np.array, zip(*rows, strict=True))
        errors = " | ".join(f"{each:.2g} %" for each in (np.median(before), *np.percentile(after, [50, 90])))
        band = f"{outside.mean():.1f} % | {np.median(stated / error):.1f}"
        print(f"| {kind} | {len(rows)} | {errors} | {band} | {100 * trusted.mean():.0f} % |")
    worse, far_off = [each for each in judged if each.worse], [each for each in judged if each.far_off_and_trusted]
    print(f"made worse: {len(worse)}, of which trusted: {sum(each.trusted for each in worse)}")
    print(f"made worse by 5 % of any error, however small: {sum(each.after > 1.05 * each.before for each in judged)}")
    print(f"far off and trusted: {len(far_off)}", *far_off, "the ten harmed most:", sep="\n")
    print(*sorted(judged, key=lambda each: each.before - each.after)[:10], sep="\n")
    assert len(worse) <= 10
    assert len(far_off) <= 10


def test_the_leaderboard_on_generated_records():
    """Medians over the records whose reading is over 10 % off."""
    cases = list(draw_cases(range(3000, 3200), Purpose.TRIAL))
    medians, kinds = {}, ("fault", "motor start", "inrush")
    print("\n| Method |", " | ".join(kinds), "| Made worse |")
    for method in ("causal", "least-squares", "ekf", "flux-integration"):
        judged = [judge(case, method) for case in cases]
        groups = [[each for each in judged if each.kind == kind and each.before > 10] for kind in kinds]
        if not medians:
            print(
                "| reading |",
                *(f"{np.median([each.before for each in group]):.2g} ({len(group)}) |" for group in groups),
            )
        medians[method] = [np.median([each.after for each in group]) for group in groups]
        print(f"| {method} |", *(f"{each:.2g} |" for each in medians[method]), sum(each.worse for each in judged), "|")
    assert min(medians, key=medians.get) == "causal"


def test_an_hour_of_noise():
    """Its σ sweeps ten times from twenty times the rated current to a hundredth of it, and back."""
    estimator, random, gains = ctblocks.CausalEstimator(CT), np.random.default_rng(0), []
    for second, sigma in enumerate(np.geomspace(0.05, 100, 3600)[abs(np.arange(3600) * 20 % 7198 - 3599)]):
        result = estimator.feed(second + np.arange(960) / 960, values := random.normal(0, sigma, 960))
        assert np.isfinite([result.primary, result.std]).all()
        gains.append(rms(result.primary) / rms(values) / CT.ratio.turns)
    print(f"\ncausal, in an hour of noise: the output's rms in a second is at most {max(gains):.2f} x the reading's")
    assert max(gains) < 1.5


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
