import numpy as np
import pytest

from ctblocks import InputError, Signal, simulate
from ctblocks.blocks import GeneratedRecord, Score
from ctblocks.estimators.scores import nrmse
from ctblocks.synthetic import KINDS, Purpose, draw_record, draw_records
from ctblocks.synthetic.currents import CYCLE, inrush, motor_start
from ctblocks.synthetic.dice import Dice
from ctblocks.synthetic.recorders import Recorder
from ctblocks.synthetic.transformers import draw_transformer, secondaries
from tests.support.cases import run_blocks

ANGLE = CYCLE * np.arange(64 * 10) / 64


def test_a_seed_gives_one_record_for_each_purpose():
    first, again = draw_record(3), draw_record(3)
    assert np.array_equal(first.reading.values, again.reading.values, equal_nan=True)
    assert len({draw_record(3, purpose).truth.std() for purpose in Purpose}) == len(Purpose)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_whole(kind):
    for record in draw_records(0, kind=kind, cycles=8, recorders=2):
        assert np.isfinite(record.truth + record.clean).all()
        assert record.reading.time[-1] * record.frequency == pytest.approx(8, abs=0.3)


def test_faults_run_from_healthy_to_deeply_saturated():
    errors = [
        nrmse(each.clean, each.truth) for each in (draw_record(seed, kind="fault", cycles=8) for seed in range(40))
    ]
    assert min(errors) < 0.5
    assert max(errors) > 80


def test_an_evolving_fault_changes_again_and_again():
    events = [KINDS["evolving fault"][0](Dice(np.random.PCG64(seed)), 6 * ANGLE, 7).events[0] for seed in range(20)]
    assert min(map(len, events)) >= 3


def test_a_generator_misses_current_zeros_and_a_line_seldom_does():
    def share_that_miss(kind):
        currents = [KINDS[kind][0](Dice(np.random.PCG64(seed)), ANGLE, 7).currents[0, 110:200] for seed in range(100)]
        return np.mean([each.min() * each.max() > 0 for each in currents])

    assert share_that_miss("generator fault") > 0.1 > 3 * share_that_miss("fault")


def test_three_wires_carry_no_residual():
    for seed in range(20):
        currents = motor_start(Dice(np.random.PCG64(seed)), ANGLE, 7).currents
        assert abs(currents.sum(axis=0)).max() < 0.1 * abs(currents).max()


def test_inrush_has_a_second_harmonic():
    currents = [inrush(Dice(np.random.PCG64(seed)), ANGLE, 7).currents[0, 128:192] for seed in range(20)]
    spectra = abs(np.fft.rfft(currents))
    assert np.median(spectra[:, 2] / spectra[:, 1]) > 0.15


@pytest.mark.parametrize("hysteresis", [False, True])
def test_its_cts_are_those_of_the_simulator(hysteresis):
    """It sets the values in one compiled circuit, and `simulate` builds the circuit from the CT's file."""
    ct = draw_transformer(Dice(np.random.PCG64(1)), 2, 2, hysteresis=hysteresis, saturating=True)
    time, primary = ANGLE / (CYCLE * 50), np.exp(-ANGLE / 30) - np.cos(ANGLE)
    ours = secondaries([ct], 50, time, np.array([primary, 0 * primary]), 0, time)[0]
    theirs = simulate(Signal(time, primary), ct.model(50), ct.remanence).secondary.values
    assert nrmse(ours, theirs) < 0.2 < 20 < nrmse(ours, primary)


def test_a_recorders_delay_is_its_filters():
    recorder, wave = Recorder(32, 3, 10, 0), np.sin(CYCLE * np.arange(2560) / 256)
    phasors = np.fft.rfft([recorder.filtered(wave[None], 256)[0, -256:], wave[-256:]])[:, 1]
    assert np.angle(phasors[1] / phasors[0]) == pytest.approx(recorder.delay, rel=0.01)


def test_the_block_draws_what_is_asked():
    def error(**settings):
        block = GeneratedRecord(kind="motor start", cycles=8, least_snr=50, **settings)
        result = run_blocks(["record -> score.estimate", "record.truth -> score.truth"], record=block, score=Score())
        record = draw_record(result.figures["record"]["number"], kind="motor start", cycles=8)
        assert np.array_equal(result["record.truth"].values, record.truth)
        return abs(record.truth - record.clean).max() / abs(record.truth).max()

    assert error(saturated=False) < 0.05 < error(saturated=True)
    with pytest.raises(InputError, match="Did you mean 'inrush'"):
        GeneratedRecord(kind="inrsh")
    with pytest.raises(InputError, match="none of 300"):
        run_blocks([], record=GeneratedRecord(kind="residual", cycles=4, least_snr=200))
