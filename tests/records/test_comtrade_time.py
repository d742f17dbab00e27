import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ctblocks.errors import CtblocksWarning, InputError
from ctblocks.records import Record, read_record

COUNT = 40
EVEN = np.arange(COUNT) / 1000
MICROSECONDS = list(range(0, 1000 * COUNT, 1000))


@pytest.fixture
def times(pair):
    return lambda count=COUNT, **parts: read_record(pair([0] * count, **parts)).time


@pytest.mark.parametrize(
    "parts",
    [
        {"stamps": [""] * COUNT},
        {"stamps": ["--"] * COUNT},
        {"stamps": [0] * COUNT},
        {"stamps": [-1] * COUNT, "form": "BINARY"},
        {"stamps": [stamp - 5000 for stamp in MICROSECONDS], "form": "BINARY"},
        {"stamps": range(COUNT)},
        {"numbers": range(COUNT)},
        {"numbers": [number % 16 for number in range(COUNT)], "form": "BINARY"},
        {"rates": ["1", "1000,0"]},
        {"rates": ["0", f"1000,{COUNT}"], "stamps": [0] * COUNT},
        {"rates": ["2", "1000,30", "1000,10"]},
    ],
)
def test_the_declared_rate_gives_exact_times(times, parts):
    assert_allclose(times(**parts), EVEN, rtol=1e-15)


def test_rounded_stamps_do_not_disturb_the_rate(times):
    assert_array_equal(times(rates=["1", f"4800,{COUNT}"], stamps=range(0, 208 * COUNT, 208)), np.arange(COUNT) / 4800)


@pytest.mark.parametrize(
    "stamps",
    [
        [2 * stamp for stamp in MICROSECONDS],
        [int(1.02 * stamp) for stamp in MICROSECONDS],
        [*MICROSECONDS[:9], 0xF0000000, *MICROSECONDS[10:]],
        np.random.default_rng(0).integers(0, 2**31, COUNT).tolist(),
    ],
)
def test_the_rate_wins_over_other_stamps_with_a_warning(times, stamps):
    with pytest.warns(CtblocksWarning, match="rate was used"):
        assert_array_equal(times(stamps=stamps, form="BINARY"), EVEN)


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [([0] * 6, [0, 1, 2, 12, 22, 32]), ([0, 1000, 2000, 3000, 13000, 23000], [0, 1, 2, 3, 13, 23])],
)
def test_the_step_at_a_change_of_rate(times, stamps, expected):
    assert_allclose(times(6, rates=["2", "1000,3", "100,6"], stamps=stamps) * 1000, expected)


@pytest.mark.parametrize("rates", [["2", "1000,20", f"1000,{COUNT}"], ["1", f"1000,{COUNT}"]])
def test_stamps_win_at_a_gap(pair, rates):
    stamps = [stamp + 3_000_000 * (stamp >= 20_000) for stamp in MICROSECONDS]
    with pytest.warns(CtblocksWarning, match=r"1 break in the sampling, at 0\.019 s"):
        record = read_record(pair([0] * COUNT, rates=rates, stamps=stamps))
    assert_allclose(record.time, np.array(stamps) / 1e6)
    assert_allclose(record.stretches(), [(0, 20, 1000), (20, 40, 1000)])


def test_lost_rows_leave_a_gap_even_without_stamps(times):
    with pytest.warns(CtblocksWarning) as caught:
        time = times(5, numbers=[1, 2, 3, 6, 7], stamps=[""] * 5, rates=["1", "1000,7"])
    assert_allclose(time * 1000, [0, 1, 2, 5, 6])
    assert any("skip, first after 3" in str(warning.message) for warning in caught)


def test_numbers_out_of_order_with_no_stamps_to_check_them(times):
    with pytest.warns(CtblocksWarning, match="do not count up"):
        assert len(times(4, numbers=[1, 3, 2, 4], stamps=[""] * 4)) == 4


@pytest.mark.parametrize("rates", [["0", "0,3"], ["1", "0,3"], ["0"]])
def test_stamps_alone_with_a_multiplier(times, rates):
    assert_allclose(times(3, rates=rates, stamps=[100, 300, 700], end=["2.5"]), [0, 500e-6, 1500e-6])


def test_nanosecond_stamps_that_wrap(times):
    dates, stamps = ["01/01/2024,00:00:00.000000000"] * 2, range(0, COUNT * 200_000_001, 200_000_001)
    time = times(rates=["0", f"0,{COUNT}"], dates=dates, stamps=stamps, form="BINARY")
    assert_allclose(time, np.array(stamps) / 1e9, rtol=1e-15)


def test_microsecond_stamps_under_nanosecond_dates_are_queried(times):
    with pytest.warns(CtblocksWarning, match="nanoseconds: 1 MHz"):
        assert_allclose(times(rates=["0", f"0,{COUNT}"], dates=["01/01/2024,00:00:00.000000000"] * 2), EVEN / 1000)


def test_neither_rate_nor_stamps(times):
    with pytest.raises(InputError, match="stamp of sample 3 is blank or does not rise"):
        times(3, rates=["0", "0,3"], stamps=[0, 5, 5])


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        ([0], [(0, 1, None)]),
        ([0, 1], [(0, 2, 1)]),
        ([0, 1.05, 2, 3], [(0, 4, 1)]),
        ([0, 1, 2, 6, 10, 14], [(0, 3, 1), (3, 6, 0.25)]),
        ([0, 1, 2, 4, 5, 6], [(0, 3, 1), (3, 6, 1)]),
        ([0, 9, 10, 11, 20], [(0, 1, None), (1, 4, 1), (4, 5, None)]),
        ([0, 1, 2, 9, 30, 31, 32], [(0, 3, 1), (3, 4, None), (4, 7, 1)]),
    ],
)
def test_stretches_cover_every_sample_and_span_no_gap(time, expected):
    assert Record(np.array(time, float), ()).stretches() == expected
