"""Correcting the currents of a record."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ctblocks.ct.loading import ModelReference, save_model
from ctblocks.ct.model import CtModel
from ctblocks.errors import InputError, Location, located, suggest, warn
from ctblocks.estimators.estimate import Estimate
from ctblocks.estimators.methods import DEFAULT_METHOD, find_method
from ctblocks.estimators.window.estimator import WindowEstimate
from ctblocks.outputs import output_folder, write_json
from ctblocks.records import Channel, Record, read_record, safe_file_name, write_comtrade, write_csv
from ctblocks.records.choosing import likely_currents
from ctblocks.report.correction_page import correction_page, notable
from ctblocks.report.page import Page
from ctblocks.report.waveforms import draw_waveforms
from ctblocks.signal import Side, Signal

ChannelKeys = int | str | Iterable[int | str]
_IDENTIFIED = (
    "Identified from {}. A record shows only the knee's flux over the loop's resistance, the loop's L/R and the "
    "curve's shape, so the resistances here are those that were given, or else 1 ohm."
)


@dataclass(frozen=True, eq=False)
class Correction:
    """An estimate for each of `channels`. `correction["IA"]` and `correction[3]` take a channel's name or number."""

    record: Record
    channels: list[Channel]
    estimates: list[Estimate]
    input_files: tuple[Path, ...]
    settings: dict[str, Any]

    def __getitem__(self, key: int | str) -> Estimate:
        number = self.record.channel(key).number
        for channel, estimate in zip(self.channels, self.estimates, strict=True):
            if channel.number == number:
                return estimate
        raise InputError(f"the channel '{key}' was not corrected", "Name it among the channels")

    @property
    def failures(self) -> list[str]:
        return [f"{estimate.name}: {estimate.failure}" for estimate in self.estimates if estimate.failure]

    def summary(self) -> dict[str, Any]:
        pairs = zip(self.channels, self.estimates, strict=True)
        return {
            "record": self.record.files[0].name if self.record.files else None,
            "repairs": self.record.repairs,
            "channels": [{"name": each.name, "number": channel.number, **each.summary()} for channel, each in pairs],
        }

    def columns(self) -> dict[str, np.ndarray]:
        columns: dict[str, np.ndarray] = {"time": self.record.time}
        for estimate in self.estimates:
            columns |= {
                f"{estimate.name}.measured": estimate.measured,
                f"{estimate.name}.corrected": estimate.values,
                f"{estimate.name}.std": np.full(len(estimate), np.nan) if estimate.std is None else estimate.std,
                f"{estimate.name}.saturated": estimate.saturated,
            }
        return columns

    def corrected_record(self) -> Record:
        """The original record, with each corrected current added on the side that its channel is on."""
        added = []
        for channel, estimate in zip(self.channels, self.estimates, strict=True):
            alike = channel.side == "secondary" and estimate.ratio is not None
            signal = estimate.referred_to("secondary") if alike else estimate[:]
            added.append(replace(signal, name=f"{estimate.name} corrected"))
        return self.record.with_signals(added)

    def save(self, folder: str | Path, **comtrade_options: Any) -> list[Path]:
        """Write corrected.csv, corrected.cfg and .dat, summary.json, and report.html.

        Each channel that changed also gets a picture and, from the window method, a CT file of what was identified.
        """
        with output_folder(folder, self.input_files) as scratch:
            write_csv(scratch / "corrected.csv", self.columns())
            write_comtrade(scratch / "corrected.cfg", self.corrected_record(), **comtrade_options)
            write_json(scratch / "summary.json", self.summary())
            self._page().write(scratch / "report.html")
            drawn = notable(self.estimates)
            for channel, estimate in zip(self.channels, self.estimates, strict=True):
                if estimate in drawn:
                    name = safe_file_name(f"{channel.number}-{channel.name}")
                    draw_waveforms(scratch / f"{name}.png", [estimate], self._title(estimate))
                    if isinstance(estimate, WindowEstimate) and estimate.ct:
                        labels = {"name": name, "description": _IDENTIFIED.format(self._title(estimate))}
                        save_model(estimate.ct.with_changes(**labels), scratch / f"{name}-ct.yaml")
            return [Path(folder, path.name) for path in sorted(scratch.iterdir())]

    def _page(self) -> Page:
        title = self.record.files[0].name if self.record.files else "Correction"
        return correction_page(title, self.estimates, self.record.repairs, self.settings)

    def _repr_html_(self) -> str:
        return self._page().notebook_html(notable(self.estimates)[:3])

    def _title(self, estimate: Estimate) -> str:
        source = f"{self.record.files[0].name}, " if self.record.files else ""
        return f"{source}{estimate.name}" + ("" if estimate.trusted else " (doubtful: see the warnings)")


def correct(
    record: Record | Signal | str | Path,
    channels: ChannelKeys = (),
    *,
    ct: ModelReference | None = None,
    method: str = DEFAULT_METHOD,
    side: Side | None = None,
    encoding: str | None = None,
    **options: Any,
) -> Correction:
    """Correct the named channels of a record, or all its currents.

    `side` overrules what the record says the channels are in. `options` are the method's, such as `remanence`.
    """
    if "channel" in options:
        raise InputError("there is no option 'channel'", "Did you mean 'channels'?")
    if not isinstance(record, Record | Signal | str | Path):
        raise InputError("this is not a record", "Give a file, or arrays as Signal(time, values, side='secondary')")
    estimator = find_method(method)(ct=ct, **{key: value for key, value in options.items() if value is not None})
    if side not in (None, "primary", "secondary"):
        raise InputError(f"unknown side '{side}'", suggest(side, ("primary", "secondary")))
    if isinstance(record, Signal):
        record = Record.from_signals([record])
    elif not isinstance(record, Record):
        record = read_record(record, encoding=encoding)
    chosen = _choose(record, [channels] if isinstance(channels, int | str) else list(channels), estimator.ct)
    estimates = []
    for channel, name in zip(chosen, _distinct_names(chosen), strict=True):
        signal = record.signal(channel)
        signal = signal.with_values(np.where(np.isinf(signal.values), np.nan, signal.values))
        with located(Location(record.files[0]) if record.files else None):
            estimates.append(estimator.estimate(replace(signal, name=name, side=side or signal.side)))
        for doubt in estimates[-1].doubts:
            warn(f"{name}: {doubt}")
    settings: dict[str, Any] = {
        "record": record.files[0].name if record.files else None,
        "channel": [each.number for each in chosen],
    }
    settings |= {"method": method, "side": side, "encoding": encoding} | estimator.model_dump(exclude={"initializer"})
    files = record.files + (estimator.ct.files if estimator.ct else ())
    return Correction(
        record, chosen, estimates, files, {key: each for key, each in settings.items() if each is not None}
    )


def _choose(record: Record, keys: list[int | str], ct: CtModel | None) -> list[Channel]:
    if keys:
        return list({channel.number: channel for channel in map(record.channel, keys)}.values())
    currents = likely_currents(record)
    # A record holds the currents of several CTs, and the file describes only one.
    others = [channel for channel in currents if ct and channel.ratio and not channel.ratio.matches(ct.ratio)]
    if ct and 0 < len(others) < len(currents):
        names = ", ".join(f"{channel.name} ({channel.ratio})" for channel in others)
        warn(f"left out, as their ratio is not the CT file's {ct.ratio}: {names}. Name them to correct them too.")
        return [channel for channel in currents if channel not in others]
    return currents


def _distinct_names(channels: list[Channel]) -> list[str]:
    counts = Counter(channel.name for channel in channels)
    return [
        channel.name if channel.name and counts[channel.name] == 1 else f"{channel.name} #{channel.number}".strip()
        for channel in channels
    ]
