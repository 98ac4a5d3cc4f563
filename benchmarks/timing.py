"""Measure the time or the memory of a call."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable, Mapping
from statistics import median
from typing import TypeVar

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


def peak_bytes(call: Callable[[], object]) -> int:
    """Return the most memory that a call holds at once. Tracing slows it: never time both."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
