"""From the arguments of fit to the core's sample."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.spec import Array, Sample
from .._warn import warn
from . import limits
from .schema import Schema, learn_schema
from .table import Table, as_table
from .target import read_target, read_weights
from .terms import Inputs, is_list


@dataclass(frozen=True)
class Training:
    """Checked training data, not yet encoded, so that settings can be refused first."""

    table: Table
    y: Array
    weight: Array | None

    @classmethod
    def read(cls, X: Any, y: Any, sample_weight: Any) -> Training:
        """Check the arguments of fit."""
        table = as_table(X)
        limits.check_terms(len(table.columns), "columns in X", "Select fewer columns.")
        return cls(table, read_target(y, table.n_rows), read_weights(sample_weight, table.n_rows))

    @property
    def inputs(self) -> Inputs:
        """The inputs, by name and position."""
        return Inputs(self.table.names)

    @property
    def used(self) -> Array:
        """Flag the rows that have a weight."""
        return np.ones(len(self.y), dtype=bool) if self.weight is None else self.weight > 0

    def encode(self, categorical_features: Any) -> tuple[Schema, Sample]:
        """Learn the schema from the rows that have a weight, and encode those."""
        categorical = _categorical_positions(categorical_features, self.inputs)
        table, y, weight = self.table, self.y, self.weight
        if weight is not None and not weight.all():
            rows = np.flatnonzero(weight)
            table, y, weight = table.take(rows), y[rows], weight[rows]
        schema, columns = learn_schema(table, y, categorical)
        if y.min() == y.max():
            warn(
                f"y is constant ({y[0]}), so there is no variance to explain. The model gives "
                "that constant for any input."
            )
        return schema, Sample(columns, schema.n_levels, y, weight)


def _categorical_positions(features: Any, inputs: Inputs) -> set[int]:
    if isinstance(features, str) and features == "auto":
        return set()
    if not is_list(features):
        raise ValueError(
            f"categorical_features must be 'auto', a list of inputs or a mask; got {features!r}."
        )
    items = list(features)
    if not items or not all(isinstance(item, bool | np.bool_) for item in items):
        return {inputs.position(item, "categorical_features") for item in items}
    if len(items) != len(inputs):
        raise ValueError(
            f"categorical_features is a mask of length {len(items)}, but X has {len(inputs)} "
            "columns. Give one flag for each."
        )
    return {j for j, flag in enumerate(items) if flag}
