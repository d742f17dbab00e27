"""The commands on records: simulate and correct."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ctblocks.cli.options import Encoding, Frequency, SampleRate
from ctblocks.cli.printing import exit_on_failure, print_table, print_written, progress_bar, tell
from ctblocks.errors import InputError, Location, suggest
from ctblocks.inputs.text import printable
from ctblocks.outputs.tables import shown

if TYPE_CHECKING:
    from ctblocks.studies.correction import Correction

CT_HELP = "A CT file, or the name of a shipped model."
REMANENCE_HELP = "Flux at the first sample over saturation flux, from -1 to 1."


def simulate(
    primary: Annotated[Path, typer.Argument(help="The primary current: a CSV table or a COMTRADE record.")],
    ct: Annotated[str, typer.Option(metavar="MODEL", help=CT_HELP)],
    remanence: Annotated[str, typer.Option(metavar="X", help=REMANENCE_HELP)] = "0",
    channel: Annotated[str | None, typer.Option(help="Name or number of the current, if there are several.")] = None,
    encoding: Encoding = None,
    sample_rate: SampleRate = None,
    frequency: Frequency = None,
    out: Annotated[Path | None, typer.Option(help="Folder for the results.  [default: PRIMARY-simulated]")] = None,
) -> None:
    """Play a primary current through a CT."""
    from ctblocks.outputs.files import require_writable
    from ctblocks.studies.simulation import simulate as simulate_ct

    require_writable(folder := out or f"{primary.stem}-simulated")
    result = simulate_ct(
        primary, ct, remanence, channel=channel, encoding=encoding, sample_rate=sample_rate, frequency=frequency
    )
    files, figures = result.save(folder), result.summary()
    print(f"The secondary current is off by {shown(figures['nrmse'], '%')} rms.")
    print(f"The flux peaks at {shown(figures['peak_flux'])} times the saturation flux.")
    print_written(files)


def correct(
    record: Annotated[Path, typer.Argument(help="A COMTRADE record, a table, a workbook, a zip archive or a folder.")],
    channel: Annotated[
        list[str] | None, typer.Option(metavar="NAME|NUMBER", help="May be repeated.  [default: every current]")
    ] = None,
    ct: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[CHANNEL=]MODEL", help=f"{CT_HELP} With CHANNEL=, for that channel's set. May be repeated."
        ),
    ] = None,
    channels: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A YAML file of the three-phase sets and their CTs.")
    ] = None,
    alone: Annotated[bool, typer.Option("--alone", help="Use no channel to correct another.")] = False,
    method: Annotated[str, typer.Option(help="window, causal, per-sample, or a baseline.")] = "window",
    remanence: Annotated[str | None, typer.Option(metavar="X", help=REMANENCE_HELP)] = None,
    tolerance: Annotated[
        str | None,
        typer.Option(metavar="X", help="Relative standard deviation of the CT's data.  [default: 15%; causal 10%]"),
    ] = None,
    integration: Annotated[str | None, typer.Option(metavar="RULE", help="Such as trapezoidal or quadratic.")] = None,
    option: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A method's own option; see 'list methods'. May be repeated."),
    ] = None,
    side: Annotated[str | None, typer.Option(help="primary or secondary: what the record's amperes are.")] = None,
    encoding: Encoding = None,
    sample_rate: SampleRate = None,
    frequency: Frequency = None,
    revision: Annotated[int | None, typer.Option(help="Year of the COMTRADE output: 1999 or 2013.")] = None,
    data_format: Annotated[str | None, typer.Option(help="Its samples: ascii, binary, binary32 or float32.")] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes, for channels or records.  [default: one a core]")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Folder for the results.  [default: RECORD-corrected]")] = None,
) -> None:
    """Recover the primary current from a record of a saturated CT."""
    from ctblocks.outputs.files import require_writable
    from ctblocks.records import holds_several
    from ctblocks.studies.correction import correct as correct_record
    from ctblocks.studies.workers import available_cores

    options: dict[str, Any] = {"method": method, "encoding": encoding, "side": side, **_cts(ct or [])}
    options |= {"remanence": remanence, "tolerance": tolerance, "integration": integration, "alone": alone}
    options |= {"sample_rate": sample_rate, "frequency": frequency, "channels_file": channels}
    options |= {"jobs": jobs or available_cores()} | _method_options(method, option or [])
    output: dict[str, Any] = {"revision": revision, "data_format": data_format}
    output = {key: value for key, value in output.items() if value}
    out = out or Path(f"{record.resolve().name if record.is_dir() else record.stem}-corrected")
    require_writable(out)
    if holds_several(record):
        _correct_folder(record, out, channel or [], output, options)
        return
    with progress_bar("Channels", lines=False) as progress:
        result = correct_record(record, channel or (), progress=progress, **options)
    files = result.save(out, **output)
    _print_findings(result)
    print_written(files)
    exit_on_failure(result.failures)


def _method_options(method: str, given: list[str]) -> dict[str, Any]:
    from ctblocks.estimators.methods import find_method
    from ctblocks.inputs.yaml_file import parse_yaml

    options = {}
    for text in given:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError("there is no '='", "Write it as NAME=VALUE", Location(f"--option {text}"))
        kind = find_method(method)
        if name not in (known := [each for each in kind.model_fields if each not in ("ct", *kind.unused)]):
            raise InputError(f"the {method} method has no option '{name}'", suggest(name, known), Location("--option"))
        options[name] = parse_yaml(value, f"--option {text}")
    return options


def _cts(given: list[str]) -> dict[str, Any]:
    """A file's own name may hold an equals sign."""
    usual, by_channel = None, {}
    for text in given:
        channel, _, model = text.partition("=")
        if "=" not in text or Path(text).is_file():
            usual = text
        elif channel.strip() and model.strip() and channel.strip() not in by_channel:
            by_channel[channel.strip()] = model.strip()
        else:
            remedy = "Write it once for a channel, as in --ct IA=my-ct.yaml"
            raise InputError(f"'{text}' does not give one channel one CT", remedy, Location("--ct"))
    return {"ct": usual, "channel_cts": by_channel}


def _print_findings(result: "Correction") -> None:
    from ctblocks.report import event_tables, event_words
    from ctblocks.report.correction_page import notable

    findings, page = result.findings, result.page()
    for text in page.event_doubts:
        tell("warning", text)
    lines = [*page.opening, ""]
    for one in findings.sets:
        lines += [
            f"Set {one.name}: {event_words.set_words(findings, one)}.",
            f"  {event_words.set_event_words(findings, one)}",
        ]
    lines += [each.sentence for each in findings.sums] + [""] * bool(findings.sets)
    print("\n".join(map(printable, lines)))
    for table in (event_tables.figure_table(findings), event_tables.channel_table(findings)):
        if table.rows:
            print_table(table.headings, table.rows)
    for estimate in notable(result.estimates):
        print(printable(f"{estimate.name}: {estimate.verdict}"))


def _correct_folder(
    folder: Path, out: Path, channels: list[str], output: dict[str, Any], options: dict[str, Any]
) -> None:
    from ctblocks.studies.batch import correct_folder

    with progress_bar("Records") as progress:
        rows = correct_folder(folder, out, channels, progress=progress, comtrade=output, **options)
    columns = "record", "channel", "status", "saturated", "change_pct", "trusted", "event"
    print_table(columns, [[shown(row.get(name)) for name in columns] for row in rows])
    print(f"Wrote to {printable(out)}: index.html, summary.csv, and a folder for each record")
    exit_on_failure([row["reason"] for row in rows if row["status"] != "ok"])
