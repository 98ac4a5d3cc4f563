"""Run a call in a process of its own, with bounded memory and time. It needs Linux."""

from __future__ import annotations

import multiprocessing
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple


class Ending(NamedTuple):
    """How a call ended: "returned", an exception's name, "out of time" or "crashed"."""

    outcome: str
    message: str = ""
    cpu_seconds: float = float("nan")
    peak_MB: float = float("nan")


def run_capped(call: Callable[[], object], max_bytes: int, max_seconds: float) -> Ending:
    """Run a call that can be pickled. The cap is on the whole process's address space."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_report, args=(call, max_bytes, sender))
    process.start()
    # Once only the child holds this end, its death ends the wait.
    sender.close()
    try:
        return receiver.recv() if receiver.poll(max_seconds) else Ending("out of time")
    except EOFError:
        return Ending("crashed")
    finally:
        process.kill()
        process.join()
        receiver.close()


def _report(call: Callable[[], object], max_bytes: int, sender: Connection) -> None:
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (max_bytes, max_bytes))
    outcome, message, start = "returned", "", time.process_time()
    try:
        call()
    except MemoryError:
        outcome = "MemoryError"
    except Exception as error:
        outcome, message = type(error).__name__, str(error)
    sender.send(Ending(outcome, message, time.process_time() - start, _peak_bytes() / 1e6))


def _peak_bytes() -> int:
    """Return this process's peak resident memory. ``getrusage`` would count its parent's too."""
    kibibytes = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return 1024 * int(kibibytes)
