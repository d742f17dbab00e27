"""What a run gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, ClassVar, Protocol

from ctblocks.diagram.block import Block
from ctblocks.diagram.context import Event
from ctblocks.diagram.ends import End, find_ends
from ctblocks.diagram.expect import Verdict
from ctblocks.diagram.graph import Graph
from ctblocks.diagram.phases import Phases
from ctblocks.diagram.wiring import Wiring
from ctblocks.errors import InputError, Note
from ctblocks.outputs.files import output_folder, write_json
from ctblocks.signal import Signal, ThreePhase


class Presenter(Protocol):
    """Shows a result to people. That takes knowing what a CT is, so it is loaded by name, on first use."""

    def write_report(self, result: "Result", path: Path) -> None: ...

    def notebook_html(self, result: "Result") -> str: ...


@dataclass(frozen=True, eq=False)
class Result:
    """`result["ct"]` is a block's main output, `result["ct.flux"]` another, with `figures` and `seconds` by block.

    A three-phase output is a `ThreePhase`, and `result["cts.b"]` one of its phases. `events` are in order of time.
    """

    presenter: ClassVar[Presenter | str | None] = "ctblocks.report.run_page"

    diagram: Graph
    signals: Mapping[End, Signal]
    figures: dict[str, dict[str, Any]]
    verdicts: list[Verdict]
    failures: list[str]
    writers: list[Callable[[Path], object]]
    seconds: dict[str, float]
    notes: tuple[Note, ...] = ()
    events: Sequence[Event] = ()
    _wiring: Wiring | None = None

    @property
    def name(self) -> str:
        return self.diagram.settings.name

    @property
    def blocks(self) -> Mapping[str, Block]:
        """One that ran for each phase is here as NAME.a, NAME.b and NAME.c as well."""
        return {**self.diagram.blocks, **(self._wiring.blocks if self._wiring else {})}

    @cached_property
    def phases(self) -> Phases:
        return self._wiring.phases if self._wiring else Phases(self.diagram.blocks, self.diagram.wires)

    def __getitem__(self, port: str) -> Any:
        end = find_ends(port, self.diagram.named, "output")[0]
        if not (signals := self.signals_of(end)):
            raise InputError(f"'{end}' gave no signal in this run", "Connect it to a block that takes signals")
        return signals[0] if len(signals) == 1 else ThreePhase(*signals)

    def signals_of(self, output: End) -> list[Signal]:
        """One, three for a set, or none if the output was not computed."""
        ends = self.phases.ends(self.phases.settled(output), "output")
        return [self.signals[end] for end in ends] if all(end in self.signals for end in ends) else []

    def signals_into(self, block: str) -> list[Signal]:
        """All that a block was given, in the order of its wires."""
        wires = (wire for wire in self.diagram.wires if wire.target.block == block)
        return [signal for wire in wires for signal in self.signals_of(wire.source)]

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
            if presenter := self._presenter():
                presenter.write_report(self, scratch / "report.html")
            for write in self.writers:
                write(scratch)
            return [Path(folder, path.name) for path in sorted(scratch.iterdir())]

    def _repr_html_(self) -> str | None:
        return presenter.notebook_html(self) if (presenter := self._presenter()) else None

    def _presenter(self) -> Presenter | None:
        return resolve_name(self.presenter) if isinstance(self.presenter, str) else self.presenter
