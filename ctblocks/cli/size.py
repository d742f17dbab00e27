"""The `size` command."""

import typer

app = typer.Typer()
