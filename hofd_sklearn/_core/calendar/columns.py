"""The hidden columns that dates bring, and the user's terms that theirs belong to."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..model.input import Input
from ..rows import Rows
from ..spec import Array, Clock, Sample, Source, Structure, T, Term
from .clock import HANDS, WEEK_HOUR
from .zones import local_seconds


class Hidden(NamedTuple):
    """A hand of the date input at position ``date``."""

    date: int
    hand: str
    has_missing: bool

    @property
    def n_levels(self) -> int:
        """The number of codes, which is 0 unless the hand is a category."""
        hand = HANDS[self.hand]
        return hand.period + self.has_missing if hand.categorical else 0

    @property
    def rare(self) -> Array:
        """What a number must cover, whether or not the sample shows it."""
        return np.full(int(self.has_missing), np.nan)


#: A rhythm's strongest waves, and the cycles by which a wave that drifts may differ from one.
_HARMONICS, _SAME_WAVE = np.array([1, 2, 3]), 1.5


@dataclass(frozen=True)
class Calendar:
    """The ``hidden`` columns by position. They follow the user's own."""

    hidden: Mapping[int, Hidden] = field(default_factory=dict)
    clocks: Mapping[int, Clock] = field(default_factory=dict)

    def input_of(self, j: int) -> int:
        """Return the user's input that a column comes from."""
        return self.hidden[j].date if j in self.hidden else j

    def hand_of(self, j: int) -> str | None:
        """Return the hand that a column holds, or None if it is the user's own."""
        return self.hidden[j].hand if j in self.hidden else None

    def folded(self, term: Term) -> Term:
        """Return the user's term that a term of columns is a piece of."""
        return tuple(sorted(set(map(self.input_of, term)))) if self.hidden else term

    def follows(self, x: Input, cycles: Array) -> Array:
        """Flag the numbers of cycles along a date that one of its hands follows already.

        A wave in the trend would fit as well, but stop at the last training date.
        """
        found = np.zeros(len(cycles), dtype=bool)
        for own in self.hidden.values():
            if own.date == x.position:
                # The usual slope leaves out the gaps that the linear coordinate closes.
                t, seconds = x.scale.linear, x.scale.values
                turns = (
                    np.ptp(t) / np.median(np.diff(t) / np.diff(seconds)) / HANDS[own.hand].seconds
                )
                found |= np.abs(cycles - turns * _HARMONICS[:, None]).min(axis=0) <= _SAME_WAVE
        return found

    def is_screened(self, j: int) -> bool:
        """Tell whether a column may join surfaces. The hour of the week has pairs of its own."""
        return self.hand_of(j) != WEEK_HOUR

    def columns(self, given: Sequence[Array]) -> list[Array]:
        """Return the user's columns, and then the hidden ones."""
        local = {j: local_seconds(clock, given[j]) for j, clock in self.clocks.items()}
        hidden = self.hidden.values()
        return [*given, *(HANDS[h.hand].column(local[h.date], h.has_missing) for h in hidden)]

    def n_levels(self, given: Sequence[int]) -> list[int]:
        """Return the number of levels of all the columns."""
        return [*given, *(own.n_levels for own in self.hidden.values())]

    def rows(self, given: Rows) -> Rows:
        """Return the sample's rows with the hidden columns."""
        columns, n_levels = self.columns(given.columns), self.n_levels(given.n_levels)
        return replace(given, columns=columns, n_levels=n_levels)

    def source(self, given: Source) -> Source:
        """Return the table with the hidden columns, which each pass computes anew."""
        return _Extended(given, self) if self.hidden else given

    def structure(self, given: Structure) -> Structure:
        """Declare the periods, and put each hidden column in its date's block."""
        hands = {j: HANDS[own.hand] for j, own in self.hidden.items()}
        periods = {j: float(hand.period) for j, hand in hands.items() if not hand.categorical}
        blocks = given.blocks and [
            *given.blocks,
            *(given.blocks[own.date] for own in self.hidden.values()),
        ]
        return replace(given, periods={**given.periods, **periods}, blocks=blocks)


@dataclass(frozen=True)
class _Extended:
    source: Source
    calendar: Calendar

    def reduce(self, summarise: Callable[[Sample], T], combine: Callable[[T, T], T]) -> T:
        return self.source.reduce(partial(_on_extended, summarise, self.calendar), combine)

    def by_coordinates(self) -> Source:
        return replace(self, source=self.source.by_coordinates())


def _on_extended(summarise: Callable[[Sample], T], calendar: Calendar, chunk: Sample) -> T:
    columns, n_levels = calendar.columns(chunk.columns), calendar.n_levels(chunk.n_levels)
    return summarise(replace(chunk, columns=columns, n_levels=n_levels))
