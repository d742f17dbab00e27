"""Running a checked diagram: each block once everything it needs is there."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import Any, cast

from ctblocks.diagram.block import ContinuousBlock, PartBlock, SampledBlock, by_port
from ctblocks.diagram.context import Context
from ctblocks.diagram.continuous import assemble, connected_groups, played_inputs
from ctblocks.diagram.wiring import End, Wiring
from ctblocks.errors import located, warn
from ctblocks.numerics.simulator import SimulationSettings, integrate
from ctblocks.signal import Array, Kind, Signal


class Run:
    def __init__(
        self,
        wiring: Wiring,
        contexts: dict[str, Context],
        time_base: Callable[[list[Signal]], Array],
        integrator: SimulationSettings,
    ) -> None:
        self.wiring, self.contexts, self.time_base, self.integrator = wiring, contexts, time_base, integrator
        self.values: dict[End, Any] = {}

    def execute(self, progress: Callable[[int, int], None]) -> dict[End, Signal]:
        wiring, waiting = self.wiring, list(self.wiring.blocks)
        while waiting:
            # A continuous block waits only for sampled ones; other continuous ones are solved with it.
            continuous = [name for name in waiting if wiring.is_continuous(name)]
            ready = [name for name in continuous if not wiring.upstream[name] & {*waiting} - {*continuous}]
            for group in connected_groups(wiring, ready):
                self._simulate(group, [name for name in group if name in ready])
            waiting = [name for name in waiting if name not in ready]
            for name in [name for name in waiting if name not in continuous]:
                if not wiring.upstream[name] & {*waiting}:
                    progress(len(wiring.blocks) - len(waiting), len(wiring.blocks))
                    self._call(name)
                    waiting.remove(name)
        return {end: value for end, value in self.values.items() if isinstance(value, Signal)}

    def _simulate(self, group: list[str], new: list[str]) -> None:
        wiring = self.wiring
        dae, ports = assemble(wiring, group, self.contexts, self.values)
        wanted = {str(end): port for end, port in ports.items() if end.block in new}
        with located(wiring.locations[new[0]]):
            time = self.time_base([self.values[source] for source in played_inputs(wiring, group)])
            trajectory = integrate(dae, wanted, time, self.integrator)
        for name in new:
            if (start := getattr(wiring.blocks[name], "start", 0)) > time[-1]:
                warn(f"{name} starts at {start:g} s, after the run has ended. A time with no unit is in seconds.")
        ends = [end for end in ports if end.block in new]
        for end in ends:
            unit, side = wiring.kinds.get(end, Kind(""))
            frequency = self.contexts[end.block].frequency
            self.values[end] = Signal(time, trajectory[str(end)], unit, side, self._signal_name(end), None, frequency)
        for end in sorted(ends, key=lambda end: len(wiring.upstream[end.block])):
            block = cast(ContinuousBlock, wiring.blocks[end.block])
            self.values[end] = block.label(self.values[end], wiring.gather(end.block, self.values))

    def _call(self, name: str) -> None:
        block, began = self.wiring.blocks[name], perf_counter()
        with located(self.wiring.locations[name]):
            if isinstance(block, PartBlock):
                given = block.part()
            else:
                given = cast(SampledBlock, block).run(self.contexts[name], **self.wiring.gather(name, self.values))
        self.contexts[name].seconds = perf_counter() - began
        for port, value in by_port(block, given).items():
            end = End(name, port)
            self.values[end] = replace(value, name=self._signal_name(end)) if isinstance(value, Signal) else value

    def _signal_name(self, end: End) -> str:
        return end.block if end.port == next(iter(self.wiring.blocks[end.block].outputs)) else str(end)
