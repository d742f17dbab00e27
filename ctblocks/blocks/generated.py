"""The generator's random records as a source."""

from dataclasses import replace
from typing import Annotated

from pydantic import AfterValidator, Field

from ctblocks.diagram import Context, Figure, Port, SampledBlock
from ctblocks.errors import InputError
from ctblocks.estimators.estimate import SATURATED_SHARE
from ctblocks.inputs.settings import Decibels, Hertz, Number
from ctblocks.signal import PRIMARY_CURRENT, SECONDARY_CURRENT, Signal, peak
from ctblocks.synthetic import draw_record
from ctblocks.synthetic.currents import known_kind

_MOST_DRAWS = 300


class GeneratedRecord(SampledBlock):
    """A random record as a relay saves it, and the true current. It has its own sample rate and length, and 1:1 CTs."""

    type = "generated_record"
    outputs = {
        "reading": Port("What the recorder saved", (SECONDARY_CURRENT,)),
        "truth": Port("What it would have saved behind an ideal CT, with no offset or noise", (PRIMARY_CURRENT,)),
    }
    figures = {
        "number": Figure("The record's seed, for `draw_record`"),
        "snr": Figure("Its signal-to-noise ratio", "dB"),
    }

    kind: Annotated[str, AfterValidator(known_kind)] | None = Field(
        None, description="Such as fault, motor start or inrush; by default any"
    )
    saturated: bool | None = Field(
        None, description="Whether the core is to take over 5 % of the peak; by default either"
    )
    least_snr: Decibels | None = Field(None, description="Noisier records are drawn again")
    offset: bool = Field(True, description="Whether the recorder's offset stays in the reading")
    cycles: Number | None = Field(None, ge=4, le=1000, description="Its length; by default from 8 to 96")
    frequency: Hertz = Field(60.0, gt=0, description="Nominal power frequency")

    def system_frequency(self) -> float:
        return self.frequency

    def run(self, context: Context) -> dict[str, Signal]:
        for number in context.random.integers(2**31, size=_MOST_DRAWS).tolist():
            record = draw_record(number, kind=self.kind, cycles=self.cycles)
            saturated = peak(record.truth - record.clean) > SATURATED_SHARE * peak(record.truth)
            if self.saturated in (None, saturated) and (self.least_snr is None or record.snr >= self.least_snr):
                time = record.reading.time * record.frequency / self.frequency
                context.report(number=number, snr=record.snr)
                values = record.reading.values - record.offset * (not self.offset)
                reading = replace(record.reading, time=time, values=values, frequency=self.frequency)
                return {"reading": reading, "truth": replace(reading, values=record.truth, side="primary")}
        raise InputError(
            f"none of {_MOST_DRAWS} records drawn is as asked", "Change 'kind', 'saturated' or 'least_snr'"
        )
