"""Learned warm starts for the per-sample estimator. Only `fitting` needs torch."""
