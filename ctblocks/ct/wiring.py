"""Leads and burdens as people give them: by length and wire size, or in VA and power factor."""

import math
import re
from typing import Annotated

from pydantic import Field, PlainValidator

from ctblocks.errors import InputError, assume
from ctblocks.inputs.settings import Metres, Number, SettingError, Settings, VoltAmperes
from ctblocks.units import si_quantity

_COPPER, _COPPER_WARMING = 1.7241e-8, 0.00393  # Ω·m at 20 °C, and its rise for each kelvin


def cross_section(size: object) -> float:
    """In m², from `10 AWG`, `#10`, `1/0 AWG` or `4 mm²`."""
    text = str(size).strip().lower().replace("²", "2").replace("^", "")
    if (metric := re.fullmatch(r"(\d+\.?\d*)\s*(mm2|sq\.? ?mm)", text)) and float(metric[1]) > 0:
        return float(metric[1]) * 1e-6
    if "awg" in text or text.startswith("#"):
        number = re.sub(r"awg|#|\s", "", text)
        if re.fullmatch(r"[1-4]/0|[0-3]?\d", number):
            gauge = 1 - int(number[0]) if "/" in number else int(number)
            return math.pi / 4 * (0.127e-3 * 92 ** ((36 - gauge) / 39)) ** 2
    raise InputError(f"'{size}' is not a wire size", "Write it as '10 AWG' or '4 mm2'")


def _wire_size(size: object) -> str:
    cross_section(size)
    return str(size)


def burden_keys(burden: object, rated_current: float) -> dict[str, float]:
    """From `15 VA`, `2 ohm`, or an IEEE standard burden such as `B-1.0`."""
    if standard := re.fullmatch(r"B ?-? ?(\d+\.?\d*)", str(burden).strip().upper()):
        impedance = float(standard[1])
        return {"power": impedance * rated_current**2, "power_factor": 0.5 if impedance in (1, 2, 4, 8) else 0.9}
    value, unit = si_quantity(burden) or (0, "")
    if value and not unit:
        cause, remedy = f"'{burden}' may be ohms or volt-amperes", f"Write '{burden} ohm' or '{burden} VA'"
        raise SettingError(cause, remedy, path=("burden",))
    if unit not in ("VA", "ohm"):
        raise SettingError(f"'{burden}' is not a burden", "Write '15 VA', '2 ohm' or 'B-1.0'", path=("burden",))
    return {"power" if unit == "VA" else "resistance": value}


class Cable(Settings):
    """Copper leads."""

    length: Metres = Field(ge=0, description="One way, from the CT to the relay")
    size: Annotated[str, PlainValidator(_wire_size)] = Field(description="Such as 10 AWG or 4 mm2")
    temperature: Number = Field(20.0, ge=-60, le=250, description="Of the copper, in °C")

    def keys(self) -> dict[str, float]:
        resistivity = _COPPER * (1 + _COPPER_WARMING * (self.temperature - 20))
        resistance = resistivity * self.length / cross_section(self.size)
        assume(
            f"{self.length:.4g} m of {self.size} is copper at {self.temperature:g} °C, {resistance:.3g} ohm in each of "
            "the two conductors, with no inductance."
        )
        return {"resistance": resistance}


class RatedBurden(Settings):
    """A burden by its power at the rated secondary current."""

    power: VoltAmperes = Field(ge=0, description="Apparent power at the rated secondary current")
    power_factor: Number | None = Field(None, ge=0, le=1, description="By default 0.8, or 1 below 5 VA")

    @property
    def usual_power_factor(self) -> float:
        return 1.0 if self.power < 5 else 0.8

    def impedance(self, rated_current: float) -> complex:
        factor = self.usual_power_factor if self.power_factor is None else self.power_factor
        return self.power / rated_current**2 * complex(factor, math.sqrt(1 - factor**2))

    def keys(self, rated_current: float, frequency: float) -> dict[str, float]:
        if self.power_factor is None:
            assume(f"the {self.power:g} VA burden has a power factor of {self.usual_power_factor:g}.")
        impedance = self.impedance(rated_current)
        return {"resistance": impedance.real, "inductance": impedance.imag / (2 * math.pi * frequency)}
