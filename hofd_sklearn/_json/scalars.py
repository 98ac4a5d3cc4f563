"""Values that JSON lacks, such as dates, and how each is spelled with those that it has."""

from __future__ import annotations

import datetime
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd


class Spelling(NamedTuple):
    """How to take a type apart into a list of simpler values, and to rebuild it from them."""

    kind: type
    parts: Callable[[Any], list[Any]]
    build: Callable[..., Any]


def _zone(moment: datetime.datetime) -> str | None:
    """Return the name of a time zone, as zoneinfo or pytz gives it. An offset has none."""
    return getattr(moment.tzinfo, "key", None) or getattr(moment.tzinfo, "zone", None)


def _timestamp(text: str, zone: str | None, unit: Any) -> pd.Timestamp:
    moment = pd.Timestamp(text).as_unit(unit)
    return moment.tz_convert(ZoneInfo(zone)) if zone else moment


def _datetime(text: str, zone: str | None) -> datetime.datetime:
    moment = datetime.datetime.fromisoformat(text)
    return moment.astimezone(ZoneInfo(zone)) if zone else moment


def _random_state(*state: Any) -> np.random.RandomState:
    generator = np.random.RandomState(0)
    generator.set_state(state)
    return generator


#: By tag. A subclass comes before its base.
SPELLINGS = {
    "timestamp": Spelling(pd.Timestamp, lambda x: [x.isoformat(), _zone(x), x.unit], _timestamp),
    "datetime": Spelling(datetime.datetime, lambda x: [x.isoformat(), _zone(x)], _datetime),
    "date": Spelling(datetime.date, lambda x: [x.isoformat()], datetime.date.fromisoformat),
    "time": Spelling(datetime.time, lambda x: [x.isoformat()], datetime.time.fromisoformat),
    "duration": Spelling(pd.Timedelta, lambda x: [x.to_timedelta64()], pd.Timedelta),
    "timedelta": Spelling(
        datetime.timedelta, lambda x: [x.days, x.seconds, x.microseconds], datetime.timedelta
    ),
    "period": Spelling(
        pd.Period,
        lambda x: [x.ordinal, x.freqstr],
        lambda ordinal, freq: pd.Period(ordinal=ordinal, freq=freq),
    ),
    "interval": Spelling(pd.Interval, lambda x: [x.left, x.right, x.closed], pd.Interval),
    "decimal": Spelling(Decimal, lambda x: [str(x)], Decimal),
    "fraction": Spelling(
        Fraction,
        lambda x: [x.numerator, x.denominator],
        lambda above, below: Fraction(above, below),
    ),
    "bytes": Spelling(bytes, lambda x: [x.hex()], bytes.fromhex),
    "range": Spelling(range, lambda x: [x.start, x.stop, x.step], range),
    "random_state": Spelling(np.random.RandomState, lambda x: list(x.get_state()), _random_state),
    "index": Spelling(pd.Index, lambda x: x.tolist(), lambda *items: pd.Index(list(items))),
    "series": Spelling(
        pd.Series,
        lambda x: [x.tolist(), x.index],
        lambda items, index: pd.Series(list(items), index),
    ),
    "tuple": Spelling(tuple, list, lambda *items: items),
    "set": Spelling(set, lambda x: sorted(x, key=repr), lambda *items: set(items)),
    "frozenset": Spelling(
        frozenset, lambda x: sorted(x, key=repr), lambda *items: frozenset(items)
    ),
}
