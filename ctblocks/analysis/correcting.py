"""Correcting a record's currents together: each CT by its method, then the sums that they show, then the rebuilt."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ctblocks.analysis.channels_file import Layout
from ctblocks.analysis.currents import Current, PlainEstimate, without_offset
from ctblocks.analysis.findings import Findings
from ctblocks.analysis.rebuilding import Combination, echoes_saturation, find_combinations, rebuilt
from ctblocks.analysis.sets import PhaseSet, find_sets
from ctblocks.analysis.zero_sums import find_zero_sums, reconciled
from ctblocks.ct.model import CtModel
from ctblocks.errors import Location, Note, located, noting, retell, warn
from ctblocks.estimators.estimate import Estimate
from ctblocks.estimators.methods import Method, Window
from ctblocks.estimators.window.screening import power_frequency
from ctblocks.records import Channel, Record
from ctblocks.records.channel import is_dead
from ctblocks.signal import Array, Side, Signal

_DEAD = "The channel is dead: it holds no waveform. Either no current flowed, or its input is not connected."
_ECHO = (
    "it flows only once the phases' CTs saturate, but is not their sum. It may be a false residual that its own input "
    "distorts. 'neutral_is_sum' in a channels file settles it."
)


class Task(NamedTuple):
    number: int
    method: Method
    signal: Signal
    neutral: Array | None = None


Done = tuple[int, Estimate, list[Note]]
# Does `estimate_one` for each task, in any order
Runner = Callable[[Sequence[Task]], Iterable[Done]]


def estimate_one(task: Task) -> Done:
    """Warnings travel with the result, as those of another process would be lost."""
    with noting(quietly=True) as notes:
        if type(task.method) is Window:
            return task.number, task.method.estimate(task.signal, task.neutral), notes
        return task.number, task.method.checked_estimate(task.signal), notes


def sets_of(record: Record, channels: Sequence[Channel], layout: Layout) -> list[PhaseSet]:
    """Those whose three phases are among `channels`."""
    free = sorted((each for each in channels if each.number not in layout.apart), key=lambda each: each.number)
    sets = find_sets(record, free, _frequency(record, channels), layout.sets)
    return [one for one in sets if all(each in channels for each in one.phases)]


def correct_together(
    record: Record,
    channels: Sequence[Channel],
    sets: list[PhaseSet],
    method_for: Callable[[Channel], Method],
    *,
    side: Side | None = None,
    alone: bool = False,
    run: Runner = lambda tasks: map(estimate_one, tasks),
) -> Findings:
    """With `alone`, the sets only group the results."""
    job = _Job(record, channels, sets, method_for, side, together=not alone)
    with located(Location(record.files[0]) if record.files else None):
        for channel in channels:
            if is_dead(channel, record.time):
                job.leave(channel.number, _DEAD, figures={"outcome": "healthy", "dead": True})
        combinations = {} if alone else job.combinations()
        job.estimate([number for number in job.signals if number not in combinations], run)
        own_sets = [one for one in sets if one.phases[0].number not in combinations]
        sums = [] if alone else find_zero_sums(own_sets, job.currents)
        moved = reconciled(sums, job.currents)
        sums = [each for each in sums if any(number in moved for number, _ in each.terms)]
        for number, estimate in moved.items():
            job.take(number, estimate)
        combinations = {number: each for number, each in combinations.items() if job.rebuild(number, each)}
        job.estimate(list(job.signals), run)
        for one in [] if alone else sets:
            job.question_neutrals(one, combinations)
    currents = {each.number: job.currents[each.number] for each in channels}
    for current in currents.values():
        for doubt in current.estimate.doubts:
            warn(f"{current.estimate.name}: {doubt}")
    return Findings(record, currents, sets, sums, combinations)


class _Job:
    def __init__(
        self,
        record: Record,
        channels: Sequence[Channel],
        sets: list[PhaseSet],
        method_for: Callable[[Channel], Method],
        side: Side | None,
        together: bool,
    ) -> None:
        self.record, self.sets, self.currents = record, sets, dict[int, Current]()
        self.methods = {each.number: method_for(each) for each in channels}
        self.frequency, self.signals = _frequency(record, channels), dict[int, Signal]()
        shared = dict.fromkeys(channels, self.frequency) if together and len(channels) > 1 else {}
        for one in sets if shared and record.frequency is None else []:
            if not all(is_dead(each, record.time) for each in one.phases):
                shared |= dict.fromkeys((*one.phases, *one.neutrals), _frequency(record, one.phases))
        for channel, name in zip(channels, _distinct_names(channels), strict=True):
            signal = record.signal(channel)
            # A channel that carries little cannot show the frequency by itself.
            frequency = signal.frequency or (None if self._ct(channel.number) else shared.get(channel))
            values = np.where(np.isinf(signal.values), np.nan, signal.values)
            self.signals[channel.number] = replace(
                signal, values=values, name=name, side=side or signal.side, frequency=frequency
            )
        self.neutrals = self._neutral_currents() if together else {}

    def _ct(self, number: int) -> CtModel | None:
        return self.methods[number].ct

    def take(self, number: int, estimate: Estimate) -> None:
        self.currents[number] = Current(estimate, estimate.frequency or self.frequency)

    def leave(self, number: int, said: str, **parts: object) -> None:
        method = self.methods[number]
        self.take(number, PlainEstimate.as_measured(self.signals[number], method.ct, said, method=method.name, **parts))

    def estimate(self, numbers: list[int], run: Runner) -> None:
        waiting = [at for at in numbers if at not in self.currents]
        tasks = [Task(at, self.methods[at], self.signals[at], self.neutrals.get(at)) for at in waiting]
        for number, estimate, notes in sorted(run(tasks) if tasks else [], key=lambda each: each[0]):
            retell(notes)
            self.take(number, estimate)

    def _neutral_currents(self) -> dict[int, Array]:
        """For each phase of a set that is recorded alike, what would flow in a neutral lead that its CTs share."""
        found: dict[int, Array] = {}
        for one in self.sets:
            signals = {each.number: self.signals[each.number] for each in one.phases}
            if len({(each.kind, each.ratio) for each in signals.values()}) == 1:
                readings = [without_offset(each, self.frequency) for each in signals.values()]
                found |= dict.fromkeys(signals, np.sum(readings, axis=0))
        return found

    def combinations(self) -> dict[int, Combination]:
        if not self.sets:
            return {}
        readings = {
            number: without_offset(signal.referred_if_known("primary"), self.frequency)
            for number, signal in self.signals.items()
        }
        phases = {each.number for one in self.sets for each in one.phases}
        others = [self.record.channel(at) for at in self.signals if at not in phases and at not in self.currents]
        return find_combinations(self.sets, others, readings)

    def rebuild(self, number: int, combination: Combination) -> bool:
        """A sum that is recorded like its terms has their CT's ratio."""
        signal, first = self.signals[number], combination.terms[0][0]
        if any(at not in self.currents for at, _ in combination.terms):
            return False
        is_alike = (signal.kind, signal.ratio) == (self.signals[first].kind, self.signals[first].ratio)
        own = PlainEstimate.as_measured(
            signal, self._ct(number) or (self._ct(first) if is_alike else None), "", method=""
        )
        if estimate := rebuilt(own, combination, self.currents):
            self.take(number, estimate)
        return estimate is not None

    def question_neutrals(self, one: PhaseSet, sums: dict[int, Combination]) -> None:
        phases = [self.currents[each.number] for each in one.phases]
        for number in (each.number for each in one.neutrals if one.neutral_is_sum is None):
            neutral = self.currents.get(number)
            if (
                neutral
                and number not in sums
                and not neutral.estimate.figures.get("dead")
                and echoes_saturation(neutral, phases)
            ):
                self.leave(number, "It is left as measured.", doubts=(_ECHO,), figures={"outcome": "unsure"})


def _frequency(record: Record, channels: Sequence[Channel]) -> float:
    """As the largest of these currents shows it."""
    signals = map(record.signal, channels)
    largest = max(signals, key=lambda each: np.nan_to_num(np.fmax.reduce(each.values) - np.fmin.reduce(each.values)))
    return power_frequency(largest, record.frequency)


def _distinct_names(channels: Sequence[Channel]) -> list[str]:
    counts = Counter(channel.name for channel in channels)
    return [
        channel.name if channel.name and counts[channel.name] == 1 else f"{channel.name} #{channel.number}".strip()
        for channel in channels
    ]
