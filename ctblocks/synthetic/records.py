"""Drawing a record: a current, through a CT, into a recorder."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ctblocks.ct.model import CtModel
from ctblocks.errors import SolverError
from ctblocks.estimators.estimate import SATURATED_SHARE
from ctblocks.signal import Array, Signal, peak
from ctblocks.synthetic.currents import CYCLE, KINDS, Primary, known_kind
from ctblocks.synthetic.dice import Dice
from ctblocks.synthetic.recorders import Recorder, spoiled
from ctblocks.synthetic.transformers import Transformer, draw_input_transformer, draw_transformer, secondaries
from ctblocks.units import Ratio

_DRIVEN, _FILTERED = 64, 256  # Points a cycle of the primary current, and of the recorder's analog side
_SETTLING = 1  # Cycles simulated before the record begins
_IDLE = 0.002  # A draw is repeated if a phase carries under this share of the peak while the record lasts.
_LENGTHS = {8: 7, 12: 15, 16: 20, 20: 26, 32: 24, 48: 5, 96: 3}  # In cycles
_LONGER = {kind: {12: 6, 16: 12, 20: 26, 32: 40, 48: 11, 96: 5} for kind in ("motor start", "inrush")}
# The flux that a linear core would reach, over the saturation flux
_DEPTHS = {"three-phase fault": (1, 20), "motor start": (0.8, 10), "inrush": (0.8, 25)}
_DEPTHS |= dict.fromkeys(("fault", "evolving fault", "generator fault"), (0.7, 20))
_OTHER_DEPTH, _DEEP, _HEALTHY_DEPTH = (0.8, 6), (20, 130), (0.02, 0.35)


class Purpose(IntEnum):
    """Each has a random stream of its own, so that no record serves two."""

    TRIAL = 0
    TRAINING = 1
    CALIBRATION = 2


@dataclass(frozen=True, eq=False)
class SyntheticRecord:
    """`truth` is the primary current as the same recorder would show it behind an ideal CT, with no offset or noise.

    `clean` is the reading before offset, noise and clipping. `events` are in seconds, and `snr` in dB. With
    `cascade`, both the CT and the relay's own input transformer saturate.
    """

    kind: str
    reading: Signal
    truth: Array
    clean: Array
    events: list[float]
    offset: float
    snr: float
    transformer: Transformer
    recorder: Recorder
    seed: int
    cascade: bool = False

    @property
    def frequency(self) -> float:
        return self.reading.frequency or 0.0

    @property
    def ct(self) -> CtModel:
        """The CT as it is, less the neutral lead that it may share."""
        return self.transformer.model(self.frequency)

    @property
    def datasheet(self) -> CtModel:
        """The CT as its user would know it."""
        return self.transformer.datasheet(Dice(np.random.PCG64(self.seed)), peak(self.truth), self.frequency)


def draw_record(
    seed: int, purpose: Purpose = Purpose.TRIAL, *, kind: str | None = None, cycles: float | None = None
) -> SyntheticRecord:
    """One channel. The same arguments always give the same record."""
    return draw_records(seed, purpose, kind=kind, cycles=cycles)[0]


def draw_records(
    seed: int,
    purpose: Purpose = Purpose.TRIAL,
    *,
    kind: str | None = None,
    cycles: float | None = None,
    recorders: int = 1,
) -> list[SyntheticRecord]:
    """One simulation: its one or three channels, as each of so many recorders saves them."""
    dice = Dice(np.random.PCG64([purpose, seed]))
    kind = known_kind(kind) if kind else dice.weighted({name: share for name, (_, share, _) in KINDS.items()})
    cycles, frequency = cycles or dice.weighted(_LONGER.get(kind, _LENGTHS)), dice.weighted({50.0: 1, 60.0: 1})
    # A record may begin long before its event, or within it.
    before = dice.weighted(
        {dice.uniform(1, min(4.5, cycles / 2)): 86, dice.uniform(0, 0.6 * cycles): 9, -dice.uniform(0, 6): 5}
    )
    lead = _SETTLING + int(np.ceil(max(-before, 0)))
    driven = np.arange((lead + cycles) * _DRIVEN + 1) / _DRIVEN
    analog = np.arange((lead + cycles) * _FILTERED + 1) / _FILTERED
    speed = CYCLE * (1 + (dice.normal(0, 0.002) if dice.chance(0.85) else dice.uniform(-0.05, 0.05)))
    while True:
        primary = KINDS[kind][0](dice, speed * driven, speed * (lead + before))
        if abs(primary.currents[:, (lead + 1) * _DRIVEN :]).max(axis=1).min() < _IDLE * peak(primary.currents):
            continue
        try:
            cts, currents = _through_cts(dice, kind, primary, frequency, driven, analog)
            cascades = _through_inputs(dice, kind, cts, currents, frequency, analog)
        except SolverError:  # A core far outside any real one's range
            continue
        break
    records = []
    for _ in range(recorders):
        recorder = Recorder.draw(dice)
        at = np.arange(int(cycles * recorder.samples_a_cycle)) / recorder.samples_a_cycle
        sampled = [np.interp(at + lead, analog, row) for row in recorder.filtered(currents, _FILTERED)]
        for phase, ct in enumerate(cts):
            clean, truth = sampled[phase], sampled[len(cts) + phase]
            values, offset, snr = spoiled(dice, clean)
            reading = Signal(at / frequency, values, "A", "secondary", kind, Ratio(1, 1), frequency)
            events = [((event + recorder.delay) / speed - lead) / frequency for event in primary.events[phase]]
            made = kind, reading, truth, clean, events, offset, snr, ct, recorder, seed, cascades[phase]
            records.append(SyntheticRecord(*made))
    return records


def _through_cts(
    dice: Dice, kind: str, primary: Primary, frequency: float, driven: Array, analog: Array
) -> tuple[list[Transformer], Array]:
    """The CTs, and at the times `analog` their secondary currents and then their primary ones."""
    from scipy.interpolate import CubicSpline

    currents, saturating, hysteresis = primary.currents, not dice.chance(KINDS[kind][2]), dice.chance(0.6)
    if len(currents) == 3 and kind != "three-phase fault" and dice.chance(0.6):
        currents = currents[np.argsort(-abs(currents.sum(axis=1)))[[dice.weighted({0: 5, 1: 3, 2: 2})]]]
    depths = _DEEP if kind == "fault" and dice.chance(0.14) else _DEPTHS.get(kind, _OTHER_DEPTH)
    reached = peak(np.cumsum(currents[:, : 32 * _DRIVEN], axis=1) * CYCLE / _DRIVEN) + 1e-6
    flux = reached / dice.log_uniform(*(depths if saturating else _HEALTHY_DEPTH))
    size = peak(currents) + 1e-6
    cts = [
        draw_transformer(dice, flux * dice.uniform(0.8, 1.25), size, hysteresis=hysteresis, saturating=saturating)
        for _ in currents
    ]
    inputs = currents
    if len(cts) == 1:  # Other circuits induce a voltage in the loop, and the knee is not quite the same each time.
        straying = flux * dice.log_uniform(0.002, 0.03) * dice.smooth_noise(driven, dice.log_uniform(0.4, 5))
        voltage = np.gradient(straying, CYCLE * driven) * dice.chance(0.2)
        if saturating and dice.chance(0.3 if kind in _LONGER else 0.1):  # The flux slides from cycle to cycle.
            swinging = np.convolve(abs(currents[0]), np.full(_DRIVEN, 1 / _DRIVEN))[: len(driven)]
            voltage += swinging * dice.normal(0, 0.018)
        inputs = np.array([currents[0], voltage])
    neutral = dice.log_uniform(0.01, 0.9)
    secondary = secondaries(cts, frequency, driven / frequency, inputs, neutral, analog / frequency)
    if len(cts) == 3:
        cts = [replace(ct, flux=ct.flux / (1 + neutral), lag=ct.lag / (1 + neutral)) for ct in cts]
    return cts, np.concatenate([secondary, CubicSpline(driven, currents, axis=1)(analog)])


def _through_inputs(
    dice: Dice, kind: str, cts: list[Transformer], currents: Array, frequency: float, analog: Array
) -> list[bool]:
    """Pass some secondary currents through an input transformer, in place. Tells for each whether both cores saturate.

    Where only the input transformer does, it takes the CT's place in `cts`.
    """
    cascades, time = [False] * len(cts), analog / frequency
    for phase, ct in enumerate(cts if dice.chance(0.45 if kind in _LONGER else 0.05) else []):
        given, primary = currents[phase].copy(), currents[len(cts) + phase]
        inner = draw_input_transformer(dice, ct.flux * dice.log_uniform(0.45, 1.1), peak(primary))
        if ct.flux > peak(primary):  # No relay saturates on a current that has no offset.
            inputs = np.array([given, 0 * given])[:, ::2]
            currents[phase] = secondaries([inner], frequency, time[::2], inputs, 0, time)[0]
            first, second = (
                peak(lost) > SATURATED_SHARE * peak(primary) for lost in (primary - given, given - currents[phase])
            )
            cts[phase], cascades[phase] = inner if second and not first else ct, first and second
    return cascades
