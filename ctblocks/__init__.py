"""Simulate current-transformer saturation, and recover the true current from a record."""

__version__ = "0.1.0"
