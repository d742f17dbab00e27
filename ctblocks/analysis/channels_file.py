"""The file in which a user says which channels belong together, and which CT each has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml
from pydantic import Field

from ctblocks.analysis.sets import PhaseSet
from ctblocks.ct.loading import Model
from ctblocks.ct.model import CtModel
from ctblocks.errors import InputError, Location
from ctblocks.inputs import yaml_file
from ctblocks.inputs.settings import SettingError, Settings
from ctblocks.inputs.yaml_file import load_yaml, locate
from ctblocks.records import Channel, Record
from ctblocks.records.spelling import parse_unit

LayoutReference = str | Path | Mapping[str, Any]
_HEADING = """\
# The sets that ctblocks found. Copy this file, correct it, add each set's 'ct: FILE', and give it as --channels FILE.
"""


class _File(Settings):
    sets: dict[str, Any] | None = Field(None, description="Each three-phase set under a name of your choice")
    channels: dict[str, Any] | None = Field(None, description="Single channels, by name or number")


class _Set(Settings):
    phases: tuple[str, ...] = Field(min_length=3, max_length=3, description="three channels, as in [IA, IB, IC]")
    neutral: str | None = Field(None, description="The channel of the neutral or residual current")
    neutral_is_sum: bool | None = Field(None, description="false for a core-balance CT; by default the waveforms tell")
    voltages: tuple[str, ...] | None = Field(None, min_length=3, max_length=3, description="three, as in [VA, VB, VC]")
    ct: Model | None = Field(None, description="The CT of each phase")
    alone: bool = Field(False, description="Use no sum to zero for this set")


class _Single(Settings):
    ct: Model | None = Field(None, description="Its CT")
    alone: bool = Field(False, description="It belongs to no set")


@dataclass(frozen=True, eq=False)
class Layout:
    """What was said about a record's channels. `cts` and `apart` go by the channels' numbers."""

    sets: list[PhaseSet] = field(default_factory=list)
    cts: dict[int, CtModel] = field(default_factory=dict)
    apart: set[int] = field(default_factory=set)
    files: tuple[Path, ...] = ()


class ChannelsFile:
    """Checked as far as it can be without a record, so that it serves for any event at its bay."""

    def __init__(self, reference: LayoutReference) -> None:
        self.files = () if isinstance(reference, Mapping) else (Path(reference),)
        self._keys = reference if isinstance(reference, Mapping) else load_yaml(Path(reference))
        _File.from_mapping(self._keys)
        self._sets = {name: _Set.from_mapping(keys, ("sets", name)) for name, keys in self._entries("sets")}
        self._singles = {
            name: _Single.from_mapping(keys, ("channels", name)) for name, keys in self._entries("channels")
        }

    @property
    def cts(self) -> list[CtModel]:
        return [each.ct for entries in (self._sets, self._singles) for each in entries.values() if each.ct]

    def layout(self, record: Record) -> Layout:
        layout, owners = Layout(files=self.files), dict[int, str]()

        def current(key: str, *path: str) -> Channel:
            channel = self._channel(record, key, path)
            if channel.number in owners:
                raise self._error(f"'{key}' is in '{owners[channel.number]}' already", "Name each current once", path)
            owners[channel.number] = path[1]
            return channel

        for name, given in self._sets.items():
            a, b, c = (current(key, "sets", name, "phases") for key in given.phases)
            if len({parse_unit(each.unit).symbol for each in (a, b, c)}) > 1:
                raise self._error("the phases differ in their units", "Name three currents", ("sets", name, "phases"))
            neutrals = (current(given.neutral, "sets", name, "neutral"),) if given.neutral else ()
            voltages = tuple(self._channel(record, key, ("sets", name, "voltages")) for key in given.voltages or ())
            if wrong := [each.name for each in voltages if parse_unit(each.unit).symbol == "A"]:
                raise self._error(f"'{wrong[0]}' is a current", "Name three voltages", ("sets", name, "voltages"))
            layout.sets.append(
                PhaseSet(name, (a, b, c), "channels file", neutrals, voltages, given.neutral_is_sum, given.alone)
            )
            layout.cts.update({each.number: given.ct for each in (a, b, c)} if given.ct else {})
        for key, single in self._singles.items():
            path = "channels", key
            channel = current(key, *path) if single.alone else self._channel(record, key, path)
            layout.cts.update({channel.number: single.ct} if single.ct else {})
            layout.apart.update([channel.number] * single.alone)
        return layout

    def _entries(self, part: str) -> list[tuple[str, Mapping[str, Any]]]:
        entries = [(str(name), keys) for name, keys in (self._keys.get(part) or {}).items()]
        for name, keys in entries:
            if not isinstance(keys, Mapping):
                example = "{phases: [IA, IB, IC]}" if part == "sets" else "{ct: FILE}"
                raise self._error("this is not keys and values", f"Write '{name}: {example}'", (part, name))
        return entries

    def _channel(self, record: Record, key: str, path: Sequence[str]) -> Channel:
        try:
            return record.channel(key)
        except InputError as error:
            raise self._error(error.cause, error.remedy, path) from None

    def _error(self, cause: str, remedy: str, path: Sequence[str]) -> InputError:
        place = locate(self._keys, (*path,)) or next(map(Location, self.files), None)
        return SettingError(cause, remedy, place, (*path,))


def channels_text(record: Record, sets: Sequence[PhaseSet]) -> str:
    """A file that says what was found. A channel goes by its number where its name would not lead back to it."""

    def key(channel: Channel) -> str:
        is_plain = channel.name and not channel.name.isdecimal() and channel.name.isprintable()
        unique = sum(each.name == channel.name for each in record.analog) == 1
        return channel.name if is_plain and unique and _survives(channel.name) else f"0{channel.number}"

    entries = {
        one.name if _survives(one.name) else f"set {number}": {"phases": [*map(key, one.phases)]}
        | ({"neutral": key(one.neutrals[0])} if one.neutrals else {})
        | ({"voltages": [*map(key, one.voltages)]} if one.voltages else {})
        for number, one in enumerate(sets, 1)
    }
    return _HEADING + _dumped({"sets": entries})


def _dumped(keys: object) -> str:
    return yaml.safe_dump(keys, sort_keys=False, allow_unicode=True, default_flow_style=None, width=1000)


def _survives(name: str) -> bool:
    """Our loader reads some text, such as 1e3, as a number where the writer sees no need for quotes."""
    try:
        return bool(yaml_file.parse_yaml(_dumped([name]), "name") == [name])
    except InputError:
        return False
