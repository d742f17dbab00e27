"""The commands on a CT alone: size and export."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ctblocks.cli.printing import exit_on_failure, print_json, print_table, print_written, progress_bar, tell
from ctblocks.cli.records import CT_HELP, REMANENCE_HELP
from ctblocks.errors import InputError
from ctblocks.inputs.text import printable

_ROWS_PRINTED = 30


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def size(
    ct: Annotated[str | None, _option("MODEL", CT_HELP)] = None,
    current: Annotated[str | None, _option("A", "Symmetrical rms fault current, such as 20kA.")] = None,
    x_over_r: Annotated[str | None, _option("N", "X/R of the faulted circuit.")] = None,
    remanence: Annotated[str | None, _option("X", "Taken to lie on the worse side, such as 0.6.  [default: 0]")] = None,
    time: Annotated[str | None, _option("S", "Time needed free of saturation, such as 25ms.  [default: all]")] = None,
    fault_time: Annotated[str | None, _option("S", "How long the fault lasts: IEC's C-O.  [default: for good]")] = None,
    dead_time: Annotated[str | None, _option("S", "From clearing to a reclose onto the fault: C-O-C-O.")] = None,
    second_time: Annotated[str | None, _option("S", "Time needed after the reclose.  [default: --time]")] = None,
    fault: Annotated[str | None, _option("KIND", "ground, on two leads, or phase, on one.  [default: ground]")] = None,
    ground_current: Annotated[
        str | None, _option("A", "Judge this ground fault too; --current is then a phase fault's.")
    ] = None,
    ground_x_over_r: Annotated[str | None, _option("N", "The ground fault's X/R.  [default: --x-over-r]")] = None,
    table: Annotated[
        Path | None, _option("FILE", "A CSV file or workbook with a CT and its fault in each row; see 'new cts.csv'.")
    ] = None,
    sheet: Annotated[str | None, _option("NAME", "The workbook's sheet, if several hold CTs.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, and write files only with --out.")] = False,
    out: Annotated[Path | None, typer.Option(help="Folder for the results.  [default: MODEL-size]")] = None,
) -> None:
    """Say whether and when a CT saturates on a fault, by the standards' formulas and by simulation."""
    duty: dict[str, Any] = {"ct": ct, "current": current, "x_over_r": x_over_r, "remanence": remanence, "time": time}
    duty |= {"fault_time": fault_time, "dead_time": dead_time, "second_time": second_time, "fault": fault}
    duty |= {"ground_current": ground_current, "ground_x_over_r": ground_x_over_r}
    duty = {key: value for key, value in duty.items() if value is not None}
    if table:
        if duty:
            cause = f"{_flag(next(iter(duty)))} does not go with --table"
            raise InputError(cause, "Give it in a column of the table")
        _size_table(table, sheet, as_json, out)
        return
    if missing := [key for key in ("ct", "current", "x_over_r") if key not in duty]:
        raise InputError(f"{_flag(missing[0])} is missing", "Give --ct, --current and --x-over-r, or else --table")
    if sheet:
        raise InputError("--sheet goes with --table", "Leave it out")
    _size_one(duty, as_json, out)


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def _size_one(duty: dict[str, Any], as_json: bool, out: Path | None) -> None:
    from ctblocks.studies.sizing import size as size_ct

    result = size_ct(**duty)
    files = result.save(out or f"{Path(duty['ct']).stem}-size") if out or not as_json else []
    if as_json:
        print_json(result.figures)
        return
    print(printable(result.verdict), end="\n\n")
    table = result.table()
    print_table(table.headings, table.rows)
    if result["would_pass"]:
        print_table(["Any one of these would pass"], [[remedy["text"]] for remedy in result["would_pass"]])
    print_written(files)


def _size_table(file: Path, sheet: str | None, as_json: bool, out: Path | None) -> None:
    from ctblocks.outputs.files import require_writable
    from ctblocks.studies.sizing import size_table

    if folder := out or (None if as_json else f"{file.stem}-size"):
        require_writable(folder)
    with progress_bar("CTs") as progress:
        result = size_table(file, sheet=sheet, progress=progress)
    files = result.save(folder) if folder else []
    for row in result.rows:
        for text in row["warnings"]:
            tell("warning", f"{file}:{row['line']}: {text}")
    if as_json:
        print_json(result.rows)
    else:
        table = result.table()
        print(result.verdict + f" These are the worst {_ROWS_PRINTED}." * (len(table.rows) > _ROWS_PRINTED), end="\n\n")
        print_table(table.headings, table.rows[:_ROWS_PRINTED])
        print_written(files)
    exit_on_failure(result.refusals)


def export(
    ct: Annotated[str, typer.Option(metavar="MODEL", help=CT_HELP)],
    method: Annotated[str, typer.Option(help="causal or per-sample.")] = "causal",
    remanence: Annotated[str | None, typer.Option(metavar="X", help=REMANENCE_HELP)] = None,
    tolerance: Annotated[str | None, typer.Option(metavar="X", help="Of the CT's data, for causal.")] = None,
    integration: Annotated[str | None, typer.Option(metavar="RULE", help="For per-sample.")] = None,
    solver: Annotated[str | None, typer.Option(help="gn, lm or hybrid, for per-sample.")] = None,
    weights: Annotated[str | None, typer.Option(help="A network that starts per-sample, such as gnn.")] = None,
    name: Annotated[str, typer.Option(help="Prefix of the files and of the names in them.")] = "ct_estimator",
    out: Annotated[Path | None, typer.Option(help="Folder for the files.  [default: MODEL-METHOD-c]")] = None,
) -> None:
    """Write an estimator for one CT as self-contained C99, with a header and an example."""
    from ctblocks.studies.export import export as export_c

    options = {"remanence": remanence, "tolerance": tolerance, "integration": integration, "solver": solver}
    folder = out or f"{Path(ct).stem}-{method}-c"
    print_written(export_c(ct, folder, method, name=name, weights=weights, **options))
