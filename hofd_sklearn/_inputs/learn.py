"""Tally the training values of a column, and decide from that what kind of input it is."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._core.spec import Array
from .._warn import warn
from . import limits
from .column import Column, declared_order
from .levels import Level, as_level, distinct, sort_levels
from .observations import Observations
from .quantities import Quantity, as_quantity, is_categorical
from .table import Values
from .text import as_texts, check_declared_categories, guess_kind
from .text_times import zone_of_texts

#: An identifier has at least this many levels, and this many levels per observation.
_IDENTIFIER_LEVELS = 10
_IDENTIFIER_SHARE = 0.8
#: Rows that share level and y are copies of one observation, up to this many on average.
_COPIES = 3
#: Rows that a level of an identifier needs to keep an effect of its own.
_COMMON_ROWS = 5


@dataclass(frozen=True)
class Tally:
    """All that the decision needs of some rows of a column. Tallies of parts add up.

    Where the type makes the values numbers or times, ``column`` says so already. Otherwise it
    is a category so far, and ``rows`` counts the rows of each value in ``found``.
    ``observations`` counts the different pairs of a value and y. ``declared`` holds the
    categories of a categorical type, and ``listed`` says that the user asked for a category.
    ``is_mixed`` says that only some parts were read as numbers or times, and so not counted.
    """

    column: Column
    found: list[Any]
    rows: Array
    observations: Observations = field(default_factory=Observations)
    declared: list[Any] | None = None
    listed: bool = False
    is_mixed: bool = False

    @property
    def is_empty(self) -> bool:
        """Whether every value is missing, which fits in with any kind."""
        return self.column.kind == "category" and all(value is None for value in self.found)

    def merge(self, other: Tally) -> Tally:
        """Return the tally of the rows of both."""
        ours, theirs = self.column, other.column
        if self.is_empty or other.is_empty:
            ours = theirs = theirs if self.is_empty else ours
        if self.is_mixed or other.is_mixed or [ours.kind, theirs.kind].count("category") == 1:
            return replace(self, is_mixed=True)
        if (ours.kind, bool(ours.zone)) != (theirs.kind, bool(theirs.zone)):
            raise ValueError(
                f"Column {ours.name!r} holds values of different types in different partitions. "
                "Convert it to one type."
            )
        rows: Counter[Any] = Counter()
        for value, count in zip(self.found + other.found, [*self.rows, *other.rows], strict=True):
            rows[value] += count
        limits.check_distinct(len(rows) - (None in rows), ours.name)
        declared = other.declared
        if self.declared is not None:
            declared = list(dict.fromkeys(self.declared + (declared or [])))
        return Tally(
            replace(ours, origin=min(ours.origin, theirs.origin)),
            list(rows),
            np.array(list(rows.values())),
            self.observations.merge(other.observations),
            declared,
            self.listed,
        )

    def decide(self) -> tuple[Column, Array]:
        """Return the description of the column, and the encoding of the values in ``found``."""
        name = self.column.name
        if self.column.kind != "category":
            return self.column, np.empty(0)
        if self.listed:
            return self._as_category()
        if self.declared is not None:
            check_declared_categories(self.found, name)
            return self._as_category()
        texts = as_texts(self.found)
        kind, notation = guess_kind(texts, name)
        if kind == "category":
            return self._as_category()
        column = Column(name, kind, from_text=True, notation=notation)
        quantity = column.read(texts)
        if quantity.is_empty:
            raise ValueError(
                f"Column {name!r} looks like {kind}s, but none of its values, such as "
                f"{texts[0]!r}, is valid. Convert it, or list it in categorical_features."
            )
        column = replace(column, origin=quantity.origin(), zone=zone_of_texts(texts, quantity))
        return column, column.encode_quantity(quantity)

    def _as_category(self) -> tuple[Column, Array]:
        name, found = self.column.name, [as_level(value) for value in self.found]
        counts: dict[Level, float] = {}
        for level, count in zip(found, self.rows.tolist(), strict=True):
            if count:
                counts[level] = counts.get(level, 0) + count
        if np.inf in counts or -np.inf in counts:
            raise ValueError(
                f"Column {name!r} of X contains infinity. Replace it with NaN or a level."
            )
        levels = set(counts)
        n_levels, n_rows = len(levels - {None}), self.rows.sum() - counts.get(None, 0)
        if n_levels >= max(
            _IDENTIFIER_LEVELS, _IDENTIFIER_SHARE * max(n_rows / _COPIES, self.observations.count)
        ):
            warn(
                f"Column {name!r} has a different value in nearly every row, like an identifier. "
                f"Its values with fewer than {_COMMON_ROWS} rows are pooled into one level, so "
                "they explain nothing. Drop the column, or convert it if it holds numbers or dates."
            )
            levels = {level for level in levels if level is None or counts[level] >= _COMMON_ROWS}
        limits.check_levels(len(levels), name)
        _check_spellings(levels, name)
        ordered = sort_levels(levels, self.declared or [])
        column = Column(
            name, "category", ordered, pooled=len(levels) < len(counts), order=self.column.order
        )
        return column, column.codes_of(found)


def tally(
    values: Values,
    name: str,
    y: Array,
    repeats: Array | None,
    *,
    listed: bool,
    is_part: bool,
    is_mixed: bool,
) -> tuple[Tally, Quantity | Array]:
    """Return a column's tally, and its quantities or else each row's position in ``found``.

    `is_part` says that the table has other rows, and `is_mixed` that some of them hold text.
    """
    quantity = None if is_mixed else as_quantity(values, name)
    # A column with no value at all could be of any kind later, which only levels allow.
    if quantity is not None and not listed and not quantity.is_empty:
        column = Column(name, quantity.kind, origin=quantity.origin(), zone=quantity.zone)
        return Tally(column, [], np.empty(0)), quantity
    positions, found = distinct(values, name)
    # Missing values have the position -1, which is last.
    rows = np.bincount(positions + 1, repeats, minlength=len(found))
    rows = np.append(rows[1:], rows[0])
    present = np.array([value is not None for value in found])
    observations = Observations()
    if is_part or len(found) >= _IDENTIFIER_SHARE * rows[present].sum() / _COPIES:
        # Repeating or resampling the rows must not disguise an identifier.
        observations = Observations.of(found, positions, y)
    declared = list(getattr(values.dtype, "categories", [])) if is_categorical(values) else None
    column = Column(name, "category", order=declared_order(values, name))
    return Tally(column, found, rows, observations, declared, listed), positions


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
