"""The `ctblocks` command."""

import io
import sys
import warnings
from typing import Annotated

import typer

from ctblocks import __version__
from ctblocks.cli import info, paper, records, scenarios, sweep
from ctblocks.cli.printing import tell
from ctblocks.errors import CtblocksError, CtblocksWarning

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(scenarios.run)
app.command()(scenarios.check)
app.command()(scenarios.new)
app.command("list")(scenarios.list_entries)
app.command()(records.simulate)
app.command()(records.correct)
app.command()(info.info)
app.command()(sweep.sweep)
app.command()(paper.train)
app.command()(paper.paper)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"ctblocks {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Simulate current-transformer saturation, and recover the true current from a record.

    Start with: ctblocks run saturated-fault
    """


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done, 1 if an expectation or a solver failed, and 2 on bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A redirected stream on Windows cannot take every character.
    with warnings.catch_warnings():
        warnings.simplefilter("default", CtblocksWarning)
        warnings.showwarning = lambda message, *_, **__: tell("warning", message)
        try:
            app(arguments, prog_name="ctblocks")
        except CtblocksError as error:
            tell("error", error)
            sys.exit(error.exit_code)
        except MemoryError:
            tell("error", "there is not enough memory. Use a shorter record or a lower sample rate.")
            sys.exit(1)
