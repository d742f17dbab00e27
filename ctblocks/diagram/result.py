"""What a run gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ctblocks.diagram.block import Block
from ctblocks.diagram.expect import Verdict
from ctblocks.diagram.wiring import End, find_end
from ctblocks.errors import InputError
from ctblocks.outputs import output_folder, write_json
from ctblocks.signal import Signal


@dataclass(frozen=True, eq=False)
class Result:
    """`result["ct"]` is a block's main output, `result["ct.flux"]` another, with `figures` and `seconds` by block."""

    name: str
    blocks: Mapping[str, Block]
    signals: Mapping[End, Signal]
    figures: dict[str, dict[str, Any]]
    verdicts: list[Verdict]
    failures: list[str]
    writers: list[Callable[[Path], object]]
    input_files: list[Path]
    seconds: dict[str, float]

    def __getitem__(self, port: str) -> Signal:
        end = find_end(port, self.blocks, "output")
        if end not in self.signals:
            raise InputError(f"'{end}' gave no signal in this run", "Connect it to a block that takes signals")
        return self.signals[end]

    @property
    def ok(self) -> bool:
        """No solver failed, and every expectation holds."""
        return not self.failures and all(verdict.holds for verdict in self.verdicts)

    def summary(self) -> dict[str, Any]:
        expect = {each.figure: {"condition": each.condition, "holds": each.holds} for each in self.verdicts}
        return self.figures | ({"expect": expect} if expect else {})

    def save(self, folder: str | Path) -> list[Path]:
        """Write summary.json and every block's files."""
        with output_folder(folder, self.input_files) as scratch:
            write_json(scratch / "summary.json", self.summary())
            for write in self.writers:
                write(scratch)
            return [Path(folder, path.name) for path in sorted(scratch.iterdir())]
