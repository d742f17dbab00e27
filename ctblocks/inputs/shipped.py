"""The CT models and scenarios that come with the package."""

from pathlib import Path
from typing import Literal

from ctblocks.errors import InputError, suggest
from ctblocks.inputs.yaml_file import resolve_path

Collection = Literal["models", "scenarios"]


def shipped_folder(collection: Collection) -> Path:
    package = Path(__file__).parents[1]
    # A wheel holds them inside the package, a checkout beside it.
    return package / collection if (package / collection).is_dir() else package.parent / collection


def shipped_names(collection: Collection, suffix: str = ".yaml") -> list[str]:
    return sorted(path.stem for path in shipped_folder(collection).glob(f"*{suffix}"))


def find_file(reference: str | Path, collection: Collection, suffix: str = ".yaml") -> Path:
    """The file that a path, or the name of a shipped one, refers to."""
    path, names = resolve_path(reference), shipped_names(collection, suffix)
    if path.is_file():
        return path
    if str(reference) in names:
        return shipped_folder(collection) / f"{reference}{suffix}"
    neighbours = [str(Path(reference).parent / other.name) for other in sorted(path.parent.glob(f"*{suffix}"))[:20]]
    raise InputError(
        f"'{reference}' is neither a file nor one of the shipped {collection}", suggest(reference, names + neighbours)
    )
