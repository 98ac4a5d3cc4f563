"""The levels of a categorical column, as built-in values that outlive pandas."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._core.spec import Array
from .table import Values
from .text_times import is_duration, read_durations

#: None is the level of missing values.
Level: TypeAlias = str | bool | int | float | None

# Text that Python would print for a number: "01" and "1.10" stay text.
_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,14})(?:\.(?:0|[0-9]*[1-9]))?")
# East Asian keyboards type these twins of ASCII.
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d.*)?")
_BOOLEANS = {"true": True, "false": False}


def distinct(values: Values, name: str) -> tuple[Array, list[Any]]:
    """Return a position for each row, and the distinct values that they point to.

    Text is trimmed. Missing and blank values are None, as the last entry always is.
    """
    if isinstance(values, pd.Series):
        # A bare array spares pandas building an index, which costs as much on a small table.
        values = values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array
    try:
        positions, found = pd.factorize(values)
    except (TypeError, NotImplementedError) as error:
        raise TypeError(
            f"Column {name!r} holds lists, dicts or other containers. Each value of the argument "
            "must be a string, a number or a date: expand the column or drop it."
        ) from error
    if isinstance(found, np.ndarray) and found.dtype.kind in "Mm":
        found = pd.Index(found)
    return positions, [*map(_trim, found.tolist()), None]


def as_level(value: Any) -> Level:
    """Return one form for the spellings of a value: 1, 1.0 and "1" are one level."""
    if isinstance(value, str):
        # One CSV column can come back as text in one file and as numbers in the next.
        if not _PLAIN_NUMBER.fullmatch(value):
            return _BOOLEANS.get(value.lower(), value)
        value = float(value)
    if value is None or isinstance(value, bool | np.bool_):
        return None if value is None else bool(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real | Decimal):
        number = float(value)
        if np.isnan(number):
            return None
        return int(number) if number.is_integer() else number
    return str(value)


def find_equals(levels: Sequence[Level], known: Sequence[Level]) -> dict[Level, int]:
    """Return the position in `known` of each level that only its type sets apart from one."""
    wanted = {level: key for level in levels if known and (key := _meaning(level)) is not None}
    positions: dict[Hashable, list[int]] = {}
    for position, level in enumerate(known if wanted else ()):
        positions.setdefault(_meaning(level), []).append(position)
    return {
        level: found[0]
        for level, key in wanted.items()
        if len(found := positions.get(key, [])) == 1
        # Two floats that both need double precision differ in earnest.
        and (not isinstance(key, float) or key in (level, known[found[0]]))
    }


def sort_levels(levels: set[Level], declared: Sequence[Any]) -> tuple[Level, ...]:
    """Order levels as the column's type declares them, or else by value. Missing comes last."""
    ranks = {as_level(_trim(value)): rank for rank, value in enumerate(declared)}
    present = [level for level in levels if level is not None]
    present.sort(key=lambda level: (ranks.get(level, 0), isinstance(level, str), level))
    return (*present, None) if None in levels else tuple(present)


def _meaning(level: Level) -> Hashable:
    """Return a float in single precision, or the instant or duration that a text spells."""
    if isinstance(level, float):
        return float(np.float32(level))
    if isinstance(level, str) and _ISO_DATE.fullmatch(level):
        with suppress(ValueError):
            return pd.Timestamp(level)
    if isinstance(level, str) and is_duration(level):
        return pd.Timedelta(read_durations([level]).values[0])
    return None


def _trim(value: Any) -> Any:
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    if isinstance(value, str):
        if not value.isascii():
            value = unicodedata.normalize("NFC", value).translate(_FULL_WIDTH)
        return value.strip() or None
    return value
