"""The commands on records: simulate and correct."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ctblocks.cli.printing import exit_on_failure, print_table, print_written, shown

if TYPE_CHECKING:
    from ctblocks.estimators.estimate import Estimate

_CT_HELP = "A CT file, or the name of a shipped model."
_REMANENCE_HELP = "Flux at the first sample over saturation flux, from -1 to 1."
Encoding = Annotated[str | None, typer.Option(help="The record's text encoding, if names look wrong.")]


def simulate(
    primary: Annotated[Path, typer.Argument(help="The primary current: a CSV table or a COMTRADE record.")],
    ct: Annotated[str, typer.Option(metavar="MODEL", help=_CT_HELP)],
    remanence: Annotated[str, typer.Option(metavar="X", help=_REMANENCE_HELP)] = "0",
    channel: Annotated[str | None, typer.Option(help="Name or number of the current, if there are several.")] = None,
    encoding: Encoding = None,
    out: Annotated[Path | None, typer.Option(help="Folder for the results.  [default: PRIMARY-simulated]")] = None,
) -> None:
    """Play a primary current through a CT."""
    from ctblocks.studies.simulation import simulate as simulate_ct

    result = simulate_ct(primary, ct, remanence, channel=channel, encoding=encoding)
    files, figures = result.save(out or f"{primary.stem}-simulated"), result.summary()
    print(f"The secondary current is off by {shown(figures['nrmse'], '%')} rms.")
    print(f"The flux peaks at {shown(figures['peak_flux'])} times the saturation flux.")
    print_written(files)


def correct(
    record: Annotated[Path, typer.Argument(help="A COMTRADE record or a CSV table.")],
    channel: Annotated[
        list[str] | None, typer.Option(metavar="NAME|NUMBER", help="May be repeated.  [default: every current]")
    ] = None,
    ct: Annotated[str | None, typer.Option(metavar="MODEL", help=_CT_HELP)] = None,
    method: Annotated[str, typer.Option(help="window, per-sample or causal.")] = "window",
    remanence: Annotated[str | None, typer.Option(metavar="X", help=_REMANENCE_HELP)] = None,
    integration: Annotated[str | None, typer.Option(metavar="RULE", help="Such as trapezoidal or quadratic.")] = None,
    side: Annotated[str | None, typer.Option(help="primary or secondary: what the record's amperes are.")] = None,
    encoding: Encoding = None,
    revision: Annotated[int | None, typer.Option(help="Year of the COMTRADE output: 1999 or 2013.")] = None,
    data_format: Annotated[str | None, typer.Option(help="Its samples: ascii, binary, binary32 or float32.")] = None,
    out: Annotated[Path | None, typer.Option(help="Folder for the results.  [default: RECORD-corrected]")] = None,
) -> None:
    """Recover the primary current from a record of a saturated CT."""
    from ctblocks.studies.correction import correct as correct_record

    options: dict[str, Any] = {"remanence": remanence, "integration": integration, "side": side}
    result = correct_record(record, channel or (), ct=ct, method=method, encoding=encoding, **options)
    output = {"revision": revision, "data_format": data_format}
    files = result.save(out or f"{record.stem}-corrected", **{key: value for key, value in output.items() if value})
    headings = ("Channel", "Saturated", "Peak measured", "Peak corrected", "Trusted")
    print_table(headings, map(_row, result.estimates))
    print_written(files)
    exit_on_failure(result.failures)


def _row(estimate: "Estimate") -> list[str]:
    from ctblocks.signal import peak

    intervals = estimate.intervals
    saturated = f"{intervals[0][0]:.4f} to {intervals[-1][1]:.4f} s" if intervals else "no"
    peaks = [shown(peak(values), estimate.unit) for values in (estimate.measured, estimate.values)]
    return [estimate.name, saturated, *peaks, shown(estimate.trusted)]
