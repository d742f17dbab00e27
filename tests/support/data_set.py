"""A small sweep that keeps files."""

DATA_SET = """\
sample_rate: 1200 Hz
duration: 100 ms
blocks:
  fault: {type: fault, current: 1 kA, offset: 0}
  noise: {type: noise, sigma: 10}
  score: {type: score}
  table: {type: csv}
  event: {type: comtrade}
  scope: {type: scope}
connect:
  - fault -> noise -> score.estimate, event, scope
  - noise, fault -> table
  - fault -> score.truth
sweep:
  figures: [score.nrmse]
  grid:
    noise.sigma: [100, 10]
  random:
    fault.current: {log_uniform: [500 A, 20 kA]}
  draws: 3
"""


def run_files(out):
    """The index and every run's files, as bytes."""
    return {path.relative_to(out): path.read_bytes() for path in [out / "results.csv", *out.glob("runs/*/*")]}
