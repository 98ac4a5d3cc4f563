"""A term with a date: a sum of small tables, each of which reads some hands of the clock."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..component import Axis, Component
from ..spec import Array, Clock
from .clock import HANDS, part_of
from .zones import local_seconds


class Reading(NamedTuple):
    """What an axis shows: the term's input at ``place``, or a hand of it."""

    place: int
    hand: str | None = None


Readings = tuple[Reading, ...]


@dataclass(frozen=True)
class CalendarSum:
    """The sum of the ``pieces``.

    ``clocks`` and the training ``spans`` are those of the dates, by their place in the term. The
    sum's error has the variance of the pieces' errors, times ``overlap``. If the pieces
    ``are_errors``, a call adds them up in that way.
    """

    pieces: Mapping[Readings, Component]
    clocks: Mapping[int, Clock]
    spans: Mapping[int, tuple[float, float]]
    overlap: float
    are_errors: bool = False

    def __call__(self, *columns: Array) -> Array:
        """Evaluate at encoded columns, one for each of the term's inputs."""
        total, add = np.zeros(len(columns[0])), np.hypot if self.are_errors else np.add
        for values in self._values(columns):
            add(total, values, out=total)
        return total * np.sqrt(self.overlap) if self.are_errors else total

    def _values(self, columns: Sequence[Array]) -> Iterator[Array]:
        local = {k: local_seconds(clock, columns[k]) for k, clock in self.clocks.items()}
        shown: dict[Reading, Array] = {Reading(k): x for k, x in enumerate(columns)}
        for readings, piece in self.pieces.items():
            for reading, axis in zip(readings, piece.axes, strict=True):
                if reading.hand and reading not in shown:
                    shown[reading] = read_hand(reading.hand, local[reading.place], axis)
            yield piece(*(shown[reading] for reading in readings))

    @property
    def is_zero(self) -> bool:
        """Whether it is zero everywhere."""
        return all(piece.is_zero for piece in self.pieces.values())

    def part(self, name: str) -> CalendarSum:
        """Return the pieces that belong to one part of the calendar."""
        pieces = {
            readings: piece
            for readings, piece in self.pieces.items()
            if part_of(hand for _, hand in readings) == name
        }
        return replace(self, pieces=pieces)

    def to_state(self) -> dict[str, Any]:
        """Return the content as built-in types and arrays."""
        return {
            "pieces": [
                {"readings": list(map(tuple, readings)), **piece.to_state()}
                for readings, piece in self.pieces.items()
            ],
            "clocks": {k: tuple(clock) for k, clock in self.clocks.items()},
            "spans": dict(self.spans),
            "overlap": self.overlap,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> CalendarSum:
        """Invert `to_state`."""
        pieces = {}
        for piece in map(dict, state["pieces"]):
            readings = tuple(Reading(*reading) for reading in piece.pop("readings"))
            pieces[readings] = Component.from_state(piece)
        clocks = {k: Clock(*clock) for k, clock in state["clocks"].items()}
        return cls(pieces, clocks, state["spans"], state["overlap"])


#: The function of a term, and its standard errors: a table, or one for each piece in turn.
TermFunction = Component | CalendarSum
TermErrors = Array | list[Array]


def read_hand(name: str, local: Array, axis: Axis) -> Array:
    """Return a hand's readings, as a table on this axis takes them."""
    hand = HANDS[name]
    return hand.column(local, has_missing=axis.size > hand.period)


def pieces_of(function: TermFunction) -> Mapping[Readings, Component]:
    """Return the tables that a term's function adds up, which is one unless it has a calendar."""
    if isinstance(function, CalendarSum):
        return function.pieces
    return {tuple(map(Reading, range(len(function.axes)))): function}


def tables_of(errors: TermErrors) -> list[Array]:
    """Return the standard errors of each piece."""
    return errors if isinstance(errors, list) else [errors]
