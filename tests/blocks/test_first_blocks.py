import comtrade
import numpy as np
import pytest

from ctblocks import Diagram, blocks, read_record
from ctblocks.estimators.scores import score
from tests.support.cases import OffsetFault, fault_diagram, peak_error


def source(block, **settings):
    return Diagram(**{"sample_rate": 48000, "duration": 0.2} | settings).add(source=block).run()["source"]


def test_a_fault_follows_its_closed_form():
    current = source(OffsetFault().block())
    assert peak_error(current.values, OffsetFault().at(current.time)) < 1e-5


def test_a_fault_at_its_impedance_angle_has_no_offset():
    current = source(blocks.Fault(current=1000, x_over_r=1, angle=45))
    assert peak_error(current.values, 1000 * np.sqrt(2) * np.sin(120 * np.pi * current.time)) < 1e-5


def test_a_fault_starts_from_load_and_clears_at_a_zero_without_a_jump():
    current = source(blocks.Fault(load=500, current=5000, start=0.05, clear=0.1, angle=30))
    assert np.std(current.values[:2400]) == pytest.approx(500, rel=1e-4)
    assert abs(np.diff(current.values)).max() < 1.1 * 5000 * np.sqrt(2) * 377 / 48000
    assert 0.1 < current.time[abs(current.values) > 1e-6][-1] < 0.1 + 1 / 60


def test_noise_has_the_stated_snr():
    diagram = Diagram(sample_rate=48000, duration=1).add(a=blocks.Fault(current=100, offset=0), b=blocks.Noise(snr=20))
    result = diagram.connect("a -> b").run()
    assert np.std(result["b"].values - result["a"].values) == pytest.approx(10, rel=0.02)


def test_scores_of_a_scaled_and_turned_sinusoid():
    time = np.arange(960) / 4800
    scores = score(time, 0.9 * np.cos(120 * np.pi * time + 0.1), np.cos(120 * np.pi * time), 60)
    difference = 100 * abs(0.9 * np.exp(0.1j) - 1)
    assert scores == pytest.approx((difference, difference, 10, np.degrees(0.1)), rel=1e-3)


def test_written_files_play_back_through_a_ct(paper_ct, tmp_path):
    diagram = fault_diagram(paper_ct).add(table=blocks.CsvWriter(), record=blocks.ComtradeWriter())
    result = diagram.connect("fault, ct -> table, record").run()
    result.save(tmp_path)
    assert peak_error(np.array(comtrade.load(str(tmp_path / "record.cfg")).analog[1]), result["ct"].values) < 1e-4
    assert peak_error(read_record(tmp_path / "table.csv").analog[0].values, result["fault"].values) < 1e-7
    again = Diagram().add(played=blocks.Playback(file=tmp_path / "record.cfg", channel=1), ct=blocks.Ct(model=paper_ct))
    assert peak_error(again.connect("played -> ct").run()["ct"].values, result["ct"].values) < 1e-3
