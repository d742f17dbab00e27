"""Loading, running and starting scenario files."""

from collections import abc
from pathlib import Path
from typing import Any

import ctblocks.blocks  # noqa: F401  (makes the block types known)
from ctblocks.diagram import Diagram, Result
from ctblocks.diagram.plan import Plan
from ctblocks.diagram.scenario import Overrides, apply_overrides, as_scenario, build_diagram, ports_of
from ctblocks.diagram.wiring import Wiring
from ctblocks.errors import InputError, Location
from ctblocks.inputs.shipped import find_file, shipped_folder
from ctblocks.inputs.yaml_file import Mapping, load_yaml
from ctblocks.outputs.files import output_folder

FIRST_SCENARIO = "saturated-fault"
# A file, the name of a shipped scenario, or a dict of what a file would hold
Scenario = str | Path | abc.Mapping[str, Any]


def scenario_keys(scenario: Scenario, overrides: Overrides = ()) -> Mapping:
    keys = as_scenario(scenario) if isinstance(scenario, abc.Mapping) else load_yaml(find_file(scenario, "scenarios"))
    return apply_overrides(keys, overrides)


def load_scenario(scenario: Scenario, overrides: Overrides = ()) -> Diagram:
    """The checked diagram of a scenario file or a shipped scenario, with changes such as `{"noise.snr": 40}`."""
    diagram = build_diagram(scenario_keys(scenario, overrides))
    diagram.check()
    return diagram


def check_scenario(scenario: Scenario, overrides: Overrides = ()) -> tuple[Diagram, int]:
    """The checked diagram, and the number of runs in its sweep. A subsystem's own inputs count as connected."""
    return check_keys(scenario_keys(scenario, overrides))


def check_keys(keys: Mapping) -> tuple[Diagram, int]:
    if "sweep" in keys:
        return (plan := Plan(keys)).first_diagram(), len(plan)
    diagram = build_diagram(keys)
    if fed := [end for ends in ports_of(keys, diagram).inputs.values() for end in ends]:
        Wiring(diagram.blocks, diagram.wires, diagram.locations, fed)
    else:
        diagram.check()
    return diagram, 0


def draw_diagram(diagram: Diagram, file: str | Path) -> Path:
    file = Path(file)
    with output_folder(file.parent, diagram.input_files()) as scratch:
        (scratch / (file.name or "diagram.svg")).write_text(diagram.svg(), encoding="utf-8")
    return file


def run(scenario: Scenario, overrides: Overrides = ()) -> Result:
    """Run a scenario: a file, a shipped one, or a dict of its keys. Nothing is written until the result is saved."""
    return load_scenario(scenario, overrides).run()


def new_scenario(file: str | Path, template: str | Path = FIRST_SCENARIO) -> Path:
    """Copy a scenario, comments and all, to a file that does not exist yet. A .csv file gets a table of CTs."""
    file, source = Path(file), find_file(template, "scenarios")
    if file.suffix.lower() == ".csv":
        source = shipped_folder("models") / "ct-table.csv"
    file = file if file.suffix or file.is_dir() else file.with_suffix(".yaml")
    if file.exists():
        raise InputError("this already exists", "Choose another name, or remove it first", Location(file))
    with output_folder(file.parent) as scratch:
        (scratch / file.name).write_bytes(source.read_bytes())
    return file
