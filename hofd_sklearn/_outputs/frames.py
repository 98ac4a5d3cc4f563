"""A component as a table, in the user's units and labels."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod

import numpy as np
import pandas as pd

from .._core.calendar.clock import HANDS, HOUR, WEEK_HOUR
from .._core.calendar.component import (
    CalendarSum,
    Reading,
    TermErrors,
    TermFunction,
    pieces_of,
    tables_of,
)
from .._core.calendar.zones import DAY
from .._core.component import Axis
from .._core.grid import merged
from .._core.spec import Array
from .._inputs.column import Column
from .intervals import error_function

_OWN_COLUMNS = ("output", "effect", "se")
WEEKDAY_NAMES = "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"
#: A table of dates that would have more rows keeps to the latest.
_MOST_ROWS = 1_000_000


def hand_column(column: Column, hand: str | None) -> Column:
    """Describe a hand of a date as if it were an input. No hand is the input itself."""
    if hand is None:
        return column
    name, period = f"{column.name} ({hand})", HANDS[hand].period
    if not HANDS[hand].categorical:
        return Column(name, "number", period=period)
    return Column(
        name, "category", (*(WEEKDAY_NAMES if hand == "weekday" else range(period)), None)
    )


def piece_frames(
    function: TermFunction,
    errors: TermErrors | None,
    columns: Sequence[Column],
    order: Sequence[int],
) -> list[pd.DataFrame]:
    """Return each table that a term adds up, with its inputs in some order."""
    pieces, frames = pieces_of(function), []
    tables = [np.array(np.nan)] * len(pieces) if errors is None else tables_of(errors)
    for (readings, piece), error in zip(pieces.items(), tables, strict=True):
        axes = sorted(range(len(readings)), key=lambda k: order.index(readings[k].place))
        shown = [hand_column(columns[readings[k].place], readings[k].hand) for k in axes]
        nodes = [piece.axes[k].values for k in axes]
        se = np.broadcast_to(error, piece.values.shape)
        frames.append(_frame(shown, nodes, piece.values.transpose(axes), se.transpose(axes)))
    return frames


def whole_frame(
    function: TermFunction,
    errors: TermErrors | None,
    columns: Sequence[Column],
    order: Sequence[int],
) -> pd.DataFrame:
    """Return a term on its grid. One with a calendar has every day or hour of the training span."""
    if not isinstance(function, CalendarSum):
        return piece_frames(function, errors, columns, order)[0]
    nodes = {k: _nodes(function, k) for k in order if k not in function.clocks}
    room = (_MOST_ROWS / prod(map(len, nodes.values()))) ** (1 / len(function.clocks))
    nodes |= {k: _dates(function, k, columns[k], max(int(room), 1)) for k in function.clocks}
    grid = np.meshgrid(*(nodes[k] for k in order), indexing="ij")
    encoded = [grid[order.index(k)].ravel() for k in range(len(order))]
    effect = function(*encoded)
    se = np.nan * effect if errors is None else error_function(function, errors)(*encoded)
    return _frame([columns[k] for k in order], [nodes[k] for k in order], effect, se)


def _frame(
    columns: Sequence[Column], nodes: Sequence[Array], effect: Array, se: Array
) -> pd.DataFrame:
    table = {}
    for column, own, at in zip(columns, nodes, np.indices([len(x) for x in nodes]), strict=True):
        name = f"`{column.name}`" if column.name in _OWN_COLUMNS else column.name
        table[name] = column.decode(own)[at.ravel()]
    return pd.DataFrame({**table, "effect": effect.ravel(), "se": se.ravel().astype(float)})


def _axes(function: CalendarSum, place: int) -> list[tuple[Reading, Axis]]:
    return [
        (reading, axis)
        for readings, piece in function.pieces.items()
        for reading, axis in zip(readings, piece.axes, strict=True)
        if reading.place == place
    ]


def _nodes(function: CalendarSum, place: int) -> Array:
    return merged(*(axis for _, axis in _axes(function, place))).values


def _dates(function: CalendarSum, place: int, column: Column, most: int) -> Array:
    """Return the encoded dates of the span, each hour of them if the time of day counts."""
    axes, (first, last) = _axes(function, place), function.spans[place]
    if any(reading.hand in ("hour", WEEK_HOUR) for reading, _ in axes):
        encoded = np.arange(max(first, last - HOUR * (most - 1)), last + 1, HOUR)
    else:
        ends = column.decode(np.array([max(first, last - DAY * (most - 1)), last]))
        # A day is one of the local calendar, whatever its length.
        days = pd.date_range(*ends.tz_localize(None), unit="us")
        summer = np.ones(len(days), dtype=bool)
        days = days.tz_localize(column.zone, ambiguous=summer, nonexistent="shift_forward")
        encoded = column.encode(pd.Series(days))
    return np.append(encoded, np.nan) if any(axis.has_missing for _, axis in axes) else encoded
