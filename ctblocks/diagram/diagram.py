"""Checking a diagram, and running it."""

import copy
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from ctblocks.diagram.context import Context, Event
from ctblocks.diagram.ends import End
from ctblocks.diagram.graph import Graph
from ctblocks.diagram.graph import RunSettings as RunSettings
from ctblocks.diagram.graph import require_free_name as require_free_name
from ctblocks.diagram.result import Result
from ctblocks.diagram.running import Run
from ctblocks.diagram.wiring import Wiring
from ctblocks.errors import InputError, located, noting
from ctblocks.signal import Array, Signal

MAX_SAMPLES = 50_000_000
_USUAL_FREQUENCY = 60.0


class Diagram(Graph):
    """Takes a scenario's top-level keys, such as `Diagram(sample_rate="4800 Hz", duration="300 ms")`."""

    def check(self) -> Wiring:
        """Raise an `InputError` for anything that can be found wrong without running."""
        with located(self.location):
            if not self.blocks:
                raise InputError("there are no blocks", "Add some under 'blocks'; 'ctblocks new' writes an example")
            wiring = Wiring(self.blocks, self.wires, self.locations)
            wiring.link(self.frequency())
            for each in self.expectations:
                if each.block not in self.blocks and each.block not in wiring.blocks:
                    name, _, phase = each.block.partition(".")
                    cause = f"'{name}' is not given three phases, so it has no figures for one"
                    raise InputError(cause, f"Leave out '.{phase}'", each.location)
            continuous = [name for name in wiring.blocks if wiring.is_continuous(name)]
            if any(wiring.upstream[name] <= {*continuous} for name in continuous):
                self._time_base([])
        return wiring

    def refusal(self, connection: str) -> str | None:
        """Why a line such as `ct -> relay` cannot be connected, or None if it can. The diagram may be unfinished."""
        fed: Collection[End] = {End(name, port) for name, block in self.blocks.items() for port in block.inputs}
        try:
            Wiring(self.blocks, copy.copy(self).connect(connection).wires, self.locations, fed)
        except InputError as error:
            return str(InputError(error.cause, error.remedy))
        return None

    def frequency(self) -> float:
        implied = {block.system_frequency(): name for name, block in self.blocks.items()}
        implied.pop(None, None)
        if self.settings.frequency is None and len(implied) > 1:
            listed = " and ".join(f"'{name}' is for {frequency:g} Hz" for frequency, name in implied.items())
            raise InputError(listed, "Give the scenario a 'frequency'")
        return self.settings.frequency or next(iter(implied), None) or _USUAL_FREQUENCY

    def run(self, progress: Callable[[int, int], None] = lambda done, total: None) -> Result:
        """`progress` is told how many of the blocks have run."""
        with noting() as notes:
            wiring = self.check()
            contexts = self._contexts(wiring)
            signals = Run(wiring, contexts, self._time_base, self.settings.simulation).execute(progress)
        figures: dict[str, dict[str, Any]] = {}
        seconds = {name: context.seconds for name, context in contexts.items() if context.seconds}
        for name, block in self.blocks.items():
            own = {each: contexts[each].figures for each in wiring.phases.names(name)}
            if name not in own:
                figures[name] = block.combined(list(own.values()))
                seconds[name] = sum(contexts[each].seconds for each in own)
            figures |= own
        settled = copy.copy(self)
        settled.wires = wiring.phases.wires
        return Result(
            settled,
            signals,
            {name: own for name, own in figures.items() if own},
            [expectation.judge(figures) for expectation in self.expectations],
            [failure for context in contexts.values() for failure in context.failures],
            [writer for context in contexts.values() for writer in context.writers],
            {name: taken for name, taken in seconds.items() if taken},
            (*(note for block in self.blocks.values() for note in block.notes()), *notes),
            sorted((event for context in contexts.values() for event in context.events), key=self._event_order),
            wiring,
        )

    def _event_order(self, event: Event) -> tuple[float, bool]:
        """At one instant, a block that is fed back to acts after its cause."""
        block = self.blocks.get(event.block)  # One that runs for each phase has other names, and no feedback.
        return event.time, block is not None and any(port.feedback for port in block.inputs.values())

    def _contexts(self, wiring: Wiring) -> dict[str, Context]:
        frequency, contexts = self.frequency(), {}
        for name, feeders in wiring.upstream.items():
            times = tuple(sorted({time for feeder in feeders for time in wiring.blocks[feeder].inceptions()}))
            contexts[name] = Context(name, self.settings.name, frequency, self.settings.seed, inceptions=times)
        return contexts

    def _time_base(self, played: list[Signal]) -> Array:
        """The sample times of a DAE that the signals `played` feed."""
        rate, duration = self.settings.sample_rate, self.settings.duration
        if not played:
            if rate is None or duration is None:
                missing = "sample_rate: 4800 Hz" if rate is None else "duration: 300 ms"
                raise InputError(f"'{missing.partition(':')[0]}' is missing", f"Add a line such as '{missing}'")
            return np.arange(_sample_count(duration * rate)) / rate
        start, end = max(signal.time[0] for signal in played), min(signal.time[-1] for signal in played)
        time = played[0].time
        if rate is not None:
            time = start + np.arange(_sample_count(min(end - start + 1 / rate, duration or np.inf) * rate)) / rate
        if duration is not None and start + duration > end + 2 * np.diff(time).max(initial=0):
            cause = f"the duration is {duration:g} s, but '{played[0].name}' lasts only {end - start:g} s"
            raise InputError(cause, "Shorten 'duration', or leave it out")
        return time[(time >= start) & (time <= end + 1e-9) & (time < start + (duration or np.inf) - 1e-12)]


def _sample_count(samples: float) -> int:
    if not 2 <= samples <= MAX_SAMPLES:
        cause = f"'duration' and 'sample_rate' make {samples:.3g} samples"
        raise InputError(cause, f"Keep to between 2 and {MAX_SAMPLES:,}, and check their units")
    return int(samples + 1e-6)
