"""Dates and durations held as text. pandas parses them; this file keeps it from guessing."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format
from sklearn.exceptions import DataConversionWarning

from .._warn import warn
from .quantities import Quantity, from_dates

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
_OFFSET = re.compile(r":\d\d(?:\.\d+)?\s*(?:z|utc|gmt|[-+]\d\d(?::?\d\d)?)$", re.I)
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
    strings = np.array(texts, dtype=object)
    dates = np.full(len(strings), "NaT", dtype="M8[us]")
    year_last = [_can_order(_YEAR_LAST.fullmatch(text), notation) for text in texts]
    others = [bool(_UNAMBIGUOUS.fullmatch(text)) for text in texts]
    for rows, day_first in ((others, False), (year_last, notation == "day first")):
        if any(rows):
            dates[rows] = _parse(strings[rows].tolist(), day_first)
    zone = "UTC" if any(map(_OFFSET.search, texts)) else None
    return from_dates(pd.DatetimeIndex(dates, tz=zone))


def read_durations(texts: Sequence[str]) -> Quantity:
    """Read durations, and times of day as the time since midnight. Other text gives NaT."""
    spelled = [_spell_duration(_DURATION.fullmatch(text)) for text in texts]
    return Quantity(pd.to_timedelta(spelled, errors="coerce").to_numpy())


def _can_order(match: re.Match[str] | None, notation: str | None) -> bool:
    """Tell whether the notation, or the date itself, says which field is the month."""
    if match is None:
        return False
    first, second = int(match[1]), int(match[2])
    if notation is None:
        return first == second or max(first, second) > 12
    return (second if notation == "day first" else first) <= 12


def _parse(texts: list[str], day_first: bool) -> pd.DatetimeIndex:
    """Parse with one format, which is fast, or one by one if no format fits them all."""
    with warnings.catch_warnings():
        # pandas remarks on the order of day and month, which is settled by now.
        warnings.simplefilter("ignore", UserWarning)
        shared = guess_datetime_format(texts[0], dayfirst=day_first)
        # A first date of 13/01 must not make a later 01/02 day-first.
        if shared and _YEAR_LAST.fullmatch(texts[0]) and shared.startswith("%d") != day_first:
            shared = None
        for layout in (shared or "ISO8601", "mixed"):
            dates = pd.to_datetime(
                texts, format=layout, dayfirst=day_first, utc=True, errors="coerce"
            )
            if not dates.hasnans:
                break
    return dates.tz_convert(None).as_unit("us")


def _spell_duration(match: re.Match[str] | None) -> str | None:
    if match is None or match["hours"] is None:
        return None if match is None else match[0]
    hours = int(match["hours"])
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"].lower() == "pm")
    return f"{match['days'] or ''}{hours:02}:{match['minutes']}{match['seconds'] or ':00'}"
