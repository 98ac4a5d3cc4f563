"""Decide from its training values what kind of input a column is."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._core.spec import Array
from .._warn import warn
from . import limits
from .column import Column
from .levels import Level, as_level, distinct, sort_levels
from .quantities import Kind, as_quantity, is_categorical
from .table import Values
from .text import as_texts, check_declared_categories, guess_kind

#: An identifier has at least this many levels, and this many levels per observation.
_IDENTIFIER_LEVELS = 10
_IDENTIFIER_SHARE = 0.8
#: Rows that share level and y are copies of one observation, up to this many on average.
_COPIES = 3
#: Rows that a level of an identifier needs to keep an effect of its own.
_COMMON_ROWS = 5


def learn_column(
    values: Values, name: str, y: Array, *, categorical: bool, finite: bool
) -> tuple[Column, Array]:
    """Return the description of a column, and its encoded values."""
    column = Column(name, "number")
    quantity = as_quantity(values, name)
    # A column with no value at all could be of any kind later, which only levels allow.
    if categorical or quantity is None or quantity.is_empty:
        positions, found = distinct(values, name)
        kind: Kind = "category"
        notation = None
        if is_categorical(values) and not categorical:
            check_declared_categories(found, name)
        elif not categorical:
            texts = as_texts(found)
            kind, notation = guess_kind(texts, name)
        if kind == "category":
            return _learn_levels(values, name, y, positions, found)
        column = Column(name, kind, from_text=True, notation=notation)
        quantity = column.read(texts, positions)
        if quantity.is_empty:
            raise ValueError(
                f"Column {name!r} looks like {kind}s, but none of its values, such as "
                f"{texts[0]!r}, is valid. Convert it, or list it in categorical_features."
            )
    column = replace(column, kind=quantity.kind, origin=quantity.origin(), zone=quantity.zone)
    return column, column.encode_quantity(quantity, finite=finite)


def _learn_levels(
    values: Values, name: str, y: Array, positions: Array, found: list[Any]
) -> tuple[Column, Array]:
    found_levels = [as_level(value) for value in found]
    if np.inf in found_levels or -np.inf in found_levels:
        raise ValueError(f"Column {name!r} of X contains infinity. Replace it with NaN or a level.")
    rows = np.bincount(positions % len(found), minlength=len(found))
    counts: Counter[Level] = Counter()
    for level, count in zip(found_levels, rows.tolist(), strict=True):
        if count:
            counts[level] += count

    levels = set(counts)
    present = np.array([level is not None for level in found_levels])[positions]
    if _is_identifier(len(levels - {None}), positions[present], y[present]):
        warn(
            f"Column {name!r} has a different value in nearly every row, like an identifier. "
            f"Its values with fewer than {_COMMON_ROWS} rows are pooled into one level, so they "
            "explain nothing. Drop the column, or convert it if it holds numbers or dates."
        )
        levels = {level for level in levels if level is None or counts[level] >= _COMMON_ROWS}
    limits.check_levels(len(levels), name)
    _check_spellings(levels, name)
    column = Column(name, "category", sort_levels(levels, values), pooled=len(levels) < len(counts))
    return column, column.codes_of(found_levels)[positions]


def _is_identifier(n_levels: int, positions: Array, y: Array) -> bool:
    if n_levels < max(_IDENTIFIER_LEVELS, _IDENTIFIER_SHARE * len(y) / _COPIES):
        return False
    # Repeating or resampling the rows must not disguise an identifier.
    copies = pd.DataFrame({"level": positions, "y": y}).duplicated().sum()
    return bool(n_levels >= _IDENTIFIER_SHARE * (len(y) - copies))


def _check_spellings(levels: set[Level], name: str) -> None:
    """Warn of "Yes" beside "yes.". Short codes such as "Aa" and "AA" differ on purpose."""
    spellings: dict[str, str] = {}
    for word in sorted(level for level in levels if isinstance(level, str) and len(level) > 2):
        other = spellings.setdefault(" ".join(word.casefold().rstrip(".").split()), word)
        if other != word:
            warn(
                f"Column {name!r} has levels that differ only in case, spacing or a full stop, "
                f"such as {other!r} and {word!r}. They are kept apart. If they mean the same, "
                "merge them with Series.replace."
            )
            return
