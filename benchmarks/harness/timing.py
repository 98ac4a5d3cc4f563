"""Measure the time or the memory of a call."""

from __future__ import annotations

import sys
import time
import tracemalloc
from collections.abc import Callable, Mapping
from statistics import median
from types import FrameType
from typing import Any, TypeVar

Result = TypeVar("Result")


def timed(call: Callable[[], Result]) -> tuple[Result, float]:
    """Return a call's result and its seconds."""
    start = time.perf_counter()
    result = call()
    return result, time.perf_counter() - start


def median_seconds(calls: Mapping[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """Time the calls in turn, so that a change in the machine's load reaches them all."""
    rounds = [{name: timed(call)[1] for name, call in calls.items()} for _ in range(repeats)]
    return {name: median(seconds[name] for seconds in rounds) for name in calls}


def seconds_within(module: str, call: Callable[[], object]) -> float:
    """Return the seconds that a call spends in a module's functions, and in what they call.

    Watching slows every function call a little, so the figure errs on the high side.
    """
    spans: list[float] = []
    entered: list[float] = []

    def on_call(frame: FrameType, event: str, argument: Any) -> Any:
        if entered or frame.f_globals.get("__name__") != module:
            return None
        frame.f_trace_lines = False
        entered.append(time.perf_counter())
        return on_return

    def on_return(frame: FrameType, event: str, argument: Any) -> Any:
        if event == "return":
            spans.append(time.perf_counter() - entered.pop())
        return on_return

    previous = sys.gettrace()
    sys.settrace(on_call)
    try:
        call()
    finally:
        sys.settrace(previous)
    if not spans:
        raise RuntimeError(f"The call never entered {module}. Has that module moved?")
    return sum(spans)


def peak_bytes(call: Callable[[], object]) -> int:
    """Return the most memory that a call holds at once. Tracing slows it: never time both."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
