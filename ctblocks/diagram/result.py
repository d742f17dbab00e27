"""What a run gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

from ctblocks.diagram.block import Block
from ctblocks.diagram.expect import Verdict
from ctblocks.diagram.wiring import End, find_ends
from ctblocks.errors import InputError, Note
from ctblocks.outputs.files import output_folder, write_json
from ctblocks.signal import Signal

if TYPE_CHECKING:
    from ctblocks.diagram.diagram import Diagram


class Presenter(Protocol):
    """Shows a result to people. That takes knowing what a CT is, so it comes with the blocks."""

    def write_report(self, result: "Result", path: Path) -> None: ...

    def notebook_html(self, result: "Result") -> str: ...


@dataclass(frozen=True, eq=False)
class Result:
    """`result["ct"]` is a block's main output, `result["ct.flux"]` another, with `figures` and `seconds` by block."""

    presenter: ClassVar[Presenter | None] = None

    diagram: "Diagram"
    signals: Mapping[End, Signal]
    figures: dict[str, dict[str, Any]]
    verdicts: list[Verdict]
    failures: list[str]
    writers: list[Callable[[Path], object]]
    seconds: dict[str, float]
    notes: tuple[Note, ...] = ()

    @property
    def name(self) -> str:
        return self.diagram.settings.name

    @property
    def blocks(self) -> Mapping[str, Block]:
        return self.diagram.blocks

    def __getitem__(self, port: str) -> Signal:
        end = find_ends(port, self.diagram.named, "output")[0]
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
        """Write summary.json, report.html and every block's files."""
        with output_folder(folder, self.diagram.input_files()) as scratch:
            write_json(scratch / "summary.json", self.summary())
            if self.presenter:
                self.presenter.write_report(self, scratch / "report.html")
            for write in self.writers:
                write(scratch)
            return [Path(folder, path.name) for path in sorted(scratch.iterdir())]

    def _repr_html_(self) -> str | None:
        return self.presenter.notebook_html(self) if self.presenter else None
