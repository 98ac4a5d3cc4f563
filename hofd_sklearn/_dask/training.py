"""From Dask collections to the core's source. The first pass learns the schema."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from operator import add
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.chunks import Chunks
from .._core.spec import Array, Sample, T
from .._inputs import limits
from .._inputs.coordinates import check_known, default_coordinates, read_coordinates
from .._inputs.knowledge import declare
from .._inputs.levels import as_level
from .._inputs.schema import Schema, Survey
from .._inputs.table import Table, as_table
from .._inputs.target import Loss, read_classes, read_outputs
from .._inputs.terms import Inputs
from .._inputs.training import Prepared, categorical_positions, check_target
from .._warn import warn
from .coordinates import WAY_OUT, check_apart, extent, overlap
from .groups import groups_in, in_order, join_groups, read_lazy_groups
from .partitions import Part, Partitions, header_of, is_dask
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
        cls, X: Any, y: Any, sample_weight: Any, groups: Any, loss: Loss, coordinates: Any = None
    ) -> PartitionedTraining:
        """Check what can be checked without reading a row."""
        table = header_of(X)
        limits.check_terms(len(table.columns), "columns in X", "Select fewer columns.")
        y, names = read_lazy_target(y, classes=loss == "log_loss")
        beside = {"y": y, "sample_weight": sample_weight, "groups": read_lazy_groups(groups)}
        if coordinates is not None and not is_dask(coordinates):
            coordinates = read_coordinates(coordinates, None)
        beside["coordinates"] = coordinates
        return cls(table, Partitions.line_up(X, **beside), loss, names)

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
        see = partial(_see, self.loss, categorical)
        seen = self.partitions.reduce(see, _Seen.merge)
        if mixed := seen.survey.mixed:
            seen = self.partitions.reduce(partial(see, mixed=mixed), _Seen.merge)
        labels = self.names if seen.classes is None else seen.classes
        check_target(seen.lowest, seen.highest, labels, self.loss)
        schema = declare(seen.survey.schema(), periods)
        groups = None if seen.groups is None else in_order(seen.groups)
        if seen.extents is not None and groups is None:
            check_apart(seen.extents)
        source = PartitionedSource(self.partitions, _Encoding(schema, seen.classes, groups))
        return Prepared(schema, labels, source)


@dataclass(frozen=True)
class PartitionedSource:
    """Hands the core each partition, encoded and in chunks, where that partition is."""

    partitions: Partitions
    encoding: _Encoding
    is_arranged: bool = False

    def reduce(self, summarise: Callable[[Sample], T], combine: Callable[[T, T], T]) -> T:
        """Summarise each chunk that has rows, and combine the summaries in a fixed order."""
        work = partial(_reduce_chunks, self.encoding, self.is_arranged, summarise, combine)
        return self.partitions.reduce(work, combine)

    def by_coordinates(self) -> PartitionedSource:
        """Sort each partition. Dates that serve unasked are not refused if they interleave."""
        if self.encoding.groups is None:
            extents = self.partitions.reduce(partial(_extent, self.encoding), _stacked)
            if overlap(extents):
                warn(
                    "Rows that are near in time share noise, but lie in different partitions, so "
                    f"inputs that drift may take credit for that noise. {WAY_OUT}"
                )
        return replace(self, is_arranged=True)


class _Seen(NamedTuple):
    """What the first pass keeps: the survey of X, y's extremes or classes, groups, extents."""

    survey: Survey
    lowest: Array
    highest: Array
    classes: Array | None
    groups: Array | None
    extents: Array | None

    def merge(self, other: _Seen) -> _Seen:
        classes = groups = extents = None
        if self.classes is not None and other.classes is not None:
            both = np.concatenate([self.classes, other.classes])
            classes = read_classes(both, len(both))[1]
        if self.groups is not None and other.groups is not None:
            groups = join_groups(self.groups, other.groups)
        if self.extents is not None and other.extents is not None:
            extents = _stacked(self.extents, other.extents)
        return _Seen(
            self.survey.merge(other.survey),
            np.minimum(self.lowest, other.lowest),
            np.maximum(self.highest, other.highest),
            classes,
            groups,
            extents,
        )


@dataclass(frozen=True)
class _Encoding:
    """What the first pass learnt, by which every partition gets the same codes."""

    schema: Schema
    classes: Array | None
    groups: Array | None

    def sample(self, part: Part) -> Sample:
        table, n_levels = as_table(part.X), self.schema.n_levels
        columns = self.schema.encode(table, quiet=True)
        for codes in compress(columns, n_levels):
            _check_seen(codes)
        if self.classes is None:
            y = read_outputs(part.y, table.n_rows)[0]
        else:
            y = _recode(*read_classes(part.y, table.n_rows), self.classes)
        groups = None
        if self.groups is not None:
            groups = _recode(*groups_in(part.groups, table.n_rows), self.groups)
        coordinates = read_coordinates(part.coordinates, table.n_rows)
        if coordinates is None:
            coordinates = default_coordinates(table.index, self.schema, columns)
        return Sample(columns, n_levels, y, part.sample_weight, groups, coordinates)


def _count(part: Part) -> int:
    return len(part.X)


def _see(loss: Loss, categorical: set[int], part: Part, mixed: Collection[int] = ()) -> _Seen:
    table, classes = as_table(part.X), None
    if loss == "log_loss":
        y, classes = read_classes(part.y, table.n_rows)
        # The codes are this partition's own, so they cannot be compared with another's.
        outcomes = np.array([str(as_level(label)) for label in classes], dtype=object)[y]
    else:
        y = outcomes = read_outputs(part.y, table.n_rows)[0]
    outputs = y.reshape(len(y), -1)
    survey = Survey.of(table, outcomes, categorical, part.sample_weight, mixed)
    groups = None if part.groups is None else groups_in(part.groups, table.n_rows)[1]
    check_known(coordinates := read_coordinates(part.coordinates, table.n_rows))
    extents = None if coordinates is None else extent(coordinates)
    return _Seen(survey, outputs.min(axis=0), outputs.max(axis=0), classes, groups, extents)


def _extent(encoding: _Encoding, part: Part) -> Array:
    return extent(np.asarray(encoding.sample(part).coordinates))


def _stacked(first: Array, second: Array) -> Array:
    return np.concatenate([first, second])


def _reduce_chunks(
    encoding: _Encoding,
    is_arranged: bool,
    summarise: Callable[[Sample], T],
    combine: Callable[[T, T], T],
    part: Part,
) -> T:
    chunks = Chunks(encoding.sample(part))
    return (chunks.by_coordinates() if is_arranged else chunks).reduce(summarise, combine)


def _recode(codes: Array, labels: Array, known: Array) -> Array:
    """Turn positions among a partition's labels into positions among those of the table."""
    positions: Array = pd.Index(known, tupleize_cols=False).get_indexer(labels)
    _check_seen(positions)
    return np.asarray(positions[codes])


def _check_seen(codes: Array) -> None:
    if codes.min() < 0:
        raise ValueError(
            "The rows changed between two passes: they hold a level, class or group that the "
            "first did not see. Seed any sampling, or write the table to disk first."
        )
