"""The `train` and `paper` commands."""

import typer

app = typer.Typer()
