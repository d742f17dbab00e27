"""Three-phase wires, as the single wires that they stand for.

A block that declares a three-phase port has a port for each phase as well, and is handed those. Any other block that
is given a set runs three times, as NAME.a, NAME.b and NAME.c. So no block's code has to know of sets.
"""

from collections.abc import Mapping
from dataclasses import replace

from ctblocks.diagram.block import PHASES, Block, NetlistBlock, Port
from ctblocks.diagram.ends import End, Main, Wire
from ctblocks.errors import InputError


class Phases:
    """`wires` are those given, with bare names settled. `strands` carry one signal each, between the `blocks` that run.

    `tripled` names the blocks that run once for each phase.
    """

    def __init__(self, blocks: Mapping[str, Block], wires: list[Wire]) -> None:
        self._declared = blocks
        wires = [self._phase_by_phase(wire, wires) for wire in wires]
        self.has_sets = self._has_sets(wires)
        self.wires = [replace(wire, source=self.settled(wire.source)) for wire in wires]
        self.tripled: set[str] = set()
        while found := {wire.target.block for wire in self.wires if self._triples(wire)} - self.tripled:
            self.tripled |= found
        self.blocks = {each: block for name, block in blocks.items() for each in self.names(name)}
        self.strands = [strand for wire in self.wires for strand in self._strands(wire)]

    def names(self, block: str) -> list[str]:
        return [f"{block}.{phase}" for phase in PHASES] if block in self.tripled else [block]

    def settled(self, source: End) -> End:
        """In version 0.1 a bare name meant phase A. It still does in a diagram that has no three-phase wire."""
        return self._first_phase(source, "output") if isinstance(source, Main) and not self.has_sets else source

    def ends(self, end: End, direction: str) -> list[End]:
        """The one or three ends that it stands for."""
        (label, _, phase), port = end.port.partition("."), self._port(end, direction)
        if port.phases:
            return [End(end.block, each) for each in port.phases]
        if phase and end.block not in self.tripled:
            raise InputError(f"'{end.block}.{label}' carries one signal, not three phases", f"Leave out '.{phase}'")
        return [End(name, label) for name in ([f"{end.block}.{phase}"] if phase else self.names(end.block))]

    def _port(self, end: End, direction: str) -> Port:
        block = self._declared[end.block]
        return (block.inputs if direction == "input" else block.outputs)[end.port.partition(".")[0]]

    def _first_phase(self, end: End, direction: str) -> End:
        phases = self._port(end, direction).phases
        return End(end.block, phases[0]) if phases and self._declared[end.block].bare_is_phase_a else end

    def _phase_by_phase(self, wire: Wire, wires: list[Wire]) -> Wire:
        """Beside a wire to `cts.b`, one to `cts` is for phase A."""
        others = {End(wire.target.block, each) for each in self._port(wire.target, "input").phases[1:]}
        if not (isinstance(wire.target, Main) and any(each.target in others for each in wires)):
            return wire
        source = self._first_phase(wire.source, "output") if isinstance(wire.source, Main) else wire.source
        return Wire(source, self._first_phase(wire.target, "input"), wire.location)

    def _has_sets(self, wires: list[Wire]) -> bool:
        return any(
            not block.bare_is_phase_a and any(port.phases for port in block.outputs.values())
            for block in self._declared.values()
        ) or any(
            "." in wire.target.port
            or self._port(wire.target, "input").phases
            or (self._port(wire.source, "output").phases and not isinstance(wire.source, Main))
            for wire in wires
        )

    def _triples(self, wire: Wire) -> bool:
        source, port, block = wire.source, self._port(wire.target, "input"), self._declared[wire.target.block]
        is_set = self._port(source, "output").phases or (source.block in self.tripled and "." not in source.port)
        has_own_sets = any(each.phases for each in (*block.inputs.values(), *block.outputs.values()))
        wanted = "." in wire.target.port or (is_set and not port.gathers)
        return bool(wanted and not has_own_sets and not isinstance(block, NetlistBlock))

    def _strands(self, wire: Wire) -> list[Wire]:
        try:
            sources, targets = self.ends(wire.source, "output"), self.ends(wire.target, "input")
        except InputError as error:
            raise InputError(error.cause, error.remedy, wire.location) from None
        port = self._port(wire.target, "input")
        if len(sources) > len(targets) and not port.gathers:
            cause = f"'{self._shown(wire.source)}' gives three phases, but '{wire.target}' takes one"
            raise InputError(cause, f"Pick one, as in '{self._shown(wire.source)}.a'", wire.location)
        # A part, or a logic signal that blocks or enables, serves all three phases.
        if len(sources) < len(targets) and (port.phases or not (port.part or port.takes_logic)):
            cause = (
                f"'{self._shown(wire.source)}' gives one signal, but '{self._shown(wire.target)}' takes three phases"
            )
            remedy = f"Connect a set, or name one phase, as in '{self._shown(wire.target)}.a'"
            raise InputError(cause, remedy, wire.location)
        count = max(len(sources), len(targets))
        return [Wire(sources[at % len(sources)], targets[at % len(targets)], wire.location) for at in range(count)]

    @staticmethod
    def _shown(end: End) -> str:
        return end.block if isinstance(end, Main) else str(end)
