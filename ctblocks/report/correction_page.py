"""A corrected record, as one page to hand on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ctblocks.analysis.events import COMPUTED
from ctblocks.analysis.findings import Findings
from ctblocks.errors import Note, texts_of
from ctblocks.estimators.estimate import Estimate
from ctblocks.report import event_picture, event_tables, event_words
from ctblocks.report.canvas import BLUE, ORANGE, PALETTE
from ctblocks.report.charts import Chart, estimated_paths
from ctblocks.report.page import Page, Tone, settings_text, write_printable, zoomable
from ctblocks.report.waveforms import Trace, traces_of

_MOST_CHARTS, _MOST_LONE, _MOST_STATUS = 12, 12, 6


def notable(estimates: Sequence[Estimate]) -> list[Estimate]:
    """Those that saturated, then those in doubt. A lone one always counts."""
    found = [each for each in estimates if each.saturated.any() or not each.trusted or len(estimates) == 1]
    return sorted(found, key=lambda each: not each.saturated.any())


@dataclass(frozen=True, eq=False)
class EventPage:
    findings: Findings
    notes: Sequence[Note]
    settings: dict[str, Any]

    @property
    def estimates(self) -> list[Estimate]:
        return [each.estimate for each in self.findings.currents.values()]

    @property
    def title(self) -> str:
        files = self.findings.record.files
        return files[0].name if files else "Correction"

    @cached_property
    def opening(self) -> tuple[str, str]:
        return event_words.opening(self.findings)

    @property
    def tone(self) -> Tone:
        """Green only where nothing saturated and nothing is in doubt."""
        if any(each.failure for each in self.estimates):
            return "bad"
        if not all(each.trusted for each in self.estimates) or self.event_doubts:
            return "unsure"
        is_dead = all(each.figures.get("dead") for each in self.estimates)
        return "plain" if is_dead or any(each.saturated.any() for each in self.estimates) else "good"

    @property
    def event_doubts(self) -> list[str]:
        named = [(one.name, event) for one, event in self.findings.events.items()]
        named += [(self.findings.currents[at].estimate.name, event) for at, event in self.findings.lone_events.items()]
        return [f"{name}: {text}" for name, event in named for text in event.doubts]

    def write(self, path: Path) -> None:
        findings, record = self.findings, self.findings.record
        main, drawn = event_words.main_event(findings), (notable(self.estimates) or self.estimates[:3])[:_MOST_CHARTS]
        charts = [Chart(each.name, [*traces_of([each]), *self._status_traces()], each.intervals) for each in drawn]
        paths = [path for each in drawn for path in estimated_paths(each)]
        warnings = [
            text.removeprefix(f"{record.files[0]}: ") if record.files else text
            for text in texts_of(self.notes, assumed=False)
        ]
        failures = [f"{each.name}: {each.failure}" for each in self.estimates if each.failure]
        start = record.start.isoformat(" ", "milliseconds") if record.start else ""
        start += f", UTC offset {record.clock[0].split(',')[0]}" if start and record.clock else ""
        write_printable(
            path,
            "event.html",
            title=self.title,
            source=" · ".join(filter(None, [record.station, record.device, start])),
            page=self,
            drawings=self._drawings(),
            sheet=event_picture,
            colours={"read": ORANGE, "true": BLUE},
            figures=event_tables.figure_table(findings),
            residuals=event_tables.residual_table(findings),
            status=event_tables.status_table(findings, main[1].surge.began if main and main[1].surge else None),
            phasors=[
                table
                for one, event in findings.events.items()
                if event.surge and (table := event_tables.phasor_table(findings, one))
            ],
            channels=event_tables.channel_table(self.findings),
            assumptions=self._assumptions(),
            doubts=[*failures, *warnings, *self.event_doubts],
            repairs=[each for each in record.repairs if not any(text.endswith(each) for text in warnings)],
            fit=event_tables.fit_table(self.estimates),
            verdicts=[f"{each.name}: {each.verdict}" for each in notable(self.estimates)],
            charts=charts,
            paths=paths,
            settings=settings_text(self.settings),
            **zoomable(charts, paths),
        )

    def notebook_html(self) -> str:
        found = notable(self.estimates)
        tables = [event_tables.figure_table(self.findings), event_tables.channel_table(self.findings)]
        verdicts = [
            f"{each.name}: {text}" for each in found for text in (each.verdict, each.failure, *each.doubts) if text
        ]
        return Page(self.title, self.tone, " ".join(self.opening), verdicts, tables, {}, "").notebook_html(found[:3])

    def _drawings(self) -> list[tuple[str, str, event_picture.Picture | None]]:
        """A heading, a sentence and a picture for each set, the most saturated first, then the rest."""
        findings, drawings = self.findings, list[tuple[str, str, event_picture.Picture | None]]()
        window, others = event_picture.time_window(findings), dict(findings.currents)
        for one in sorted(
            findings.sets,
            key=lambda one: (
                findings.events[one].kind == COMPUTED,
                not any(each.is_changed for each in findings.phases(one)),
                findings.events[one].surge is None,
            ),
        ):
            currents = [others.pop(each.number) for each in (*one.phases, *one.neutrals) if each.number in others]
            if all(each.estimate.figures.get("dead") for each in currents):
                drawings.append((one.name, "dead: no current flowed, or the inputs are not connected", None))
                continue
            live = [*currents[:3], *(each for each in currents[3:] if not each.estimate.figures.get("dead"))]
            summed = findings.events[one].kind != COMPUTED and findings.residual(one) is not None
            picture = event_picture.picture_of(findings, live, window, findings.voltages(one), summed=summed)
            drawings.append((one.name, event_words.set_event_words(findings, one), picture))
        lone = sorted(
            (each for each in others.values() if not each.estimate.figures.get("dead")),
            key=lambda each: not each.is_changed,
        )
        if lone:
            left_out = f"{len(lone) - _MOST_LONE} more are in the table of channels" * (len(lone) > _MOST_LONE)
            picture = event_picture.picture_of(findings, lone[:_MOST_LONE], window)
            drawings.append(("Other currents" if findings.sets else "Currents", left_out, picture))
        return drawings

    def _status_traces(self) -> list[Trace]:
        record, names = (
            self.findings.record,
            list(dict.fromkeys(each.name for each in self.findings.changes))[:_MOST_STATUS],
        )
        changing = [each for each in record.status if each.name in names][:_MOST_STATUS]
        return [
            Trace("Status", "", each.name, record.time, 0.7 * each.values - lane, PALETTE[lane])
            for lane, each in enumerate(changing)
        ]

    def _assumptions(self) -> list[str]:
        findings = self.findings
        texts = [f"The set {one.name} has {event_words.set_words(findings, one)}." for one in findings.sets]
        texts += [each.sentence for each in findings.sums]
        if balanced := [each.name for each in self.estimates if each.figures.get("balance_used")]:
            names = event_words.joined(balanced)
            texts.append(
                f"The motor's unbalance is taken to be steady through its start, which corrects {names} further."
            )
        if any(each.saturated.any() for each in self.estimates) and not {"ct", "channel_cts"} & {*self.settings}:
            texts.append("No CT data were given. Each CT's knee and remanence are taken from its own waveform.")
        live = [each for each in self.estimates if not each.figures.get("dead")]
        if unscaled := [each.name for each in live if each.side != "primary"]:
            which = "the currents" if len(unscaled) == len(live) else event_words.joined(unscaled)
            texts.append(
                f"The record gives no ratio for {which}, so the values are as recorded, and not in primary amperes."
            )
        texts += [
            f"{one.name} rotates in the order A, C, B." for one, event in findings.events.items() if event.is_reversed
        ]
        if any(findings.fault(number) for number in findings.currents):
            texts.append(
                "X/R is that of the decay of the current's offset, and is left out where there is too little offset. "
                "A relay input that blocks direct current makes it too low."
            )
        shots = [each.span.occurrences for number in findings.currents if (each := findings.fault(number))]
        if max(shots, default=1) > 1:
            texts.append(
                f"The fault current flows {max(shots)} times. The figures are of the first that is near the largest."
            )
        return [*texts, *texts_of(self.notes, assumed=True)]
