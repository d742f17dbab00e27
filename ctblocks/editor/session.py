"""One open scenario: the edits that the page asks for, and the view that it gets back."""

import zlib
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ctblocks.diagram import Subsystem
from ctblocks.diagram.wiring import End
from ctblocks.editor import buses, edits
from ctblocks.editor.document import Document
from ctblocks.editor.draft import Draft
from ctblocks.editor.drawing.layout import Place, free_place
from ctblocks.editor.drawing.nodes import port_of
from ctblocks.editor.drawing.scene import Scene
from ctblocks.editor.forms import form_of, words_of
from ctblocks.editor.running.outcome import Outcome
from ctblocks.editor.text.splicing import put
from ctblocks.editor.values import clear, set_field
from ctblocks.errors import CtblocksError, InputError
from ctblocks.inputs.shipped import find_file
from ctblocks.inputs.text import read_text
from ctblocks.inputs.yaml_file import MAX_BYTES, KeyPath, parse_yaml


class Session:
    """An edit gives the names of the blocks that are to be selected afterwards, if that changes."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.outcome: Outcome | None = None
        self.ghost: Outcome | None = None
        self._gesture: str | None = None
        self._phased: frozenset[str] = frozenset()
        self._draft = Draft("", document.path)
        self._unreadable: InputError | None = None
        self.refresh()

    def refresh(self) -> None:
        """Read again the files that the scenario names. Text that is not YAML leaves the last diagram standing."""
        self._drafted = self.document.text
        try:
            self._draft, self._unreadable = Draft(self.document.text, self.document.path), None
        except InputError as error:
            self._unreadable = error

    @property
    def draft(self) -> Draft:
        """The one to edit."""
        self._catch_up()
        if self._unreadable:
            raise self._unreadable
        return self._draft

    def inside(self, names: list[str]) -> Draft:
        """That of the subsystem which these names lead to, with the parameters that it is given."""
        self._catch_up()
        draft = self._draft
        for name in names:
            block = draft.entries[name].block if name in draft.entries else None
            if not isinstance(block, Subsystem):
                raise InputError(f"'{name}' cannot be opened", "Correct its error first")
            path = find_file(block.scenario, "scenarios")
            draft = Draft(read_text(path, max_bytes=MAX_BYTES), path, block.parameters)
        return draft

    def view(self, selected: str | None = None, inside: list[str] | None = None) -> dict[str, Any]:
        draft, document = self.inside(inside or []), self.document
        scene = Scene(draft, self._phased)
        scene.route()
        problems = [_problem(each.error, draft.path) | {"block": each.block} for each in draft.problems]
        return {
            "revision": document.revision,
            "file": str(document.path),
            "title": str(self._draft.keys.get("name") or document.path.stem),
            **{key: getattr(document, key) for key in ("is_new", "is_changed", "can_undo", "can_redo")},
            "conflict": document.differs_on_disk(),
            "text": draft.text if inside else document.text,
            "unreadable": bool(self._unreadable),
            "problems": [_problem(self._unreadable, document.path)] if self._unreadable else problems,
            "nodes": [asdict(node) for node in scene.nodes.values()],
            "edges": [asdict(edge) for edge in scene.edges],
            "form": asdict(form_of(draft, selected)),
            "runs": self.what_runs(),
        }

    def what_runs(self) -> int:
        """It changes with the text and the files that this names, but not with comments and places."""
        files = [] if self._draft.problems else [each for each in self._draft.diagram.input_files() if each.exists()]
        state = self._draft.keys.without("layout"), [each.stat().st_mtime_ns for each in files]
        return 0 if self._unreadable else zlib.crc32(repr(state).encode(errors="replace"))

    def keep(self, outcome: Outcome, ran: int, gesture: str | None = None) -> None:
        """The last run becomes the ghost. Through a slider's drag, the ghost stays the run from before it."""
        if gesture is None or gesture != self._gesture:
            self.ghost = self.outcome
        self.outcome, self._gesture = replace(outcome, summary=outcome.summary | {"ran": ran}), gesture

    def refusals(self, end: str, is_output: bool) -> dict[str, str]:
        """For a wire that is being drawn from `end`, why it cannot go to each port that it does not fit."""
        nodes, refusals = self._scene().nodes.values(), {}
        for other in (each.end for node in nodes for each in (node.left if is_output else node.right)):
            source, target = (end, other) if is_output else (other, end)
            try:
                self._connected(source, target)
            except InputError as error:
                refusals[other] = words_of(error)
        return refusals

    def add(self, kind: str, at: Place) -> list[str]:
        """`at` is where its middle goes, if there is room."""
        before = self._scene()
        text, name = edits.add_block(self.draft, kind)
        box = Scene(Draft(text, self.document.path)).nodes[name].box
        corner = at[0] - box.width / 2, at[1] - box.height / 2
        corner = free_place(box, corner, tuple(node.box for node in before.nodes.values()), before.places)
        self._change(edits.place(text, before.places | {name: corner}))
        return [name]

    def duplicate(self, names: list[str]) -> list[str]:
        scene, (text, copies) = self._scene(), edits.duplicate(self.draft, names)
        places, boxes = scene.places, tuple(node.box for node in scene.nodes.values())
        for name, copy in copies.items():
            box = scene.nodes[name].box._replace(name=copy)
            places[copy], boxes = free_place(box, places[name], boxes, places), (*boxes, box)
        self._change(edits.place(text, places) if copies else text)
        return list(copies.values())

    def delete(self, names: list[str], wires: list[str]) -> list[str]:
        self._change(edits.delete(self.draft, names, wires))
        return []

    def connect(self, source: str, target: str) -> None:
        self._change(self._connected(source, target))

    def show_phases(self, name: str, shown: bool) -> None:
        """That is no change to the file."""
        self._phased = self._phased | {name} if shown else self._phased - {name}

    def move(self, places: dict[str, Place]) -> None:
        self._change(edits.place(self.draft.text, self._scene().moved(places)))

    def tidy(self) -> None:
        self._change(clear(self.draft.text, ("layout",)))

    def rename(self, name: str, to: str) -> list[str]:
        if not buses.is_network_end(name):
            self._change(edits.rename(self.draft, name, to.strip()))
            return [to.strip()]
        text, node = buses.rename_bus(self.draft, name.partition(" ")[2], to.strip()), buses.bus_node(to.strip())
        places = {node if each == name else each: place for each, place in self._scene().places.items()}
        self._change(edits.place(text, places) if self.draft.section("layout") else text)
        return [node]

    def set(self, block: str | None, path: KeyPath, value: str, gesture: str | None = None) -> None:
        self._change(set_field(self.draft.text, form_of(self.draft, block).field_at(path), value), gesture)

    def type(self, text: str, revision: int, gesture: str | None = None) -> None:
        """The whole text, from the YAML pane. It need not be valid."""
        if revision != self.document.revision:
            raise InputError("the scenario was changed elsewhere as you typed", "Type that again")
        self.document.change(text, gesture)

    def undo(self) -> None:
        self.document.undo()

    def redo(self) -> None:
        self.document.redo()

    def reload(self) -> None:
        self.document.reload()

    def use_file(self, subsystem: str, source: str) -> None:
        self._change(put(self.draft.text, ("blocks", subsystem, "scenario"), source))

    def _scene(self) -> Scene:
        return Scene(self.draft, self._phased)

    def _connected(self, source: str, target: str) -> str:
        """An end with no port stands for the first port of its block that fits."""
        if buses.is_network_end(source) or buses.is_network_end(target):
            return buses.join(self.draft, source, target)
        ends = [
            [_end(end)] if "." in end else [End(end, port) for port in self.draft.ports(end, direction)]
            for end, direction in ((source, "output"), (target, "input"))
        ]
        return edits.connect(self.draft, *ends)

    def _catch_up(self) -> None:
        if self._drafted != self.document.text or self._draft.path != self.document.path:
            self.refresh()

    def _change(self, text: str, gesture: str | None = None) -> None:
        """No edit by mouse may leave text that is not YAML."""
        try:
            parse_yaml(text, self.document.path)
        except InputError as error:
            raise InputError(
                f"this cannot be written here: {error.cause}", "Make the change in the YAML pane"
            ) from None
        self.document.change(text, gesture)


def _end(written: str) -> End:
    block, _, port = port_of(written).partition(".")
    return End(block, port)


def _problem(error: CtblocksError, path: Path) -> dict[str, Any]:
    line = error.location.line if error.location and error.location.file == path else None
    return {"text": words_of(error) if line else str(error), "line": line}
