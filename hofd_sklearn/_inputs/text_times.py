"""Dates and durations held as text. pandas parses them; this file keeps it from guessing."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from itertools import compress

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format
from sklearn.exceptions import DataConversionWarning

from .._core.spec import Array
from .._warn import warn
from .quantities import Quantity, from_dates
from .zones import zone_with_offsets

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th|\.)?"
_YEAR = r"(?:\d{4}|\d\d)"
_CLOCK = r"(?:[t\s,]+\d{1,2}:\d\d.*)?"
# With dots and a short year, only padded fields are a date: 1.2.10 is a version.
_YEAR_LAST = re.compile(
    rf"(?!\d\.\d\d?\.\d\d$|\d\d\.\d\.\d\d$)(\d\d?)[-/.] ?(\d\d?)[-/.] ?({_YEAR}){_CLOCK}", re.I
)
_UNAMBIGUOUS = re.compile(
    rf"(?:\d{{4}}[-/.]\d\d?[-/.]\d\d?|(?:1[6-9]|2[01])\d\d[-/](?:0[1-9]|1[0-2])"
    rf"|(?:[a-z]{{3,9}},?\s+)?(?:{_DAY}[-/\s]*{_MONTH}|{_MONTH}[-/\s]+{_DAY})[-/\s,]+{_YEAR}"
    rf"|{_MONTH}[-\s,]+\d{{4}}){_CLOCK}",
    re.I,
)
_OFFSET = re.compile(r":\d\d(?:\.\d+)?\s*(?:z|utc|gmt|([-+])(\d\d)(?::?(\d\d))?)$", re.I)
_DURATION = re.compile(
    r"(?P<days>-?\d+ days?,? \+?)?(?P<hours>\d+):(?P<minutes>[0-5]\d)"
    r"(?P<seconds>:[0-5]\d(?:\.\d+)?)?\s*(?P<half>[ap]m)?|-?\d+ days?",
    re.I,
)


def is_date(text: str) -> bool:
    """Tell whether text has the shape of a date with its year."""
    return bool(_UNAMBIGUOUS.fullmatch(text) or _YEAR_LAST.fullmatch(text))


def is_duration(text: str) -> bool:
    """Tell whether text is a duration as pandas writes it, or a time of day."""
    return bool(_DURATION.fullmatch(text))


def date_notation(texts: Sequence[str], name: str) -> str | None:
    """Decide whether the day or the month comes first. None if no date depends on it."""
    matches = [match for match in map(_YEAR_LAST.fullmatch, sorted(texts)) if match]
    matches = [match for match in matches if int(match[1]) != int(match[2])]
    if not matches:
        return None
    day_first = any(int(match[1]) > 12 >= int(match[2]) for match in matches)
    month_first = any(int(match[2]) > 12 >= int(match[1]) for match in matches)
    if day_first == month_first:
        raise ValueError(
            f"Column {name!r} holds dates such as {matches[0][0]!r}, and they do not tell whether "
            "the day or the month comes first. Convert it with pandas.to_datetime(..., "
            "format=...), or list it in categorical_features."
        )
    notation = "day first" if day_first else "month first"
    if short := [match[0] for match in matches if len(match[3]) == 2]:
        warn(
            f"Column {name!r} holds dates with two-digit years: {short[0]!r} was read as "
            f"{read_dates(short[:1], notation).values[0].astype('M8[D]')}. If that is wrong, "
            "convert it with pandas.to_datetime(..., format=...).",
            DataConversionWarning,
        )
    return notation


def read_dates(texts: Sequence[str], notation: str | None) -> Quantity:
    """Read dates. Other text gives NaT, and so does 01/02/2024 without a notation."""
    spelled = np.array([_month_first(text, notation) for text in texts], dtype=object)
    readable = spelled.astype(bool)
    dates = np.full(len(texts), "NaT", dtype="M8[us]")
    if readable.any():
        dates[readable] = _parse(spelled[readable].tolist())
    zone = "UTC" if any(map(_OFFSET.search, texts)) else None
    return from_dates(pd.DatetimeIndex(dates, tz=zone))


def zone_of_texts(texts: Sequence[str], dates: Quantity) -> str | None:
    """Name a zone whose clock shows the texts, which were read as these dates."""
    if dates.zone is None:
        return None
    known = ~np.isnat(dates.values)
    offsets = np.array([_offset(text) for text in compress(texts, known)])
    return zone_with_offsets(dates.as_floats()[known], offsets)


def _offset(text: str) -> float:
    match = _OFFSET.search(text)
    sign, hours, minutes = match.groups("") if match else ("", "", "")
    offset = timedelta(hours=int(hours or 0), minutes=int(minutes or 0)).total_seconds()
    return -offset if sign == "-" else offset


def read_durations(texts: Sequence[str]) -> Quantity:
    """Read durations, and times of day as the time since midnight. Other text gives NaT."""
    spelled = [_spell_duration(_DURATION.fullmatch(text)) for text in texts]
    return Quantity(pd.to_timedelta(spelled, errors="coerce").to_numpy())


def _month_first(text: str, notation: str | None) -> str | None:
    """Spell a date so that pandas cannot mistake it. None if nothing tells its month."""
    if not (match := _YEAR_LAST.fullmatch(text)):
        return text if _UNAMBIGUOUS.fullmatch(text) else None
    month, day = int(match[1]), int(match[2])
    if notation == "day first" or (notation is None and month > 12):
        month, day = day, month
    if month > 12 or (notation is None and month != day <= 12):
        return None
    return f"{month:02}/{day:02}/{text[match.start(3) :]}"


def _parse(texts: list[str]) -> Array:
    """Parse in UTC with the first text's format, which is fast, and the others one by one."""
    with warnings.catch_warnings():
        # pandas remarks on the order of day and month, which is settled by now.
        warnings.simplefilter("ignore", UserWarning)
        layout = guess_datetime_format(texts[0]) or "ISO8601"
    parsed = pd.to_datetime(texts, format=layout, utc=True, errors="coerce")
    dates: Array = parsed.tz_convert(None).to_numpy().astype("M8[us]")
    for row in np.flatnonzero(np.isnat(dates)):
        with suppress(ValueError):
            dates[row] = pd.Timestamp(texts[row]).to_datetime64()
    return dates


def _spell_duration(match: re.Match[str] | None) -> str | None:
    if match is None or match["hours"] is None:
        return None if match is None else match[0]
    hours = int(match["hours"])
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"].lower() == "pm")
    return f"{match['days'] or ''}{hours:02}:{match['minutes']}{match['seconds'] or ':00'}"
