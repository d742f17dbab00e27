"""Reading a million samples, beside the comtrade package's NumPy mode."""

import time

import comtrade
import numpy as np
import pytest

from ctblocks.records import Record, StatusChannel, read_record, write_comtrade
from ctblocks.signal import Signal

SAMPLES = 1_000_000
ROUNDS = 3


@pytest.mark.parametrize(
    ("data_format", "analog", "status"), [("binary", 8, 16), ("binary", 8, 0), ("binary", 24, 64), ("ascii", 8, 16)]
)
def test_reading(tmp_path, data_format, analog, status):
    seconds = np.arange(SAMPLES) / 4800
    waves = [Signal(seconds, 1000 * np.sin(377 * seconds + phase), name=f"I{phase}") for phase in range(analog)]
    bits = [StatusChannel(number, f"bit {number}", seconds % number > 0.5) for number in range(1, status + 1)]
    cfg = tmp_path / "long.cfg"
    write_comtrade(cfg, Record(seconds, (), bits, frequency=60).with_signals(waves), data_format=data_format)

    readers = {
        "ours": lambda: read_record(cfg),
        "theirs": lambda: comtrade.load(str(cfg), use_numpy_arrays=True),
    }
    results, best = {}, dict.fromkeys(readers, np.inf)
    for _ in range(ROUNDS):
        for name, read in readers.items():
            results.pop(name, None)
            start = time.perf_counter()
            results[name] = read()
            best[name] = min(best[name], time.perf_counter() - start)
    ratio = best["theirs"] / best["ours"]
    print(
        f"\n{data_format}, {SAMPLES:,} samples of {analog} analog and {status} status channels: "
        f"ctblocks {best['ours']:.3f} s, comtrade {best['theirs']:.3f} s, {ratio:.1f} times faster"
    )

    # The package works in 32 bits by default.
    ours, theirs = results["ours"], results["theirs"]
    np.testing.assert_allclose(theirs.time, ours.time, rtol=1e-6)
    for channel, values in zip([*ours.analog, *ours.status], [*theirs.analog, *theirs.status], strict=True):
        assert np.allclose(values, channel.values, rtol=1e-6, atol=0)
