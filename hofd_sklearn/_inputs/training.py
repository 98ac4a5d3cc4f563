"""From the arguments of fit to the core's sample."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._core.chunks import Chunks
from .._core.spec import Array, Sample, Source, Target
from . import limits
from .coordinates import check_known, default_coordinates, read_coordinates
from .knowledge import declare
from .schema import Schema, learn_schema
from .table import Table, as_table
from .target import (
    Loss,
    check_range,
    read_classes,
    read_groups,
    read_outputs,
    read_target,
    read_weights,
)
from .terms import Inputs, is_list


class Prepared(NamedTuple):
    """The schema of X, the labels of y, and the encoded rows."""

    schema: Schema
    labels: Any
    source: Source


@dataclass(frozen=True)
class Training:
    """Checked training data, not yet encoded, so that settings can be refused first.

    ``labels`` holds the names of y's columns, or the classes that y holds the codes of.
    """

    table: Table
    y: Array
    weight: Array | None
    groups: Array | None = None
    loss: Loss = "squared_error"
    labels: Any = ("y",)
    coordinates: Array | None = None

    @classmethod
    def read(
        cls,
        X: Any,
        y: Any,
        sample_weight: Any,
        groups: Any = None,
        loss: Loss | None = None,
        coordinates: Any = None,
    ) -> Training:
        """Check the arguments of fit. Without a loss, y is one column of numbers."""
        table = as_table(X)
        limits.check_terms(len(table.columns), "columns in X", "Select fewer columns.")
        n_rows = table.n_rows
        weight, codes = read_weights(sample_weight, n_rows), read_groups(groups, n_rows)
        places = read_coordinates(coordinates, n_rows)
        if loss is None:
            return cls(table, read_target(y, n_rows), weight, codes)
        if loss != "log_loss":
            values, names = read_outputs(y, n_rows)
            return cls(table, values, weight, codes, loss, names, places)
        values, classes = read_classes(y, n_rows)
        # A class without weight goes with its rows, which are dropped before their codes are read.
        kept = np.bincount(values, weight) > 0
        return cls(table, (np.cumsum(kept) - 1)[values], weight, codes, loss, classes[kept], places)

    @property
    def inputs(self) -> Inputs:
        """The inputs, by name and position."""
        return Inputs(self.table.names)

    @property
    def used(self) -> Array:
        """Flag the rows that have a weight."""
        return np.ones(len(self.y), dtype=bool) if self.weight is None else self.weight > 0

    @property
    def n_used(self) -> int:
        """The number of rows that have a weight."""
        return int(np.count_nonzero(self.used))

    def encode(
        self, categorical_features: Any, periods: Mapping[int, float] | None = None
    ) -> tuple[Schema, Sample]:
        """Learn the schema from the rows that have a weight, and encode those."""
        categorical = categorical_positions(categorical_features, self.inputs)
        table, y, weight, groups = self.table, self.y, self.weight, self.groups
        coordinates = self.coordinates
        if weight is not None and not weight.all():
            rows = np.flatnonzero(weight)
            table, y, weight = table.take(rows), y[rows], weight[rows]
            groups = None if groups is None else np.unique(groups[rows], return_inverse=True)[1]
            coordinates = None if coordinates is None else coordinates[rows]
        check_known(coordinates)
        outputs = y.reshape(len(y), -1)
        check_target(outputs.min(axis=0), outputs.max(axis=0), self.labels, self.loss)
        schema, columns = learn_schema(table, y, categorical, weight)
        schema = declare(schema, periods or {})
        columns = [column.wrap(x) for column, x in zip(schema.columns, columns, strict=True)]
        if coordinates is None:
            coordinates = default_coordinates(table.index, schema, columns)
        return schema, Sample(columns, schema.n_levels, y, weight, groups, coordinates)

    def prepare(
        self, categorical_features: Any, periods: Mapping[int, float], n_threads: int
    ) -> Prepared:
        """Encode the rows, and cut them into chunks for the core."""
        schema, sample = self.encode(categorical_features, periods)
        return Prepared(schema, self.labels, Chunks(sample, n_threads))


def with_classes(target: Target, labels: Any) -> Target:
    """Tell the core how many classes y has, if it has any."""
    return replace(target, n_classes=len(labels)) if target.loss == "log_loss" else target


def check_target(lowest: Array, highest: Array, labels: Any, loss: Loss) -> None:
    """Refuse a y that cannot be fitted, given the extremes of its rows that have a weight."""
    if loss != "log_loss":
        check_range(lowest, highest, labels, loss)
    elif len(labels) < 2:
        raise ValueError(
            f"y has only one class, {labels.tolist()[0]!r}, among the rows that have a weight. "
            "A classifier needs rows of two classes or more."
        )


def categorical_positions(features: Any, inputs: Inputs) -> set[int]:
    """Return the inputs that `categorical_features` names."""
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
