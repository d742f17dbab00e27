"""Recovering the primary current from a CT's reading."""
