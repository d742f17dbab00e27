"""The block types by family, and the values that a new block starts with."""

from contextlib import suppress
from functools import cache
from typing import Any

from ctblocks.diagram.block import BLOCKS, Block
from ctblocks.editor.text.spans import entries_at
from ctblocks.editor.text.spelling import flow_source
from ctblocks.errors import InputError
from ctblocks.inputs.shipped import shipped_folder
from ctblocks.studies.scenario import FIRST_SCENARIO

# By the module that declares a block, in the order in which a signal meets them
_FAMILIES = {
    "Sources": ("fault", "sources", "playback", "generated"),
    "Network": ("network", "switches"),
    "CTs": ("transformer",),
    "Recorder": ("noise", "recorder"),
    "Estimators": ("estimation", "initializers"),
    "Relays": ("relays", "distance", "transformer_differential"),
    "Results": ("sinks", "score"),
    "Logic": ("logic",),
    "Maths": ("linear",),
    "Subsystems": ("subsystem",),
}
_OTHERS = "Plugins"


def family_of(kind: type[Block] | None) -> str:
    package, *modules = kind.__module__.split(".") if kind else [""]
    own = (family for family, names in _FAMILIES.items() if package == "ctblocks" and {*modules} & {*names})
    return next(own, _OTHERS)


def palette() -> list[dict[str, Any]]:
    families: dict[str, list[dict[str, str]]] = {family: [] for family in (*_FAMILIES, _OTHERS)}
    for name, kind in BLOCKS.items():
        families[family_of(kind)].append({"type": name, "help": " ".join(kind.description().split())})
    return [{"family": family, "blocks": blocks} for family, blocks in families.items() if blocks]


@cache
def starting_values(kind: str) -> dict[str, str]:
    """The values that it cannot do without, as the first shipped scenario with such a block writes them."""
    required = [field.alias or name for name, field in BLOCKS[kind].model_fields.items() if field.is_required()]
    named = BLOCKS[kind].named_fields()
    with suppress(InputError):
        BLOCKS[kind]()
        return {}
    files = sorted(shipped_folder("scenarios").glob("*.yaml"), key=lambda file: (file.stem != FIRST_SCENARIO, file))
    for text in filter(lambda text: kind in text, (file.read_text(encoding="utf-8") for file in files)):
        for keys in (block.entries() for block in entries_at(text, ("blocks",)).values()):
            numbers = [key for key in keys if keys[key].value[:1].isdigit()]
            sources = {
                key: flow_source(keys[key]) for key in required or numbers[:1] if key in keys and key not in named
            }
            if keys["type"].value == kind and not any("$" in source for source in sources.values()):
                return sources
    return {}
