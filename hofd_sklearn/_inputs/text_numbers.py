"""Numbers held as text: decimal commas, grouped thousands, currency and percent signs."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from sklearn.exceptions import DataConversionWarning

from .._core.spec import Array
from .._warn import warn

_SYMBOL = re.compile(r"\s*([$€£¥₹%])\s*")
_NOT_DIGIT = re.compile(r"[.,'’\s]")  # noqa: RUF001 - the Swiss separator
_LEDGER_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")
_MINUS = "\N{MINUS SIGN}"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    separator = rf"[{thousands}'’\s]"  # noqa: RUF001
    # Groups of two before the last are the Indian way: 12,34,567.
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{separator}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    fraction = rf"[{decimal}]"
    return re.compile(
        rf"(?P<sign>[-+]?)(?={fraction}?\d)(?P<whole>{whole})?"
        rf"(?:{fraction}(?P<fraction>\d*))?(?P<exponent>[eE][-+]?\d+)?"
    )


_NOTATIONS = {"decimal point": _pattern(".", ","), "decimal comma": _pattern(",", ".")}


def is_number(text: str) -> bool:
    """Tell whether text is a number in either notation."""
    return any(_read(text, notation) is not None for notation in _NOTATIONS)


def number_notation(texts: Sequence[str], name: str) -> str:
    """Decide between a decimal point and a decimal comma, and warn if that is a guess."""
    readings = [(t, _read(t, "decimal point"), _read(t, "decimal comma")) for t in texts]
    points = sum(comma is None for _, _, comma in readings)
    commas = sum(point is None for _, point, _ in readings)
    notation = "decimal comma" if commas > points else "decimal point"
    either = [t for t, point, comma in readings if None not in (point, comma) and point != comma]
    if either and bool(points) == bool(commas):
        warn(
            f"In column {name!r}, {min(either)!r} can be read in two ways and was read as "
            f"{_read(min(either), notation)}. If that is wrong, convert the column, for example "
            "with read_csv(decimal=..., thousands=...).",
            DataConversionWarning,
        )
    symbols = {symbol for text in texts for symbol in _SYMBOL.findall(text)}
    if len(symbols) > 1:
        raise ValueError(
            f"Column {name!r} holds numbers in different units: {sorted(symbols)}. Convert them "
            "to one unit, or list the column in categorical_features."
        )
    return notation


def read_numbers(texts: Sequence[str], notation: str | None) -> Array:
    """Read numbers, by `notation` where both would do. Other text gives NaN."""
    first, second = sorted(_NOTATIONS, key=lambda candidate: candidate != notation)
    numbers = (_read(text, first) for text in texts)
    return np.array(
        [_read(t, second) if n is None else n for t, n in zip(texts, numbers, strict=True)],
        dtype=np.float64,
    )


def _read(text: str, notation: str) -> float | None:
    text = _SYMBOL.sub("", text, count=1).replace(_MINUS, "-")
    if negative := _LEDGER_NEGATIVE.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    match = _NOTATIONS[notation].fullmatch(text)
    if match is None:
        return float(text) if re.fullmatch(r"[-+]?inf(inity)?", text, re.IGNORECASE) else None
    sign, whole, fraction, exponent = match.groups("")
    return float(f"{sign}0{_NOT_DIGIT.sub('', whole)}.{fraction}{exponent}")
