"""The partitions of X, y and the weights side by side, and passes over them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np
import pandas as pd

from .._core.spec import T
from .._inputs.table import Table, as_table, as_values
from .._inputs.target import read_weights

#: Summaries that one task combines. A worker holds this many for each level of the tree.
_FAN_IN = 4
_ALIGN = (
    "Take X, y and sample_weight from one Dask DataFrame, or give Dask arrays the same chunks "
    "along the rows."
)


class Part(NamedTuple):
    """The rows of one partition that have a weight."""

    X: Any
    y: Any
    weight: Any


@dataclass(frozen=True)
class Partitions:
    """Delayed triples of X, y and the weights. Each call of `reduce` reads them anew."""

    triples: list[tuple[Any, Any, Any]]

    @classmethod
    def line_up(cls, X: Any, y: Any, sample_weight: Any) -> Partitions:
        """Cut y and the weights where X is cut."""
        parts = split(X)
        beside = _beside(X, parts, y, "y"), _beside(X, parts, sample_weight, "sample_weight")
        return cls(list(zip(parts, *beside, strict=True)))

    def reduce(self, summarise: Callable[[Part], T], combine: Callable[[T, T], T]) -> T:
        """Summarise each partition on the active scheduler, and combine in a fixed order."""
        from dask import delayed

        # As a task of its own, a function and what it holds go to each worker once.
        shared = [
            delayed(function, name=f"hofd-function-{uuid4().hex}", traverse=False)
            for function in (summarise, combine)
        ]
        first, later = delayed(_summarise), delayed(_combine)
        level = [first(shared[0], k, *triple) for k, triple in enumerate(self.triples)]
        while len(level) > 1:
            level = [
                later(shared[1], *level[k : k + _FAN_IN]) for k in range(0, len(level), _FAN_IN)
            ]
        found: list[T] = level[0].compute()
        if not found:
            raise ValueError(
                "X has no rows, or sample_weight is zero for all rows. At least one row must "
                "have a positive weight."
            )
        return found[0]


def is_dask(data: Any) -> bool:
    """Tell whether this is one of Dask's own collections, without importing Dask."""
    return type(data).__module__.startswith(("dask.", "dask_expr."))


def split(collection: Any) -> list[Any]:
    """Return a delayed object for each run of rows."""
    if not hasattr(collection, "ndim"):
        raise TypeError(
            f"A Dask {type(collection).__name__} is not a table. Pass a Dask DataFrame or array."
        )
    if hasattr(collection, "numblocks") and collection.ndim > 1:
        collection = collection.rechunk(dict.fromkeys(range(1, collection.ndim), -1))
    # Optimized apart, X and y would each compute what they share, and could be cut differently.
    parts = collection.to_delayed(optimize_graph=False)
    return parts if isinstance(parts, list) else list(parts.ravel())


def known_lengths(collection: Any) -> tuple[int, ...] | None:
    """Return the rows in each partition, if they are known without computing."""
    lengths: Any = collection.chunks[0] if hasattr(collection, "numblocks") else (np.nan,)
    return None if np.isnan(lengths).any() else lengths


def header_of(X: Any) -> Table:
    """Return one row of zeros under the columns of X."""
    if hasattr(X, "numblocks"):
        if np.isnan(X.shape[1:]).any():
            raise ValueError("X has an unknown number of columns. Call X.compute_chunk_sizes().")
        return as_table(np.zeros((1, *X.shape[1:])))
    if getattr(X, "ndim", 0) != 2:
        raise ValueError(
            f"X must be a table of rows by inputs, but is a Dask {type(X).__name__}. Pass a Dask "
            "DataFrame or array, such as X.to_frame() for one input."
        )
    return as_table(pd.DataFrame(np.zeros((1, len(X.columns))), columns=X.columns))


def _beside(X: Any, parts: list[Any], values: Any, role: str) -> list[Any]:
    """Return the partitions of y or the weights."""
    from dask import compute, delayed

    if is_dask(values):
        found, ours, theirs = split(values), known_lengths(X), known_lengths(values)
        if len(found) != len(parts) or (ours and theirs and ours != theirs):
            raise ValueError(
                f"The partitions of X and {role} do not line up: X has {len(parts)} and {role} "
                f"has {len(found)}{', of other lengths' * (len(found) == len(parts))}. {_ALIGN}"
            )
        return found
    if values is None or np.isscalar(values):
        return [values] * len(parts)
    lengths = known_lengths(X) or compute(*map(delayed(len), parts))
    values = values if isinstance(values, pd.DataFrame) else as_values(values)
    if len(values) != sum(lengths):
        raise ValueError(
            f"X and {role} have inconsistent numbers of samples: {sum(lengths)} and "
            f"{len(values)} rows. Their lengths must match."
        )
    cuts = pairwise(np.cumsum([0, *lengths]))
    # What is in memory goes by position, as it does beside a table in memory.
    return [delayed(np.asarray(_take(values, slice(*ends))), traverse=False) for ends in cuts]


def _summarise(summarise: Callable[[Part], T], number: int, X: Any, y: Any, weight: Any) -> list[T]:
    """Return a list of the partition's summary, which is empty if it has no rows to fit."""
    _check_alignment(number, X, y, "y")
    _check_alignment(number, X, weight, "sample_weight")
    if len(X) == 0:
        return []
    with naming_partition(number):
        weight = read_weights(weight, len(X), may_vanish=True)
        if weight is not None and not weight.all():
            rows = np.flatnonzero(weight)
            X, y, weight = _take(X, rows), _take(y, rows), weight[rows]
        return [summarise(Part(X, y, weight))] if len(X) else []


def _combine(combine: Callable[[T, T], T], *lists: list[T]) -> list[T]:
    summaries = [summary for found in lists for summary in found]
    return [reduce(combine, summaries)] if summaries else []


@contextmanager
def naming_partition(number: int) -> Iterator[None]:
    """Say in which partition bad input was met, since its positions count from there."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"In partition {number}: {error}") from error


def _check_alignment(number: int, X: Any, values: Any, role: str) -> None:
    if np.ndim(values) == 0:
        return
    problem = f"The partitions of X and {role} do not line up: partition {number} has"
    if len(values) != len(X):
        raise ValueError(f"{problem} {len(X)} rows of X and {len(values)} of {role}. {_ALIGN}")
    if (
        len(X)
        and hasattr(X, "iloc")
        and hasattr(values, "iloc")
        and not X.index.equals(values.index)
    ):
        raise ValueError(
            f"{problem} a different index in each. {_ALIGN} To pair the rows by position, pass "
            f"{role}.to_dask_array()."
        )


def _take(values: Any, rows: Any) -> Any:
    return getattr(values, "iloc", values)[rows]
