"""A CT and what is wired to it, as a CT file describes them. An omitted element is absent."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from pydantic import Field, PrivateAttr, model_validator

from ctblocks.ct.cores import AnyCore
from ctblocks.ct.nameplate import Rating
from ctblocks.errors import InputError, Note
from ctblocks.inputs.settings import CtRatio, Henries, Hertz, Ohms, SettingError, Settings, Siemens


class Burden(Settings):
    """The relay or recorder, as a resistance and an inductance in series."""

    resistance: Ohms = Field(0.0, ge=0, description="Resistance")
    inductance: Henries = Field(0.0, ge=0, description="Inductance in series")


class Winding(Burden):
    """The secondary winding: a `resistance`, an `inductance`, and `damping` across that."""

    damping: Siemens = Field(0.0, ge=0, description="Conductance across the inductance")


class Leads(Winding):
    """Each of the two conductors."""

    mutual: Henries = Field(0.0, ge=0, description="Mutual inductance between the two conductors")

    @model_validator(mode="after")
    def _coupling_is_physical(self) -> Self:
        if self.mutual > self.inductance:
            cause = f"the mutual inductance, {self.mutual:g} H, is above the self inductance, {self.inductance:g} H"
            raise SettingError(cause, "Give a mutual inductance no larger than 'inductance'", path=("mutual",))
        return self

    @property
    def loop_inductance(self) -> float:
        return 2 * (self.inductance - self.mutual)


@dataclass(frozen=True)
class Origin:
    """How a CT was written down, which has no bearing on whether two are equal."""

    given: Mapping[str, Any] = field(default_factory=dict, compare=False)
    notes: tuple[Note, ...] = field(default=(), compare=False)


class CtModel(Settings):
    """A CT with its leads and burden, in SI units. `load_model` makes one, and `with_changes` a changed copy."""

    name: str = Field("ct", description="A name for reports")
    description: str = Field("", description="What it is, and where its values come from")
    ratio: CtRatio = Field(description="Rated primary and secondary current, such as 1200:5")
    frequency: Hertz = Field(gt=0, le=1e4, description="Rated frequency, such as 60 Hz")
    winding: Winding = Field(default_factory=Winding, description="The secondary winding")
    leads: Leads = Field(default_factory=Leads, description="Each of the two conductors to the burden")
    burden: Burden = Field(default_factory=Burden, description="The relay or recorder")
    core: AnyCore = Field(description="The core: its type and that type's values")

    _files: tuple[Path, ...] = PrivateAttr(())
    _rating: Rating | None = PrivateAttr(None)
    _origin: Origin = PrivateAttr(default_factory=Origin)

    @property
    def notes(self) -> tuple[Note, ...]:
        """What was assumed and warned of as it was read."""
        return self._origin.notes

    @property
    def given(self) -> Mapping[str, Any]:
        """The keys that it was read from, with those of any base."""
        return self._origin.given

    @property
    def rating(self) -> Rating | None:
        """Its accuracy class, if it was made from a nameplate."""
        return self._rating

    @property
    def files(self) -> tuple[Path, ...]:
        """What it was read from."""
        return self._files

    @property
    def saturation_flux(self) -> float:
        return self.core.saturation_flux(self.frequency)

    @property
    def loop_resistance(self) -> float:
        return self.winding.resistance + 2 * self.leads.resistance + self.burden.resistance

    @property
    def loop_inductance(self) -> float:
        return self.winding.inductance + self.leads.loop_inductance + self.burden.inductance

    def on_one_lead(self) -> "CtModel":
        """With half of its leads' loop, as in wye when the neutral carries nothing. Their damping is left out."""
        leads = Leads(resistance=self.leads.resistance / 2, inductance=self.leads.loop_inductance / 4)
        return self.model_copy(update={"leads": leads})

    def require_resistance(self) -> None:
        if not self.loop_resistance:
            raise InputError("the CT's winding, leads and burden have no resistance at all", "Give the winding's")
