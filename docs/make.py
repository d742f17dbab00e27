"""Writes the pages and pictures that follow from the code: python docs/make.py"""

import shutil
import tempfile
import warnings
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

import ctblocks
from ctblocks import blocks
from ctblocks.diagram.block import BLOCKS
from ctblocks.records import Record, StatusChannel, write_comtrade
from ctblocks.report.canvas import PALETTE, figure_file
from ctblocks.report.relays import relay_planes, relay_trips
from ctblocks.report.waveforms import traces_of
from ctblocks.studies.catalog import block_page

DOCS = Path(__file__).parent
GALLERY = (
    "psrc-example",
    "reclose-onto-remanence",
    "external-fault",
    "internal-fault",
    "delayed-overcurrent",
    "inrush-left-alone",
    "false-residual",
    "replayed-event",
    "line-fault",
    "distance-underreach",
    "transformer-through-fault",
    "energization",
    "autoreclose",
    "position-and-burden",
)


def _row(cells):
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def block_reference():
    names = sorted(name for name, block in BLOCKS.items() if block.__module__.startswith("ctblocks."))
    lines = ["# Blocks", "", "Made from the blocks' declarations. `ctblocks list blocks NAME` prints the same.", ""]
    lines.append(", ".join(f"[{name}](#{name})" for name in names))
    for name in names:
        block = BLOCKS[name]
        lines += ["", f"## {name}", "", f"*{block.family().capitalize()}.* {block.description()}"]
        for table in block_page(name).tables:
            lines += ["", _row(table.headings), "|---" * len(table.headings) + "|"]
            lines += [_row([f"`{first}`", *rest]) for first, *rest in table.rows]
    return "\n".join(lines) + "\n"


def gallery():
    lines = ["# Gallery", "", "`ctblocks run NAME` runs one of these, and `ctblocks new FILE --from NAME` copies it."]
    for name in GALLERY:
        diagram = ctblocks.load_scenario(name)
        expected = ", ".join(f"`{each.block}.{each.figure}: {each.condition}`" for each in diagram.expectations)
        lines += ["", f"## {diagram.settings.name}", "", f"[`{name}`](../scenarios/{name}.yaml)"]
        outcome = f"It expects {expected}." if expected else f"`ctblocks sweep {name}` runs it."
        lines += ["", f"{diagram.settings.description} {outcome}"]
        lines += ["", f"![{diagram.settings.name}](images/{name}.png)"]
    return "\n".join(lines) + "\n"


def _draw_plane(axes, plane):
    for line, colour in zip(plane.lines, ("black", *PALETTE), strict=False):
        axes.plot(
            line.x,
            line.y,
            "-" if len(line.x) > 1 else "x",
            color=colour if len(line.x) > 1 else "black",
            label=line.label,
        )
    axes.set(xlabel=plane.x_label, ylabel=plane.y_label)
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, fontsize=8, handlelength=1, columnspacing=1)


def draw(name):
    if ctblocks.load_scenario(name).expectations:
        return _draw_currents(name)
    with tempfile.TemporaryDirectory() as folder:
        ctblocks.sweep(name, folder)
        return shutil.copy(Path(folder, "summary.png"), DOCS / "images" / f"{name}.png")


def _draw_currents(name):
    """The first panel of the scenario's scope and, beside it, the R-X plane of its first distance relay."""
    result = ctblocks.run(name)
    traces = traces_of(result.signals_into("scope"))
    planes = [plane for plane in relay_planes(result) if plane.square][:1]
    unit, scale = ("kA", 1e-3) if traces[0].quantity.startswith("Primary") else ("A", 1)
    with figure_file(DOCS / "images" / f"{name}.png", 8 + 3 * len(planes), 2.6 + 0.6 * len(planes)) as figure:
        axes, *beside = figure.subplots(1, 1 + len(planes), squeeze=False, width_ratios=[3, *[1] * len(planes)])[0]
        for plane, other in zip(planes, beside, strict=True):
            _draw_plane(other, plane)
        for trace in (each for each in traces if each.quantity == traces[0].quantity):
            axes.plot(1e3 * trace.time, scale * trace.values, color=trace.colour, lw=trace.width, label=trace.label)
        # A relay's later trips count only after a reclose.
        recloses, labelled = any(figures.get("recloses") for figures in result.figures.values()), set()
        for relay, time in relay_trips(result):
            if recloses or relay not in labelled:
                style, label = ":" if relay == "plain" else "--", f"{relay} trips" * (relay not in labelled)
                axes.axvline(1e3 * time, color="black", linestyle=style, label=label)
            labelled.add(relay)
        axes.set(xlabel="Time (ms)", ylabel=f"{traces[0].quantity} ({unit})")
        axes.margins(x=0)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3)


def example_event():
    """A fault between phases B and C, whose false residual trips a ground element."""
    ct = {"base": "c400-1200-5", "burden": {"resistance": 2}}
    diagram = ctblocks.Diagram(sample_rate=1920, duration=0.25).add(
        fault=blocks.ThreePhaseFault(phases="BC", load=500, current=12e3, x_over_r=14, start=0.05, clear=0.15),
        cts=blocks.WyeCts(model=ct, remanence=(0, 0.4, 0.3)),
        ground=blocks.Overcurrent(pickup=1500),
        phase=blocks.Overcurrent(pickup=4000, delay=0.05),
    )
    wires = [f"fault.{name} -> cts.{name}" for name in "abc"]
    result = diagram.connect(*wires, "cts.neutral -> ground", "cts.b -> phase").run()
    noise, signals = np.random.default_rng(0), []
    for name, port in (("IA", "cts"), ("IB", "cts.b"), ("IC", "cts.c"), ("IN", "cts.neutral")):
        signals.append(replace(result[port], name=name, values=noise.normal(result[port].values, 0.02)))
    record = Record.from_signals(signals, station="Simulated feeder")
    trips = enumerate((("50N trip", "ground"), ("50P trip", "phase")), 1)
    status = [StatusChannel(number, name, result[relay].values > 0) for number, (name, relay) in trips]
    return replace(record, status=status, start=datetime(2025, 1, 1), trigger=0.05)


def main():
    warnings.simplefilter("ignore", ctblocks.CtblocksWarning)
    write_comtrade(DOCS.parent / "scenarios" / "example-event.cfg", example_event(), overwrite=True)
    (DOCS / "blocks.md").write_text(block_reference(), encoding="utf-8")
    (DOCS / "gallery.md").write_text(gallery(), encoding="utf-8")
    for name in ("saturated-fault", *GALLERY):
        draw(name)
    with tempfile.TemporaryDirectory() as folder:
        ctblocks.size("c400-1200-5", 12e3, 20).save(folder)
        shutil.copy(Path(folder, "size.png"), DOCS / "images")


if __name__ == "__main__":
    main()
