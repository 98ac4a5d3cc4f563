"""The partitions of X, with the arguments that go with its rows, and passes over them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial, reduce
from itertools import pairwise
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np
import pandas as pd

from .._core.spec import T
from .._inputs.table import Table, as_table, as_values
from .._inputs.target import read_weights
from .graph import Graph
from .order import History, Pairing

#: Summaries that one task combines. A worker holds this many for each level of the tree.
_FAN_IN = 4


class Part(NamedTuple):
    """The rows of one partition that have a weight. The fields are the arguments of fit."""

    X: Any
    y: Any
    sample_weight: Any = None
    groups: Any = None
    coordinates: Any = None


@dataclass(frozen=True)
class Partitions:
    """For each partition, X and the arguments of `pairings`, delayed. Each pass reads them anew."""

    parts: list[tuple[Any, ...]]
    pairings: tuple[Pairing, ...]

    @classmethod
    def line_up(cls, X: Any, **beside: Any) -> Partitions:
        """Cut the other fields of `Part` where X is cut."""
        parts = split(X)
        history = History.of(X, parts)
        columns, pairings = [parts], []
        for role, values in beside.items():
            if values is None or np.isscalar(values):
                columns.append([values] * len(parts))
                pairings.append(Pairing(role))
            elif is_dask(values):
                theirs = split(values)
                columns.append(_recut(X, parts, values, theirs, role))
                pairings.append(Pairing.between(history, History.of(values, theirs), role))
            else:
                columns.append(_cut(values, _lengths(X, parts), role))
                pairings.append(Pairing.between(history, History(), role))
        return cls(list(zip(*columns, strict=True)), tuple(pairings))

    def reduce(self, summarise: Callable[[Part], T], combine: Callable[[T, T], T]) -> T:
        """Summarise each partition on the active scheduler, and combine in a fixed order."""
        from dask import delayed

        # As a task of its own, a function and what it holds go to each worker once.
        shared = [
            delayed(function, name=f"hofd-function-{uuid4().hex}", traverse=False)
            for function in (partial(_summarise, summarise, self.pairings), combine)
        ]
        first, later = delayed(_call), delayed(_combine)
        level = [first(shared[0], k, *part) for k, part in enumerate(self.parts)]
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
    return any(kind.__module__.startswith(("dask.", "dask_expr.")) for kind in type(data).__mro__)


def split(collection: Any) -> list[Any]:
    """Return a delayed object for each run of rows."""
    if not hasattr(collection, "ndim"):
        raise TypeError(
            f"A Dask {type(collection).__name__} is not a table. Pass a Dask DataFrame or array."
        )
    if hasattr(collection, "numblocks") and collection.ndim > 1:
        collection = collection.rechunk(dict.fromkeys(range(1, collection.ndim), -1))
    # Optimized apart, X and y would each compute what they share, and could be cut differently.
    found = collection.to_delayed(optimize_graph=False)
    parts = list(found if isinstance(found, list) else found.ravel())
    Graph(parts).check_complete()
    return parts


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


def _lengths(collection: Any, parts: list[Any]) -> tuple[int, ...]:
    """Return the rows in each partition, which takes a pass unless they are known."""
    from dask import compute, delayed

    return known_lengths(collection) or tuple(compute(*map(delayed(len), parts)))


def _cut(values: Any, lengths: tuple[int, ...], role: str) -> list[Any]:
    """Cut what is in memory by position, as it goes beside a table in memory."""
    from dask import delayed

    values = values if isinstance(values, pd.DataFrame) else as_values(values)
    _check_total(lengths, len(values), role)
    cuts = pairwise(np.cumsum([0, *lengths]))
    return [delayed(np.asarray(_take(values, slice(*ends))), traverse=False) for ends in cuts]


def _recut(X: Any, parts: list[Any], values: Any, theirs: list[Any], role: str) -> list[Any]:
    """Cut a collection by position, unless its partitions seem to be those of X."""
    from dask import delayed

    if len(theirs) == len(parts) and known_lengths(X) == known_lengths(values):
        return theirs
    lengths, edges = _lengths(X, parts), np.cumsum([0, *_lengths(values, theirs)])
    _check_total(lengths, edges[-1], role)
    found = []
    for start, stop in pairwise(np.cumsum([0, *lengths])):
        first = min(np.searchsorted(edges, start, "right"), len(theirs)) - 1
        last = max(np.searchsorted(edges, stop), first + 1)
        rows = int(start - edges[first]), int(stop - edges[first])
        found.append(delayed(_rows_of)(*rows, *theirs[first:last]))
    return found


def _rows_of(start: int, stop: int, *pieces: Any) -> Any:
    whole = pd.concat(pieces) if hasattr(pieces[0], "iloc") else np.concatenate(pieces)
    return _take(whole, slice(start, stop))


def _check_total(lengths: tuple[int, ...], n_rows: int, role: str) -> None:
    if n_rows != sum(lengths):
        raise ValueError(
            f"X and {role} have inconsistent numbers of samples: {sum(lengths)} and "
            f"{n_rows} rows. Their lengths must match."
        )


def _call(function: Callable[..., T], *arguments: Any) -> T:
    return function(*arguments)


def _summarise(
    summarise: Callable[[Part], T], pairings: tuple[Pairing, ...], number: int, X: Any, *beside: Any
) -> list[T]:
    """Return a list of the partition's summary, which is empty if it has no rows to fit."""
    given = {}
    for pairing, values in zip(pairings, beside, strict=True):
        pairing.check(X, values)
        _check_alignment(number, X, values, pairing.role)
        given[pairing.role] = values
    if len(X) == 0:
        return []
    part = Part(X, **given)
    with naming_partition(number):
        weight = read_weights(part.sample_weight, len(X), may_vanish=True)
        part = part._replace(sample_weight=weight)
        if weight is not None and not weight.all():
            rows = np.flatnonzero(weight)
            part = Part(*(None if field is None else _take(field, rows) for field in part))
        return [summarise(part)] if len(part.X) else []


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
    if len(values) != len(X):
        problem = f"{len(X)} rows of X and {len(values)} of {role}"
    elif len(X) and hasattr(X, "iloc") and hasattr(values, "iloc"):
        problem = "" if X.index.equals(values.index) else "a different index in each"
    else:
        problem = ""
    if problem:
        raise ValueError(
            f"The partitions of X and {role} do not line up: partition {number} has {problem}. "
            "Join them in one Dask DataFrame, and take both from its columns."
        )


def _take(values: Any, rows: Any) -> Any:
    return getattr(values, "iloc", values)[rows]
