"""Each formula of a calculation with its numbers put in, and where it comes from."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ctblocks.ct import sizing
from ctblocks.ct.curve import saturation_voltage
from ctblocks.outputs.tables import four_digits as n
from ctblocks.outputs.tables import shown
from ctblocks.studies.sizing.rules import LABELS, Calculation

_IEEE, _IEC = "IEEE C37.110, second hand", "IEC 61869-2, second hand"
_CIRCUIT, _OURS = "The circuit", "Derived here"


class Step(NamedTuple):
    quantity: str
    formula: str
    numbers: str
    result: str
    source: str


def working(calculation: Calculation) -> list[Step]:
    return [*_circuit(calculation), *_saturation(calculation), *_transient(calculation), *_rules(calculation)]


def _circuit(c: Calculation) -> Iterator[Step]:
    duty, ct = c.duty, c.duty.ct
    numbers = f"{duty.current:g} × {ct.ratio.secondary:g}/{ct.ratio.primary:g}"
    yield Step("Secondary current", "I = If·In/Ipn", numbers, f"{n(c.current)} A", _CIRCUIT)
    numbers = f"{duty.x_over_r:g}/{n(duty.omega)}"
    yield Step("Offset's time constant", "Tp = (X/R)/ω", numbers, f"{n(c.primary_time)} s", _CIRCUIT)
    leads = 1 if duty.fault == "phase" else 2
    numbers = f"{n(ct.winding.resistance)} + {leads} × {n(ct.leads.resistance)} + {n(ct.burden.resistance)}"
    yield Step("Loop resistance", f"R = Rct + {leads}·Rlead + Rb", numbers, f"{n(c.loop.real)} ohm", _CIRCUIT)
    numbers = f"|{n(c.loop.real)} + j{n(c.loop.imag)}|"
    yield Step("Loop impedance", "Z = |R + jωL|", numbers, f"{n(abs(c.loop))} ohm", _CIRCUIT)
    if ct.rating:
        source = _IEC if ct.rating.terminal is None else "IEEE C57.13, second hand"
        yield Step("Limiting emf", f"E = {ct.rating.formula}", ct.rating.numbers, f"{n(c.limit)} V", source)
    else:
        where = "the test's highest voltage" if c.is_cut_short else f"the emf at {c.limit_current:g} A of excitation"
        yield Step("Limiting emf", f"E = {where}", "", f"{n(c.limit)} V", "The excitation curve")


def _saturation(c: Calculation) -> Iterator[Step]:
    numbers = f"{abs(c.duty.remanence):g} × {n(saturation_voltage(c.ct))}/{n(c.limit)}"
    yield Step("Remanence against E", "Kr = remanence·Vsat/E", numbers, n(c.remanence), _OURS)
    numbers = f"{n(c.limit)}/({n(c.current)} × {n(abs(c.loop))})"
    yield Step("Saturation factor", "Ks = E/(I·Z)", numbers, n(c.saturation_factor), _IEEE)
    time, left = c.time_to_saturate, f"{n(c.saturation_factor)} × (1 − {n(c.remanence)})"
    if time is None:
        formula, numbers = "Ks·(1 − Kr) − 1 ≥ X/R", f"{left} − 1 ≥ {c.duty.x_over_r:g}"
    elif time == 0:
        formula, numbers = "Ks·(1 − Kr) ≤ 1", f"{left} ≤ 1"
    else:
        formula = "t = −Tp·ln(1 − (Ks·(1 − Kr) − 1)/(X/R))"
        numbers = f"−{n(c.primary_time)} × ln(1 − ({left} − 1)/{c.duty.x_over_r:g})"
    yield Step("Time to saturate", formula, numbers, "never" if time is None else shown(time, "s"), _IEEE)


def _flux(c: Calculation, secondary_time: float, time: float) -> tuple[str, str]:
    """1 + the offset's flux, as a formula and in numbers."""
    x_over_r, tp, ts, t = f"{c.duty.x_over_r:g}", n(c.primary_time), n(secondary_time), n(time)
    if math.isinf(time):
        return "1 + X/R", f"1 + {x_over_r}"
    if math.isinf(secondary_time):
        return "1 + (X/R)·(1 − exp(−t/Tp))", f"1 + {x_over_r} × (1 − exp(−{t}/{tp}))"
    if tp == ts:
        return "1 + ω·t·exp(−t/Tp)", f"1 + {n(c.duty.omega)} × {t} × exp(−{t}/{tp})"
    return (
        "1 + (X/R)·Ts/(Tp − Ts)·(exp(−t/Tp) − exp(−t/Ts))",
        f"1 + {x_over_r} × {ts}/({tp} − {ts}) × (exp(−{t}/{tp}) − exp(−{t}/{ts}))",
    )


def _transient(c: Calculation) -> Iterator[Step]:
    duty, secondary_time, parts = c.duty, c.secondary_time(c.loop), c.transient("iec", c.loop)
    if math.isfinite(secondary_time):
        numbers = f"{n(secondary_time * c.loop.real)}/{n(c.loop.real)}"
        yield Step("Secondary time constant", "Ts = Lm/R", numbers, f"{n(secondary_time)} s", _IEC)

    def largest_flux(quantity: str, symbol: str, window: float, value: float) -> Step:
        formula, numbers = _flux(c, secondary_time, sizing.time_of_most_flux(c.primary_time, secondary_time, window))
        within = f", at its largest up to {shown(window, 's')}" if math.isfinite(window) else ", at its largest"
        return Step(quantity + within, f"{symbol} = {formula}", numbers, n(value), _IEC)

    if not (duty.fault_time and duty.dead_time):
        yield largest_flux("Transient factor", "Ktd", duty.first_window, parts.first)
        return
    yield largest_flux("First fault's flux", "K1", duty.first_window, parts.first)
    formula, numbers = _flux(c, secondary_time, duty.fault_time)
    if c.is_gapped and math.isfinite(secondary_time):
        formula, numbers = f"({formula})·exp(−tfr/Ts)", f"({numbers}) × exp(−{n(duty.dead_time)}/{n(secondary_time)})"
    source = "Derived here, after IEC 60044-6 as commonly quoted"
    yield Step("Flux left for the reclose", f"Kc = {formula}", numbers, n(parts.carried), source)
    yield largest_flux("Second fault's flux", "K2", duty.second_window, parts.second)
    numbers = f"max({n(parts.first)}, {n(parts.carried)} + {n(parts.second)})"
    yield Step("Transient factor", "Ktd = max(K1, Kc + K2)", numbers, n(parts.factor), _IEC)


def _rules(c: Calculation) -> Iterator[Step]:
    for name, rule in c.rules.items():
        formula, factor, source = "Ktd", n(rule.factor), f"{_IEC}, with Z for R"
        if name != "iec":
            window = c.duty.second_window if c.duty.dead_time else c.duty.first_window
            formula, factor = _flux(c, math.inf, math.inf if name == "ieee" else window)
            source = _IEEE if name == "ieee" else f"{_IEEE}: its time to saturate, solved for E"
            if c.duty.dead_time:
                carried = _flux(c, math.inf, c.duty.fault_time or 0)[1]
                formula, factor = f"{formula} + Kc", f"{factor} + {carried}"
                source += ". Kc, with no decay, is added here"
            formula, factor = f"({formula})", f"({factor})"
        numbers = f"{factor} × {n(c.current)} × {n(abs(c.loop))}/(1 − {n(c.remanence)})"
        if math.isinf(rule.needed):
            yield Step(f"Emf needed, {LABELS[name]}", "Kr ≥ 1", f"{n(c.remanence)} ≥ 1", "none is enough", source)
        else:
            yield Step(f"Emf needed, {LABELS[name]}", f"{formula}·I·Z/(1 − Kr)", numbers, f"{n(rule.needed)} V", source)
    if math.isfinite((rule := c.rules[c.governing]).needed):
        numbers = f"100 × ({n(rule.available)}/{n(rule.needed)} − 1)"
        yield Step(f"Margin, {LABELS[c.governing]}", "100·(E/needed − 1)", numbers, f"{rule.margin:.1f} %", _OURS)
