"""Sizing one CT, and what comes of it."""

import tempfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ctblocks.ct.loading import ModelReference
from ctblocks.errors import noting
from ctblocks.outputs.files import output_folder, write_json
from ctblocks.outputs.tables import Table
from ctblocks.report.sizing import draw_shots, draw_sizing
from ctblocks.signal import Array
from ctblocks.studies.sizing.duty import Duty
from ctblocks.studies.sizing.remedies import remedies
from ctblocks.studies.sizing.sheet import figure_table, notebook_page, write_sheet
from ctblocks.studies.sizing.simulated import ANGLES, saturation_map
from ctblocks.studies.sizing.verdict import Assessment, assess


@dataclass(frozen=True, eq=False)
class Sizing:
    """`figures` are what `--json` prints, in SI units. A time to saturate of None means never."""

    duty: Duty
    figures: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.figures[name]

    @property
    def verdict(self) -> str:
        return str(self["verdict"])

    @cached_property
    def _assessment(self) -> Assessment:
        with noting(quietly=True):
            return assess(self.duty)

    def saturation_map(self) -> tuple[Array, Array]:
        """Currents, and for each the simulated time to saturate at each of `ANGLES`; NaN for never."""
        return saturation_map(self._assessment.worst.calculation.duty)

    def table(self) -> Table:
        return figure_table(self.figures)

    def save(self, folder: str | Path) -> list[Path]:
        """Write the calculation sheet report.html, its pictures size.png and waveform.png, and summary.json."""
        worst = self._assessment.worst
        ct, limit = worst.calculation.ct, worst.calculation.limit
        with output_folder(folder, self.duty.ct.files) as scratch, noting(quietly=True):
            write_json(scratch / "summary.json", self.figures)
            draw_sizing(scratch / "size.png", ct, worst.calculation.duty.current, ANGLES, *self.saturation_map(), limit)
            draw_shots(scratch / "waveform.png", [scan.shot for scan in worst.simulated.scans], ct, limit)
            write_sheet(scratch, self._assessment, self.figures)
            return [Path(folder, path.name) for path in sorted(scratch.iterdir())]

    def _repr_html_(self) -> str:
        worst = self._assessment.worst
        with tempfile.TemporaryDirectory() as folder, noting(quietly=True):
            shots, picture = [scan.shot for scan in worst.simulated.scans], Path(folder, "waveform.png")
            draw_shots(picture, shots, worst.calculation.ct, worst.calculation.limit)
            return notebook_page(self.figures, picture).notebook_html(())


def size(
    ct: ModelReference,
    current: float | str,
    x_over_r: float | str,
    remanence: float | str = 0.0,
    time: float | str | None = None,
    **more: float | str | None,
) -> Sizing:
    """Judge a CT on a fault. The formulas take a full offset, and the simulation tries every inception angle.

    `more` takes `fault_time`, `dead_time`, `second_time`, `fault`, `ground_current` and `ground_x_over_r`.
    """
    duty = Duty(ct=ct, current=current, x_over_r=x_over_r, remanence=remanence, time=time, **more)
    assessment = assess(duty)
    would_pass = [remedy._asdict() for remedy in remedies(assessment)]
    return Sizing(duty, assessment.figures() | {"would_pass": would_pass, "inputs": duty.inputs()})
