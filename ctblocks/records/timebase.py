"""When each sample of a COMTRADE record was taken.

The file says so twice, by declared rates and by time stamps. The rates are exact where stamps are rounded, blank or
nonsense, so they win. But only the stamps can show a gap, so they win at a step where they depart from the rates,
provided that they follow the rates nearly everywhere else.
"""

from itertools import accumulate, pairwise

import numpy as np

from ctblocks.errors import InputError
from ctblocks.records.config import Config, Rate
from ctblocks.records.repairs import Repairs, counted, listed
from ctblocks.signal import Array


def rate_table(config: Config, rows: int, repairs: Repairs) -> list[Rate]:
    """The declared rates, each with the number of its last sample."""
    rates = config.rates
    lasts = [rate.last for rate in rates]
    if len(rates) > 1 and lasts[-1] != rows and sum(lasts) == rows:
        repairs.note("The sample rates give their counts of samples, which were added up into last samples.")
        return [Rate(rate.hertz, last) for rate, last in zip(rates, accumulate(lasts), strict=True)]
    if lasts == [0]:
        repairs.note("The number of samples is not declared, so all were read.")
        return [Rate(rates[0].hertz, rows)]
    if lasts != sorted(lasts) or not lasts[-1]:
        cause = f"the sample rates of the configuration end at samples {listed(lasts)}, which do not rise"
        raise InputError(cause, "Give each rate the number of its last sample")
    return [rate for rate, before in zip(rates, [0, *lasts], strict=False) if rate.last > before]


def sample_times(numbers: Array, stamps: Array, rates: list[Rate], config: Config, repairs: Repairs) -> Array:
    if len(numbers) == 1:
        return np.zeros(1)
    ticks = _stamp_steps(stamps)
    rising = bool(np.all(ticks > 0))
    has_rates = all(rate.hertz for rate in rates)
    if rising and (config.prefers_stamps or not has_rates):
        if config.in_nanoseconds and (step := np.median(ticks) * config.tick) < 2e-6:
            repairs.warn(
                f"The dates have nine decimals, so the stamps were taken as nanoseconds: {1e-6 / step:.3g} MHz."
            )
        return np.concatenate([[0.0], np.cumsum(ticks)]) * config.tick
    if not has_rates:
        sample = int(np.argmin(ticks > 0)) + 2
        cause = f"no sample rate is declared, and the time stamp of sample {sample:,} is blank or does not rise"
        raise InputError(cause, "Correct the stamps, or write the sample rate in the .cfg")

    positions = _positions(numbers, rates[-1].last, repairs)
    time = _declared_times(positions, rates)
    steps = np.diff(time)
    if rising and np.all(abs(ticks * config.tick - steps) <= np.minimum(1.01 * config.tick, 0.4 * steps)):
        return time
    if not np.any(ticks > 0):
        repairs.note("The time stamps are blank or constant, so the declared sample rate was used.")
        if np.any(np.diff(numbers) != np.diff(positions)):
            repairs.warn("The sample numbers do not count up. The samples were taken in the order of the file.")
        return time
    return _with_gaps(time, ticks, rates, config.tick, repairs)


def _stamp_steps(stamps: Array) -> Array:
    """32 bits wrap after 4.3 s of nanoseconds, and where stamps before the trigger are negative."""
    ticks = np.diff(stamps)
    wraps = (ticks < -(2**31)) & (ticks > -(2**32))
    if wraps.any() and np.any(ticks > 0):
        usual = np.median(ticks[ticks > 0])
        ticks[wraps & (ticks + 2**32 <= 1000 * usual)] += 2**32  # After one wild stamp the step stays huge.
    return ticks


def _positions(numbers: Array, declared: int, repairs: Repairs) -> Array:
    """Each row's place among the declared samples. Where the file is short, its numbers show which rows it lost."""
    if len(numbers) < declared:
        skips = np.diff(numbers) - 1
        if np.all(skips >= 0) and 0 < np.count_nonzero(skips) <= len(skips) / 2 and np.ptp(numbers) < declared:
            first = numbers[np.argmax(skips > 0)]
            repairs.warn(f"The sample numbers skip, first after {first:.0f}. The lost samples leave gaps in time.")
            return numbers - numbers[0]
    return np.arange(len(numbers), dtype=np.float64)


def _declared_times(positions: Array, rates: list[Rate]) -> Array:
    """The step that leads to a sample is that of the sample's own rate."""
    time = np.empty_like(positions)
    origin, origin_time = 0, 0.0
    edges = np.searchsorted(positions, [0, *(rate.last for rate in rates)])
    for rate, (start, stop) in zip(rates, pairwise(edges), strict=True):
        time[start:stop] = origin_time + (positions[start:stop] - origin) / rate.hertz
        origin, origin_time = rate.last - 1, origin_time + (rate.last - 1 - origin) / rate.hertz
    return time


def _with_gaps(time: Array, ticks: Array, rates: list[Rate], tick: float, repairs: Repairs) -> Array:
    steps = np.diff(time)
    pace = float(np.nanmedian(ticks * tick / steps))
    for factor in (1e-3, 1e3, 1e6):
        if abs(pace * factor - 1) < 0.05:
            repairs.note(f"The time stamps are in the wrong unit, and were multiplied by {factor:g}.")
            tick *= factor
    stamped = ticks * tick
    agrees = abs(stamped - steps) <= 0.25 * steps + 1.01 * tick
    at_change = np.zeros(len(steps), np.bool_)
    at_change[[rate.last - 1 for rate in rates if rate.last <= len(steps)]] = True
    known = ~np.isnan(ticks)
    judged = known & ~at_change
    if np.any(ticks < 0) or np.count_nonzero(agrees & judged) < 0.9 * np.count_nonzero(judged):
        repairs.warn("The time stamps do not follow the declared sample rate. The rate was used.")
        return time

    departs = ~agrees & (ticks > 0) & (at_change | (stamped > 1.5 * steps))
    mended = np.where(departs, stamped, steps)
    # Many recorders take one more step at the old rate before they change to the new one.
    previous = np.concatenate([steps[:1], steps[:-1]])
    lingers = departs & at_change & (abs(stamped - previous) <= 0.01 * previous + 1.01 * tick)
    mended[lingers] = previous[lingers]
    if lingers.any():
        repairs.note("The time stamps set the step at each change of sample rate.")
    time = time + np.concatenate([[0.0], np.cumsum(mended - steps)])
    if (gaps := np.flatnonzero(departs & ~lingers)).size:
        where = listed([f"{time[gap]:.6g} s" for gap in gaps])
        repairs.warn(
            f"The time stamps show {counted(len(gaps), 'break')} in the sampling, at {where}, and were followed."
        )
    by_stamps, by_rate = stamped[known & ~departs].sum(), steps[known & ~departs].sum()
    if abs(by_stamps - by_rate) > 0.005 * by_rate + 2 * tick:
        repairs.warn(
            f"The time stamps span {by_stamps:.6g} s and the declared rate {by_rate:.6g} s. The rate was used."
        )
    return time
