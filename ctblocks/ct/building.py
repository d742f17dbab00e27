"""From a CT file's keys, in whichever way they give each part, to the circuit's values."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import Field

from ctblocks.ct.curve import RATING_CURRENT, highest_tested, knee_points, saturation_voltage
from ctblocks.ct.model import CtModel, Winding
from ctblocks.ct.nameplate import NAMEPLATE_KEYS, USUAL_SLOPE, Nameplate, Rating
from ctblocks.ct.plate_text import is_series_parallel, parse_ratios
from ctblocks.ct.wiring import Cable, RatedBurden, burden_keys
from ctblocks.errors import assume, doubt, noting, suggest, warn
from ctblocks.inputs import yaml_file
from ctblocks.inputs.settings import CtRatio, Hertz, SettingError, Settings
from ctblocks.units import Ratio, is_bare_ratio, si_quantity

OTHER_WAYS: dict[str, type[Settings]] = {"leads": Cable, "burden": RatedBurden}
_OHMS_A_TURN = {5.0: 0.0025, 1.0: 0.004}
_K_KNEE = 0.7  # The least knee voltage of class K over its class voltage: IEEE C57.13, at second hand
_STEEPEST = 100
_FAR_BEYOND = 1.1  # An extrapolation by more than this factor on the voltage is warned of.


def is_other_way(keys: Mapping[str, Any], part: str) -> bool:
    return isinstance(keys.get(part), Mapping) and bool({*keys[part]} & {*OTHER_WAYS[part].model_fields})


class _Rated(Settings):
    """What the other ways of giving a part depend on."""

    ratio: CtRatio = Field(description=CtModel.model_fields["ratio"].description)
    frequency: Hertz = Field(gt=0, le=1e4, description=CtModel.model_fields["frequency"].description)
    winding: Winding = Field(default_factory=Winding)


def build_model(keys: yaml_file.Mapping) -> tuple[CtModel, Rating | None]:
    if "K" in str(keys.get("class")).upper():
        keys = _with_k_slope(keys)
    model, rating = _build(keys)
    voltage, current = highest_tested(model)
    if current < RATING_CURRENT:
        (warn if saturation_voltage(model) > _FAR_BEYOND * voltage else assume)(
            f"the excitation curve stops at {voltage:.4g} V and {current:.3g} A. Beyond that it is extrapolated, to "
            f"{saturation_voltage(model):.4g} V at {RATING_CURRENT:g} A; a test to a higher current tells."
        )
    return model, rating


def _build(keys: yaml_file.Mapping) -> tuple[CtModel, Rating | None]:
    known = [*CtModel.model_fields, *NAMEPLATE_KEYS, "base"]
    if unknown := [key for key in keys if key not in known]:
        raise SettingError("unknown key", suggest(unknown[0], known), path=(unknown[0],))
    keys, printed = keys.without(), keys.get("ratio")
    if ratios := parse_ratios(printed):
        keys["ratio"] = max(ratios)
    rated = _rated(keys)
    if (given := si_quantity(keys.get("rated_burden"))) and given[1] == "ohm":
        keys["rated_burden"] = given[0] * rated.ratio.secondary**2
    plate = Nameplate.from_mapping(keys.without(*CtModel.model_fields))
    keys, rating = keys.without(*NAMEPLATE_KEYS), None
    if plate.accuracy_class is not None:
        rated = rated.with_changes(winding=_winding(rated))
    if len(ratios) > 1:
        rated, plate = _ratio_in_use(printed, ratios, rated, plate)
    keys |= {"ratio": rated.ratio, "winding": rated.winding}
    if isinstance(keys.get("burden"), str | int | float):
        keys["burden"] = burden_keys(keys["burden"], rated.ratio.secondary)
    if is_other_way(keys, "leads"):
        keys["leads"] = Cable.from_mapping(keys["leads"], ("leads",)).keys()
    if is_other_way(keys, "burden"):
        keys["burden"] = RatedBurden.from_mapping(keys["burden"], ("burden",)).keys(
            rated.ratio.secondary, rated.frequency
        )
    if plate.accuracy_class is not None:
        if "core" in keys:
            raise SettingError("'class' and 'core' both describe the core", "Keep the better known", path=("class",))
        keys["core"], rating = plate.core_and_rating(rated.ratio, rated.frequency, rated.winding.resistance)
    elif stray := sorted(plate.model_fields_set - {"tap", "accuracy_class"}):
        raise SettingError("this belongs to a class", "Add 'class', or remove it", path=(stray[0],))
    elif "core" not in keys:
        raise SettingError("the CT has neither a 'class' nor a 'core'", "Add one, such as 'class: C400'")
    model = CtModel.from_mapping(keys)
    return _on_tap(model, rating, plate.tap) if plate.tap and plate.tap != model.ratio else (model, rating)


def _rated(keys: yaml_file.Mapping) -> _Rated:
    if re.fullmatch(r"\s*(50\s*[-/]\s*60|60\s*[-/]\s*50)\s*(hz)?\s*", str(keys.get("frequency")), re.IGNORECASE):
        raise SettingError("this names two frequencies", "Give the system's: 50 Hz or 60 Hz", path=("frequency",))
    rated = _Rated.from_mapping(keys.without(*(key for key in keys if key not in _Rated.model_fields)))
    if rated.ratio.turns < 1:
        doubt(f"the ratio {rated.ratio} steps the current up. It is written as primary:secondary.")
    elif is_bare_ratio(keys["ratio"]):
        doubt(
            f"the ratio {keys['ratio']} is taken as {rated.ratio}, a 1 A secondary, on which a class and a burden in "
            f"VA depend. Write {rated.ratio} or {Ratio(5 * rated.ratio.primary, 5)}."
        )
    return rated


def _winding(rated: _Rated) -> Winding:
    if "resistance" in rated.winding.model_fields_set:
        return rated.winding
    each = _OHMS_A_TURN.get(rated.ratio.secondary, _OHMS_A_TURN[5.0])
    winding = rated.winding.with_changes(resistance=each * rated.ratio.turns)
    assume(f"the winding has {1e3 * each:g} mohm a turn, {winding.resistance:.3g} ohm in all; a test report tells.")
    return winding


def _ratio_in_use(printed: object, ratios: list[Ratio], full: _Rated, plate: Nameplate) -> tuple[_Rated, Nameplate]:
    """A plate with several ratios needs `tap`. That ratio may have the whole secondary, or a rating of its own."""
    if plate.tap not in ratios:
        choices = " or ".join(f"'tap: {each}'" for each in ratios)
        cause = f"{plate.tap} is not a ratio of {printed}" if plate.tap else f"{printed} names {len(ratios)} ratios"
        raise SettingError(cause, f"Say which is in use: {choices}", path=("tap" if plate.tap else "ratio",))
    changes: dict[str, Any] = {}
    if plate.accuracy_class is not None and len(ratings := plate.designations()) == len(ratios):
        changes["accuracy_class"] = str(ratings[ratios.index(plate.tap)])
        assume(f"the ratings are printed in the order of the ratios, so {plate.tap} has {changes['accuracy_class']}.")
    if is_series_parallel(printed):
        assume(f"the primary is reconnected for {plate.tap}, which has the whole secondary winding.")
        return full.with_changes(ratio=plate.tap), plate.model_copy(update=changes)
    if changes and plate.tap != full.ratio:
        share = plate.tap.turns / full.ratio.turns
        assume(f"the {plate.tap} tap has {100 * share:.3g} % of the full winding's resistance.")
        full = full.with_changes(ratio=plate.tap, winding=_tapped_winding(full.winding, share))
    return full, plate.model_copy(update=changes)


def _on_tap(full: CtModel, rating: Rating | None, tap: Ratio) -> tuple[CtModel, Rating | None]:
    share = tap.turns / full.ratio.turns
    if share > 1 + 1e-9 or tap.secondary != full.ratio.secondary:
        remedy = f"Give a ratio to {full.ratio.secondary:g} A that is no larger"
        raise SettingError(f"{tap} is no tap of a {full.ratio} winding", remedy, path=("tap",))
    assume(f"the {tap} tap has {100 * share:.3g} % of the full winding's voltage and resistance.")
    tapped = full.with_changes(ratio=tap, winding=_tapped_winding(full.winding, share), core=full.core.tapped(share))
    return tapped, rating and rating.tapped(share)


def _tapped_winding(full: Winding, share: float) -> Winding:
    return full.with_changes(resistance=share * full.resistance, inductance=share**2 * full.inductance)


def _with_k_slope(keys: yaml_file.Mapping) -> yaml_file.Mapping:
    """Class K is class C with a least knee voltage. Its core goes through the same limit, just steeply enough."""

    def knee(keys: yaml_file.Mapping) -> float:
        with noting(quietly=True):
            return knee_points(_build(keys)[0]).ieee or 0.0

    with noting(quietly=True):
        rating = _build(keys)[1]
    if not (rating and rating.terminal and rating.accuracy_class.startswith("K")):
        return keys
    least = _K_KNEE * rating.terminal
    if not keys.get("slope"):
        steeper = (keys.overlaid({"slope": slope}) for slope in range(int(USUAL_SLOPE), _STEEPEST + 1))
        keys = next((each for each in steeper if knee(each) >= least), keys)
    if (found := knee(keys)) < least:
        warn(f"class K has its knee at {least:.4g} V or more, but this slope puts it at {found:.4g} V.")
    else:
        assume(f"class K has its knee at {least:.4g} V or more; this core's is at {found:.4g} V.")
    return keys
