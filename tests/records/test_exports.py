"""Tables as instruments and simulators write them, workbooks, and archives."""

import io
import json
import warnings
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from ctblocks import CtblocksWarning, InputError, read_record
from ctblocks.records import Channel, holds_several, records_in
from ctblocks.records.channel import Scaling, is_dead
from tests.support.workbooks import workbook

TIME = np.arange(100) / 5000
WAVE = np.round(100 * np.sin(2 * np.pi * 50 * TIME + 1), 3)


def rows(form):
    return "".join(form.format(n=n, t=t, ms=1e3 * t, c=50 * t, i=WAVE[n]) + "\n" for n, t in enumerate(TIME))


def beside(keys, channels=1):
    lines = zip([*keys, *[",,"] * len(TIME)], TIME, WAVE, strict=False)
    return "".join(f"{key},{t:.6f},{i}," * channels + "\n" for key, t, i in lines)


SIDE_KEYS = ["Record Length,100,Points", "Sample Interval,2e-4,s", "Source,CH1,", "Vertical Units,mA,"]
EXPORTS = {
    "units above": ("Horizontal Units,ms\nVertical Units,mA\n\nTIME,CH1\n" + rows("{ms:g},{i}"), {}, "CH1", "mA"),
    "columns swapped": ("mA,Vertical Units\nCH1,TIME\n" + rows("{i},{t}"), {}, "CH1", "mA"),
    "labelled units": ("Vertical Units,CH1:A CH2:V,\nTIME,CH1,CH2\n" + rows("{t},{i},0"), {}, "CH1", "A"),
    "increment": ("X,CH1,Start,Increment,\nSequence,AMP,-1e-2,2e-4\n" + rows("{n},{i},"), {}, "CH1", "A"),
    "step in the heading": ("CH1,CH2,t0 =-1e-2, tInc = 2e-4,\n" + rows("{i},0,,"), {}, "CH1", ""),
    "step above": ("Sample Interval,0.2 ms\nIA (A),IB (A)\n" + rows("{i},0"), {}, "IA", "A"),
    "header beside": (beside(SIDE_KEYS), {}, "CH1", "mA"),
    "two headers beside": (beside(SIDE_KEYS, 2), {}, "CH1", "mA"),
    "titled header beside": ("Bay 7\n" + beside(SIDE_KEYS), {}, "CH1", "mA"),
    "quoted header": ('"Vertical Units","mA"\n"TIME","CH1"\n' + rows("{t},{i}"), {}, "CH1", "mA"),
    "wide brackets": ("IA（A）,IB（A）\n" + rows("{i},0"), {"sample_rate": 5000}, "IA", "A"),
    "one column, closed": ("IA (A),\n" + rows("{i},"), {"sample_rate": 5000}, "IA", "A"),
    "no times": ("IA,IB\n" + rows("{i},0"), {"sample_rate": "5 kHz"}, "IA", ""),
    "one column": ("IA (A)\n" + rows("{i}"), {"sample_rate": 5000}, "IA", "A"),
    "one column with commas": ("IA (A)\n" + rows("{i}").replace(".", ","), {"sample_rate": 5000}, "IA", "A"),
    "counter": ("Sample,IA\n" + rows("{n},{i}"), {"sample_rate": 5000}, "IA", ""),
    "times with no unit": ("time,IA\n" + rows("{ms:g},{i}"), {"sample_rate": 5000}, "IA", ""),
    "cycles": ("Cycles,IA\n" + rows("{c:g},{i}"), {"frequency": 50}, "IA", ""),
    "names like units": ("sec,IA,VA\n" + rows("{t},{i},0"), {}, "IA", ""),
    "names like units, titled": ("Bay,7,north\nms,A,B\n" + rows("{ms:g},{i},0"), {}, "A", ""),
    "each row twice": ("t,IA\n" + rows("{t},{i}\n{t},{i}"), {}, "IA", ""),
}


@pytest.mark.parametrize(("text", "options", "name", "unit"), EXPORTS.values(), ids=EXPORTS)
def test_one_waveform_in_many_exports(table, text, options, name, unit):
    record = read_record(table(text), **options)
    assert (record.analog[0].name, record.analog[0].unit) == (name, unit)
    assert_allclose(record.time, TIME, atol=1e-12)
    assert_allclose(record.analog[0].values, WAVE)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (EXPORTS["no times"][0], {}, "no column of times.*--sample-rate"),
        (EXPORTS["counter"][0], {}, "no column of times"),
        (EXPORTS["increment"][0], {"sample_rate": 4800}, "shows 5000 samples a second"),
        (EXPORTS["units above"][0], {"sample_rate": 4800}, "shows 5000 samples a second"),
        (rows("{i}").replace(".", ","), {"sample_rate": 5000}, "decimal comma, or two numbers"),
        ("Vertical Units,A,V\nTIME,CH1,CH2,CH3\n" + rows("{t},{i},0,0"), {}, "2 vertical units for 3"),
        (EXPORTS["no times"][0], {"sample_rate": "5 kA"}, "--sample-rate"),
        (EXPORTS["cycles"][0], {"frequency": 0}, "--frequency: 0 is out of range"),
        ("IA (A)\n#DIV/0!\n" + rows("{i}"), {"sample_rate": 5000}, "csv:2: '#DIV/0!' is not a number"),
    ],
    ids=range(9),
)
def test_an_unclear_export_is_refused(table, text, options, message):
    with pytest.raises(InputError, match=message):
        read_record(table(text), **options)


@given(st.sampled_from([1200, 3840, 4800, 7680, 15360]), st.sampled_from([".3f", ".4f", ".3g"]), st.integers(500, 900))
def test_times_with_too_few_digits_give_back_their_rate(table, rate, form, count):
    text = "".join(f"{n / rate:{form}},{n % 7}\n" for n in range(count))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CtblocksWarning)
        record = read_record(table(f"time (s),IA\n{text}"))
    assert_allclose(record.time, np.arange(count) / rate, atol=1e-4 if rate == 15360 else 1e-12)
    assert len(record.stretches()) == 1


def test_of_a_switching_instant_the_later_value_is_kept(table):
    text = "t,IA\n" + rows("{t},{i}").replace("0.01,", "0.01,7\n0.01,")
    with pytest.warns(CtblocksWarning, match="line 52"):
        assert_allclose(read_record(table(text)).analog[0].values, WAVE)


def test_a_total_beside_a_header_and_a_missing_first_value_are_no_samples(table):
    with pytest.warns(CtblocksWarning, match="Total"):
        assert len(read_record(table(beside(SIDE_KEYS) + "Total,,,0.99,7,\n"))) == len(TIME)
    lone = read_record(table("IA (A)\nNaN\n1\n2\n"), sample_rate=1000)["IA"]
    assert_allclose(lone.values, [np.nan, 1, 2])


def test_an_empty_line_is_pointed_out_where_no_times_show_it(table):
    with pytest.warns(CtblocksWarning, match="Line 4 is empty"):
        read_record(table("IA (A)\n1\n2\n\n3\n"), sample_rate=1000)


def test_a_workbook_s_samples_are_found_behind_its_cover(tmp_path):
    sheet = [["Feeder 7"], [], ["", "Time (ms)", "IA (A)"], *(["", 0.2 * n, float(i)] for n, i in enumerate(WAVE))]
    (book := tmp_path / "a.xlsx").write_bytes(
        workbook({"Cover": [["Ratio", 1200, 5]], "One": sheet, "Two": sheet[:50]})
    )
    with pytest.warns(CtblocksWarning, match="'One' was read, and 'Two' left out"):
        record = read_record(book)
    assert_allclose([record.time, record["IA"].values], [TIME, WAVE], atol=1e-12)
    assert (len(second := read_record(book / "Two")), second.files[-1]) == (47, book)
    sheet[5][2] = "#REF!"
    book.write_bytes(workbook({"One": sheet}))
    with pytest.raises(InputError, match="xlsx:6: '#REF!' is not a number"):
        read_record(book)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return data.getvalue()


@pytest.fixture
def parts(pair):
    cfg = pair([10, 20, 30])
    return lambda stem: {f"{stem}.CFG": cfg.read_bytes(), f"{stem}.dat": cfg.with_suffix(".dat").read_bytes()}


def test_an_archive_is_read_in_memory(tmp_path, parts):
    inner = zipped(parts("../bay/event") | {"__MACOSX/._event.cfg": b"", "readme.txt": b"hello"})
    (archive := tmp_path / "export.ZIP").write_bytes(zipped({"inner.zic": inner, "settings.csv": b"a,b"}))
    with pytest.warns(CtblocksWarning, match=r"settings\.csv left out"):
        record = read_record(archive)
    assert (len(record), record.files[0].name, holds_several(archive)) == (3, "event.CFG", False)
    assert archive in record.files
    assert list(tmp_path.iterdir()) == [archive]


def test_an_archive_of_several_records_is_a_folder(cli, tmp_path, parts):
    (archive := tmp_path / "all.zip").write_bytes(zipped(parts("a/event") | parts("b/event")))
    assert records_in(archive) == records_in(tmp_path) == [archive / "a/event.CFG", archive / "b/event.CFG"]
    assert [each["samples"] for each in json.loads(cli("info", archive, "--json").out)["records"]] == [3, 3]
    with pytest.raises(InputError, match=r"several records: a/event\.CFG, b/event\.CFG"):
        read_record(archive)


def test_an_archive_keeps_to_the_limits(tmp_path, parts):
    locked = bytearray(zipped(parts("a")))
    locked[locked.index(b"PK\x01\x02") + 8] |= 1
    for data, message in (
        (zipped(parts("a") | {"a.CFG": b" " * 17_000_000}), "unpacks to more than the limit"),
        (zipped(parts("a"), zipfile.ZIP_BZIP2), "another method"),
        (zipped(parts("a") | parts("./a")), "two files named"),
        (zipped({"a.CFG": parts("a")["a.CFG"]}), "no a.dat beside it"),
        (locked, "password"),
    ):
        (tmp_path / "a.zip").write_bytes(data)
        with pytest.raises(InputError, match=message):
            read_record(tmp_path / "a.zip")


@given(st.integers(0, 10_000), st.integers(1, 255))
def test_a_damaged_archive_is_refused_or_read_right(new_folder, place, flip):
    data = bytearray(zipped({"a.csv": "t,IA\n0,1\n0.001,2\n"}))
    data[place % len(data)] ^= flip
    (path := new_folder() / "a.zip").write_bytes(data)
    with suppress(InputError):
        assert read_record(path)["IA"].values.tolist() == [1, 2]


def test_only_a_channel_with_no_waveform_is_dead():
    time, noise = np.arange(2000) / 1000, np.random.default_rng(0).normal(size=2000)
    wave, blips = np.sin(2 * np.pi * 50 * time), np.where(noise > 3, 1.0, 0.0)

    def dead(values):
        return is_dead(Channel(1, "IA", "A", values, scaling=Scaling(1.0)), time)

    assert all(map(dead, [0 * time + 3, np.nan * time, noise + 40, blips, noise + 50 * blips]))
    assert not any(
        map(dead, [noise + wave, noise + 9 * wave * (time < 0.02), noise + 9 * (abs(time - 1) < 0.002), 1e-6 * wave])
    )
