"""The per-sample estimator beside a plain NumPy Gauss-Newton on the same 21 rows."""

from ctblocks.estimators.initializers import PreviousState
from ctblocks.estimators.per_sample import estimate_per_sample
from ctblocks.estimators.states import StateEstimator
from tests.support.cases import fault_diagram, peak_error
from tests.support.plain_numpy import NAMES, gauss_newton
from tests.support.timing import growth, side_by_side


def test_estimator_beside_numpy(paper_ct):
    reading = fault_diagram(paper_ct, duration=1).run()["ct"]

    def ours(rule="trapezoidal", initializer=None):
        return StateEstimator(paper_ct, 0, rule, None, initializer).feed(reading.time, reading.values)

    jobs = {
        "NumPy, trapezoidal": lambda: gauss_newton(reading.values, 1 / 4800),
        "trapezoidal, same start": lambda: ours(initializer=PreviousState()),
        "trapezoidal": ours,
        "quadratic": lambda: ours("quadratic"),
        "quadratic, with its checks": lambda: estimate_per_sample(reading, paper_ct),
    }
    seconds = side_by_side(jobs)
    print("\n1 s of the paper's CT at 20 kA, 4800 samples")
    for name, taken in seconds.items():
        print(
            f"{name:27} {1e6 * taken / len(reading):7.2f} us a sample  {seconds['NumPy, trapezoidal'] / taken:5.0f} x"
        )
    assert peak_error(ours()["ip"], jobs["NumPy, trapezoidal"]()[:, NAMES.index("ip")]) < 1e-6


def test_estimator_scales_with_length(paper_ct):
    reading = fault_diagram(paper_ct, duration=10).run()["ct"]
    short, long = (lambda part=part: estimate_per_sample(part, paper_ct) for part in (reading[:4800], reading))
    print(f"\nper-sample, 10 s over 1 s: {growth(short, long)}")
    assert (long().values[:4800] == short().values).all()
