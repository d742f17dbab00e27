"""From a channel's stored codes to its values, with markers of missing samples turned into NaN."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ctblocks.records.channel import Channel
from ctblocks.records.channel_lines import AnalogLine
from ctblocks.records.config import Config
from ctblocks.records.repairs import Repairs, counted, listed, quoted
from ctblocks.signal import Array

MISSING_CODES = {"ascii": 99999, "binary": -(2**15), "binary32": -(2**31), "float32": np.nan}
_MISSING_IN_1991_ASCII = 999999
_LARGEST_FLOAT32 = 3.4028e38


def analog_channels(stored: NDArray[Any], config: Config, repairs: Repairs) -> list[Channel]:
    channels, missing = [], {}
    for number, (line, codes) in enumerate(zip(config.analog, _as_floats(stored), strict=True), 1):
        if config.data_format == "binary" and _is_unsigned(codes, line):
            repairs.warn(f"{quoted(line.name)} declares codes up to {line.highest_code:g}, and was read as unsigned.")
            codes %= 2**16
        lowest, highest = codes.min(), codes.max()
        if not -32767 <= lowest <= highest < 99999:  # Every marker lies outside this range.
            gaps = _missing(codes, line, config)
            codes[gaps] = np.nan
            lowest, highest = np.fmin.reduce(codes), np.fmax.reduce(codes)
            if gaps.any():
                missing[number] = int(gaps.sum())

        multiplier, offset = line.scaling
        limits = None
        if line.lowest_code < line.highest_code and not (lowest < line.lowest_code or highest > line.highest_code):
            low, high = sorted(multiplier * code + offset for code in (line.lowest_code, line.highest_code))
            limits = (low, high)
        if multiplier == 0 and lowest < highest:
            repairs.warn(f"{quoted(line.name)} has a multiplier of 0, so its samples all read as {offset:g}.")
        codes *= multiplier
        codes += offset
        channels.append(
            Channel(
                number, line.name, line.unit, codes, line.ratio, line.side, line.skew,
                line.phase, line.component, limits, line.scaling,
            )
        )  # fmt: skip
    if missing:
        where = f"channel{'s' * (len(missing) > 1)} {listed(list(missing))}"
        repairs.note(f"{counted(sum(missing.values()), 'missing sample')} in {where} became gaps.")
    return channels


def _as_floats(stored: NDArray[Any]) -> Array:
    """The file interleaves its channels. Parting them a block at a time keeps the work inside the cache."""
    codes = np.empty(stored.shape)
    with np.errstate(invalid="ignore"):  # A signalling NaN is a missing sample like any other.
        for at in range(0, stored.shape[1], 4096):
            codes[:, at : at + 4096] = stored[:, at : at + 4096]
    return codes


def _is_unsigned(codes: Array, line: AnalogLine) -> bool:
    """Whether the declared range is that of unsigned codes, and the waveform is smoother when read so."""
    if not (line.lowest_code >= 0 and 2**15 <= line.highest_code < 2**16):
        return False
    codes = codes[codes != MISSING_CODES["binary"]]
    return bool(np.any(codes < 0) and abs(np.diff(codes % 2**16)).sum() <= abs(np.diff(codes)).sum())


def _missing(codes: Array, line: AnalogLine, config: Config) -> NDArray[np.bool_]:
    gaps = ~(abs(codes) < _LARGEST_FLOAT32)
    marker = MISSING_CODES[config.data_format]
    if config.data_format == "ascii":
        highest = np.max(codes, initial=0, where=~gaps & (codes != marker) & (codes != _MISSING_IN_1991_ASCII))
        reach = np.fmax(highest, line.highest_code)
        for code in (_MISSING_IN_1991_ASCII, marker):
            marked = codes == code
            # Where codes go past the marker, a waveform may pass through it.
            could_be_value = reach > code or (reach == code and config.revision == 1991)
            gaps |= _out_of_line(codes, marked, gaps) if could_be_value else marked
    elif config.revision == 1991 and config.data_format == "binary" and line.lowest_code <= marker:
        # The 1991 marker is -1, which no recorder avoids. The later one is also the foot of this channel's range.
        gaps |= _out_of_line(codes, codes == marker, gaps)
    else:
        gaps |= codes == marker
    return gaps


def _out_of_line(codes: Array, marked: NDArray[np.bool_], gaps: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The marked samples that the waveform could not have reached at twice its steepest slope."""
    sound = np.flatnonzero(~marked & ~gaps)
    if not marked.any() or len(sound) < 2:
        return marked
    steepest = np.max(abs(np.diff(codes[sound])) / np.diff(sound))
    suspects = np.flatnonzero(marked)
    after = np.searchsorted(sound, suspects)
    neighbours = sound[np.clip([after - 1, after], 0, len(sound) - 1)]
    out = np.zeros_like(marked)
    out[suspects] = abs(codes[neighbours] - codes[suspects]).max(axis=0) > 2 * steepest
    return out
