"""The `info` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ctblocks.cli.options import Encoding, Frequency, SampleRate
from ctblocks.cli.printing import exit_on_failure, print_json
from ctblocks.errors import InputError
from ctblocks.inputs.text import printable

if TYPE_CHECKING:
    from rich.table import Table

_MOST_LISTED = 8


def info(
    record: Annotated[Path, typer.Argument(help="A COMTRADE file, a table, a workbook, a zip archive or a folder.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")] = False,
    encoding: Encoding = None,
    sample_rate: SampleRate = None,
    frequency: Frequency = None,
) -> None:
    """List a record's channels, its sampling, and whatever had to be mended to read it."""
    from ctblocks.records import describe, holds_several, read_record, records_in

    several, found, failures = holds_several(record), [], []
    for path in records_in(record) if several else [record]:
        try:
            found.append(describe(read_record(path, encoding=encoding, sample_rate=sample_rate, frequency=frequency)))
        except InputError as error:
            if not several:
                raise
            failures.append(error)
    if as_json:
        print_json({"records": found} if several else found[0])
    for facts in [] if as_json else found:
        if several:
            print(f"\n{printable(facts['files'][0])}")
        _print_facts(facts)
    exit_on_failure(failures)


def _print_facts(facts: dict[str, Any]) -> None:
    from rich.console import Console

    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 1000  # A file or a pipe has no edge to fold names at.
    with console.capture() as captured:
        for label, value in _overview(facts).items():
            if value:
                console.print(f"{label:<10} {printable(value)}", soft_wrap=True)
        if facts["analog"]:
            console.print()
            console.print(_channel_table(facts["analog"]))
        if facts["repairs"]:
            console.print("\nRepairs")
            for repair in facts["repairs"]:
                console.print(f"- {printable(repair)}", soft_wrap=True)
    text = "\n".join(line.rstrip() for line in captured.get().splitlines())
    typer.echo(text.encode(console.encoding, errors="replace").decode(console.encoding))


def _overview(facts: dict[str, Any]) -> dict[str, str]:
    stretches = [
        f"{part['rate']:.6g} Hz from {part['from']:.6g} to {part['to']:.6g} s"
        for part in facts["stretches"]
        if part["rate"]
    ]
    if len(facts["stretches"]) == len(stretches) == 1:
        stretches = [f"{facts['stretches'][0]['rate']:.6g} Hz"]
    changed = [channel["name"] for channel in facts["status"] if channel["changes"]]
    status = f"{len(facts['status'])}, of which {len(changed)} change{': ' if changed else ''}{_some(changed)}"
    return {
        "Format": facts["format"],
        "Station": facts["station"],
        "Device": facts["device"],
        "Start": facts["start"],
        "Trigger": "" if facts["trigger"] is None else f"at {facts['trigger']:.6g} s",
        "Frequency": f"{facts['frequency']:g} Hz" if facts["frequency"] else "not given",
        "Samples": f"{facts['samples']:,} in {facts['duration']:.6g} s",
        "Sampling": _some(stretches),
        "Status": status if facts["status"] else "",
    }


def _some(items: list[str]) -> str:
    more = len(items) - _MOST_LISTED
    return "; ".join(items[:_MOST_LISTED]) + (f"; and {more} more" if more > 0 else "")


def _channel_table(channels: list[dict[str, Any]]) -> "Table":
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for title in ("No.", "Name", "Unit", "Side", "Ratio", "RMS", "Peak", "Note"):
        table.add_column(title, justify="right" if title in ("No.", "RMS", "Peak") else "left", overflow="fold")
    for channel in channels:
        figures = (f"{channel[key]:.6g}".replace("nan", "-") for key in ("rms", "peak"))
        notes = [note for note in ("current", "dead") if channel[note]]
        notes += [f"{channel['missing']:,} missing"] * bool(channel["missing"])
        labels = (channel[key] or "-" for key in ("number", "name", "unit", "side", "ratio"))
        table.add_row(*(Text(printable(cell)) for cell in (*labels, *figures, ", ".join(notes))))
    return table
