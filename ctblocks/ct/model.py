"""A CT and what is wired to it, as a CT file describes them. An omitted element is absent."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import yaml
from pydantic import Field, PlainSerializer, PlainValidator, PrivateAttr, model_validator

from ctblocks import yaml_file
from ctblocks.ct.cores import AnyCore
from ctblocks.errors import InputError, located
from ctblocks.settings import CtRatio, Henries, Hertz, Ohms, SettingError, Settings, Siemens
from ctblocks.shipped import find_file
from ctblocks.yaml_file import load_yaml, locate


class Burden(Settings):
    resistance: Ohms = Field(0.0, ge=0, description="Resistance")
    inductance: Henries = Field(0.0, ge=0, description="Inductance in series")


class Winding(Burden):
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


class CtModel(Settings):
    name: str = Field("ct", description="A name for reports")
    description: str = Field("", description="What it is, and where its values come from")
    ratio: CtRatio = Field(description="Rated primary and secondary current, such as 1200:5")
    frequency: Hertz = Field(gt=0, le=1e4, description="Rated frequency, such as 60 Hz")
    winding: Winding = Field(default_factory=Winding, description="The secondary winding")
    leads: Leads = Field(default_factory=Leads, description="Each of the two conductors to the burden")
    burden: Burden = Field(default_factory=Burden, description="The relay or recorder")
    core: AnyCore = Field(description="The core: its type and that type's values")

    _files: tuple[Path, ...] = PrivateAttr(())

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


ModelReference = CtModel | str | Path | Mapping[str, Any]


def load_model(reference: ModelReference) -> CtModel:
    """A CT from a file, the name of a shipped one, or a CT file's keys. `base:` names a CT whose keys to start from."""
    if isinstance(reference, CtModel):
        return reference
    files: list[Path] = []
    model = CtModel.from_mapping(_keys(reference, files))
    model._files = tuple(files)
    return model


def save_model(ct: CtModel, path: Path) -> None:
    """Write a CT file, in SI units."""
    keys = json.loads(json.dumps(ct.model_dump(exclude_defaults=True)))
    path.write_text(yaml.safe_dump(keys, sort_keys=False, allow_unicode=True, width=116), encoding="utf-8")


def _keys(reference: object, files: list[Path]) -> Mapping[str, Any]:
    if isinstance(reference, str | Path):
        path = find_file(reference, "models")
        if any(path.samefile(earlier) for earlier in files):
            raise InputError(f"'{reference}' is its own base", "Name another CT after 'base:'")
        files.append(path)
        reference = load_yaml(path)
        reference.setdefault("name", path.stem)
    if not isinstance(reference, Mapping):
        raise InputError(f"'{reference}' is not a CT", "Give a CT file, a shipped model's name, or a CT file's keys")
    if "base" not in reference:
        return reference
    with located(locate(reference, ("base",))):
        base = _keys(reference["base"], files)
    return yaml_file.Mapping(locate(base)).overlaid(base).overlaid(reference).without("base")


Model = Annotated[CtModel, PlainValidator(load_model), PlainSerializer(lambda ct: ct.model_dump(exclude_defaults=True))]
