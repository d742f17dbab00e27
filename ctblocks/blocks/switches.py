"""The power network's breakers and short circuits."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ctblocks.blocks.network import Line, TwoBuses
from ctblocks.blocks.power_network import NetworkBlock, PowerNetwork, phase_of
from ctblocks.diagram import Block, Context, Figure, Names, Port, three_phase
from ctblocks.errors import InputError, assume, suggest, warn
from ctblocks.inputs.settings import Number, Ohms, Seconds, SettingError
from ctblocks.network.checks import Placed
from ctblocks.network.circuit import Probe, terminals
from ctblocks.network.elements import add_breaker, add_short_circuit
from ctblocks.network.switchgear import ALL_POLES, Action, Orders, Poles, Switch
from ctblocks.outputs.tables import shown
from ctblocks.signal import LOGIC, PRIMARY_CURRENT


def _in_order(value: object) -> object:
    """Such as `gca` and `A-C-G`, which both become CAG."""
    if not isinstance(value, str):
        return value
    letters = "".join(sorted(value.upper().replace("-", "").replace("N", "G").replace("E", "G")))
    return {"AC": "CA", "ACG": "CAG"}.get(letters, letters) if set(letters) <= set("ABCG") else value


FaultType = Annotated[
    Literal["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG"], BeforeValidator(_in_order)
]
PoleNames = Annotated[Literal["A", "B", "C", "AB", "BC", "CA", "ABC"], BeforeValidator(_in_order)]
DeadTimes = Annotated[
    tuple[Annotated[Seconds, Field(gt=0)], ...],
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value]),
]


def _poles(letters: str) -> Poles:
    return Poles("ABC".index(letter) for letter in letters.removesuffix("G"))


def _named(poles: Poles, noun: str = "pole") -> str:
    return f"{noun}{'s' * (len(poles) > 1)} {', '.join('ABC'[pole] for pole in sorted(poles))}"


def _tell_of_arcs(context: Context, switch: Switch, placed: Placed, end: float, noun: str) -> None:
    """A current that has had no zero for a whole cycle is more than the switch can interrupt."""
    if not switch.arcing:
        return
    since = min(switch.arcing.values())
    text = f"{_named(Poles(switch.arcing), noun)} saw no current zero from {shown(since, 's')} to the end of the run"
    if (end - since) * context.frequency >= 1:
        remedy = "An offset keeps the current from zero. Lengthen the run, or open later."
        context.failures.append(placed.told(f"{text}, and did not open. {remedy}"))
    else:
        warn(placed.told(f"{text}, which is under a cycle. Lengthen the run to see it open."))


class Breaker(NetworkBlock):
    """A circuit breaker. After `opens`, or `delay` after a trip rises, each pole opens at its own next current zero.

    It is closed from the start unless `closes` is given. With `reclose` it closes again after each dead time, which
    counts from the last current zero, unless a trip is still on. After the last, any trip opens all poles for good.
    """

    type = "breaker"
    inputs = {
        "trip": Port("Any of these opens all poles", (LOGIC,), optional=True, many=True, gathers=True, feedback=True),
        **three_phase(
            "pole_trips", Port("Each opens its own pole", (LOGIC,), optional=True, many=True, feedback=True), "trip_"
        ),
    }
    outputs = {
        **three_phase("abc", Port("Its currents, from the first bus to the second", (PRIMARY_CURRENT,)), ""),
        "residual": Port("The sum of the three", (PRIMARY_CURRENT,), optional=True),
        **three_phase("closed", Port("1 while the pole carries current or could", (LOGIC,), optional=True)),
    }
    figures = {
        "open": Figure("Whether all poles are open at the end"),
        "time": Figure("When its first opening was complete, from the start of the run", "s"),
        "recloses": Figure("How often it reclosed, if it has `reclose`"),
    }

    between: TwoBuses = Field(description="Its two buses, as [first, second]")
    closes: Seconds | None = Field(None, ge=0, description="Time at which it closes")
    opens: Seconds | None = Field(None, ge=0, description="Time at which its contacts part")
    poles: PoleNames = Field("ABC", description="The poles that `opens` opens")
    delay: Seconds = Field(0.0, ge=0, description="From a trip until its contacts part")
    reclose: DeadTimes = Field((), description="A dead time, or a list with one for each attempt")

    @property
    def starts_closed(self) -> bool:
        return self.closes is None or (self.opens is not None and self.opens < self.closes)

    def build(self, name: str, network: PowerNetwork) -> None:
        if self.closes is not None and self.starts_closed:
            assume(f"{name} opens before it closes, so it is closed at the start.")
        network.poles[name] = add_breaker(network.circuit, name, self.between)

    def orders(self, edges: Mapping[str, Any]) -> Orders:
        ports = {"trip": ALL_POLES} | {f"trip_{letter.lower()}": _poles(letter) for letter in "ABC"}
        return Orders(
            closed=self.starts_closed,
            closes=self.closes,
            opens=self.opens,
            opening=_poles(self.poles),
            trips=[(each, poles) for port, poles in ports.items() for each in edges[port]],
            delay=self.delay,
            dead_times=self.reclose,
        )

    def probe(self, name: str, port: str, network: PowerNetwork) -> Probe:
        branches = network.poles[name] if port == "residual" else [network.poles[name][phase_of(port)]]
        return Probe("closed" if port.startswith("closed") else "current", tuple((each, 1.0) for each in branches))

    def report(self, context: Context, switch: Switch, placed: Placed, end: float) -> None:
        arcing, opened = Poles(), []
        for time, action, poles in switch.log:
            which = "" if poles == ALL_POLES else f" ({_named(poles)})"
            if action is Action.INTERRUPT:
                context.log(time, f"{_named(poles)} opens at a current zero")
                opened += [time] * (not (arcing := arcing - poles))
            else:
                context.log(time, _DONE[action] + which)
                arcing = arcing | poles if action is Action.PART else arcing
            if action is Action.HOLD_OPEN:
                remedy = "Give the relay 'latch: false', or lengthen the dead time."
                warn(placed.told(f"it does not reclose at {shown(time, 's')}, as its trip is still on. {remedy}"))
        recloses = sum(action is Action.RECLOSE for _, action, _ in switch.log)
        context.report(open=not switch.closed, time=next(iter(opened), None))
        if self.reclose:
            context.report(recloses=recloses)
        for key, given in (("opens", self.opens), ("closes", self.closes)):
            if (given or 0) > end:
                warn(
                    placed.told(f"it {key} at {given:g} s, after the run has ended. A time with no unit is in seconds.")
                )
        if self.delay > end:
            warn(placed.told(f"its delay of {self.delay:g} s outlasts the run. A time with no unit is in seconds."))
        _tell_of_arcs(context, switch, placed, end, "pole")


_DONE = {
    Action.CLOSE: "closes",
    Action.RECLOSE: "recloses",
    Action.PART: "contacts part",
    Action.HOLD_OPEN: "does not reclose, as its trip is still on",
}


class ShortCircuit(NetworkBlock):
    """A fault on a bus or along a line. Each named phase joins one point through `resistance`. G grounds that."""

    type = "short_circuit"
    outputs = three_phase("abc", Port("The currents into the fault", (PRIMARY_CURRENT,), optional=True), "")

    bus: Annotated[str | None, Names.NODE] = Field(None, description="The name of its bus, if it is not on a line")
    line: Annotated[str | None, Names.BLOCK] = Field(None, description="The name of its line")
    at: Number | None = Field(None, ge=0, le=1, description="Its place, from the line's first bus, such as 60 %")
    phases: FaultType = Field(description="The phases that are faulted; G is ground")
    resistance: Ohms = Field(0.0, ge=0, le=1e6, description="In each faulted phase")
    start: Seconds = Field(0.0, ge=0, description="Time of inception")
    clear: Seconds | None = Field(None, gt=0, description="Each arc goes out at its first current zero after this time")

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if (self.bus is None) == (self.line is None) or (self.line is None) != (self.at is None):
            raise SettingError("the fault needs one place", "Give either 'bus', or 'line' and 'at'")
        if self.clear is not None and self.clear <= self.start:
            cause = f"the fault is cleared at {self.clear:g} s, before it starts at {self.start:g} s"
            raise SettingError(cause, "Give 'clear' as a time from the start of the run", path=("clear",))
        return self

    def linked(self, blocks: Mapping[str, Block]) -> Self:
        if self.line is not None:
            named_line(self.line, blocks)
        return self

    def inceptions(self) -> tuple[float, ...]:
        return (self.start,)

    def share_of_line(self) -> float:
        return self.at or 0.0

    def build(self, name: str, network: PowerNetwork) -> None:
        nodes = network.taps[name] if self.bus is None else terminals(self.bus)
        branches = add_short_circuit(network.circuit, name, nodes, self.resistance)
        network.poles[name] = branches[:3]
        network.always_open |= {
            branch for branch, letter in zip(branches, "ABCG", strict=True) if letter not in self.phases
        }

    def orders(self, edges: Mapping[str, Any]) -> Orders:
        return Orders(False, self.start, self.clear, _poles(self.phases), _poles(self.phases))

    def probe(self, name: str, port: str, network: PowerNetwork) -> Probe:
        return Probe("current", ((network.poles[name][phase_of(port)], 1.0),))

    def report(self, context: Context, switch: Switch, placed: Placed, end: float) -> None:
        place = f"on the bus '{self.bus}'" if self.at is None else f"at {100 * self.at:.4g} % of '{self.line}'"
        for time, action, poles in switch.log:
            if action is Action.CLOSE:
                context.log(time, f"{self.phases} fault starts {place}")
            elif action is Action.INTERRUPT:
                context.log(time, f"the arc goes out in {_named(poles, 'phase')}")
        _tell_of_arcs(context, switch, placed, end, "phase")

    def caption(self) -> str:
        return self.phases + ("" if self.at is None else f" at {100 * self.at:.4g} %")


def named_line(name: str, blocks: Mapping[str, Block]) -> Line:
    if not isinstance(line := blocks[name], Line):
        lines = [other for other, each in blocks.items() if isinstance(each, Line)]
        raise InputError(f"'{name}' is a {line.type}, not a line", suggest(name, lines))
    return line
