"""Correcting a whole window at once, under noise, unknown remanence and uncertain or absent CT data."""
