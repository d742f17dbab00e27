"""What a job hands back: files written whole, rounded figures and tables, and stored weights."""

from ctblocks.released import forwarding

__getattr__ = forwarding(__name__)
