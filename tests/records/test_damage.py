"""A damaged file gives a clear error or a right result, and never a traceback."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from ctblocks.errors import CtblocksWarning, InputError
from ctblocks.outputs.files import to_json
from ctblocks.records import describe, read_record, write_comtrade, write_csv

CODES = [(100 * row + 11, -7 * row) for row in range(12)]
ANALOG = ["1,IA,A,,A,0.5,1,0,-32767,32767,1200,5,S", "2,IB,B,,kA,0.25,0,0,-32767,32767,1200,5,P"]
FORMS = ["ASCII", "BINARY", "BINARY32", "FLOAT32"]
TABLES = [
    "Report\ntime (ms),IA (A),IB\n" + "".join(f"{row / 4},{a},{b}.5\n" for row, (a, b) in enumerate(CODES)),
    "Zeit;IA;IB\ns;A;kA\n" + "".join(f'10:00:00,{row:03};"{a},5";{b}\n' for row, (a, b) in enumerate(CODES)),
]
SPLINTERS = [
    b"",
    b",",
    b";",
    b"\n",
    b"\r",
    b'"',
    b"#",
    b"-",
    b".",
    b"0",
    b" ",
    b"e308",
    b"e-308",
    b"9" * 20,
    b"nan",
    b"\xff" * 4,
]
EDITS = st.lists(
    st.tuples(st.integers(0, 999), st.integers(0, 12), st.sampled_from(SPLINTERS) | st.binary(max_size=4)),
    min_size=1,
    max_size=4,
)


def whole(pair, form):
    bits = [(row % 2,) for row in range(12)]
    return pair(CODES, analog=ANALOG, status=["1,trip,,,0"], bits=bits, form=form, rates=["2", "1000,6", "1000,12"])


def attempt(path):
    """The record and whether it came with a warning, or None after a refusal that says where and what to do."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CtblocksWarning)
        try:
            return read_record(path), bool(caught)
        except InputError as error:
            assert error.location and error.remedy and str(error).isprintable()
            return None, False


def mangle(path, edits):
    data = path.read_bytes()
    for place, length, splinter in edits:
        place %= len(data) + 1
        data = data[:place] + splinter + data[place + length :]
    path.write_bytes(data)


def assert_usable(record, folder):
    assert np.all(np.diff(record.time) > 0)
    assert not any(np.isinf(record.signal(channel).values).any() for channel in record.analog)
    assert to_json(describe(record))
    try:
        written = write_comtrade(folder / "copy.cfg", record)
    except InputError as error:
        assert error.remedy
    else:
        assert len(attempt(written[0])[0]) == len(record)


@pytest.mark.parametrize("form", ["ASCII", "BINARY"])
@pytest.mark.parametrize("suffix", [".cfg", ".dat"])
def test_a_file_cut_at_any_byte(pair, form, suffix):
    cfg = whole(pair, form)
    right, data = read_record(cfg), cfg.with_suffix(suffix).read_bytes()
    for length in range(len(data)):
        cfg.with_suffix(suffix).write_bytes(data[:length])
        record, warned = attempt(cfg)
        if record is not None:
            count = len(record)
            assert count == len(right) or warned
            assert_array_equal(record.time, right.time[:count])
            for read, original in zip([*record.analog, *record.status], [*right.analog, *right.status], strict=True):
                assert_array_equal(read.values, original.values[:count])


@given(st.sampled_from(FORMS), st.sampled_from([".cfg", ".dat"]), EDITS)
def test_a_mangled_comtrade_record(pair, form, suffix, edits):
    cfg = whole(pair, form)
    mangle(cfg.with_suffix(suffix), edits)
    if record := attempt(cfg)[0]:
        assert_usable(record, cfg.parent)


@given(st.sampled_from(TABLES), EDITS)
def test_a_mangled_table(table, text, edits):
    path = table(text)
    mangle(path, edits)
    if record := attempt(path)[0]:
        assert_usable(record, path.parent)


@given(st.lists(st.floats(-1e9, 1e9) | st.just(np.nan), max_size=30), st.sampled_from([960, 4800, 30707.244140625]))
def test_a_written_table_reads_back(new_folder, values, rate):
    values = [*values, 1.0]
    time = np.arange(len(values)) / rate
    record = read_record(write_csv(new_folder() / "out.csv", {"time": time, "-IA": values}))
    assert_allclose(record.time, time, rtol=1e-12)
    assert_allclose(record.channel("-IA").values, values, rtol=1e-9)
