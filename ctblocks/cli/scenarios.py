"""The commands on scenarios: run, check, new and list."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ctblocks.cli.printing import exit_on_failure, print_table, print_written
from ctblocks.inputs.text import printable
from ctblocks.outputs.tables import shown

if TYPE_CHECKING:
    from ctblocks.diagram import Result

Scenario = Annotated[str, typer.Argument(help="A scenario file, or the name of a shipped one.")]
Changes = Annotated[
    list[str] | None, typer.Option("--set", metavar="BLOCK.PARAM=VALUE", help="Change a value; may be repeated.")
]


def run(
    scenario: Scenario,
    changes: Changes = None,
    out: Annotated[Path | None, typer.Option(help="Folder for the results.  [default: SCENARIO-results]")] = None,
) -> None:
    """Run a scenario, print its figures and write its files."""
    from ctblocks.outputs.files import require_writable
    from ctblocks.studies.scenario import run as run_scenario

    require_writable(folder := out or f"{Path(scenario).stem}-results")
    result = run_scenario(scenario, changes or ())
    files = result.save(folder)
    _print_result(result)
    print_written(files)
    unmet = [
        f"{each.location}: {each.figure} is {shown(each.value, each.unit)}, not {each.condition}."
        for each in result.verdicts
        if not each.holds
    ]
    exit_on_failure([*result.failures, *unmet])


def check(
    scenario: Scenario,
    changes: Changes = None,
    svg: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the diagram into this file.")] = None,
) -> None:
    """Check a scenario without running it."""
    from ctblocks.studies.scenario import check_scenario, draw_diagram

    diagram, runs = check_scenario(scenario, changes or ())
    swept = f", a sweep of {runs} runs" if runs else ""
    print(f"{printable(scenario)} is valid: {len(diagram.blocks)} blocks, {len(diagram.wires)} wires{swept}.")
    if svg:
        print_written([draw_diagram(diagram, svg)])


def schema(out: Annotated[Path, typer.Option(help="Folder for the two files.")] = Path()) -> None:
    """Write JSON Schemas, with which an editor completes and checks scenarios and CT files."""
    from ctblocks.studies.schema import write_schemas

    print_written(write_schemas(out))


def new(
    file: Annotated[Path, typer.Argument(help="The scenario file to create, or a .csv file for a table of CTs.")],
    template: Annotated[str, typer.Option("--from", help="The scenario to copy.")] = "saturated-fault",
) -> None:
    """Start a scenario file from a working one, or a table of CTs to size."""
    from ctblocks.studies.scenario import new_scenario

    written = printable(new_scenario(file, template))
    command = "size --table" if file.suffix.lower() == ".csv" else "run"
    print(f"Wrote {written}. Edit it, then: ctblocks {command} {written}")


def list_entries(
    collection: Annotated[str | None, typer.Argument(help="blocks, methods, models or scenarios.")] = None,
    name: Annotated[str | None, typer.Argument(help="One of them, to see it whole.")] = None,
) -> None:
    """List the block types, estimation methods, CT models and scenarios, or describe one."""
    from ctblocks.studies.catalog import catalog

    page = catalog(collection, name)
    if page.text:
        print(page.text.rstrip(), end="\n\n" if page.tables else "\n")
    for table in page.tables:
        print_table(table.headings, table.rows, "" if page.text else table.title)


def _print_result(result: "Result") -> None:
    from ctblocks.report.relays import relay_sentences
    from ctblocks.report.run_page import event_table, figure_table

    if (table := figure_table(result)).rows:
        print_table(table.headings, table.rows, printable(result.name))
    if (table := event_table(result)).rows:
        print_table(table.headings, table.rows, table.title)
    for sentence in relay_sentences(result):
        print(sentence)
    for each in result.verdicts:
        print(f"expect {each.figure} {printable(each.condition)}: {'holds' if each.holds else 'FAILS'}")
