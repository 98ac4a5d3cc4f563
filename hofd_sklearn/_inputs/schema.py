"""The inputs as learnt in fit, replayed on later tables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .._core.spec import Array
from .column import Column
from .learn import learn_column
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

    def encode(self, table: Table) -> list[Array]:
        """Encode a table that has as many columns as the training one."""
        # scikit-learn compares names only when they are strings on both sides.
        if table.header and self.header and table.header != self.header:
            raise ValueError(
                f"X has the columns {list(table.header)}, but had {list(self.header)} in fit. "
                "Pass the same columns in the same order."
            )
        return [
            column.encode(values, finite=table.finite)
            for column, values in zip(self.columns, table.columns, strict=True)
        ]

    def to_state(self) -> dict[str, Any]:
        """Return the content as built-in types."""
        return {"columns": [dict(vars(column)) for column in self.columns], "header": self.header}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Schema:
        """Invert `to_state`."""
        return cls(tuple(Column(**column) for column in state["columns"]), state["header"])


def learn_schema(table: Table, y: Array, categorical: set[int]) -> tuple[Schema, list[Array]]:
    """Learn each column and encode it. Those in `categorical` are read as categories."""
    learnt = [
        learn_column(values, name, y, categorical=j in categorical, finite=table.finite)
        for j, (name, values) in enumerate(zip(table.names, table.columns, strict=True))
    ]
    schema = Schema(tuple(column for column, _ in learnt), table.header)
    return schema, [encoded for _, encoded in learnt]
