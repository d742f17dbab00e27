"""Which channels a job works on when none is named."""

from ctblocks.errors import InputError, Location
from ctblocks.inputs.text import printable
from ctblocks.records.channel import Channel
from ctblocks.records.record import Record

CORRECTED = "{} corrected"  # The name of a channel that `correct` adds
_MOST_LISTED = 12


def likely_currents(record: Record) -> list[Channel]:
    """The currents, or else the channels with no unit, or else a lone channel such as a burden voltage."""
    unitless = [channel for channel in record.analog if not channel.unit]
    found = record.current_channels() or unitless or (list(record.analog) if len(record.analog) == 1 else [])
    if not found:
        raise InputError("no channel holds a current", _choose_one(list(record.analog)), _place(record))
    return found


def sole_channel(record: Record, key: int | str | None) -> Channel:
    """The channel named, or else the only current, or the one called `primary`."""
    if key is not None:
        return record.channel(key)
    found = likely_currents(record)
    found = [channel for channel in found if channel.name.casefold() == "primary"] or found
    if len(found) > 1:
        raise InputError(f"{len(found)} channels could be the current", _choose_one(found), _place(record))
    return found[0]


def _choose_one(channels: list[Channel]) -> str:
    names = [f"{channel.number} ({printable(channel.name)})" for channel in channels[:_MOST_LISTED]]
    more = ", and more that 'ctblocks info' lists" * (len(channels) > _MOST_LISTED)
    return f"Name the channel: {', '.join(names)}{more}" if names else "Use a record with analog channels"


def _place(record: Record) -> Location | None:
    return Location(record.files[0]) if record.files else None
