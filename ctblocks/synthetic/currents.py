"""Random primary currents. Time is the angle of the power frequency in radians, and the size is about 1."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ctblocks.errors import InputError, suggest
from ctblocks.numerics.waveforms import Swing, pulse
from ctblocks.signal import Array
from ctblocks.synthetic.dice import Dice

CYCLE = 2 * np.pi
_PHASES = -CYCLE / 3 * np.arange(3)[:, None]
_STAGES = {1: 55, 2: 15, 3: 8, 4: 7, 5: 10, 6: 5}


@dataclass(frozen=True, eq=False)
class Primary:
    """`currents` has a row for one phase, or for each of three. `events` are the angles at which each changes."""

    currents: Array
    events: list[list[float]] = field(default_factory=lambda: [[], [], []])


def fault(
    dice: Dice, angle: Array, start: float, stage_counts: Mapping[int, float] = _STAGES, *, at_machine: bool = False
) -> Primary:
    """Up to six stages through an R-L impedance. A breaker may end each at a current zero.

    At a machine the alternating current may fall faster than the offset, so that it misses its zeros.
    """
    rough = dice.chance(0.45)
    stages = dice.weighted(stage_counts)
    x_over_rs = (20, 150) if at_machine else (3, 70)
    load = dice.weighted({0.0: 0.2, dice.log_uniform(0.005, 0.12): 0.68, dice.uniform(0.12, 0.6): 0.12})
    swing, events = Swing(0.0, load, dice.angle()), []
    current, x_over_r, slip = swing.at(angle, 1), dice.log_uniform(*x_over_rs), dice.weighted({0.0: 1, 0.4: 1, 3.0: 1})
    # The voltage's angle at inception. Half of the faults have nearly the full offset.
    phase = dice.angle() if dice.chance(0.5) else dice.sign() * np.pi / 2 + dice.normal(0, 0.5)
    for stage in range(stages):
        if start >= angle[-2]:
            break
        if stage and dice.chance(0.5):
            x_over_r = dice.log_uniform(*x_over_rs)
        size, during = 1.0 if stages == 1 else dice.uniform(0.25, 1.2), angle >= start
        before = Swing(start, offset=float(np.interp(start, angle, current)))
        swing, since = before.followed_by(start, 1, size, phase, 1 / x_over_r), angle[during] - start
        current[during] = swing.at(angle[during], 1)
        if at_machine or dice.chance(0.12):
            current[during] += _decrement(dice, since) * size * np.sin(since + phase)
        if rough:
            current[during] += size * _transients(dice, since, phase)
        events.append(start)
        last = stage == stages - 1
        lasting = CYCLE * (dice.log_uniform(0.7, 14) if last else dice.uniform(0.8, 5.5))
        if dice.chance(0.7 if last else 0.6 / stages):
            if (opened := _open(angle, current, start + lasting)) is None:
                break
            events.append(opened)
            if rough and dice.chance(0.3):  # A fault elsewhere is cleared, and the load goes on.
                current[angle > opened] = dice.sign() * load * np.sin(angle[angle > opened] - opened)
            lasting = opened - start + CYCLE * dice.log_uniform(1, 15)
        start, phase = start + lasting, phase + lasting + dice.normal(0, slip)
    if rough and dice.chance(0.3):
        current += load * _harmonics(dice, angle, dice.log_uniform(0.01, 0.15)) * (current != 0)
    return Primary(current[None], [events])


def three_phase_fault(dice: Dice, angle: Array, start: float) -> Primary:
    """A balanced load, and a fault on one, two or three phases."""
    turned = np.exp(1j * _PHASES[:, 0])
    pair = np.array([0, 1, -1]) * turned[1] * np.sqrt(3) / 2 * np.exp(-1j * np.pi / 6)
    shares = [np.array([1, 0, 0]), pair, pair + np.array([0, 1, 1]) * dice.uniform(-0.6, -0.1), turned]
    load = dice.log_uniform(0.005, 0.2) * turned * np.exp(1j * (phase := dice.angle()))
    faulted = load + shares[dice.integers(4)] * np.exp(1j * (phase - dice.uniform(0.5, 1.3)))
    decay, clear = 1 / dice.log_uniform(3, 50), start + CYCLE * dice.log_uniform(1.5, 30)
    currents, events = [], []
    for before, after in zip(load, faulted, strict=True):
        swing = Swing(0.0, abs(before), np.angle(before))
        later = swing.followed_by(start, 1, abs(after), np.angle(after) + start, decay)
        currents.append(np.where(angle < start, swing.at(angle, 1), later.at(np.maximum(angle, start), 1)))
        opened = _open(angle, currents[-1], clear)
        events.append([start] * bool(after != before) + ([] if opened is None else [opened]))
    return Primary(np.array(currents), events)


def motor_start(dice: Dice, angle: Array, start: float) -> Primary:
    """The stator's offset dies quickly. The rotor's lingers, and turns with the shaft, so it swells and reverses."""
    since = np.maximum(angle - start, 0)
    cycles, phase = since / CYCLE, dice.angle()
    running = dice.log_uniform(15, 600)
    size = 1 + dice.uniform(0, 0.12) * np.expm1(-cycles / dice.log_uniform(2, 30))
    size *= 1 - 0.85 / (1 + np.exp(np.minimum((running - cycles) / (0.08 * running), 50)))
    swaying = dice.log_uniform(0.002, 0.03) * dice.smooth_noise(cycles, 6) * -np.expm1(-cycles)
    stator = size * np.exp(1j * since + swaying * np.exp(1j * dice.angle()))
    shaft = np.pi * (cycles / dice.log_uniform(9, 60)) ** dice.uniform(1.3, 2.4)
    shaft += dice.normal(0, 0.03) * cycles
    swelling = 1 + dice.uniform(0, 2) * -np.expm1(-cycles / dice.log_uniform(8, 40))
    lingering = dice.log_uniform(0.02, 0.3) * np.exp(1j * dice.normal(0, 0.9))
    rotor = lingering * swelling * np.exp(1j * shaft - cycles / dice.log_uniform(8, 120))
    # Poles that close apart leave more than the full offset.
    stranded = dice.uniform(0, 0.4) * dice.chance(0.4) * np.exp(1j * dice.angle()) * -np.expm1(-((since / 1.5) ** 2))
    fast = (1 - lingering + stranded) * np.exp(-since / dice.log_uniform(3, 25) + 1j * dice.normal(0, 0.01) * since)
    # The leakage paths saturate at the first peaks, which then carry a second harmonic.
    vector, leakage = stator - rotor - fast, dice.uniform(0, 0.14) * dice.chance(0.75)
    vector *= (1 + leakage * abs(vector) ** dice.uniform(1, 2.5)) / (1 + leakage)
    currents = (vector * np.exp(1j * (phase + _PHASES))).imag
    currents += (since > 0) * _harmonics(dice, since + phase + _PHASES, dice.log_uniform(0.001, 0.02))
    if dice.chance(0.2):
        currents += dice.log_uniform(0.02, 0.4) * np.sin(angle + dice.angle() + _PHASES)
    return Primary(currents, [[start]] * 3)


def inrush(dice: Dice, angle: Array, start: float) -> Primary:
    """Each limb of a power transformer draws current while its flux, in rated peaks, is past saturation."""
    single, since = dice.chance(0.35), np.maximum(angle - start, 0)
    turn = (dice.sign() * np.pi / 2 + dice.normal(0, 0.5) if single else dice.angle()) + _PHASES
    remanence = dice.uniform(-0.7, 0.7, (3, 1))
    offset = remanence - remanence.mean() - np.sin(turn)
    if single or abs(offset).max() < 0.6:
        offset[0] = -np.sign(np.sin(turn[0])) * dice.uniform(0.7, 1.9)
    knee, corner = dice.uniform(1.05, 1.35), dice.log_uniform(0.004, 0.12)
    lasting = CYCLE * dice.log_uniform(4, 80) * dice.uniform(0.7, 1.4, (3, 1))
    # The winding's resistance takes flux in proportion to each pulse, so the decay slows as the pulses shrink.
    fading = np.exp(-since / lasting)
    if dice.chance(0.7):
        settled = np.minimum(dice.uniform(0, 1) * (knee - 1) / np.maximum(abs(offset), 1e-3), 1)
        order = dice.uniform(0.7, 3)
        fading = settled + (1 - settled) * (1 + since / (order * lasting)) ** -order
    flux = offset * fading + np.sin(since + turn)
    limbs = pulse(np, flux - knee, corner) - pulse(np, -flux - knee, corner)
    limbs = np.sign(limbs) * abs(limbs) ** (dice.uniform(1, 1.5) if dice.chance(0.4) else 1)
    limbs = (limbs + dice.log_uniform(0.001, 0.02) * flux * dice.chance(0.5)) * -np.expm1(-since / 0.05)
    if single:
        currents = limbs[:1]
    elif dice.chance(0.5):  # A delta winding
        currents = limbs - np.roll(limbs, 1, axis=0)
    else:  # A wye, whose zero-sequence current flows in another winding
        currents = limbs - limbs.mean(axis=0) * (1 if dice.chance(0.7) else dice.uniform(0.3, 1))
    currents = currents / max(abs(currents).max(), 1e-3)
    if dice.chance(0.25 if single else 0.6):
        currents += _resonance(dice, angle, currents)
    if dice.chance(0.25):
        currents += _load(dice, angle, start)[: len(currents)]
    return Primary(currents, [[start]] * len(currents))


def rectifier(dice: Dice, angle: Array, start: float) -> Primary:
    """A bridge with a choke or with a capacitor, a phase-controlled load, or a load rich in harmonics."""
    turn, kind = angle + dice.angle(), dice.integers(5)
    wave, edge = np.sin(turn), dice.log_uniform(0.01, 0.2)
    if kind == 0:
        level = dice.weighted({0.5: 3, dice.uniform(0, 0.9): 1})
        current = (np.tanh((wave - level) / edge) + np.tanh((wave + level) / edge)) / 2
        current *= 1 + dice.uniform(0, 0.4) * dice.chance(0.5) * np.cos(6 * turn)
    elif kind == 1:
        level, apart = dice.uniform(0.75, 0.97), dice.weighted({0.0: 1, np.pi / 6: 2})
        humps = np.sin(turn + apart * np.array([[-1], [1]]))
        current = (pulse(np, humps - level, 0.01) - pulse(np, -humps - level, 0.01)).sum(axis=0) / (1 - level)
    elif kind == 2:
        current = wave * (1 + np.tanh((turn % np.pi - dice.uniform(0.3, 2.3)) / edge)) / 2
    elif kind == 3:
        current = np.clip(wave, -dice.uniform(0, 1) if dice.chance(0.3) else -0.8, 0.8) + _harmonics(dice, turn, 0.03)
    else:
        current = wave + _harmonics(dice, turn, dice.log_uniform(0.03, 0.35))
    if dice.chance(0.5):
        current *= 1 - dice.uniform(0.3, 1.1) * np.exp(-np.maximum(angle - start, 0) / dice.log_uniform(0.3, 30))
    if dice.chance(0.3):
        current *= 1 + dice.uniform(0, 0.3) * dice.smooth_noise(angle / CYCLE, dice.log_uniform(0.7, 8))
    return Primary(current[None])


def capacitor_switching(dice: Dice, angle: Array, start: float) -> Primary:
    """A bank or a cable is switched in, and rings. It may resonate with a transformer's harmonics, or restrike."""
    since, current = np.maximum(angle - start, 0), _load(dice, angle, start)[0]
    current += dice.log_uniform(0.05, 0.6) * np.sin(since) * dice.sign()
    for restrike in range(dice.weighted({1: 6, 2: 2, 5: 1, 12: 1})):
        later = np.maximum(since - restrike * CYCLE * dice.uniform(0.3, 1.5), 0)
        current += _ringing(dice, later, 1.8, 22, 8) * dice.uniform(0.3, 1) + _ringing(dice, later, 3, 25, 4) * 0.3
    if dice.chance(0.4):
        lasting = np.exp(-since / (CYCLE * dice.log_uniform(3, 100))) * -np.expm1(-since)
        current += lasting * _harmonics(dice, angle, dice.log_uniform(0.03, 0.3))
    if dice.chance(0.3):
        current += dice.uniform(0.2, 1) * inrush(dice, angle, start).currents[0]
    return Primary(current[None], [[start]])


def swing(dice: Dice, angle: Array, start: float) -> Primary:
    """Machines after a dip or a bus transfer, or a series capacitor: currents near the power frequency, and below."""
    phase, load = dice.angle(), dice.uniform(0.05, 0.7)
    current, events = load * np.sin(angle + phase), []
    for _ in range(dice.weighted({1: 3, 2: 3, 3: 1})):
        since = np.maximum(angle - start, 0)
        added = dice.normal(0, 0.3) * np.sin(since + dice.angle())
        for _ in range(dice.integers(1, 4)):
            speed = 1 + dice.normal(0, 0.15) if dice.chance(0.6) else dice.uniform(0.1, 0.9)
            fading = np.exp(-since / (CYCLE * dice.log_uniform(1, 15)))
            added += dice.uniform(0.1, 0.7) * fading * np.sin(speed * since + dice.angle())
        current += (added - added[0] * np.exp(-since / dice.log_uniform(0.5, 20))) * (since > 0)
        current += dice.chance(0.5) * _transients(dice, since, phase) * (since > 0) * 0.5
        events.append(start)
        start += CYCLE * dice.log_uniform(1, 10)
    return Primary(current[None], [events])


def residual(dice: Dice, angle: Array, start: float) -> Primary:
    """What a neutral or an idle channel carries: a little of everything, and arcing."""
    cycles = angle / CYCLE
    current = dice.uniform(0, 1) * np.sin(angle + dice.angle()) + _harmonics(dice, angle, dice.log_uniform(0.02, 0.6))
    current += dice.log_uniform(0.02, 1) * dice.smooth_noise(cycles, dice.log_uniform(0.03, 2))
    if dice.chance(0.6):
        burst = np.exp(dice.uniform(0.3, 1.5) * dice.smooth_noise(cycles, dice.log_uniform(0.2, 6)))
        current *= np.where(angle > start, burst, dice.uniform(0, 1))
    return Primary(current[None])


Kind = Callable[[Dice, Array, float], Primary]
# Each kind with its share of the draws, and the share of those in which the CT is too large to saturate
KINDS: dict[str, tuple[Kind, float, float]] = {
    "fault": (fault, 54, 0.14),
    "three-phase fault": (three_phase_fault, 2, 0.05),
    "motor start": (motor_start, 13, 0.12),
    "inrush": (inrush, 14, 0.2),
    "rectifier": (rectifier, 4, 0.75),
    "capacitor switching": (capacitor_switching, 4.5, 0.85),
    "swing": (swing, 6.5, 0.65),
    "residual": (residual, 2, 1.0),
    # Two corners of `fault`, which are drawn only by name
    "evolving fault": (partial(fault, stage_counts=dict.fromkeys(range(3, 7), 1)), 0, 0.1),
    "generator fault": (partial(fault, stage_counts={1: 5, 2: 1}, at_machine=True), 0, 0.1),
}


def known_kind(kind: str) -> str:
    if kind not in KINDS:
        raise InputError(f"unknown kind of record '{kind}'", suggest(kind, KINDS))
    return kind


def _load(dice: Dice, angle: Array, start: float) -> Array:
    """Three phases, which flow throughout or from the start on."""
    live = 1 if dice.chance(0.5) else -np.expm1(-np.maximum(angle - start, 0) / 0.5)
    return dice.log_uniform(0.005, 0.35) * live * np.sin(angle + dice.angle() + _PHASES)


def _open(angle: Array, current: Array, after: float) -> float | None:
    """End the current at its next zero, and give that zero's angle."""
    crossings = np.flatnonzero((current[:-1] * current[1:] <= 0) & (angle[:-1] >= after))
    if not crossings.size:
        return None
    last = crossings[0]
    share = current[last] / (current[last] - current[last + 1] or 1)
    current[last + 1 :] = 0
    return float(angle[last] + share * (angle[last + 1] - angle[last]))


def _decrement(dice: Dice, since: Array) -> Array:
    """The share of the alternating current that a machine has lost."""
    subtransient = dice.uniform(0.05, 0.45) * np.expm1(-since / (CYCLE * dice.log_uniform(0.8, 4)))
    return subtransient + dice.uniform(0, 0.5) * np.expm1(-since / (CYCLE * dice.log_uniform(10, 100)))


def _harmonics(dice: Dice, angle: Array, size: float) -> Array:
    odd = [order for order in (3, 5, 7, 9, 11, 13) if dice.chance(2.4 / order)]
    orders = odd + [order for order in (2, 4, 6) if dice.chance(0.5 / order)]
    waves = (
        dice.normal(0, size) * (3 / max(order, 3)) ** 0.7 * np.sin(order * angle + dice.angle()) for order in orders
    )
    return sum(waves, np.zeros(angle.shape))


def _ringing(dice: Dice, since: Array, lowest: float, highest: float, most_cycles: float) -> Array:
    fading = np.exp(-since / (CYCLE * dice.log_uniform(0.15, most_cycles)))
    return dice.sign() * fading * np.sin(dice.log_uniform(lowest, highest) * since)


def _transients(dice: Dice, since: Array, phase: float) -> Array:
    """What a real fault has beside its sinusoid and its offset. It starts from zero."""
    extra, rising = np.zeros(len(since)), -np.expm1(-since / 0.3)
    for _ in range(dice.weighted({0: 4, 1: 3, 2: 2, 4: 1})):  # Travelling waves
        extra += dice.log_uniform(0.01, 0.3) * _ringing(dice, since, 2.5, 28, 3)
    if dice.chance(0.4):
        extra += rising * _harmonics(dice, since + phase, dice.log_uniform(0.004, 0.12))
    if dice.chance(0.4):  # A second source, of another X/R
        extra += dice.normal(0, 0.15) * rising * np.exp(-since / dice.log_uniform(1, 40))
    if dice.chance(0.1):  # A salient rotor turns the offset into a second harmonic.
        fading = np.exp(-since / dice.log_uniform(5, 60))
        extra += dice.uniform(0, 0.1) * rising * fading * np.sin(2 * since + dice.angle())
    if dice.chance(0.4):  # An arc, whose resistance wavers
        wavering = dice.smooth_noise(since / CYCLE, dice.log_uniform(0.5, 5)) * np.sin(since + dice.angle())
        extra += dice.log_uniform(0.005, 0.1) * rising * wavering
    if dice.chance(0.25):
        broadband = dice.smooth_noise(since / CYCLE, dice.log_uniform(0.016, 0.2))
        extra += (
            dice.log_uniform(0.005, 0.15) * rising * broadband * np.exp(-since / (CYCLE * dice.log_uniform(0.3, 20)))
        )
    if dice.chance(0.1):  # An arc that takes a while to strike
        extra -= np.exp(-since / dice.log_uniform(0.3, 3)) * rising * (np.sin(since + phase) - np.sin(phase))
    return extra


def _resonance(dice: Dice, angle: Array, currents: Array) -> Array:
    """What a cable's or a bank's capacitance adds to pulses, as they excite its resonance with the source."""
    order, damping = dice.log_uniform(3, 14), dice.log_uniform(0.03, 0.3)
    count = 2 * len(angle)
    ratio = 1j * CYCLE * np.fft.rfftfreq(count, angle[1] - angle[0]) / order
    response = -(ratio**2) / (1 + 2 * damping * ratio + ratio**2)
    return dice.uniform(0.1, 1) * np.fft.irfft(np.fft.rfft(currents, count) * response, count)[:, : len(angle)]
