"""Runs in a process of their own, and what the page shows of them."""
