"""From Dask collections to the core's source. The first pass learns the schema."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from operator import add
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.chunks import Chunks
from .._core.spec import Array, Sample, T
from .._inputs import limits
from .._inputs.knowledge import declare
from .._inputs.schema import Schema, Survey
from .._inputs.table import Table, as_table
from .._inputs.target import Loss, read_classes, read_outputs
from .._inputs.terms import Inputs
from .._inputs.training import Prepared, categorical_positions, check_target
from .partitions import Part, Partitions, header_of
from .target import read_lazy_target


@dataclass(frozen=True)
class PartitionedTraining:
    """What `Training` is to a table in memory. ``table`` has only the header of X."""

    table: Table
    partitions: Partitions
    loss: Loss
    names: list[str]

    @classmethod
    def read(
        cls, X: Any, y: Any, sample_weight: Any, groups: Any, loss: Loss
    ) -> PartitionedTraining:
        """Check what can be checked without reading a row."""
        if groups is not None:
            raise ValueError(
                "groups needs the rows in memory, and X is a Dask collection. Fit a sample of "
                "whole groups in memory, or leave groups out."
            )
        table = header_of(X)
        limits.check_terms(len(table.columns), "columns in X", "Select fewer columns.")
        y, names = read_lazy_target(y, classes=loss == "log_loss")
        return cls(table, Partitions.line_up(X, y, sample_weight), loss, names)

    @property
    def inputs(self) -> Inputs:
        """The inputs, by name and position."""
        return Inputs(self.table.names)

    @property
    def n_used(self) -> int:
        """The number of rows that have a weight. Counting them takes a pass."""
        return self.partitions.reduce(_count, add)

    def prepare(
        self, categorical_features: Any, periods: Mapping[int, float], n_threads: int
    ) -> Prepared:
        """Learn the schema and check y, in one pass. The scheduler sets the threads."""
        categorical = categorical_positions(categorical_features, self.inputs)
        seen = self.partitions.reduce(partial(_see, self.loss, categorical), _Seen.merge)
        labels = self.names if seen.classes is None else seen.classes
        check_target(seen.lowest, seen.highest, labels, self.loss)
        schema = declare(seen.survey.schema(), periods)
        return Prepared(schema, labels, PartitionedSource(self.partitions, schema, seen.classes))


@dataclass(frozen=True)
class PartitionedSource:
    """Hands the core each partition, encoded and in chunks, where that partition is."""

    partitions: Partitions
    schema: Schema
    classes: Array | None

    def reduce(self, summarise: Callable[[Sample], T], combine: Callable[[T, T], T]) -> T:
        """Summarise each chunk that has rows, and combine the summaries in a fixed order."""
        work = partial(_reduce_chunks, self.schema, self.classes, summarise, combine)
        return self.partitions.reduce(work, combine)


class _Seen(NamedTuple):
    """What the first pass keeps: the survey of X, and the extremes or the classes of y."""

    survey: Survey
    lowest: Array
    highest: Array
    classes: Array | None

    def merge(self, other: _Seen) -> _Seen:
        classes = None
        if self.classes is not None and other.classes is not None:
            both = np.concatenate([self.classes, other.classes])
            classes = read_classes(both, len(both))[1]
        return _Seen(
            self.survey.merge(other.survey),
            np.minimum(self.lowest, other.lowest),
            np.maximum(self.highest, other.highest),
            classes,
        )


def _count(part: Part) -> int:
    return len(part.X)


def _see(loss: Loss, categorical: set[int], part: Part) -> _Seen:
    table, classes = as_table(part.X), None
    if loss == "log_loss":
        y, classes = read_classes(part.y, table.n_rows)
    else:
        y = read_outputs(part.y, table.n_rows)[0]
    outputs = y.reshape(len(y), -1)
    survey = Survey.of(table, y, categorical, part.weight)
    return _Seen(survey, outputs.min(axis=0), outputs.max(axis=0), classes)


def _reduce_chunks(
    schema: Schema,
    classes: Array | None,
    summarise: Callable[[Sample], T],
    combine: Callable[[T, T], T],
    part: Part,
) -> T:
    table = as_table(part.X)
    if classes is None:
        y = read_outputs(part.y, table.n_rows)[0]
    else:
        codes, found = read_classes(part.y, table.n_rows)
        y = pd.Index(classes).get_indexer(found)[codes]
    columns = schema.encode(table, quiet=True)
    unseen = any(k and x.min() < 0 for x, k in zip(columns, schema.n_levels, strict=True))
    if unseen or (classes is not None and y.min() < 0):
        raise ValueError(
            "The rows changed between two passes: they hold a level or class that the first did "
            "not see. Seed any sampling, or write the table to disk first."
        )
    return Chunks(Sample(columns, schema.n_levels, y, part.weight)).reduce(summarise, combine)
