"""Numbers held as text: decimal commas, grouped thousands, currency and percent signs."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from sklearn.exceptions import DataConversionWarning

from .._core.spec import Array
from .._warn import warn

_SYMBOL = re.compile(r"\s*([$€£¥₹%])\s*")
_NOT_DIGIT = re.compile(r"[.,'’\s]")  # noqa: RUF001 - the Swiss separator
_LEDGER_NEGATIVE = re.compile(r"\((.+)\)|(.+)-")
_MINUS = "\N{MINUS SIGN}"
_PLAIN = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
#: Which notations can read a text depends only on its shape, and a column has few shapes.
_SHAPE = str.maketrans("23456789", "11111111")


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
    return _readings(text.translate(_SHAPE)) != (None, None)


def number_notation(texts: Sequence[str], name: str) -> str:
    """Decide between a decimal point and a decimal comma, and warn if that is a guess."""
    shapes = Counter(text.translate(_SHAPE) for text in texts)
    readings = {shape: _readings(shape) for shape in shapes}
    points = sum(shapes[shape] for shape, (_, comma) in readings.items() if comma is None)
    commas = sum(shapes[shape] for shape, (point, _) in readings.items() if point is None)
    notation = "decimal comma" if commas > points else "decimal point"
    either = {shape for shape, both in readings.items() if len(set(both) - {None}) == 2}
    if either and bool(points) == bool(commas):
        example = min(text for text in texts if text.translate(_SHAPE) in either)
        warn(
            f"In column {name!r}, {example!r} can be read in two ways and was read as "
            f"{_read(example, notation)}. If that is wrong, convert the column, for example "
            "with read_csv(decimal=..., thousands=...).",
            DataConversionWarning,
        )
    symbols = {symbol for shape in shapes for symbol in _SYMBOL.findall(shape)}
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


@lru_cache(maxsize=4096)
def _readings(shape: str) -> tuple[float | None, float | None]:
    return _read(shape, "decimal point"), _read(shape, "decimal comma")


def _read(text: str, notation: str) -> float | None:
    if notation == "decimal point" and _PLAIN.fullmatch(text):
        return float(text)
    text = _SYMBOL.sub("", text, count=1).replace(_MINUS, "-")
    if negative := _LEDGER_NEGATIVE.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    match = _NOTATIONS[notation].fullmatch(text)
    if match is None:
        return float(text) if re.fullmatch(r"[-+]?inf(inity)?", text, re.IGNORECASE) else None
    sign, whole, fraction, exponent = match.groups("")
    return float(f"{sign}0{_NOT_DIGIT.sub('', whole)}.{fraction}{exponent}")
