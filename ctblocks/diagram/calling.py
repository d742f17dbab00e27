"""Calling a block's own code, which may be a user's, so that a slip in it is one message."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Any

from ctblocks.diagram.block import Block, by_port
from ctblocks.errors import InputError
from ctblocks.signal import Signal


def call(block: Block, method: str, first: Mapping[str, object], inputs: Mapping[str, Any]) -> dict[str, Any]:
    """What the method gives, by output port. It is handed the values of `first`, and then the inputs by name."""
    remedy = f"Write it as {method}({', '.join(['self', *first, *inputs])})"
    if (function := getattr(block, method, None)) is None:
        raise InputError(f"the {block.type} block has no '{method}'", remedy)
    try:
        given = function(*first.values(), **inputs)
    except TypeError:
        try:
            inspect.signature(function).bind(*first, **inputs)
        except TypeError:
            raise InputError(f"the {block.type} block's '{method}' does not take its inputs", remedy) from None
        raise
    return by_port(block, given) if block.outputs else {}


def require_outputs(block: Block, given: Mapping[str, Any], wired: Iterable[str]) -> None:
    """Of a sampled block, each output that a wire starts from."""
    for port in wired:
        if port not in given:
            remedy = "Return it, or with several outputs a dict by port"
            raise InputError(f"the {block.type} block gave nothing for its output '{port}'", remedy)
        if not (block.outputs[port].part or isinstance(given[port], Signal)):
            cause = f"the {block.type} block gave {type(given[port]).__name__} for its output '{port}', not a Signal"
            raise InputError(cause, "Return signal.with_values(samples), or Signal(time, samples)")
