"""The commands on a CT alone: size and export."""

from pathlib import Path
from typing import Annotated

import typer

from ctblocks.cli.printing import print_table, print_written
from ctblocks.cli.records import CT_HELP, REMANENCE_HELP


def size(
    ct: Annotated[str, typer.Option(metavar="MODEL", help=CT_HELP)],
    current: Annotated[str, typer.Option(metavar="A", help="Symmetrical rms fault current, such as 20kA.")],
    x_over_r: Annotated[str, typer.Option(metavar="N", help="X/R of the faulted circuit.")],
    remanence: Annotated[str, typer.Option(metavar="X", help="Taken to lie on the worse side, such as 0.6.")] = "0",
    time: Annotated[
        str | None, typer.Option(metavar="S", help="How long it must stay accurate, for Ktd.  [default: for good]")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, and write files only with --out.")] = False,
    out: Annotated[Path | None, typer.Option(help="Folder for the picture.  [default: MODEL-size]")] = None,
) -> None:
    """Say whether and when a CT saturates on a fault, by the standards' formulas and by simulation."""
    from ctblocks.outputs import to_json
    from ctblocks.studies.sizing import size as size_ct

    result = size_ct(ct, current, x_over_r, remanence, time)
    files = result.save(out or f"{Path(ct).stem}-size") if out or not as_json else []
    if as_json:
        print(to_json(result.figures))
        return
    print(result.verdict, end="\n\n")
    table = result.table()
    print_table(table.headings, table.rows)
    print_written(files)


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
