"""The differential relay of a three-phase, two-winding power transformer."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ctblocks.blocks.logic import in_any, timed
from ctblocks.blocks.network import Group, PowerTransformer, TwoVoltages
from ctblocks.blocks.relays import Differential, Relay, is_blocked
from ctblocks.blocks.transformer import DELTA_LEADS
from ctblocks.diagram import Block, Context, Figure, Names, Port, three_phase
from ctblocks.errors import InputError, doubt, suggest
from ctblocks.inputs.settings import Number, Seconds, SettingError, VoltAmperes
from ctblocks.network.vector_groups import rotation
from ctblocks.numerics.waveforms import resample
from ctblocks.report.charts import Plane
from ctblocks.signal import LOGIC, Array, Kind, Signal, peak

Connection = Literal["wye", "dab", "dac"]
_LEVELS = ("operate", "restraint", "threshold")
_PER_UNIT = Kind("pu")
# Load that is over this share of the rating, and of which over this share shows as a difference, is no CT error.
_LOADED, _MISMATCHED = 0.05, 0.2


class TransformerDifferential(Relay):
    """A `differential` for each phase of a power transformer. Its settings are per unit of the rated current.

    Each side's currents are scaled by that side's rated current, and turned to undo the phase shift of the vector
    group and of any delta CTs. The zero sequence is taken out of both. A trip resets a cycle after its cause.
    """

    type = "transformer_differential"
    inputs = {
        **three_phase("first", Port("The first side's currents, into the transformer", (Kind("A"),))),
        **three_phase("second", Port("The second side's: into it too, unless `second_flows` is out", (Kind("A"),))),
        "block": Port("No trip while one is 1", (LOGIC, Kind("")), optional=True, many=True, gathers=True),
    }
    outputs = {
        "trip": Port("1 while any phase trips", (LOGIC,)),
        **three_phase("operate", Port("The operate currents", (_PER_UNIT,))),
        **three_phase("restraint", Port("The restraint currents", (_PER_UNIT,))),
        **three_phase("threshold", Port("The operate currents that would trip", (_PER_UNIT,))),
    }
    figures = Relay.figures | {"margin": Figure("Largest operate current over its threshold")}

    transformer: Annotated[str | None, Names.BLOCK] = Field(None, description="The transformer that it is set to")
    rating: VoltAmperes | None = Field(None, gt=0, description="If not the transformer's")
    voltages: TwoVoltages | None = Field(None, description="If not the transformer's")
    group: Group | None = Field(None, description="If not the transformer's")
    cts: tuple[Connection, Connection] = Field(("wye", "wye"), description="Each side's connection: wye, dab or dac")
    second_flows: Literal["in", "out"] = Field("in", description="Which way the second side's currents count")
    pickup: Number = Field(0.3, gt=0, le=20, description="Least operate current, per unit")
    slope1: Number = Field(0.25, ge=0, le=2, description="Slope up to the breakpoint")
    slope2: Number = Field(0.6, ge=0, le=2, description="Slope beyond it")
    breakpoint: Number | None = Field(3.0, gt=0, description="Restraint at which the slope changes, per unit")
    second_harmonic: Number | None = Field(0.15, gt=0, le=1, description="Share that restrains fully; null for none")
    fifth_harmonic: Number | None = Field(None, gt=0, le=1, description="Share that restrains fully, such as 35 %")
    harmonics: Literal["per-phase", "common"] = Field(
        "per-phase", description="common restrains each phase by all three's"
    )
    unrestrained: Number | None = Field(None, gt=0, description="Operate current that trips whatever the restraint")
    delay: Seconds = Field(0.0, ge=0, description="Time for which the condition must hold")
    latch: bool = Field(False, description="Whether the trip stays on to the end of the run")

    @model_validator(mode="after")
    def _is_set(self) -> Self:
        if self.transformer is None and None in (self.rating, self.voltages, self.group):
            remedy = "Give 'transformer', or 'rating', 'voltages' and 'group'"
            raise SettingError("the relay does not know its transformer", remedy)
        return self

    def linked(self, blocks: Mapping[str, Block]) -> Self:
        """Its own values go before the transformer's, so that a wrong setting can be studied."""
        if self.transformer is None:
            return self
        if not isinstance(unit := blocks[self.transformer], PowerTransformer):
            units = [name for name, each in blocks.items() if isinstance(each, PowerTransformer)]
            raise InputError(
                f"'{self.transformer}' is a {unit.type}, not a transformer", suggest(self.transformer, units)
            )
        return self.model_copy(
            update={name: getattr(self, name) or getattr(unit, name) for name in ("rating", "voltages", "group")}
        )

    def least_current(self) -> float:
        return math.inf

    def _element(self) -> Differential:
        """One phase, whose amperes are per unit."""
        shared = set(Differential.model_fields) - set(Relay.model_fields) | {"filter"}
        return Differential(**{name: getattr(self, name) for name in shared})

    def _compensated(self, context: Context, phases: Mapping[str, Signal], time: Array) -> list[Array]:
        """Both sides as the lines of a delta side carry them, since those show inrush as relays are set for."""
        assert self.rating and self.voltages and self.group  # `linked` has filled them in.
        clock, sides = self.group.clock, []
        hours = (-clock, 0) if self.group.second == "D" and self.group.first != "D" else (0, clock)
        for side, voltage, turn, connection in zip(("first", "second"), self.voltages, hours, self.cts, strict=True):
            currents = np.array([resample(self.primary(context, phases[f"{side}_{each}"]), time) for each in "abc"])
            scale = math.sqrt(3) * voltage / self.rating / (1 if connection == "wye" else math.sqrt(3))
            sides.append(scale * rotation(turn - DELTA_LEADS.get(connection, 0)) @ currents)
        return [sides[0], sides[1] if self.second_flows == "in" else -sides[1]]

    def run(self, context: Context, block: Sequence[Signal] = (), **phases: Signal) -> dict[str, Signal]:
        time, element = phases["first_a"].time, self._element()
        sides = self._compensated(context, phases, time)
        measured = [element.measure([Signal(time, side[at]) for side in sides], context.frequency) for at in range(3)]
        operate, restraint, harmonics = (np.array(each) for each in zip(*measured, strict=True))
        if self.harmonics == "common":
            harmonics = np.broadcast_to(harmonics.sum(axis=0), harmonics.shape)
        threshold = np.array([element.threshold(*each) for each in zip(restraint, harmonics, strict=True)])
        self._question_load(context, time, operate, restraint)
        excess, free = np.nan_to_num(operate / threshold), ~is_blocked(time, block)
        tripping = np.array([timed(time, (each > 1) & free, self.delay, 1 / context.frequency) for each in excess])

        def named(at: int) -> str:
            return ", ".join(letter for letter, each in zip("ABC", tripping[:, at], strict=True) if each)

        trip = self.decide(context, time, in_any(tripping), lambda at: f" in phase {named(at)}")
        context.report(margin=peak(operate / threshold))
        if tripping.any():
            context.report(phase=named(int(trip.values.argmax()))[0])
        levels = zip(_LEVELS, (operate, restraint, threshold), strict=True)
        return {"trip": trip} | {
            f"{name}_{phase}": Signal(time, values, *_PER_UNIT)
            for name, rows in levels
            for phase, values in zip("abc", rows, strict=True)
        }

    def _question_load(self, context: Context, time: Array, operate: Array, restraint: Array) -> None:
        """Balanced load that shows as a difference before any fault means a wrong setting or wire."""
        first = int(np.isfinite(operate).all(axis=0).argmax())
        before = time[first] < min(context.inceptions, default=np.inf)
        load, difference = restraint[:, first], operate[:, first]
        if (
            before
            and load.min() > max(_LOADED, 0.8 * load.max())
            and (share := (difference / load).min()) > _MISMATCHED
        ):
            remedy = (
                "The second side counts the other way: see 'second_flows'."
                if share > 1.99
                else ("Check 'group', 'cts', 'second_flows' and which side is wired to 'first'.")
            )
            doubt(f"{context.name}: the load alone makes an operate current of {100 * share:.0f} % of it. {remedy}")

    def _deciding(self, signals: Mapping[str, Signal], figures: Mapping[str, Any]) -> tuple[str, dict[str, Signal]]:
        """The phase that tripped first or came nearest, and its signals as a `differential` names them."""
        phase = figures.get("phase", "").lower() or max(
            "abc", key=lambda each: peak(signals[f"operate_{each}"].values / signals[f"threshold_{each}"].values)
        )
        return phase.upper(), {name: signals[f"{name}_{phase}"] for name in _LEVELS} | {"trip": signals["trip"]}

    def traces(self, signals: Mapping[str, Signal], figures: Mapping[str, Any]) -> dict[str, Signal]:
        phase, own = self._deciding(signals, figures)
        return {f"{name}, phase {phase}": own[name] for name in _LEVELS}

    def state(self, signals: Mapping[str, Signal]) -> str:
        return self._element().state(self._deciding(signals, {})[1])

    def plane(self, signals: Mapping[str, Signal], figures: Mapping[str, Any]) -> Plane | None:
        phase, own = self._deciding(signals, figures)
        plane = self._element().plane(own, figures)
        return plane and plane._replace(x_label=f"Restraint of phase {phase} (pu)", y_label="Operate (pu)")
