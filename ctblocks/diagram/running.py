"""Running a checked diagram: each block once everything it needs is there."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import Any, cast

from ctblocks.diagram.block import ContinuousBlock, PartBlock, by_port
from ctblocks.diagram.calling import call, require_outputs
from ctblocks.diagram.context import Context
from ctblocks.diagram.continuous import assemble, connected_groups, played_inputs
from ctblocks.diagram.feedback import MOST_PASSES, Feedback
from ctblocks.diagram.wiring import End, Wiring
from ctblocks.errors import InputError, SolverError, located, noting, retell, warn
from ctblocks.numerics.simulator import SimulationSettings, integrate
from ctblocks.signal import LOGIC, Array, Kind, Logic, Signal


class Run:
    def __init__(
        self,
        wiring: Wiring,
        contexts: dict[str, Context],
        time_base: Callable[[list[Signal]], Array],
        integrator: SimulationSettings,
    ) -> None:
        self.wiring, self.contexts, self.time_base, self.integrator = wiring, contexts, time_base, integrator
        self.feedback = Feedback([wire.source for wire in wiring.feedback])
        self.values: dict[End, Any] = {}

    def execute(self, progress: Callable[[int, int], None] = lambda done, total: None) -> dict[End, Signal]:
        waiting = self._close_loops(progress) if self.wiring.feedback else list(self.wiring.blocks)
        self._run_blocks(waiting, set(waiting), progress)
        return {end: value for end, value in self.values.items() if isinstance(value, Signal)}

    def _close_loops(self, progress: Callable[[int, int], None]) -> list[str]:
        """Repeat the blocks that lead to a feedback input until it settles. Return those that have not run."""
        wiring, sources = self.wiring, list(self.feedback.edges)
        needed = {name for end in sources for name in (end.block, *wiring.upstream[end.block])}
        for _ in range(MOST_PASSES):
            with noting(quietly=True) as notes:
                waiting = self._run_blocks(list(wiring.blocks), needed, progress)
            found = {end: self.values[end] for end in sources}
            if not self.feedback.update(found):
                break
            self.values.clear()
            self.contexts.update({name: context.afresh() for name, context in self.contexts.items()})
        else:
            wire = wiring.feedback[0]
            cause = f"'{wire.target}' has not settled beyond {self.feedback.settled:.6g} s in {MOST_PASSES} passes"
            raise SolverError(cause, "Give the loop a delay, or shorten the run", wire.location)
        retell(notes)
        for wire in (wire for wire in wiring.feedback if wire.source in self.feedback.disagreeing(found)):
            sampled = dict.fromkeys(n.partition(".")[0] for n in wiring.loop_of(wire) if not wiring.is_continuous(n))
            cause = f"'{wire.source}' changes before '{wire.target}' acts, so one of these uses later samples: "
            raise InputError(cause + ", ".join(sampled), "Take that block out of the loop", wire.location)
        return waiting

    def _run_blocks(self, waiting: list[str], needed: set[str], progress: Callable[[int, int], None]) -> list[str]:
        """Run the `needed` of the waiting blocks, and any continuous ones that are ready. Return the others."""
        wiring = self.wiring
        while needed & {*waiting}:
            # A continuous block waits only for sampled ones; other continuous ones are solved with it.
            continuous = [name for name in waiting if wiring.is_continuous(name)]
            ready = [name for name in continuous if not wiring.upstream[name] & {*waiting} - {*continuous}]
            for group in connected_groups(wiring, ready):
                self._simulate(group, [name for name in group if name in ready])
            waiting = [name for name in waiting if name not in ready]
            for name in [name for name in waiting if name not in continuous]:
                if name in needed and not wiring.upstream[name] & {*waiting}:
                    progress(len(wiring.blocks) - len(waiting), len(wiring.blocks))
                    self._call(name)
                    waiting.remove(name)
        return waiting

    def _simulate(self, group: list[str], new: list[str]) -> None:
        wiring = self.wiring
        dae, ports = assemble(wiring, group, self.contexts, self.values, self.feedback.edges)
        wanted = {str(end): port for end, port in ports.items() if end.block in new}
        with located(wiring.locations[new[0]]):
            time = self.time_base([self.values[source] for source in played_inputs(wiring, group)])
            trajectory = integrate(dae, wanted, time, self.integrator)
        for name in new:
            if (start := getattr(wiring.blocks[name], "start", 0)) > time[-1]:
                warn(f"{name} starts at {start:g} s, after the run has ended. A time with no unit is in seconds.")
        for netlist in dict.fromkeys(wiring.netlists[name] for name in new if name in wiring.netlists):
            netlist.report(self.contexts, time)
        ends = [end for end in ports if end.block in new]
        for end in ends:
            unit, side = wiring.kinds.get(end, Kind(""))
            frequency = self.contexts[end.block].frequency
            self.values[end] = Signal(time, trajectory[str(end)], unit, side, self._signal_name(end), None, frequency)
        for end in sorted(ends, key=lambda end: len(wiring.upstream[end.block])):
            block = cast(ContinuousBlock, wiring.blocks[end.block])
            self.values[end] = self._of_its_kind(
                end, block.label(self.values[end], wiring.gather(end.block, self.values))
            )

    def _call(self, name: str) -> None:
        block, began = self.wiring.blocks[name], perf_counter()
        with located(self.wiring.locations[name]):
            if isinstance(block, PartBlock):
                given = by_port(block, block.part())
            else:
                given = call(block, "run", {"context": self.contexts[name]}, self.wiring.gather(name, self.values))
                require_outputs(block, given, (w.source.port for w in self.wiring.wires if w.source.block == name))
        self.contexts[name].seconds = perf_counter() - began
        for port, value in given.items():
            end = End(name, port)
            if isinstance(value, Signal):
                value = self._of_its_kind(end, replace(value, name=self._signal_name(end)))
            self.values[end] = value

    def _of_its_kind(self, end: End, signal: Signal) -> Signal:
        """An output that is declared as logic, or fed back, is logic whatever the block returned."""
        if self.wiring.kinds.get(end) != LOGIC and end not in self.feedback.edges:
            return signal
        port = end.port if signal.name == end.block else ""
        return Logic(signal.time, signal.values, name=signal.name, frequency=signal.frequency, port=port)

    def _signal_name(self, end: End) -> str:
        """What a wire from it would be written as."""
        block, phases = self.wiring.blocks[end.block], self.wiring.phases
        main = next(iter(block.outputs))
        if block.bare_is_phase_a and not phases.has_sets:
            main = next(iter(block.outputs[main].phases), main)
        return end.block if end.port == main else str(end)
