"""Writes the pages and pictures that follow from the code: python docs/make.py"""

import shutil
import tempfile
import warnings
from pathlib import Path

import ctblocks
from ctblocks.diagram.block import BLOCKS
from ctblocks.report.canvas import figure_file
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
        lines += ["", f"{diagram.settings.description} It expects {expected}."]
        lines += ["", f"![{diagram.settings.name}](images/{name}.png)"]
    return "\n".join(lines) + "\n"


def _draw_currents(name):
    """The first panel of the scenario's scope."""
    result = ctblocks.run(name)
    traces = traces_of([result.signals[wire.source] for wire in result.diagram.wires if wire.target.block == "scope"])
    unit, scale = ("kA", 1e-3) if traces[0].quantity.startswith("Primary") else ("A", 1)
    with figure_file(DOCS / "images" / f"{name}.png", 8, 2.6) as figure:
        axes = figure.subplots()
        for trace in (each for each in traces if each.quantity == traces[0].quantity):
            axes.plot(1e3 * trace.time, scale * trace.values, color=trace.colour, lw=trace.width, label=trace.label)
        for relay, figures in result.figures.items():
            if figures.get("trip"):
                axes.axvline(
                    1e3 * figures["time"],
                    color="black",
                    linestyle=":" if relay == "plain" else "--",
                    label=f"{relay} trips",
                )
        axes.set(xlabel="Time (ms)", ylabel=f"{traces[0].quantity} ({unit})")
        axes.margins(x=0)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3)


def main():
    warnings.simplefilter("ignore", ctblocks.CtblocksWarning)
    (DOCS / "blocks.md").write_text(block_reference(), encoding="utf-8")
    (DOCS / "gallery.md").write_text(gallery(), encoding="utf-8")
    for name in ("saturated-fault", *GALLERY):
        _draw_currents(name)
    with tempfile.TemporaryDirectory() as folder:
        ctblocks.size("c400-1200-5", 12e3, 20).save(folder)
        shutil.copy(Path(folder, "size.png"), DOCS / "images")


if __name__ == "__main__":
    main()
