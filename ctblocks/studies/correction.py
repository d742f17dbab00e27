"""Correcting the currents of a record."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ctblocks.analysis.channels_file import ChannelsFile, Layout, LayoutReference, channels_text
from ctblocks.analysis.correcting import Done, Task, correct_together, estimate_one, sets_of
from ctblocks.analysis.currents import Current
from ctblocks.analysis.findings import Findings
from ctblocks.analysis.sets import PhaseSet
from ctblocks.ct.loading import ModelReference, load_model, model_keys, save_model
from ctblocks.ct.model import CtModel
from ctblocks.errors import InputError, Note, assume, noting, suggest, warn
from ctblocks.estimators.estimate import Estimate
from ctblocks.estimators.methods import DEFAULT_METHOD, Method, find_method
from ctblocks.estimators.window.estimator import WindowEstimate
from ctblocks.estimators.window.screening import power_frequency
from ctblocks.outputs.files import output_folder, write_json
from ctblocks.records import Channel, Record, read_record, safe_file_name, write_comtrade, write_csv
from ctblocks.records.choosing import CORRECTED, likely_currents
from ctblocks.records.opening import checked_timing
from ctblocks.report.correction_page import EventPage, notable
from ctblocks.report.waveforms import draw_waveforms
from ctblocks.signal import Side, Signal
from ctblocks.studies.workers import Progress, map_when_worthwhile, no_progress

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
    findings: Findings = None  # type: ignore[assignment]
    notes: Sequence[Note] = ()

    def __post_init__(self) -> None:
        if self.findings is None:  # Put together from a program's own estimates, each channel stands alone.
            currents = {
                channel.number: Current(each, each.frequency or power_frequency(each, self.record.frequency))
                for channel, each in zip(self.channels, self.estimates, strict=True)
            }
            object.__setattr__(self, "findings", Findings(self.record, currents, [], [], {}))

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
        channels = []
        for channel, estimate in zip(self.channels, self.estimates, strict=True):
            fault = self.findings.fault(channel.number)
            found = {"event": self.findings.kind(channel.number), "fault": fault and fault.summary()}
            channels.append({"name": estimate.name, "number": channel.number, **estimate.summary(), **found})
        return {
            "record": self.record.files[0].name if self.record.files else None,
            "verdict": " ".join(self.page().opening),
            "repairs": self.record.repairs,
            "channels": channels,
            **self.findings.summary(),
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
            added.append(replace(signal, name=CORRECTED.format(estimate.name)))
        return self.record.with_signals(added)

    def save(self, folder: str | Path, **comtrade_options: Any) -> list[Path]:
        """Write corrected.csv, corrected.cfg and .dat, summary.json, and report.html.

        Each channel that changed also gets a picture and, from the window method, a CT file of what was identified.
        """
        pictures = [f"{_file_stem(channel)}.png" for channel in self.record.analog]
        with output_folder(folder, self.input_files, ["corrected.hdr", *pictures]) as scratch:
            write_csv(scratch / "corrected.csv", self.columns())
            write_comtrade(scratch / "corrected.cfg", self.corrected_record(), **comtrade_options)
            write_json(scratch / "summary.json", self.summary())
            self.page().write(scratch / "report.html")
            if self.findings.sets and "channels_file" not in self.settings:
                (scratch / "channels-found.yaml").write_text(channels_text(self.record, self.findings.sets), "utf-8")
            drawn = notable(self.estimates)
            for channel, estimate in zip(self.channels, self.estimates, strict=True):
                if estimate in drawn and channel.number not in self.findings.rebuilt:
                    name = _file_stem(channel)
                    draw_waveforms(scratch / f"{name}.png", [estimate], self._title(estimate))
                    if isinstance(estimate, WindowEstimate) and estimate.ct:
                        labels = {"name": name, "description": _IDENTIFIED.format(self._title(estimate))}
                        save_model(estimate.ct.with_changes(**labels), scratch / f"{name}-ct.yaml")
            return [Path(folder, path.name) for path in sorted(scratch.iterdir())]

    def page(self) -> EventPage:
        return EventPage(self.findings, self.notes, self.settings)

    def _repr_html_(self) -> str:
        return self.page().notebook_html()

    def _title(self, estimate: Estimate) -> str:
        source = f"{self.record.files[0].name}, " if self.record.files else ""
        return f"{source}{estimate.name}" + ("" if estimate.trusted else " (doubtful: see the warnings)")


def _file_stem(channel: Channel) -> str:
    return safe_file_name(f"{channel.number}-{channel.name}")


def correct(
    record: Record | Signal | str | Path,
    channels: ChannelKeys = (),
    *,
    ct: ModelReference | None = None,
    method: str = DEFAULT_METHOD,
    side: Side | None = None,
    encoding: str | None = None,
    sample_rate: float | str | None = None,
    frequency: float | str | None = None,
    channels_file: LayoutReference | None = None,
    channel_cts: Mapping[Any, ModelReference] | None = None,
    alone: bool = False,
    jobs: int = 1,
    progress: Progress = no_progress,
    **options: Any,
) -> Correction:
    """Correct the named channels of a record, or all its currents.

    `channels_file` says which channels are sets and which CT each has. `channel_cts` gives the CT of a channel and of
    its set, and `ct` that of the rest. With `alone`, no channel is used to correct another. `side` overrules what the
    record says the channels are in. `options` are the method's, such as `remanence`.
    """
    if "channel" in options:
        raise InputError("there is no option 'channel'", "Did you mean 'channels'?")
    if not isinstance(record, Record | Signal | str | Path):
        raise InputError("this is not a record", "Give a file, or arrays as Signal(time, values, side='secondary')")
    if side not in (None, "primary", "secondary"):
        raise InputError(f"unknown side '{side}'", suggest(side, ("primary", "secondary")))
    kind, options = find_method(method), {key: value for key, value in options.items() if value is not None}
    with noting() as notes:
        usual = None if ct is None else load_model(ct)
        described = None if channels_file is None else ChannelsFile(channels_file)
        own = {key: load_model(each) for key, each in (channel_cts or {}).items()}
        if not (own or (described and described.cts)):
            kind(ct=usual, **options)  # A bad option is told before the record is read.
        record = _as_record(record, encoding, sample_rate, frequency)
        layout = described.layout(record) if described else Layout()
        named = {record.channel(key).number: each for key, each in own.items()}
        keys = [channels] if isinstance(channels, int | str) else list(channels)
        chosen = list({each.number: each for each in map(record.channel, keys)}.values()) or _currents(
            record, layout, named
        )
        sets = sets_of(record, chosen, layout)
        cts = layout.cts | ({} if alone else _shared_in_sets(named, sets)) | named
        if usual and not keys:
            chosen = _of_this_ratio(chosen, usual, cts)
            sets = [one for one in sets if all(each in chosen for each in one.phases)]
        sums = {
            each.number: one.phases[0].number for one in sets for each in one.neutrals if kind.needs_ct and not usual
        }

        @cache
        def method_for(channel: Channel) -> Method:
            given = cts.get(channel.number) or usual or cts.get(sums.get(channel.number, 0))
            if kind.needs_ct and not given:
                remedy = "Give it one with --ct, or choose the channels with --channel"
                raise InputError(f"the {method} method needs the CT of '{channel.name}' too", remedy)
            return kind(ct=given, **options)

        counted = _Counted(jobs, progress)
        findings = correct_together(record, chosen, sets, method_for, side=side, alone=alone, run=counted.run)
    settings: dict[str, Any] = {
        "record": record.files[0].name if record.files else None,
        "channel": [each.number for each in chosen],
        "method": method,
        "side": side,
        "encoding": encoding,
        "sample_rate": sample_rate,
        "frequency": frequency,
        "alone": alone or None,
        "channels_file": channels_file,
        **method_for(chosen[0]).model_dump(exclude={"initializer", "ct"}),
        "ct": model_keys(usual) if usual else None,
        "channel_cts": {number: model_keys(each) for number, each in cts.items()} or None,
    }
    files = (*record.files, *layout.files, *(file for each in (usual, *cts.values()) if each for file in each.files))
    settings = {key: each for key, each in settings.items() if each is not None}
    return Correction(
        record, chosen, [each.estimate for each in findings.currents.values()], files, settings, findings, notes
    )


class _Counted:
    """Runs each round of tasks, under one count."""

    def __init__(self, jobs: int, progress: Progress) -> None:
        self.jobs, self.progress, self.done = jobs, progress, 0

    def run(self, tasks: Sequence[Task]) -> Iterator[Done]:
        total = self.done + len(tasks)
        self.progress(self.done, total)
        for result in map_when_worthwhile(estimate_one, tasks, self.jobs):
            self.done += 1
            self.progress(self.done, total)
            yield result


def _as_record(
    record: Record | Signal | str | Path,
    encoding: str | None,
    sample_rate: float | str | None,
    frequency: float | str | None,
) -> Record:
    if isinstance(record, str | Path):
        return read_record(record, encoding=encoding, sample_rate=sample_rate, frequency=frequency)
    if sample_rate is not None:
        raise InputError("this record has its times already", "Leave out 'sample_rate'")
    record = Record.from_signals([record]) if isinstance(record, Signal) else record
    return replace(record, frequency=checked_timing(None, frequency).frequency or record.frequency)


def _currents(record: Record, layout: Layout, named: Mapping[int, CtModel]) -> list[Channel]:
    """The likely ones, and all that the user has called currents."""
    numbers = {*named, *layout.cts, *(each.number for one in layout.sets for each in (*one.phases, *one.neutrals))}
    likely = record.current_channels() if numbers else likely_currents(record)
    return [each for each in record.analog if each.number in numbers or each in likely]


def _shared_in_sets(named: Mapping[int, CtModel], sets: list[PhaseSet]) -> dict[int, CtModel]:
    shared: dict[int, CtModel] = {}
    for one in sets:
        given, others = ([each for each in one.phases if (each.number in named) == has] for has in (True, False))
        if given and others:
            assume(
                f"the CT of {given[0].name} is also that of {' and '.join(each.name for each in others)}, in its set."
            )
            shared |= {each.number: named[given[0].number] for each in others}
    return shared


def _of_this_ratio(currents: list[Channel], ct: CtModel, own: Mapping[int, CtModel]) -> list[Channel]:
    """A record holds the currents of several CTs, and the file describes only one."""
    others = [each for each in currents if each.number not in own and each.ratio and not each.ratio.matches(ct.ratio)]
    if 0 < len(others) < len(currents):
        names = ", ".join(f"{channel.name} ({channel.ratio})" for channel in others)
        warn(f"left out, as their ratio is not the CT file's {ct.ratio}: {names}. Name them to correct them too.")
        return [channel for channel in currents if channel not in others]
    return currents
