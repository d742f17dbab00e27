"""Whole jobs, each of which is one command."""
