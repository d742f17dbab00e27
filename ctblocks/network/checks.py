"""What can be told to be wrong from a network's connections and ratings alone."""

import difflib
import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, NoReturn

from ctblocks.errors import InputError, Location, doubt, suggest

# Equipment on one bus is rated up to about 10 % apart, and a study of overexcitation may go to 140 %.
_DOUBTFUL_RATIO, _IMPOSSIBLE_RATIO = 1.15, 1.41


class Placed(NamedTuple):
    """An element as the checks see it. `voltages` are its ratings on its buses, and `clock` its phase shift."""

    name: str
    type: str
    location: Location | None
    buses: tuple[str, ...]
    voltages: tuple[float, ...] = ()
    clock: int = 0

    def refuse(self, cause: str, remedy: str) -> NoReturn:
        raise InputError(f"{self.name}: {cause}", remedy, self.location)

    def told(self, text: str) -> str:
        return f"{f'{self.location}: ' if self.location else ''}{self.name}: {text}"

    def __str__(self) -> str:
        return f"'{self.name}'" + (f" (line {self.location.line})" if self.location and self.location.line else "")


def check_network(elements: Sequence[Placed]) -> None:
    _check_connections(elements)
    _check_voltages(elements)
    _check_phase_shifts(elements)


def _joined(elements: Sequence[Placed], joins: Callable[[Placed], bool]) -> dict[str, frozenset[str]]:
    """For each bus, all that it reaches through the elements that `joins` picks."""
    reach = {bus: frozenset([bus]) for each in elements for bus in each.buses}
    for each in filter(joins, elements):
        merged = frozenset().union(*(reach[bus] for bus in each.buses))
        reach |= dict.fromkeys(merged, merged)
    return reach


def _check_connections(elements: Sequence[Placed]) -> None:
    for each in elements:
        if len({*each.buses}) < len(each.buses):
            each.refuse(f"both its ends are on the bus '{each.buses[0]}'", "Name two buses")
    if not (sources := [each for each in elements if each.type == "source"]):
        elements[0].refuse("the network has no source", "Add a block of type 'source'")
    island = _joined(elements, lambda each: True)
    users = {bus: [each for each in elements if bus in each.buses] for bus in island}
    live = frozenset().union(*(island[each.buses[0]] for each in sources))
    # A line or a transformer may well end in the open.
    lone = {bus: named[0] for bus, named in users.items() if len(named) == 1}
    stranded = [bus for bus, each in lone.items() if each.type not in ("line", "transformer")]
    floating = [bus for bus in island if bus not in live]
    for bus in [*stranded, *lone] if stranded or floating else []:
        others = [other for other in island if other not in island[bus] or (bus in stranded and other != bus)]
        if meant := _resembling(bus, set(others) - set(lone[bus].buses)):
            lone[bus].refuse(
                f"no other block is on the bus '{bus}'", f"Did you mean '{meant}', as in {users[meant][0]}?"
            )
    for bus in stranded:
        others = [each for each in island if each != bus]
        remedy = suggest(bus, others) if others else "Put a line, a breaker, a load or a fault on it"
        lone[bus].refuse(f"no other block is on the bus '{bus}'", remedy)
    for bus in floating:
        remedy = f"Join it by a line, a breaker or a transformer to one of: {', '.join(sorted(live))}"
        users[bus][0].refuse(f"the bus '{bus}' floats: nothing joins it to a source", remedy)
    for bus, each in lone.items():
        unlike = [other for other in island if re.sub(r"\d", "", other) != re.sub(r"\d", "", bus)]
        if meant := _resembling(bus, set(unlike) - set(each.buses), 0.65):
            doubt(each.told(f"it ends in the open, at the bus '{bus}'. Did you mean '{meant}'?"))


def _resembling(bus: str, others: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_lower_case = {other.lower(): other for other in sorted(others)}
    return next(
        (by_lower_case[each] for each in difflib.get_close_matches(bus.lower(), by_lower_case, 1, cutoff)), None
    )


def _check_voltages(elements: Sequence[Placed]) -> None:
    level = _joined(elements, lambda each: each.type != "transformer")
    first: dict[frozenset[str], tuple[Placed, float]] = {}
    for each in sorted(elements, key=lambda each: each.type != "source"):
        for bus, voltage in zip(each.buses, each.voltages, strict=False):
            other, usual = first.setdefault(level[bus], (each, voltage))
            ratio = max(voltage / usual, usual / voltage)
            cause = f"it is for {_volts(voltage)} on the bus '{bus}', which {other} puts at {_volts(usual)}"
            if ratio > _IMPOSSIBLE_RATIO:
                each.refuse(cause, "Correct one voltage or the order of the buses, or put a transformer between them")
            if ratio > _DOUBTFUL_RATIO:
                doubt(each.told(f"{cause}. Check both voltages."))


def _volts(value: float) -> str:
    return f"{value / 1e3:g} kV" if value >= 1e3 else f"{value:g} V"


def _check_phase_shifts(elements: Sequence[Placed]) -> None:
    """Round a loop of transformers, they add up to nothing."""
    level = _joined(elements, lambda each: each.type != "transformer")
    # Each level's reference, and by how many hours it lags that
    lags = {buses: (buses, 0) for buses in level.values()}
    for each in (each for each in elements if each.type == "transformer"):
        (first, before), (second, after) = (lags[level[bus]] for bus in each.buses)
        if (excess := (before + each.clock - after) % 12) and first == second:
            degrees = 30 * min(excess, 12 - excess)
            doubt(each.told(f"its phase shift is {degrees}° off that of a path in parallel. Check the vector groups."))
        elif first != second:
            lags = {key: (first, lag + excess) if own == second else (own, lag) for key, (own, lag) in lags.items()}
