"""A progress report on standard error: a tqdm bar if installed, else plain lines."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

_PLAIN_LINES = 10


class Advance(Protocol):
    """Counts one step."""

    def __call__(self, stage: str = "") -> None:
        """Count a step, optionally naming the stage that it belongs to."""


@contextmanager
def progress(title: str, *, unit: str, verbose: int, total: int | None = None) -> Iterator[Advance]:
    """Yield a function to call after each step. It is silent unless `verbose` is set."""
    if not verbose:
        yield lambda stage="": None
        return
    try:
        from tqdm import tqdm
    except ImportError:
        yield _PlainLines(title, unit, total)
        return

    with tqdm(desc=title, total=total, unit=unit) as bar:

        def advance(stage: str = "") -> None:
            bar.set_postfix_str(stage, refresh=False)
            bar.update()

        yield advance


class _PlainLines:
    """Prints a line for each new stage, and for each tenth of a known total."""

    def __init__(self, title: str, unit: str, total: int | None) -> None:
        self.title, self.unit, self.total = title, unit, total
        self.count = 0
        self.shown: tuple[str, int] | None = None

    def __call__(self, stage: str = "") -> None:
        self.count += 1
        position = stage, self.count * _PLAIN_LINES // self.total if self.total else 0
        if position != self.shown:
            self.shown = position
            count = f"{self.count}/{self.total}" if self.total else self.count
            print(f"{self.title}: {self.unit} {count} {stage}".rstrip(), file=sys.stderr)
