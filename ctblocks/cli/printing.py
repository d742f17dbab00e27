"""Results to standard output, warnings and errors to standard error. Text from files is never markup."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import typer

from ctblocks.inputs.text import printable


def tell(level: str, message: object) -> None:
    print(f"{level}: {printable(message)}", file=sys.stderr)


def print_json(content: object) -> None:
    """Escaped to ASCII. That is UTF-8 whatever the code page, and even after PowerShell has decoded it."""
    from ctblocks.outputs.files import plain_data

    print(json.dumps(plain_data(content), indent=2, allow_nan=False))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], title: str = "") -> None:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 240
    table = Table(box=None, pad_edge=False)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    with console.capture() as captured:
        if title:
            console.print(title, style="bold")
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), end="\n\n")


def print_written(files: Sequence[Path]) -> None:
    print(f"Wrote to {printable(files[0].parent)}: {', '.join(printable(path.name) for path in files)}")


def exit_on_failure(failures: Sequence[object]) -> None:
    for failure in failures:
        tell("failed", failure)
    if failures:
        raise typer.Exit(1)


@contextmanager
def progress_bar(label: str, *, lines: bool = True) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total). Where standard error is a file, each tenth is a line, if `lines`."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console, tenths = Console(stderr=True), set()
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=None)

        def advance(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)
            if lines and not console.is_terminal and done and 10 * done // total not in tenths:
                tenths.add(10 * done // total)
                print(f"{label}: {done} of {total}", file=sys.stderr)

        yield advance
