"""The hidden columns that dates bring, and the user's terms that theirs belong to."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..rows import Rows
from ..spec import Array, Clock, Sample, Source, Structure, T, Term
from .clock import HANDS, WEEK_HOUR
from .zones import local_seconds


class Hidden(NamedTuple):
    """A hand of the date input at position ``date``, whose rows span ``cycles`` of its turns."""

    date: int
    hand: str
    cycles: float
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


#: The turns of a rhythm that it takes to tell its change over time from the trend.
_TURNS_TO_DRIFT = 4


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

    def allows(self, term: Term) -> bool:
        """Tell whether the rows span enough turns for the rhythms that a term lets drift."""
        drifting = (self.hidden[j] for j in term if j in self.hidden and self.input_of(j) in term)
        return all(own.cycles >= _TURNS_TO_DRIFT for own in drifting)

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
