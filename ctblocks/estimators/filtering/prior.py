"""What a primary current is expected to do between events.

Time is the angle of the nominal frequency, in radians. The current is the sum of

    a phasor (cos, sin) that turns at 1 + frequency and drifts by (drift_cos, drift_sin) or shrinks by decrement,
    an offset dc that dies away at the rate exp(decay) and drifts by dc_drift,
    harmonics (cos2, sin2), (cos3, sin3) …, and `rough`, which forgets itself within a tenth of a cycle.

A model may leave out any but the first five of these states.
"""

from collections.abc import Mapping

import casadi as ca

from ctblocks.numerics.program import Expression

HARMONICS = (2, 3, 5, 7)
PLAIN_WAVEFORM = ("cos", "sin", "dc", "decay", "frequency")
RICH_WAVEFORM = (
    *PLAIN_WAVEFORM,
    *("drift_cos", "drift_sin", "dc_drift", "decrement", "rough"),
    *(f"{part}{order}" for order in HARMONICS for part in ("cos", "sin")),
)
USUAL_X_OVER_R = 12.0
ROUGH_MEMORY = 0.5
DRIFT_MEMORY, _DECREMENT_MEMORY = 200.0, 14.0

Named = Mapping[str, ca.SX]


def moved(state: Named, angle: ca.SX) -> dict[str, ca.SX]:
    """The waveform's states `angle` later. `rough` is held over a step, and fades only between steps."""
    turn = _turn(angle * (1 + state["frequency"]))
    later = {"decay": state["decay"], "frequency": state["frequency"]}
    phasor, later["dc"] = (state["cos"], state["sin"]), state["dc"] * _fade(angle * ca.exp(state["decay"]))
    if "drift_cos" in state:
        drift, kept = (state["drift_cos"], state["drift_sin"]), _fade(angle / DRIFT_MEMORY)
        phasor = phasor[0] + angle * drift[0], phasor[1] + angle * drift[1]
        later["drift_cos"], later["drift_sin"] = _times(drift, (kept * turn[0], kept * turn[1]))
        later["dc"] += angle * state["dc_drift"]
        later["dc_drift"] = kept * state["dc_drift"]
    if "decrement" in state:
        phasor = phasor[0] * (1 - angle * state["decrement"]), phasor[1] * (1 - angle * state["decrement"])
        later["decrement"] = state["decrement"] * _fade(angle / _DECREMENT_MEMORY)
    later["cos"], later["sin"] = _times(phasor, turn)
    power = turn
    for order in range(2, max(HARMONICS) + 1):
        power = _times(power, turn)
        if f"cos{order}" in state:
            later[f"cos{order}"], later[f"sin{order}"] = _times((state[f"cos{order}"], state[f"sin{order}"]), power)
    if "rough" in state:
        later["rough"] = state["rough"] * _fade(angle / ROUGH_MEMORY)
    return later


def current(state: Named, angle: ca.SX) -> ca.SX:
    """The primary current `angle` into a step."""
    later = moved(state, angle)
    return later["dc"] + state.get("rough", 0) + sum(value for name, value in later.items() if name.startswith("cos"))


def _times(first: tuple[Expression, Expression], second: tuple[Expression, Expression]) -> tuple[ca.SX, ca.SX]:
    return first[0] * second[0] - first[1] * second[1], first[0] * second[1] + first[1] * second[0]


def _turn(angle: ca.SX) -> tuple[ca.SX, ca.SX]:
    """cos and sin by Padé's approximant, which is cheap, keeps the length, and is off by angle⁵/720."""
    real, imaginary = 1 - angle**2 / 12, angle / 2
    scale = 1 / (real**2 + imaginary**2)
    return (real**2 - imaginary**2) * scale, 2 * real * imaginary * scale


def _fade(exponent: ca.SX) -> ca.SX:
    """exp(−exponent), positive and under 1 for any positive exponent."""
    return 1 / (1 + exponent * (1 + exponent * (1 / 2 + exponent / 6)))
