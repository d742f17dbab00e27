"""The `ctblocks` command."""

import functools
import inspect
import io
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from ctblocks import __version__
from ctblocks.cli import ct, edit, info, paper, records, scenarios, sweep
from ctblocks.cli.printing import tell
from ctblocks.errors import Assumption, CtblocksError, CtblocksWarning
from ctblocks.inputs.plugins import load_plugin, plugin_failure

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
_Plugins = Annotated[
    list[Path] | None, typer.Option(metavar="FILE", help="A Python file of your own blocks, cores or methods.")
]


def _add_command(command: Callable[..., None], name: str | None = None) -> None:
    """Give it the option --plugin too."""

    @functools.wraps(command)
    def with_plugins(plugin: list[Path] | None, **options: Any) -> None:
        for file in plugin or ():
            load_plugin(file)
        try:
            command(**options)
        except (CtblocksError, MemoryError):
            raise
        except Exception as error:
            if failure := plugin_failure(error):
                raise failure from None
            raise

    own = inspect.signature(command)
    added = inspect.Parameter("plugin", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_Plugins)
    vars(with_plugins)["__signature__"] = own.replace(parameters=[*own.parameters.values(), added])
    with_plugins.__annotations__ = command.__annotations__ | {"plugin": _Plugins}
    app.command(name)(with_plugins)


_add_command(scenarios.run)
_add_command(edit.edit)
_add_command(scenarios.check)
app.command()(scenarios.new)
_add_command(scenarios.list_entries, "list")
_add_command(records.simulate)
_add_command(records.correct)
app.command()(info.info)
_add_command(ct.size)
_add_command(sweep.sweep)
_add_command(paper.train)
_add_command(paper.paper)
_add_command(ct.export)
_add_command(scenarios.schema)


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


def _show_once(told: set[str], message: Warning | str, *_: object, **__: object) -> None:
    if str(message) not in told:
        told.add(str(message))
        tell("assumed" if isinstance(message, Assumption) else "warning", message)


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done, 1 if an expectation or a solver failed, and 2 on bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A redirected stream on Windows cannot take every character.
    with warnings.catch_warnings():
        warnings.simplefilter("always", CtblocksWarning)
        warnings.showwarning = functools.partial(_show_once, set())
        try:
            app(arguments, prog_name="ctblocks")
        except CtblocksError as error:
            tell("error", error)
            sys.exit(error.exit_code)
        except MemoryError:
            tell("error", "there is not enough memory. Use a shorter record or a lower sample rate.")
            sys.exit(1)
