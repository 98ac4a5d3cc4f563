"""The inputs as learnt in fit, replayed on later tables."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.spec import Array, Clock
from .column import Column
from .learn import Tally, tally
from .quantities import Quantity
from .table import Table


@dataclass(frozen=True)
class Schema:
    """The training table's columns. ``header`` holds a frame's labels, as text."""

    columns: tuple[Column, ...]
    header: tuple[str, ...] | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """The inputs' names."""
        return tuple(column.name for column in self.columns)

    @property
    def n_levels(self) -> tuple[int, ...]:
        """The number of levels of each input, which is 0 unless it is a category."""
        return tuple(column.n_levels for column in self.columns)

    @property
    def clocks(self) -> dict[int, Clock]:
        """The clock of each input that holds dates."""
        dates = ((j, own) for j, own in enumerate(self.columns) if own.kind == "date")
        return {j: Clock(own.origin, own.zone) for j, own in dates}

    def encode(self, table: Table, *, quiet: bool = False) -> list[Array]:
        """Encode a table with as many columns as the training one. `quiet` drops warnings."""
        # scikit-learn compares names only when they are strings on both sides.
        if table.header and self.header and table.header != self.header:
            raise ValueError(
                f"X has the columns {list(table.header)}, but had {list(self.header)} in fit. "
                "Pass the same columns in the same order."
            )
        return [
            column.encode(values, finite=table.finite, quiet=quiet)
            for column, values in zip(self.columns, table.columns, strict=True)
        ]

    def to_state(self) -> dict[str, Any]:
        """Return the content as built-in types."""
        return {"columns": [dict(vars(column)) for column in self.columns], "header": self.header}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Schema:
        """Invert `to_state`."""
        return cls(tuple(Column(**column) for column in state["columns"]), state["header"])


@dataclass(frozen=True)
class Survey:
    """What a schema is learnt from, for a table that comes in parts."""

    tallies: list[Tally]
    header: tuple[str, ...] | None

    @classmethod
    def of(
        cls,
        table: Table,
        y: Array,
        categorical: set[int],
        weight: Array | None = None,
        mixed: Collection[int] = (),
    ) -> Survey:
        """Survey one part, as in `learn_schema`. `mixed` is that of an earlier survey."""
        tallies = _tallies(table, y, categorical, weight, is_part=True, mixed=mixed)
        return cls([found for found, _ in tallies], table.header)

    @property
    def mixed(self) -> list[int]:
        """The columns that hold text in some parts only. They need a second survey."""
        return [j for j, found in enumerate(self.tallies) if found.is_mixed]

    def merge(self, other: Survey) -> Survey:
        """Return the survey of the rows of both."""
        pairs = zip(self.tallies, other.tallies, strict=True)
        return Survey([ours.merge(theirs) for ours, theirs in pairs], self.header)

    def schema(self) -> Schema:
        """Decide what each column is."""
        return Schema(tuple(found.decide()[0] for found in self.tallies), self.header)


def learn_schema(
    table: Table, y: Array, categorical: set[int], weight: Array | None = None
) -> tuple[Schema, list[Array]]:
    """Learn each column and encode it. Those in `categorical` are read as categories."""
    columns, encoded = [], []
    for found, rows in _tallies(table, y, categorical, weight):
        column, codes = found.decide()
        columns.append(column)
        if isinstance(rows, Quantity):
            encoded.append(column.encode_quantity(rows, finite=table.finite))
        else:
            encoded.append(codes[rows])
    return Schema(tuple(columns), table.header), encoded


def _tallies(
    table: Table,
    y: Array,
    categorical: set[int],
    weight: Array | None,
    *,
    is_part: bool = False,
    mixed: Collection[int] = (),
) -> Iterator[tuple[Tally, Quantity | Array]]:
    # A whole weight repeats its row. Any other has no unit, so its row counts once.
    repeats = None if weight is None else np.where(weight == np.round(weight), weight, 1.0)
    for j, (name, values) in enumerate(zip(table.names, table.columns, strict=True)):
        yield tally(
            values, name, y, repeats, listed=j in categorical, is_part=is_part, is_mixed=j in mixed
        )
