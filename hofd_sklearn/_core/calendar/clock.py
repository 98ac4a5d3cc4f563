"""What the local clock and calendar show, given the seconds on the wall clock."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..spec import UNSEEN, Array
from .zones import DAY

HOUR = 3600
HOURS, WEEKDAYS, YEAR_DAYS = 24, 7, 366
#: The parts of a date's effect.
PARTS = "trend", "year", "week", "day"
#: The first of January 1970 was a Thursday.
_FIRST_WEEKDAY = 3
#: The days before the 29th of February.
_BEFORE_LEAP_DAY = 59


def _hour(local: Array) -> Array:
    return np.asarray((local - DAY * np.floor(local / DAY)) / HOUR)


def _weekday(local: Array) -> Array:
    return _cell(np.floor(local / DAY) + _FIRST_WEEKDAY, WEEKDAYS)


def _hour_of_week(local: Array) -> Array:
    return _cell(np.floor(local / HOUR) + _FIRST_WEEKDAY * HOURS, WEEKDAYS * HOURS)


def _cell(count: Array, period: int) -> Array:
    # On floats, this is several times faster than the remainder.
    return np.asarray(count - period * np.floor(count / period))


def _day_of_year(local: Array) -> Array:
    """Count the days as in a leap year, so that a holiday keeps its place."""
    days = np.floor(local / DAY)
    known = np.nan_to_num(days)
    ends = np.array([known.min(initial=0), known.max(initial=0)]).astype(np.int64).view("M8[D]")
    first, last = ends.astype("M8[Y]")
    starts = np.arange(first, last + 2).astype("M8[D]").astype(float)
    year = np.searchsorted(starts, known, side="right") - 1
    day = days - starts[year]
    return np.asarray(day + (day >= _BEFORE_LEAP_DAY) * (YEAR_DAYS - np.diff(starts))[year])


class Hand(NamedTuple):
    """A reading of the local time. It runs from 0 up to ``period`` once in ``seconds``."""

    part: str
    read: Callable[[Array], Array]
    period: int
    seconds: float
    categorical: bool = False

    def column(self, local: Array, has_missing: bool) -> Array:
        """Return the readings as the core takes them. A category may have a level for missing."""
        values = self.read(local)
        if self.categorical:
            values[np.isnan(values)] = self.period if has_missing else UNSEEN
        return values


#: This hand repeats what two others show, so that one pair can follow office hours.
WEEK_HOUR = "hour of week"
HANDS = {
    "day of year": Hand("year", _day_of_year, YEAR_DAYS, 365.2425 * DAY),
    "weekday": Hand("week", _weekday, WEEKDAYS, WEEKDAYS * DAY, categorical=True),
    "hour": Hand("day", _hour, HOURS, DAY),
    WEEK_HOUR: Hand("week", _hour_of_week, WEEKDAYS * HOURS, WEEKDAYS * DAY, categorical=True),
}


def part_of(hands: Iterable[str | None]) -> str:
    """Return the part for a function of some hands, where None is the date itself.

    A rhythm that changes over the years or with the season is still that rhythm's.
    """
    parts = {HANDS[hand].part for hand in hands if hand}
    return next((part for part in ("week", "day", "year") if part in parts), "trend")
