"""The panels of a term with a date: one for each part of the calendar that it uses."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._core.calendar.clock import HANDS, HOUR, HOURS, PARTS, WEEK_HOUR, part_of
from .._core.calendar.component import CalendarSum, Reading, Readings, read_hand
from .._core.calendar.zones import DAY, local_seconds
from .._core.component import Axis, Component
from .._core.grid import merged
from .._core.spec import Array, Clock
from .._inputs.column import Column
from .._outputs.frames import WEEKDAY_NAMES, hand_column
from .panels import Panel, panels_of
from .residuals import Residuals
from .ruler import Ruler

#: A Monday's midnight, from which the hours of a week are laid out.
_MONDAY = Clock(4 * DAY, None)
#: An hour's value stands at its start and just before its end, if the rows lie between.
_WITHIN_HOUR = 0.0, 0.25, 0.5, 0.75, 0.999
#: A further panel of a part is left out if it has less than this share of the term's variance.
_FAINT = 0.01
_MONTH_STARTS = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])
_MONTHS = "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"
_TICKS = {
    "hour": [(hour, f"{hour}:00") for hour in range(0, HOURS + 1, 6)],
    "day of year": list(zip(_MONTH_STARTS[::2], _MONTHS[::2], strict=True)),
    WEEK_HOUR: [(HOURS * (k + 0.5), day) for k, day in enumerate(WEEKDAY_NAMES)],
}


class _Table(NamedTuple):
    """What one panel shows, or the slices of a function of three."""

    readings: Readings
    component: Component
    error: Array | None

    @property
    def part(self) -> str:
        return part_of(hand for _, hand in self.readings)

    @property
    def variance(self) -> float:
        return float(np.vdot(self.component.mass, self.component.values**2))


def calendar_panels(
    titles: Mapping[str, str],
    function: CalendarSum,
    columns: Sequence[Column],
    margin: CalendarSum | None,
    residuals: Residuals | None,
) -> list[Panel]:
    """Return a term's panels under each part's title. ``residuals`` has its one column alone."""
    tables = [_table(shown, own, function, margin) for shown, own in _grouped(function).items()]
    total = sum(table.variance for table in tables)
    tables.sort(key=lambda table: (PARTS.index(table.part), len(table.readings)))
    panels = []
    for table in tables:
        is_main = len(table.readings) == 1
        if not is_main and table.variance < _FAINT * total:
            continue
        shown = [_column(columns[place], hand) for place, hand in table.readings]
        found = panels_of(titles[table.part], table.component, shown, table.error)
        hands = {own.name: hand for own, (_, hand) in zip(shown, table.readings, strict=True)}
        if residuals is not None and is_main:
            found = [found[0].with_residuals(_along(residuals, table, function.clocks[0]))]
        for panel in found:
            rulers = tuple(_with_ticks(ruler, hands[ruler.column.name]) for ruler in panel.rulers)
            panels.append(replace(panel, rulers=rulers))
    return panels


def _grouped(function: CalendarSum) -> dict[Readings, list[Readings]]:
    """Gather the pieces that make up a whole week, with all its hours, under one axis."""
    weekly = {readings: _by_week(readings) for readings in function.pieces}
    hourly = {week for readings, week in weekly.items() if _tells_hour_and_day(readings)}
    groups: dict[Readings, list[Readings]] = {}
    for readings, week in weekly.items():
        # The daily profile is a part of its own, but only in the date's main term.
        is_day = readings == (Reading(0, "hour"),)
        groups.setdefault(week if week in hourly and not is_day else readings, []).append(readings)
    return groups


def _by_week(readings: Readings) -> Readings:
    weekly = (r._replace(hand=WEEK_HOUR) if r.hand in ("hour", "weekday") else r for r in readings)
    return tuple(dict.fromkeys(weekly))


def _tells_hour_and_day(readings: Readings) -> bool:
    return len(_by_week(readings)) < len(readings) or any(hand == WEEK_HOUR for _, hand in readings)


def _table(
    shown: Readings, own: Sequence[Readings], function: CalendarSum, margin: CalendarSum | None
) -> _Table:
    """Return a piece as it is, or the sum of those of a week on one grid."""
    if not any(hand == WEEK_HOUR for _, hand in shown):
        return _Table(
            shown, function.pieces[shown], margin.pieces[shown].values if margin else None
        )
    axes = tuple(_axis(reading, own, function) for reading in shown)
    nodes = np.meshgrid(*(axis.values for axis in axes), indexing="ij")
    grid = {reading: x.ravel() for reading, x in zip(shown, nodes, strict=True)}

    def read(readings: Readings, piece: Component) -> Array:
        at = [
            read_hand(r.hand, local_seconds(_MONDAY, HOUR * grid[_by_week((r,))[0]]), axis)
            if r.hand in ("hour", "weekday", WEEK_HOUR)
            else grid[r]
            for r, axis in zip(readings, piece.axes, strict=True)
        ]
        return piece(*at).reshape(nodes[0].shape)

    values = np.sum([read(readings, function.pieces[readings]) for readings in own], axis=0)
    error = np.hypot.reduce([read(each, margin.pieces[each]) for each in own]) if margin else None
    finest = function.pieces[fine := next(filter(_tells_hour_and_day, own))]
    mass = read(fine, replace(finest, values=finest.mass))
    return _Table(shown, Component(axes, values, mass / mass.sum()), error)


def _axis(shown: Reading, own: Sequence[Readings], function: CalendarSum) -> Axis:
    """Return nodes along a week, or those that the pieces have along another input."""
    found = [
        (reading, axis)
        for readings in own
        for reading, axis in zip(readings, function.pieces[readings].axes, strict=True)
    ]
    if shown.hand != WEEK_HOUR:
        return merged(*(axis for reading, axis in found if reading == shown))
    hours = [
        piece.axes[k].nodes[_has_rows(piece, k)]
        for readings, piece in function.pieces.items()
        for k, reading in enumerate(readings)
        if reading == shown._replace(hand="hour")
    ]
    week = np.arange(float(HANDS[WEEK_HOUR].period))
    if any((nodes % 1).any() for nodes in hours):
        return Axis(np.add.outer(week, _WITHIN_HOUR).ravel())
    return Axis(week[np.isin(week % HOURS, np.concatenate(hours))] if hours else week)


def _has_rows(piece: Component, k: int) -> Array:
    mass = np.moveaxis(piece.mass, k, 0)[: len(piece.axes[k].nodes)]
    return np.asarray(mass.reshape(len(mass), -1).any(axis=1))


def _column(column: Column, hand: str | None) -> Column:
    own = hand_column(column, hand)
    return Column(own.name, "number") if hand == WEEK_HOUR else own


def _with_ticks(ruler: Ruler, hand: str | None) -> Ruler:
    if hand == WEEK_HOUR:
        ruler = replace(ruler, n_cells=HANDS[hand].period)
    return replace(ruler, ticks=_TICKS[hand]) if hand in _TICKS else ruler


def _along(residuals: Residuals, table: _Table, clock: Clock) -> Residuals:
    """Return the residuals against what a main panel has on its axis."""
    ((_, hand),), (axis,) = table.readings, table.component.axes
    if hand is None:
        return residuals
    local = local_seconds(clock, residuals.columns[0])
    x = read_hand(hand, local, axis) if axis.categorical else HANDS[hand].read(local)
    return replace(residuals, columns=[x])
