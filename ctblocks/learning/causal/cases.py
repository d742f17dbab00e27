"""The generator's records as the causal estimator meets them: with a CT file, and a rating to suit the current."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ctblocks.ct.model import CtModel
from ctblocks.signal import Array, Signal, peak
from ctblocks.synthetic import Purpose, SyntheticRecord, draw_record, draw_records
from ctblocks.synthetic.dice import Dice
from ctblocks.synthetic.transformers import Transformer
from ctblocks.units import Ratio

CYCLES = 16
# The current's peak over the rated rms current
_FAULT_MULTIPLES, _OTHER_MULTIPLES = (4, 110), (1, 35)
_EXACT_SHARE = 0.3  # Of CT files that give the knee, the slope and the burden with no error
_PLAIN_KINDS = {"fault": 50, "evolving fault": 22, "generator fault": 10, "inrush": 6, None: 12}
_CLIPPED_SHARE = 0.08  # Of plain cases, on top of the generator's own
_RESEMBLING = ("rectifier", "capacitor switching", "swing", "residual", "inrush", "rectifier", "swing")


class Case(NamedTuple):
    reading: Signal
    ct: CtModel
    record: SyntheticRecord

    @property
    def wanted(self) -> Array:
        """The true current with the recorder's offset, which the estimator passes on."""
        return self.record.truth + self.record.offset


class _Exact(Dice):
    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        return np.full(size, (low + high) / 2)


def draw_cases(
    seeds: Iterable[int], purpose: Purpose, cycles: float = CYCLES, kind: str | None = None
) -> Iterator[Case]:
    """One for each seed. The ratio is 1, so the estimator's output is on the truth's scale."""
    for seed in seeds:
        yield _rated(draw_record(seed, purpose, kind=kind, cycles=cycles), Dice(np.random.PCG64([purpose, seed, 1])))


def plain_cases(seeds: Iterable[int], purpose: Purpose, cycles: float = CYCLES) -> Iterator[Case]:
    """Mostly faults, from recorders that keep direct current and have little offset. Half have a power-law core.

    The generator draws few of them, yet they are what most simulated studies and test sets give.
    """
    for seed in seeds:
        dice = Dice(np.random.PCG64([purpose, seed, 3]))
        for record in draw_records(seed, purpose, kind=dice.weighted(_PLAIN_KINDS), cycles=cycles, recorders=4):
            core, size = record.transformer, peak(record.truth)
            power_law = (core.toe, core.straight_above) == (Transformer.toe, Transformer.straight_above)
            wanted = power_law or dice.chance(0.5)
            if wanted and not record.recorder.high_pass and abs(record.offset) < 0.01 * size:
                case = _rated(_clipped(record, dice) if dice.chance(_CLIPPED_SHARE) else record, dice, exact_share=1)
                yield case if power_law and dice.chance(0.4) else _misdescribed(case, dice)


def training_cases(seeds: Iterable[int]) -> Iterator[Case]:
    """The generator's own mix, a third of it with a rough CT file; currents that resemble saturation; plain cases."""
    for seed in seeds:
        place, turn, dice = seed % 24, seed // 24, Dice(np.random.PCG64([Purpose.TRAINING, seed, 1]))
        if place < 10:
            kind = None if place < 7 else _RESEMBLING[turn % len(_RESEMBLING)]
            cycles = CYCLES if seed % 48 else 2 * CYCLES
            for record in draw_records(seed, Purpose.TRAINING, kind=kind, cycles=cycles, recorders=2):
                case = _rated(record, dice)
                yield _misdescribed(case, dice) if dice.chance(1 / 3) else case
        else:
            yield from plain_cases([seed], Purpose.TRAINING)


def _clipped(record: SyntheticRecord, dice: Dice) -> SyntheticRecord:
    limit = abs(record.offset) + peak(record.clean) * dice.uniform(0.4, 0.92)
    return replace(record, reading=record.reading.with_values(np.clip(record.reading.values, -limit, limit)))


def _misdescribed(case: Case, dice: Dice) -> Case:
    """With a rough CT file: its burden is off too, and its curve was measured well below full saturation."""
    record = case.record
    unbent = replace(record.transformer, straight_above=Transformer.straight_above)
    ct, burden = unbent.datasheet(dice, peak(record.truth), record.frequency), dice.uniform(0.8, 1.2)
    winding = {"resistance": burden, "inductance": burden * ct.winding.inductance}
    return case._replace(ct=ct.with_changes(ratio=case.ct.ratio, winding=winding))


def _rated(record: SyntheticRecord, dice: Dice, exact_share: float = _EXACT_SHARE) -> Case:
    size, multiples = peak(record.truth), _FAULT_MULTIPLES if "fault" in record.kind else _OTHER_MULTIPLES
    rating = size / (dice.uniform(*multiples) if dice.chance(0.4) else dice.log_uniform(*multiples))
    errors = _Exact(dice.bit_generator) if dice.chance(exact_share) else dice
    ct = record.transformer.datasheet(errors, size, record.frequency).with_changes(ratio=Ratio(rating, rating))
    return Case(replace(record.reading, ratio=ct.ratio), ct, record)
