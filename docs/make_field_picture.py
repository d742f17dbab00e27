"""Draws the README's picture: python docs/make_field_picture.py motor_start.cfg

sources.md says where that record is published.
"""

import sys
from pathlib import Path

import ctblocks
from ctblocks.report.canvas import BLUE, ORANGE, figure_file


def main(record):
    result = ctblocks.correct(record, [3, 6], alone=True)
    saturated, twin = result[3], result[6]
    shown = (saturated.time > 0.23) & (saturated.time < 0.37)
    with figure_file(Path(__file__).with_name("images") / "motor-start.png", 8, 2.6) as figure:
        axes = figure.subplots()
        for values, colour, width, label in (
            (saturated.measured, ORANGE, 1.2, "as the saturated CT gave it"),
            (saturated.values, BLUE, 1.2, "corrected, with no CT data"),
            (twin.measured, "#C4C4C4", 4, "a healthy CT on the same phase"),
        ):
            axes.plot(1e3 * saturated.time[shown], values[shown], color=colour, lw=width, label=label, zorder=6 - width)
        axes.set(xlabel="Time (ms)", ylabel=f"Current ({saturated.unit})")
        axes.margins(x=0)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, fontsize=9)


if __name__ == "__main__":
    main(sys.argv[1])
