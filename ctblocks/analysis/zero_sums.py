"""Kirchhoff's law as a measurement, used only where the unsaturated samples show that it holds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ctblocks.analysis.currents import Current, cycle_mean
from ctblocks.analysis.lasting_errors import LEFT, SIGMAS, Mask, balance_equations, lasting_errors, sample_equations
from ctblocks.analysis.rebuilding import formula
from ctblocks.analysis.sets import PhaseSet
from ctblocks.estimators.estimate import SATURATED_SHARE, Estimate, cycle_peaks, runs
from ctblocks.estimators.window.tuning import TUNING
from ctblocks.estimators.window.verdict import LOAD_SHARE
from ctblocks.signal import Array, peak, rms

# Shares of the largest current's rms. Class 5P allows each CT 1 % of ratio error and 1° of phase error, so unsaturated
# CTs usually agree to 2 %. Class 10P allows 3 %, and two such errors in opposite senses leave 3·√3 %. However wide the
# bands are, a sum of 10 % is one that ground elements are set to see.
_MISMATCH, _UNEQUAL, NEVER_ZERO = 0.02, 0.05, 0.1
_STRONG_EVIDENCE = np.log(20)  # A Bayes factor that Kass and Raftery (1995) call strong
_FEWEST_WITNESSES = 1 / 6  # Of a cycle. A sinusoid reaches half its crest somewhere in so long a stretch.
_CLEARANCE = 1.5  # Cycles either side of a sum that is not zero. A fault that begins in saturation shows within one.

Terms = tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class ZeroSum:
    """`used` marks the samples that it corrected, and `refuted` those about which the currents do not sum to zero.

    `flowing` is the sinusoid that the unsaturated samples show in the sum. It may be real, so it stays.
    One under half of their band is taken for their error.
    """

    terms: Terms
    formula: str
    time: Array
    used: Mask
    refuted: Mask
    tolerance: Array
    flowing: Array

    @property
    def sentence(self) -> str:
        first, last = 1e3 * self.time[self.used][[0, -1]]
        text = f"{self.formula} is zero where no CT is saturated, within {100 * _UNEQUAL:g} %. That was used "
        text += f"from {first:.0f} to {last:.0f} ms"
        return text + (", except about the times at which it is not zero." if self.refuted.any() else ".")

    def summary(self) -> dict[str, object]:
        used = [(float(self.time[run.start]), float(self.time[run.stop - 1])) for run in runs(self.used)]
        return {"sum": self.formula, "channels": [number for number, _ in self.terms], "used": used}


def find_zero_sums(sets: Sequence[PhaseSet], currents: Mapping[int, Current]) -> list[ZeroSum]:
    """Among each set's phases, and between the same phase of two sets."""
    found = (_tested(terms, currents) for terms in _candidates([one for one in sets if not one.alone], currents))
    return [each for each in found if each]


def _candidates(sets: Sequence[PhaseSet], currents: Mapping[int, Current]) -> Iterator[Terms]:
    for one in sets:
        yield tuple((each.number, 1) for each in one.phases)
    for one, other in combinations(sets, 2):
        for own, twin in zip(one.phases, other.phases, strict=True):
            first, second = currents[own.number], currents[twin.number]
            sign = -1 if np.nansum(first.true * second.true) > 0 else 1
            apart = rms(first.true + sign * second.true)
            # Readings that err alike are one CT recorded twice, or prove nothing about each other.
            is_copy = rms(first.read + sign * second.read) < 0.25 * rms(first.true - first.read)
            if not is_copy and apart < rms(first.true):
                yield (own.number, 1), (twin.number, sign)


def _may_move(current: Current) -> bool:
    """A channel that was found healthy stays as it was measured."""
    return current.is_changed or not current.estimate.trusted


def _tested(terms: Terms, currents: Mapping[int, Current]) -> ZeroSum | None:
    parts = [currents[number] for number, _ in terms]
    estimates = [each.estimate for each in parts]
    moving = [each.estimate for each in parts if _may_move(each)]
    if not moving or len({each.kind for each in estimates}) > 1:
        return None
    if any(each.std is None or not each.looks_ahead or each.failure for each in estimates):
        return None
    time, frequency = estimates[0].time, parts[0].frequency

    def nearby(values: Array, reach: float = 0.5) -> Array:
        return cycle_mean(time, values, frequency, -reach, reach)

    total = np.sum([sign * each.true for each, (_, sign) in zip(parts, terms, strict=True)], axis=0)
    variance = np.sum([each.std**2 for each in parts], axis=0)
    size = np.sqrt(np.maximum(np.max([nearby(each.true**2) for each in parts], axis=0), 0))
    noise = max(np.linalg.norm([each.noise for each in parts]), 1e-6 * size.max())
    # Channels that are sampled in turn are apart by their slope times the skew.
    skew = 2 * np.pi * frequency * np.ptp([each.time[0] for each in estimates])
    tolerance = (_MISMATCH + skew) * size
    saturated = np.any([each.saturated for each in estimates], axis=0)
    witness = ~saturated & np.isfinite(total + variance)
    weight = np.where(witness, noise**2 / (variance + (0.1 * tolerance) ** 2 + noise**2), 0)
    found, expected = (nearby(weight * each) / np.maximum(nearby(weight), 1e-300) for each in (total**2, variance))
    allowed = np.minimum(SIGMAS**2 * expected + tolerance**2, (NEVER_ZERO * size) ** 2 + (SIGMAS * noise) ** 2)
    seen = nearby(witness.astype(float)) >= _FEWEST_WITNESSES
    flowing, strength, scatter = _sinusoid_in(time, np.nan_to_num(total), weight, frequency)
    band = np.sqrt(expected + noise**2)
    least = np.max([tolerance + (_UNEQUAL - _MISMATCH) * size, SIGMAS * scatter, band], axis=0)
    is_real = (found > allowed) | (strength > least)
    flowing *= np.clip(2 * np.minimum(strength, np.sqrt(abs(found))) / band - 1, 0, 1)
    refuted = nearby((seen & is_real).astype(float), _CLEARANCE) > 0
    # Where noise hides the currents, they would sum to zero whatever the circuit.
    shown = seen & (NEVER_ZERO * size > noise)
    before, after = (cycle_mean(time, shown.astype(float), frequency, *ends) > 0 for ends in ((-1, 0), (0, 1)))
    at_stake = np.max([each.std for each in parts if _may_move(each)], axis=0) > 2 * noise
    used = before & after & ~refuted & np.isfinite(total + variance) & (nearby((saturated | at_stake) * 1.0) > 0)
    if not np.any(used & saturated) and not (used.any() and not saturated.any()):
        return None
    return ZeroSum(terms, formula(terms, currents), time, used, refuted, tolerance, flowing)


def _sinusoid_in(time: Array, total: Array, weight: Array, frequency: float) -> tuple[Array, Array, Array]:
    """The sinusoid in the two cycles about each sample, its rms, and the rms of the rest, all by these weights.

    A real current alternates. What a saturated CT leaves behind in its linear stretches is mostly a level.
    """
    basis = np.array([np.cos(2 * np.pi * frequency * time), np.sin(2 * np.pi * frequency * time), np.ones(len(time))])

    def mean(values: Array) -> Array:
        return cycle_mean(time, weight * values, frequency, -1, 1)

    mass = np.maximum(mean(basis[2]), 1e-300)
    products = np.array([[mean(one * other) / mass for other in basis] for one in basis]).T
    moments = np.array([mean(each * total) / mass for each in basis]).T
    # Where so little of the cycle is seen that either would explain it, the sinusoid does.
    parts = np.linalg.solve(products + np.diag([1e-3, 1e-3, 1e-2]), moments[:, :, None])[:, :, 0]
    left = mean(total**2) / mass - 2 * (parts * moments).sum(axis=1) + np.einsum("ti,tij,tj->t", parts, products, parts)
    return (
        (parts[:, :2] * basis[:2].T).sum(axis=1),
        np.hypot(*parts[:, :2].T) / np.sqrt(2),
        np.sqrt(np.maximum(left, 0)),
    )


def reconciled(sums: Sequence[ZeroSum], currents: Mapping[int, Current]) -> dict[int, Estimate]:
    """Each sum's error is shared out as a Kalman update does: first what lasts from cycle to cycle, then the rest.

    A current that was left as measured has its share too, so that others are spared it. But it is moved only if it was
    unsure, and the sums are far likelier with it saturated.
    """
    return {number: each for group in _connected(sums) for number, each in _reconciled(group, currents).items()}


def _reconciled(group: Sequence[ZeroSum], currents: Mapping[int, Current]) -> dict[int, Estimate]:
    numbers = sorted({number for each in group for number, _ in each.terms})
    parts, at = [currents[number] for number in numbers], np.any([each.used for each in group], axis=0)
    signs = np.array([[dict(each.terms).get(number, 0) for number in numbers] for each in group], dtype=float)
    rows = np.array([each.used[at] for each in group]).T[:, :, None] * signs
    true, std = (np.nan_to_num([getattr(each, name)[at] for each in parts]).T for name in ("true", "std"))
    slack = np.array([(each.tolerance[at] / SIGMAS) ** 2 + 1e-30 for each in group]).T
    errors = np.einsum("tsc,tc->ts", rows, true) - np.array([(each.flowing * each.used)[at] for each in group]).T
    # So many samples err alike, and count as one.
    alike = max(TUNING.correlation / (parts[0].frequency * np.median(np.diff(group[0].time))), 1)
    moves = [each.is_changed for each in parts]
    for column in (index for index, each in enumerate(parts) if _may_move(each) and not each.is_changed):
        linear = std.copy()
        linear[:, column] = parts[column].noise
        evidence = (_log_likelihood(rows, std, slack, errors) - _log_likelihood(rows, linear, slack, errors)) / alike
        moves[column] = evidence > _STRONG_EVIDENCE

    brief = std * np.where(moves, np.sqrt(LEFT * alike), 1)
    equations = [sample_equations(at, rows, _covariance(rows, brief, slack), errors)]
    balanced = set[int]()
    for phases in (dict(each.terms) for each in group if _is_motor_start(each, currents)):
        equations += (added := balance_equations(parts, at, [numbers.index(number) for number in phases]))
        balanced.update(phases if added else ())
    lasting = lasting_errors(parts, at, equations)[:, at].T
    rest = np.einsum("tsc,ts->tc", _gains(rows, brief, slack), errors - np.einsum("tsc,tc->ts", rows, lasting))
    # What lies beyond a band may be a real current that came and went while the CT was saturated.
    shift = -np.clip(lasting + rest, -SIGMAS * std, SIGMAS * std)
    narrowed = std * np.sqrt(np.maximum(1 - np.einsum("tsc,tsc->tc", _gains(rows, std, slack), rows), 0))

    def used(number: int) -> dict[str, object]:
        sums = [each.formula for each in group if number in dict(each.terms)]
        return {"sums_used": sums} | ({"balance_used": True} if number in balanced else {})

    return {
        number: _moved(currents[number], at, shift[:, column], narrowed[:, column], used(number))
        for column, number in enumerate(numbers)
        if moves[column]
    }


def _is_motor_start(phases: ZeroSum, currents: Mapping[int, Current]) -> bool:
    kinds = {currents[at].estimate.figures.get("kind") for at, _ in phases.terms if currents[at].is_changed}
    return len(phases.terms) == 3 and kinds == {"motor start"}


def _gains(rows: Array, std: Array, slack: Array) -> Array:
    """Each current's share of each sum's error, at each sample."""
    return np.linalg.inv(_covariance(rows, std, slack)) @ (rows * std[:, None, :] ** 2)


def _covariance(rows: Array, std: Array, slack: Array) -> Array:
    """Of the sums' errors, at each sample."""
    return (rows * std[:, None, :] ** 2) @ rows.swapaxes(1, 2) + slack[:, :, None] * np.eye(rows.shape[1])


def _log_likelihood(rows: Array, std: Array, slack: Array, errors: Array) -> float:
    covariance = _covariance(rows, std, slack)
    squares = errors * np.linalg.solve(covariance, errors[:, :, None])[:, :, 0]
    return -float(squares.sum() + np.linalg.slogdet(covariance)[1].sum()) / 2


def _connected(sums: Sequence[ZeroSum]) -> list[list[ZeroSum]]:
    groups: list[list[ZeroSum]] = []
    for each in sums:
        linked = [group for group in groups if any({*dict(each.terms)} & {*dict(other.terms)} for other in group)]
        groups = [group for group in groups if group not in linked] + [
            [*(one for group in linked for one in group), each]
        ]
    return groups


def _moved(current: Current, at: Mask, shift: Array, narrowed: Array, used: dict[str, object]) -> Estimate:
    estimate = current.estimate
    values, std, saturated = estimate.values.copy(), current.std.copy(), estimate.saturated.copy()
    values[at] += shift
    std[at] = np.where(np.isnan(std[at]), np.nan, np.maximum(narrowed, np.minimum(std[at], current.noise)))
    crests = cycle_peaks(estimate.time, current.true, current.frequency, LOAD_SHARE * peak(current.true))
    saturated[at] |= abs(current.true[at] + shift - current.read[at]) > SATURATED_SHARE * crests[at]
    return replace(estimate, values=values, std=std, saturated=saturated, figures=estimate.figures | used)
