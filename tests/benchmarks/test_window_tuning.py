"""Fits the window method's `TUNING` on generated records: each value is halved and doubled. It takes ten minutes.

If a change lowers the fit's error by more than the records' own scatter explains, make it in tuning.py and run this
again. Then calibrate anew, with `ctblocks train --method window`.
"""

from itertools import count, islice

import numpy as np

from ctblocks.estimators.scores import nrmse
from ctblocks.estimators.window.network import shipped_network
from ctblocks.estimators.window.tuning import TUNING
from ctblocks.learning.window_calibration import window_of
from ctblocks.synthetic import Purpose, draw_record

RECORDS, FIRST_SEED = 32, 10**6  # Past those of the band


def _fit_anew(window):
    """With its proposal kept."""
    for fitted in ("plain", "fit"):
        vars(window).pop(fitted, None)
    return window.fit


def test_no_value_is_better_halved_or_doubled(monkeypatch):
    records = (draw_record(seed, Purpose.CALIBRATION, cycles=12) for seed in count(FIRST_SEED))
    records = list(islice((each for each in records if nrmse(each.clean, each.truth) > 10 and each.snr > 17), RECORDS))
    windows = [window_of(each, shipped_network(), "datasheet" if each.seed % 2 else None) for each in records]

    def log_errors():
        fits = [_fit_anew(window).corrected for window in windows]
        return np.log(
            [nrmse(fit, each.truth[window.span]) for fit, each, window in zip(fits, records, windows, strict=True)]
        )

    usual, better = log_errors(), []
    for name, value in vars(TUNING).copy().items():
        for factor in (0.5, 2):
            with monkeypatch.context() as patch:
                patch.setattr(TUNING, name, factor * value)
                change = log_errors() - usual
            scatter = change.std() / np.sqrt(RECORDS)
            print(f"{name} x {factor}: {100 * change.mean():+.1f} ± {100 * scatter:.1f} %", flush=True)
            better += [(name, factor)] * bool(change.mean() < -3 * scatter - 0.01)
    assert not better
