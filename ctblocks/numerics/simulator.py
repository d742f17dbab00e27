"""Solving a DAE forward in time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import casadi as ca
import numpy as np
from pydantic import Field

from ctblocks.errors import InputError, SolverError
from ctblocks.inputs.settings import Number, Seconds, Settings
from ctblocks.numerics.comparisons import with_located_comparisons
from ctblocks.numerics.dae import Dae, column
from ctblocks.numerics.event_stepping import EventStepper
from ctblocks.numerics.events import Discrete, Events
from ctblocks.numerics.executable import Machine, executable_for
from ctblocks.numerics.program import Program
from ctblocks.numerics.rules import RULES, RuleName
from ctblocks.numerics.stepping import Status, Stepper
from ctblocks.numerics.system import fingerprint, reduced_system
from ctblocks.signal import Array

_DIVERGED = 0.2
_MOST_EVENTS = 1000  # Within the longest step, or a hundredth of the run


class SimulationSettings(Settings):
    """How the continuous blocks are solved."""

    integration: RuleName = Field("radau", description="Integration rule")
    tolerance: Number = Field(1e-6, ge=1e-11, le=0.1, description="Error allowed in a step, relative to the peak")
    step: Seconds | None = Field(None, gt=0, description="A fixed step, which turns error control off")


Integrator = SimulationSettings  # Its name in version 0.1


@dataclass(frozen=True, eq=False)
class Trajectory:
    time: Array
    values: dict[str, Array]
    steps: int
    rejected_steps: int

    def __getitem__(self, name: str) -> Array:
        return self.values[name]


class Simulator:
    """A DAE made ready once. Each run takes the values that its parameters have at that moment."""

    def __init__(self, dae: Dae, outputs: Mapping[str, ca.SX], integrator: SimulationSettings | None = None) -> None:
        self.dae, self._names, self._integrator = dae, list(outputs), integrator or SimulationSettings()
        wanted = column([*outputs.values(), *(each.watched for each in dae.events)])
        rule, counts = self._integrator.integration, (len(outputs), dae.coefficients.numel())
        key = Stepper, fingerprint(dae, dae.inputs, wanted), rule, counts
        self._executable = executable_for(key, lambda: _program(dae, wanted, rule))

    def run(self, time: Array) -> Trajectory:
        """The outputs at the given times, of which the first is the start. The steps do not depend on the others."""
        dae, integrator = self.dae, self._integrator
        if len(time) < 2:
            raise InputError("there are fewer than two samples to simulate", "Give a longer duration")
        span = float(time[-1] - time[0])
        longest = integrator.step or min(dae.longest_step, span / 8)
        segments = _segments(dae, time[0], time[-1])
        tolerance = min(integrator.tolerance, 1e-10) if integrator.step else integrator.tolerance
        machine = self._executable.start(
            parameters=list(dae.values.values()),
            tolerance=tolerance,
            # Newton's error after an update is about the update's square. A derivative magnifies what is left.
            newton_tolerance=(1e-5 if dae.settling_time else 0.02) * tolerance**0.5,
            longest_step=longest,
            first_step=integrator.step or 1e-3 * longest,
            fixed=integrator.step is not None,
            most_steps=1e7 + 1e3 * span / longest + 100 * len(segments),
            time=time[0],
            **({"sliver": _sliver(time[0], time[-1])} if dae.events else {}),
        )
        settled = np.maximum(time, min(time[0] + dae.settling_time, time[-1])) if dae.settling_time else time
        if dae.events:
            table = _run_with_events(machine, dae, segments, settled, longest)
        else:
            table = machine.run(len(time), segments=segments, times=settled)["outputs"]
        _raise_if_failed(machine, integrator)
        values = dict(zip(self._names, np.ascontiguousarray(table.T), strict=True))
        return Trajectory(time, values, int(machine["steps"][0]), int(machine["rejected"][0]))


def integrate(
    dae: Dae, outputs: Mapping[str, ca.SX], time: Array, integrator: SimulationSettings | None = None
) -> Trajectory:
    """If a plain comparison makes a jump that stops the run, the run is done again with that as an event."""
    try:
        return Simulator(dae, outputs, integrator).run(time)
    except SolverError:
        if not (found := with_located_comparisons(dae, column(list(outputs.values())))):
            raise
    return Simulator(found[0], dict(zip(outputs, ca.vertsplit(found[1]), strict=True)), integrator).run(time)


def _run_with_events(machine: Machine, dae: Dae, segments: Array, times: Array, longest: float) -> Array:
    """Run from event to event. The compiled program finds each one, and its owner says what changes there."""
    clock, stop, status = (machine[name] for name in ("time", "stop", "status"))
    now, end, ends = float(clock[0]), float(times[-1]), np.ascontiguousarray(segments[:, 0])
    sliver, window = _sliver(now, end), min(longest, (end - now) / 100)
    machine["low"][:], machine["high"][:] = -np.inf, np.inf
    parts = list(zip(dae.events, _discrete_parts(machine, dae.events), strict=True))
    due = [events.start(now, own) for events, own in parts]
    pieces, done, count, counted_from = [], 0, 0, now
    while now < end and not status[0]:
        for at, (events, own) in enumerate(parts):
            while due[at] <= now + sliver or np.count_nonzero(own.crossed):
                due[at], own.crossed[:], count = events.switch(now, own), 0, count + 1
                if now > counted_from + window:
                    count, counted_from = 0, now
                elif count > _MOST_EVENTS:
                    raise SolverError(
                        f"'{events.name}' switches without end at {now:.6g} s", "Give it hysteresis, or a delay"
                    )
        stop[0] = min(*due, end)
        written = machine.run(
            len(times) - done, segments=segments[ends.searchsorted(now, "right") :], times=times[done:]
        )
        pieces.append(written["outputs"].copy())
        now, done = float(clock[0]), done + len(pieces[-1])
    return np.concatenate(pieces)


def _discrete_parts(machine: Machine, events: list[Events]) -> Iterator[Discrete]:
    held = states = watched = slice(0, 0)
    for each in events:
        held, states, watched = (
            slice(before.stop, before.stop + count)
            for before, count in (
                (held, each.held.numel()),
                (states, len(each.states)),
                (watched, each.watched.numel()),
            )
        )
        ranges = (machine[name][watched] for name in ("low", "high", "crossed"))
        yield Discrete(machine["held"][held], machine["states"][states], *ranges)


def _sliver(start: float, end: float) -> float:
    """Times that differ by less are a rounding error apart."""
    return 1e-12 * max(abs(start), abs(end))


def _raise_if_failed(machine: Machine, integrator: SimulationSettings) -> None:
    status, reached = Status(int(machine["status"][0])), machine["time"][0]
    if status is Status.INCONSISTENT:
        raise SolverError(f"the simulation found no consistent state at {reached:.6g} s", "Check the blocks' values")
    if integrator.step and (status or np.any(machine["worst_error"] > _DIVERGED * machine["peak"])):
        raise SolverError(
            f"the simulation diverged with the {integrator.integration} rule at a fixed step of {integrator.step:g} s",
            "Shorten the step, or leave it out so that it is chosen by the error",
        )
    if status:
        raise SolverError(
            f"the simulation could not keep its tolerance beyond {reached:.6g} s",
            "Look for an unstable loop or an extreme value, or loosen 'simulation.tolerance'",
        )


def _program(dae: Dae, outputs: ca.SX, rule: RuleName) -> Program:
    system = reduced_system(dae, outputs, dae.inputs)
    counts = system.residual.numel_out(0), system.initial.numel_out(0)
    if counts != (system.size, len(system.differential)):
        raise InputError(
            f"{counts[0]} equations and {counts[1]} initial conditions are left for the unknowns {system.names}",
            "Give one equation for each unknown, and one initial condition for each whose rate is used",
        )
    if not dae.events:
        return Stepper(system, RULES[rule]).program
    held, watched = (sum(getattr(each, name).numel() for each in dae.events) for name in ("held", "watched"))
    settable = [system.names.index(state.name()) for each in dae.events for state in each.states]
    return EventStepper(system, RULES[rule], held, watched, settable).program


def _segments(dae: Dae, start: float, end: float) -> Array:
    """A row for each stretch in which no schedule changes: its end, whether it starts with a jump, the coefficients."""
    changes = np.unique(np.concatenate([[], *(schedule.starts for schedule in dae.schedules)]))
    # Changes a rounding error apart are one, or the step between them would be all noise.
    sliver = _sliver(start, end)
    changes = changes[(changes > start + sliver) & (changes < end - sliver)]
    edges = np.concatenate([[start], changes[np.diff(changes, prepend=-np.inf) > sliver], [end]])
    middles = (edges[:-1] + edges[1:]) / 2
    jumps, tables = np.zeros(len(middles), dtype=bool), []
    for schedule in dae.schedules:
        rows = np.maximum(np.searchsorted(schedule.starts, middles) - 1, 0)
        tables.append(schedule.table[rows])
        if not schedule.smooth:
            jumps[1:] |= rows[1:] != rows[:-1]
    return np.column_stack([edges[1:], jumps, *tables])
