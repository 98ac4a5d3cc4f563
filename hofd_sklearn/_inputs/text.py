"""Tell text that spells numbers or times from text that names categories, and read it."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any

import numpy as np
from sklearn.exceptions import DataConversionWarning

from .._warn import warn
from .quantities import Kind, Quantity
from .text_numbers import is_number, number_notation, read_numbers
from .text_times import date_notation, is_date, is_duration, read_dates, read_durations

#: What people and spreadsheets write for a missing number or date, in lower case.
_MISSING = re.compile(
    r"|[-.?\N{EN DASH}\N{EM DASH}]+|n[./]?a\.?|<na>|-?nan|nat|null|none|missing|unknown|\\n"
    r"|#(?:n/a|div/0!|value!|num!|ref!|name\?|null!)"
)
#: A column is numbers or times if at least this share of its distinct values are.
_READABLE_SHARE = 0.9
#: Distinct values looked at to rule a kind out, so that long columns of names stay cheap.
_GLANCE = 1000
#: Up to this many levels such as "18-25" or "2nd" are taken for categories without remark.
_FEW_LEVELS = 12
_RECOGNISERS: dict[Kind, Callable[[str], bool]] = {
    "number": is_number,
    "date": is_date,
    "duration": is_duration,
}
_STARTS_AS_NUMBER = re.compile(r"(?:[-+<>=~$€£]|[A-Z]{3} )*\s*\d")
_HAS_DECIMALS = re.compile(r"(?:[-+<>=~$€£]|[A-Z]{3} )*\s*\d+[.,]\d+\D*")


def as_texts(found: Sequence[Any]) -> list[str]:
    """Spell distinct values as text, with "" for every mark of a missing value."""
    # An exponent keeps a float among text from passing for grouped thousands.
    texts = (f"{value:.17e}" if isinstance(value, float) else str(value) for value in found)
    return ["" if _MISSING.fullmatch(text.lower()) else text for text in texts]


def guess_kind(texts: Sequence[str], name: str) -> tuple[Kind, str | None]:
    """Return what the distinct texts of a column hold, and in which notation."""
    present = [text for text in texts if text]
    glance = present[:: len(present) // _GLANCE + 1]
    if not re.search(r"\d", "".join(glance)):
        return "category", None
    for kind, recognise in _RECOGNISERS.items():
        if _share(recognise, glance) < _READABLE_SHARE / 2:
            continue
        readable = list(filter(recognise, present))
        if len(readable) < _READABLE_SHARE * len(present):
            continue
        if kind == "date":
            return kind, date_notation(readable, name)
        if kind == "duration":
            return kind, None
        if not _are_codes(readable, name):
            return kind, number_notation(readable, name)
        return "category", None
    numeric = _share(is_number, glance) >= 0.5 or _share(_HAS_DECIMALS.fullmatch, glance) >= 0.5
    if numeric or (len(present) > _FEW_LEVELS and _share(_STARTS_AS_NUMBER.match, glance) >= 0.5):
        _warn_of_categories(name, min([t for t in present if not is_number(t)] or present))
    return "category", None


def check_declared_categories(found: Sequence[Any], name: str) -> None:
    """Warn if a categorical type holds decimal numbers as text, which is seldom meant."""
    texts = [value for value in found if isinstance(value, str) and _HAS_DECIMALS.fullmatch(value)]
    if 2 * sum(map(is_number, texts)) >= len(found):
        _warn_of_categories(name, min(texts))


def read_texts(
    texts: Sequence[str], kind: Kind, notation: str | None
) -> tuple[Quantity, list[str]]:
    """Read texts as a known kind. Also return those that could not be read."""
    if kind == "number":
        quantity = Quantity(read_numbers(texts, notation))
    else:
        quantity = read_dates(texts, notation) if kind == "date" else read_durations(texts)
    return quantity, sorted(filter(None, compress(texts, np.isnan(quantity.values))))


def _are_codes(numbers: Sequence[str], name: str) -> bool:
    """Take digits with leading zeros for codes. Any whole numbers might be, so say so."""
    if not all(text.isdigit() for text in numbers):
        return False
    if padded := [text for text in numbers if text[0] == "0" and text != "0"]:
        _warn_of_categories(name, min(padded))
        return True
    warn(
        f"Column {name!r} holds whole numbers as text, and was read as numbers. If they are "
        "codes, list it in categorical_features. If not, convert it with pandas.to_numeric.",
        DataConversionWarning,
    )
    return False


def _warn_of_categories(name: str, example: str) -> None:
    warn(
        f"Column {name!r} looks like numbers or dates, but holds text such as {example!r} and "
        "was read as categories. Convert it with pandas.to_numeric or pandas.to_datetime, or "
        "list it in categorical_features to confirm.",
        DataConversionWarning,
    )


def _share(test: Callable[[str], object], texts: Sequence[str]) -> float:
    return sum(bool(test(text)) for text in texts) / max(len(texts), 1)
