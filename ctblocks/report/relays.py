"""What a run's relays did, in their own terms. A relay is any block that reports `trip`."""

import math

from ctblocks.diagram import Result
from ctblocks.diagram.ends import End
from ctblocks.outputs.tables import shown
from ctblocks.report.charts import Plane
from ctblocks.report.page import Tone
from ctblocks.signal import Signal, peak


def relay_sentences(result: Result) -> list[str]:
    sentences = []
    for name in _relays(result):
        last = result.figures[name].get("last_time")
        again = "" if last is None else f" It resets, and trips for the last time {shown(last, 's')} into the run."
        sentences.append(f"The relay '{name}' {_action(result, name)}.{_judgement(result, name)}{again}")
    return sentences


def relay_headline(result: Result, *, doubtful: bool) -> tuple[Tone, str]:
    """It is good only if each relay does what it `should`. Without that, a trip is neither good nor bad."""
    verdicts = {name: result.figures[name].get("misoperates") for name in _relays(result)}
    if wrong := [name for name, verdict in verdicts.items() if verdict]:
        return "bad", f"Misoperation: {_briefly(result, wrong)}."
    unfinished = any(not _action(result, name).startswith(("trips", "restrains")) for name in verdicts)
    tone: Tone = "unsure" if doubtful or unfinished else "plain" if None in verdicts.values() else "good"
    return tone, f"{_briefly(result, list(verdicts))}."


def relay_planes(result: Result) -> list[Plane]:
    planes = []
    for name in _relays(result):
        own = _deciding(result, name)
        draw = getattr(result.blocks[own], "plane", None)
        if draw and (plane := draw(_outputs(result, own), result.figures[own])):
            planes.append(plane._replace(title=_briefly(result, [name])))
    return planes


def relay_signals(result: Result) -> dict[str, dict[str, Signal]]:
    """What to draw of each relay, by label."""
    drawn = {}
    for own in (_deciding(result, name) for name in _relays(result)):
        block, signals = result.blocks[own], _outputs(result, own)
        others = {port: signals[port] for port in list(block.outputs)[1:] if port in signals}
        drawn[own] = block.traces(signals, result.figures[own]) if hasattr(block, "traces") else others
    return drawn


def relay_trips(result: Result) -> list[tuple[str, float]]:
    """Each trip of each relay."""
    first = [(name, time) for name in _relays(result) if (time := result.figures[name].get("time")) is not None]
    logged = [(each.block, each.time) for each in result.events if each.what.startswith("trips")]
    return list(dict.fromkeys([*first, *(each for each in logged if each[0] in dict(first))]))


def _relays(result: Result) -> list[str]:
    return [name for name, figures in result.figures.items() if "trip" in figures and name in result.diagram.blocks]


def _deciding(result: Result, name: str) -> str:
    """Of a relay that ran for each phase, the one that tripped first, or else came nearest."""

    def nearness(own: str) -> tuple[float, float]:
        figures, magnitude = result.figures[own], result.signals.get(End(own, "magnitude"))
        time = figures.get("time")
        return -math.inf if time is None else -time, figures.get("margin") or (
            peak(magnitude.values) if magnitude else 0
        )

    return max(result.phases.names(name), key=nearness)


def _outputs(result: Result, name: str) -> dict[str, Signal]:
    return {end.port: signal for end, signal in result.signals.items() if end.block == name}


def _briefly(result: Result, names: list[str]) -> str:
    return "; ".join(f"'{name}' {_action(result, name).partition(':')[0]}" for name in names)


def _action(result: Result, name: str) -> str:
    figures, block = result.figures[name], result.blocks[name]
    if not figures["trip"]:
        return block.state(_outputs(result, _deciding(result, name))) if hasattr(block, "state") else "restrains"
    how = ", ".join(f"{key} {figures[key]}" for key in ("zone", "loop", "phase") if key in figures)
    how = how and f": {how}"
    if (since := figures.get("operate_time")) is None:
        return "trips" if figures.get("time") is None else f"trips {shown(figures['time'], 's')} into the run{how}"
    inceptions = {round(time, 9) for each in result.blocks.values() for time in each.inceptions()}
    which = f" at {shown(figures['time'] - since, 's')}" if len(inceptions) > 1 else ""
    return f"trips {shown(float(f'{since:.3g}'), 's')} after the fault{which}{how}"


def _judgement(result: Result, name: str) -> str:
    block, wrong = result.blocks[name], result.figures[name].get("misoperates")
    if wrong is None:
        return ""
    within = f" within {shown(limit, 's')}" if (limit := getattr(block, "within", None)) else ""
    should = f"it should {getattr(block, 'should', 'not')}{within}"
    return f" That is a misoperation: {should}." if wrong else f" That is right: {should}."
