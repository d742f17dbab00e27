"""What a run's relays did, in their own terms. A relay is any block that reports `trip`."""

from ctblocks.diagram import Result
from ctblocks.outputs.tables import shown
from ctblocks.report.charts import Plane
from ctblocks.report.page import Tone
from ctblocks.signal import Signal


def relay_sentences(result: Result) -> list[str]:
    return [f"The relay '{name}' {_action(result, name)}.{_judgement(result, name)}" for name in _relays(result)]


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
        draw = getattr(result.blocks[name], "plane", None)
        if draw and (plane := draw(_outputs(result, name), result.figures[name])):
            planes.append(plane._replace(title=_briefly(result, [name])))
    return planes


def _relays(result: Result) -> list[str]:
    return [name for name, figures in result.figures.items() if "trip" in figures]


def _outputs(result: Result, name: str) -> dict[str, Signal]:
    return {end.port: signal for end, signal in result.signals.items() if end.block == name}


def _briefly(result: Result, names: list[str]) -> str:
    return "; ".join(f"'{name}' {_action(result, name).partition(':')[0]}" for name in names)


def _action(result: Result, name: str) -> str:
    figures, block = result.figures[name], result.blocks[name]
    if not figures["trip"]:
        return block.state(_outputs(result, name)) if hasattr(block, "state") else "restrains"
    if (since := figures.get("operate_time")) is None:
        return "trips" if figures.get("time") is None else f"trips {shown(figures['time'], 's')} into the run"
    inceptions = {round(time, 9) for each in result.blocks.values() for time in each.inceptions()}
    which = f" at {shown(figures['time'] - since, 's')}" if len(inceptions) > 1 else ""
    return f"trips {shown(float(f'{since:.3g}'), 's')} after the fault{which}"


def _judgement(result: Result, name: str) -> str:
    block, wrong = result.blocks[name], result.figures[name].get("misoperates")
    if wrong is None:
        return ""
    within = f" within {shown(limit, 's')}" if (limit := getattr(block, "within", None)) else ""
    should = f"it should {getattr(block, 'should', 'not')}{within}"
    return f" That is a misoperation: {should}." if wrong else f" That is right: {should}."
