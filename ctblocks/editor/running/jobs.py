"""What the worker is asked to do. Each is what the command of the same name does."""

from pathlib import Path

import ctblocks.blocks  # noqa: F401  (makes the block types known)
from ctblocks.diagram import Result
from ctblocks.diagram.scenario import build_diagram
from ctblocks.editor.running.outcome import Outcome, outcome_of
from ctblocks.inputs.yaml_file import parse_keys
from ctblocks.records import holds_several, records_in
from ctblocks.studies.batch import correct_folder
from ctblocks.studies.correction import correct
from ctblocks.studies.workers import Progress


def run(text: str, path: Path, progress: Progress) -> Outcome:
    return outcome_of(_result(text, path, progress))


def run_and_write(text: str, path: Path, out: Path, progress: Progress) -> Path:
    """Gives the page to show."""
    _result(text, path, progress).save(out)
    return out / "report.html"


def correct_dropped(folder: Path, out: Path, ct: str | None, progress: Progress) -> Path:
    """The one record in the folder or, with an index, all of them. Gives the page to show."""
    files = list(folder.iterdir())
    first, *others = files if len(files) == 1 else records_in(folder)
    if others or holds_several(first):
        correct_folder(folder, out, progress=progress, ct=ct)
        return out / "index.html"
    correct(first, ct=ct, progress=progress).save(out)
    return out / "report.html"


def _result(text: str, path: Path, progress: Progress) -> Result:
    return build_diagram(parse_keys(text, path)).run(progress)
