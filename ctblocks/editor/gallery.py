"""The first screen's cards: the folder's own scenarios, and the shipped ones to start from."""

from functools import cache
from pathlib import Path
from typing import Any

from ctblocks.editor.draft import Draft
from ctblocks.editor.drawing.scene import Scene
from ctblocks.editor.folder import scenario_files
from ctblocks.inputs.shipped import shipped_folder, shipped_names
from ctblocks.studies.scenario import FIRST_SCENARIO


def own_cards(folder: Path) -> list[str]:
    files = sorted(scenario_files(folder), key=lambda path: -path.stat().st_mtime)
    return [path.relative_to(folder).as_posix() for path in files]


@cache
def shipped_cards() -> list[dict[str, Any]]:
    """A scenario with no scope, or with a sweep, is less to look at and is marked `more`. Networks come last."""
    cards = []
    for name in sorted(shipped_names("scenarios"), key=lambda name: name != FIRST_SCENARIO):
        path = shipped_folder("scenarios") / f"{name}.yaml"
        draft = Draft(path.read_text(encoding="utf-8"), path)
        scene = Scene(draft)
        scene.route()
        cards.append(
            {
                "name": name,
                "title": draft.keys.get("name", name),
                "description": draft.keys.get("description", ""),
                "more": "sweep" in draft.keys or all(node.kind != "scope" for node in scene.nodes.values()),
                "boxes": [[each.x, each.y, each.width, each.height, each.family] for each in scene.nodes.values()],
                "wires": [edge.corners for edge in scene.edges],
            }
        )
    return sorted(cards, key=lambda card: any(box[-1] == "Network" for box in card["boxes"]))
