"""Our readings of three published ideas, to rank estimators against. They are not their authors' implementations.

Their defaults are the best of the grids in tests/benchmarks/test_baseline_tuning.py.
"""
