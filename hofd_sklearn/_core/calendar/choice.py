"""Which hands of each date the rows could show. The search then decides which they do."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..rows import Rows
from ..spec import Array, Structure
from .clock import HANDS, WEEK_HOUR, Hand
from .columns import Calendar, Hidden
from .zones import local_seconds

#: The stretches into which a turn is cut, to count how often the rows come back to each.
#: Few rows get fewer, so that each stretch has some.
_FEWEST_STRETCHES, _STRETCHES, _ROWS_PER_STRETCH = 4, 24, 8
#: With fewer returns than this, a rhythm cannot be told from the trend.
_FEWEST_TURNS = 1.5
#: A column is a hand's twin only if the values come back, with so many rows each on average.
_REPEATS = 2


def choose_calendar(rows: Rows, structure: Structure, extremes: Array) -> Calendar:
    """Return the hidden columns. ``extremes`` has NaN for the inputs that are ever missing."""
    fitted = [j for j in range(len(rows.columns)) if (j,) not in structure.exclude]
    columns, hidden = [rows.columns[j] for j in fitted], list[Hidden]()
    for j in filter(structure.clocks.__contains__, fitted):
        local = local_seconds(structure.clocks[j], rows.columns[j])
        for name, column in _hands(local, columns):
            hidden.append(Hidden(j, name, bool(np.isnan(extremes[j]).any())))
            columns = [*columns, column]
    clocks = {own.date: structure.clocks[own.date] for own in hidden}
    return Calendar(dict(enumerate(hidden, len(rows.columns))), clocks)


def _hands(local: Array, others: Sequence[Array]) -> Iterator[tuple[str, Array]]:
    """Yield the hands that go round, and that the table does not hold already."""
    present, chosen = ~np.isnan(local), set[str]()
    for name, hand in HANDS.items():
        if name == WEEK_HOUR and not {"hour", "weekday"} <= chosen:
            continue
        column = hand.read(local)
        turns = _turns(hand, local[present], column[present])
        if turns >= _FEWEST_TURNS and not _has_twin(column[present], others, present):
            chosen.add(name)
            yield name, column


def _turns(hand: Hand, local: Array, values: Array) -> float:
    """Return in how many turns the rows visit a stretch, on average, or 0 if the hand stands."""
    phase = values / hand.period
    if len(np.unique(np.floor(phase * _STRETCHES))) <= 1:
        return 0.0
    count = np.clip(len(phase) // _ROWS_PER_STRETCH, _FEWEST_STRETCHES, _STRETCHES)
    stretch = np.floor(phase * count)
    # A turn is known by the time at which it started.
    start = local / hand.seconds - phase
    turn = np.rint(start - start[0])
    return len(np.unique(turn * count + stretch)) / len(np.unique(stretch))


def _has_twin(values: Array, others: Sequence[Array], present: Array) -> bool:
    """Tell whether another column has one value for each of these, and the other way round."""
    distinct, first, codes = np.unique(values, return_index=True, return_inverse=True)
    if len(values) < _REPEATS * len(distinct):
        return False
    for other in others:
        own = other[present]
        if np.array_equal(own, own[first][codes]) and len(np.unique(own[first])) == len(first):
            return True
    return False
