"""The distance relay."""

import cmath
import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from ctblocks.analysis.sets import SEQUENCES, TURN
from ctblocks.blocks.logic import Truth, held_for, in_any, timed
from ctblocks.blocks.network import WholeImpedance
from ctblocks.blocks.relays import Relay
from ctblocks.blocks.switches import named_line
from ctblocks.diagram import Block, Context, Figure, Names, Port, three_phase
from ctblocks.errors import InputError
from ctblocks.inputs.settings import Amperes, Number, Ohms, Seconds, SettingError, Settings
from ctblocks.network.impedance import Impedance
from ctblocks.numerics.waveforms import resample
from ctblocks.report.charts import Line, Plane
from ctblocks.signal import LOGIC, Array, Kind, Logic, Signal

Phasors = NDArray[np.complex128]

LOOPS = ("AG", "BG", "CG", "BC", "CA", "AB")  # Each phase loop is the one that leaves out the phase three before it.
_MOST_ZONES = 4
_DROPOUT = 0.5  # Cycles. While the filter fills, a close-in fault may pass through a zone and come back.
# A quadrilateral's lower and left sides pass through the origin at these angles.
_SIDES = math.radians(-15), math.radians(115)
# Within this share of the line's impedance the voltage is too small to have an angle, and direction alone decides.
_CLOSE_IN = 0.05
_NO_VOLTAGE = 1e-3  # Of what the current would drop along the line
# Usual settings: the least residual or negative-sequence current over the phase or positive-sequence one, and the
# share of its highest value below which the positive-sequence voltage is taken from memory
_UNBALANCED, _COLLAPSED = 0.1, 0.2
# On a fault between two phases the other phase loops have half the current, and no less voltage. On one between all
# three the loops are alike. This ratio of impedances lies between those 2 and 1.
_HEALTHY_LOOP = 1.5


class Zone(Settings):
    reach: Number = Field(gt=0, le=10, description="Share of the line's impedance, such as 120 %")
    delay: Seconds = Field(0.0, ge=0, description="Time for which it must see the fault")
    reverse: bool = Field(False, description="Whether it looks behind the relay")
    resistive_reach: Ohms | None = Field(None, gt=0, description="If it is not the first zone's")


class Seen(NamedTuple):
    """What the relay measures. Each array but `forward` has a row for each loop.

    `impedance` is NaN where a loop has too little current, or is barred. `single` marks a fault on that phase alone.
    """

    impedance: Phasors
    forward: Truth
    single: Truth


class Distance(Relay):
    """A distance relay with six loops, and up to four zones that are mho circles or quadrilaterals.

    A ground loop measures V/(I + k0·3I0), with k0 = (z0 − z1)/(3·z1), and a phase loop (Va − Vb)/(Ia − Ib). A zone
    picks up once a loop has lain in it for `security`, and the fault is in its direction. Ohms are primary.
    """

    type = "distance"
    inputs = {
        **three_phase("currents", Port("Into the line: primary, or wye CTs' secondary", (Kind("A"),)), "i"),
        **three_phase("voltages", Port("To ground: primary, or a VT's secondary", (Kind("V"),)), "v"),
    }
    outputs = {
        "trip": Port("1 while a zone trips", (LOGIC,)),
        **three_phase("pole_trips", Port("One pole for a ground fault in zone 1, else all", (LOGIC,)), "trip_"),
        **{
            f"zone{number}": Port(f"1 while zone {number} is picked up", (LOGIC,))
            for number in range(1, _MOST_ZONES + 1)
        },
    }
    figures = Relay.figures | {
        "zone": Figure("The zone that tripped first"),
        "least_reach": Figure("The shortest reach at which zone 1 would have picked up", "%"),
    }

    line: Annotated[str | None, Names.BLOCK] = Field(None, description="The line whose impedances it is set to")
    z1: WholeImpedance | None = Field(None, description="The whole line's positive-sequence impedance, if not `line`'s")
    z0: WholeImpedance | None = Field(None, description="The same for the zero sequence")
    characteristic: Literal["mho", "quadrilateral"] = Field("mho", description="The shape of the zones")
    reach: Number = Field(0.8, gt=0, le=10, description="Of zone 1, as a share of the line's impedance")
    delay: Seconds = Field(0.0, ge=0, description="Of zone 1")
    resistive_reach: Ohms | None = Field(None, gt=0, description="Of a quadrilateral, to either side of the line")
    zones: tuple[Zone, ...] = Field(
        (), max_length=_MOST_ZONES - 1, description="Zones 2 to 4, each with reach, delay, reverse and resistive_reach"
    )
    pickup: Amperes = Field(100.0, gt=0, description="Least current in a loop, primary rms")
    security: Number = Field(0.25, ge=0, le=5, description="Cycles for which a loop must lie in a zone")
    filter: Literal["dft", "cosine"] = Field(
        "cosine", description="Full-cycle DFT, or cosine, which lets less offset by"
    )
    latch: bool = Field(False, description="Whether the trip stays on to the end of the run")

    @model_validator(mode="after")
    def _is_set(self) -> Self:
        if self.line is None and (self.z1 is None or self.z0 is None):
            raise SettingError("the relay does not know its line", "Give 'line', or 'z1' and 'z0'")
        reaches = [self.resistive_reach, *(zone.resistive_reach for zone in self.zones)]
        if self.characteristic == "mho" and any(reaches):
            raise SettingError("a mho has no resistive reach", "Add 'characteristic: quadrilateral', or remove it")
        if self.characteristic == "quadrilateral" and not self.resistive_reach:
            raise SettingError("this key is missing", "A quadrilateral needs it, in ohm", path=("resistive_reach",))
        return self

    def linked(self, blocks: Mapping[str, Block]) -> Self:
        """Its own `z1` or `z0` goes before the line's, so that a wrong setting can be studied."""
        of_line = named_line(self.line, blocks).impedance() if self.line else (0j, 0j)
        z1, z0 = (own or Impedance(value, "ohm") for own, value in zip((self.z1, self.z0), of_line, strict=True))
        if not z1.value.imag:
            raise InputError("its line has no reactance", "Give a 'z1' that has")
        return self.model_copy(update={"z1": z1, "z0": z0})

    @property
    def _line(self) -> complex:
        return self.z1.value if self.z1 else 0j

    def _zones(self) -> list[Zone]:
        return [Zone(reach=self.reach, delay=self.delay), *self.zones]

    def run(self, context: Context, **phases: Signal) -> dict[str, Signal]:
        time, zones, wait = phases["ia"].time, self._zones(), self.security / context.frequency

        def phasors(signals: Iterable[Signal]) -> Phasors:
            return np.array([self.phasors(Signal(time, resample(each, time)), context.frequency) for each in signals])

        currents = phasors(self.primary(context, phases[f"i{phase}"]) for phase in "abc")
        seen = self._measure(currents, phasors(_primary_volts(phases[f"v{phase}"]) for phase in "abc"))
        needed = [self._reach_needed(seen, zone) for zone in zones]
        picked, tripping = np.zeros((2, _MOST_ZONES, len(time)), bool)
        for at, zone in enumerate(zones):
            picked[at] = timed(time, in_any(needed[at] <= zone.reach), wait, _DROPOUT / context.frequency)
            tripping[at] = held_for(time, picked[at], zone.delay)
            for edge in Logic(time, picked[at]).edges[::2] if zone.delay else ():
                context.log(edge, f"zone {at + 1} picks up")

        def cause(sample: int) -> tuple[int, int]:
            """The zone that trips, and the loop that lay deepest in it when one last did."""
            at = int(tripping[:, sample].argmax())
            last = np.flatnonzero(in_any(needed[at][:, : sample + 1] <= zones[at].reach))[-1]
            return at + 1, int(needed[at][:, last].argmin())

        def detail(sample: int) -> str:
            zone, loop = cause(sample)
            return f" in zone {zone}, loop {LOOPS[loop]}"

        trip = self.decide(context, time, in_any(tripping), detail)
        lasting = 100 * _lasting(needed[0].min(axis=0), int(np.searchsorted(time, time[0] + wait - 1e-9)) + 1)
        context.report(least_reach=lasting.min() if np.isfinite(lasting.min()) else None)
        loop = int(np.nan_to_num(abs(seen.impedance), nan=np.inf).min(axis=1).argmin())
        if trip.values.any():
            number, loop = cause(int(trip.values.argmax()))
            context.report(zone=number, loop=LOOPS[loop])
        spreads = held_for(time, in_any(needed[0][3:] <= self.reach) & ~in_any(seen.single), wait)
        poles = self._pole_trips(tripping, np.array([held_for(time, each, wait / 2) for each in seen.single]), spreads)
        return {
            "trip": trip,
            **{f"trip_{phase}": Logic(time, values) for phase, values in zip("abc", poles, strict=True)},
            **{f"zone{number}": Logic(time, values) for number, values in enumerate(picked, 1)},
            # These are no ports, but what its page draws.
            f"{LOOPS[loop]} R": Signal(time, seen.impedance[loop].real, "ohm", None),
            f"{LOOPS[loop]} X": Signal(time, seen.impedance[loop].imag, "ohm", None),
            "reach needed": Signal(time, np.where(np.isfinite(lasting), lasting, np.nan), "%", None),
        }

    def _measure(self, current: Phasors, voltage: Phasors) -> Seen:
        line, zero = self._line, self.z0.value if self.z0 else 0j
        (i0, i1, i2), (_, v1, v2) = SEQUENCES @ current, SEQUENCES @ voltage
        loop_current, loop_voltage = (
            np.vstack([own + added, np.roll(own, -1, axis=0) - np.roll(own, -2, axis=0)])
            for own, added in ((current, (zero - line) / line * i0), (voltage, 0))
        )
        carries = np.vstack([abs(current), abs(loop_current[3:]) / math.sqrt(3)]) > self.pickup
        impedance = np.divide(loop_voltage, loop_current, out=np.full_like(loop_voltage, np.nan), where=carries)

        # I2 is in step with I0 in the phase that differs from the other two: the faulted one, or the healthy one.
        grounded = 3 * abs(i0) > _UNBALANCED * abs(current).max(axis=0)
        odd = (TURN ** np.arange(3)[:, None] * i2 * i0.conj()).real.argmax(axis=0) == np.arange(3)[:, None]
        size = np.nan_to_num(abs(impedance), nan=np.inf)
        # With the other two faulted to ground, the leading one's ground loop would overreach.
        single = grounded & odd & (size[:3] < size[3:])
        impedance[:3][~single] = np.nan
        if self._is_polygon:
            # A phase loop with one healthy phase sees the fault too, but at a false angle that a polygon may hold.
            impedance[3:][in_any(single) & (size[3:] > size[:3].min(axis=0))] = np.nan
            impedance[3:][size[3:] / _HEALTHY_LOOP > size[3:].min(axis=0)] = np.nan

        alive = abs(v1) >= _COLLAPSED * np.fmax.accumulate(abs(v1))
        remembered = v1[np.maximum.accumulate(np.where(alive, np.arange(len(v1)), 0))]
        angle = line / abs(line)
        # In front of the relay, V2/I2 is the source's impedance reversed. Behind it, it is at least the line's.
        by_negative = (v2 * (i2 * angle).conj()).real < abs(line) / 2 * abs(i2) ** 2
        by_positive = (remembered * (i1 * angle).conj()).real >= 0
        by_positive |= abs(remembered) < _NO_VOLTAGE * abs(line * i1)  # Switched onto a fault, with nothing to remember
        # A saturated CT makes a negative sequence of current alone, so without one of voltage both must agree.
        by_negative &= by_positive | (abs(v2) > _UNBALANCED * abs(remembered))
        return Seen(impedance, np.where(abs(i2) > _UNBALANCED * abs(i1), by_negative, by_positive), single)

    @property
    def _is_polygon(self) -> bool:
        return self.characteristic == "quadrilateral"

    def _reach_needed(self, seen: Seen, zone: Zone) -> Array:
        """For each loop and sample, the share of the line at which the zone would just hold it; infinity if none."""
        line, z = self._line, -seen.impedance if zone.reverse else seen.impedance
        with np.errstate(divide="ignore", invalid="ignore"):
            if self._is_polygon:
                beside = abs(z.real - z.imag * line.real / line.imag) <= (
                    zone.resistive_reach or self.resistive_reach or 0
                )
                possible = beside & (np.angle(z) >= _SIDES[0]) & (np.angle(z) <= _SIDES[1])
                share = np.maximum(z.imag / line.imag, 0)
            else:
                along = (z * line.conjugate()).real
                possible, share = along > 0, abs(z) ** 2 / along
        share = np.where(possible, share, np.inf)
        share = np.where(abs(z) < _CLOSE_IN * abs(line), np.minimum(share, abs(z) / abs(line)), share)
        return np.where(seen.forward != zone.reverse, share, np.inf)

    def _pole_trips(self, tripping: Truth, single: Truth, spreads: Truth) -> Truth:
        """The faulted phase is chosen as a trip rises, since the opening pole itself unbalances the line.

        All poles trip where there is none, where the fault `spreads` to another phase, and for a later zone.
        """
        operates = in_any(tripping)
        rose = np.maximum.accumulate(np.arange(len(operates)) * np.diff(operates, prepend=False))
        alone = single[:, rose] & tripping[0, rose]
        poles = operates & (alone | ~in_any(alone) | spreads | in_any(tripping[1:]))
        return np.logical_or.accumulate(poles, axis=1) if self.latch else poles

    def traces(self, signals: Mapping[str, Signal], figures: Mapping[str, Any]) -> dict[str, Signal]:
        needed, farthest = signals["reach needed"], max(zone.reach for zone in self._zones())
        return {
            "reach needed": needed.with_values(np.where(needed.values < 100 * (farthest + 1), needed.values, np.nan)),
            "zone 1": needed.with_values(np.full(len(needed), 100 * self.reach)),
        }

    def state(self, signals: Mapping[str, Signal]) -> str:
        picked = [signals[f"zone{number}"].values for number in range(1, _MOST_ZONES + 1)]
        if timing := [number for number, values in enumerate(picked, 1) if values[-1]]:
            return f"has picked up in zone {timing[0]}, and is still timing as the run ends"
        if any(values.any() for values in picked):
            return "restrains: a zone picks up, and drops out before its time is up"
        needed = signals["reach needed"].values
        if (needed < 1000).any():
            return f"restrains: zone 1 would need a reach of {np.nanmin(needed):.0f} %"
        if np.ptp(signals["trip"].time) * (signals["trip"].frequency or np.inf) < 1.25 + self.security:
            return "has not had the samples that it needs to decide"
        return "restrains: it sees no fault in front of it"

    def plane(self, signals: Mapping[str, Signal], figures: Mapping[str, Any]) -> Plane | None:
        loop = next(loop for loop in LOOPS if f"{loop} R" in signals)
        path = signals[f"{loop} R"].values + 1j * signals[f"{loop} X"].values
        outlines = [self._outline(zone) for zone in self._zones()]
        # Load lies far outside, and would shrink the zones to a dot.
        path[abs(path) > 1.8 * max(abs(self._line), *(abs(each).max() for each in outlines))] = complex(np.nan, np.nan)
        curves = {"line": np.array([0, self._line]), f"loop {loop}": path}
        curves |= {f"zone {number}": each for number, each in enumerate(outlines, 1)}
        if figures["trip"]:
            curves["trip"] = path[[signals["trip"].values.argmax()]]
        lines = [Line(label, points.real, points.imag) for label, points in curves.items()]
        return Plane("R (primary ohm)", "X (primary ohm)", lines, square=True)

    def _outline(self, zone: Zone) -> Phasors:
        line = self._line
        if self._is_polygon:
            width, top = zone.resistive_reach or self.resistive_reach or 0, zone.reach * line
            # Where each side through the origin meets a resistive blinder or, on the left, perhaps the top first
            right, left = (
                cmath.rect(width / abs(math.cos(side) - math.sin(side) * line.real / line.imag), side)
                for side in _SIDES
            )
            upper = [top - width, left] if left.imag < top.imag else [left * top.imag / left.imag]
            points = np.array([0, right, top + width, *upper, 0])
        else:
            points = zone.reach * line / 2 * (1 + np.exp(1j * np.linspace(0, 2 * np.pi, 181)))
        return -points if zone.reverse else points


def _lasting(values: Array, samples: int) -> Array:
    """The largest of each sample and those just before it."""
    padded = np.concatenate([np.full(samples - 1, np.inf), values])
    return np.lib.stride_tricks.sliding_window_view(padded, samples).max(axis=1)


def _primary_volts(voltage: Signal) -> Signal:
    if voltage.side != "secondary":
        return voltage
    if voltage.ratio is None:
        remedy = "Connect a voltmeter or a voltage_transformer, or give a played channel 'side: primary'"
        raise InputError(f"'{voltage.name}' is in secondary volts, with no ratio that turns it into primary", remedy)
    return voltage.with_values(voltage.values * voltage.ratio.turns)
