"""Evaluate fitted functions on many rows, a chunk at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
from joblib import Parallel, delayed

from .._core.spec import Array, Term

#: The fewest rows in a chunk: enough to repay each call's set-up, few enough for the cache.
_CHUNK_ROWS = 65_536

Functions = Mapping[Term, Callable[..., Array]]


def evaluate_sum(functions: Functions, columns: Sequence[Array], n_threads: int = 1) -> Array:
    """Return the sum of the functions at each row."""
    total = np.zeros(len(columns[0]))

    def fill(rows: slice) -> None:
        for values in _evaluate(functions, columns, rows):
            total[rows] += values

    _for_each_chunk(fill, len(total), n_threads)
    return total


def evaluate_each(functions: Functions, columns: Sequence[Array], n_threads: int = 1) -> Array:
    """Return a matrix with a column for each function."""
    matrix = np.empty((len(columns[0]), len(functions)), order="F")

    def fill(rows: slice) -> None:
        for k, values in enumerate(_evaluate(functions, columns, rows)):
            matrix[rows, k] = values

    _for_each_chunk(fill, len(matrix), n_threads)
    return matrix


def _evaluate(functions: Functions, columns: Sequence[Array], rows: slice) -> Iterator[Array]:
    needed = {j for term in functions for j in term}
    chunk = {j: np.ascontiguousarray(columns[j][rows]) for j in needed}
    for term, function in functions.items():
        yield function(*(chunk[j] for j in term))


def _for_each_chunk(fill: Callable[[slice], None], n_rows: int, n_threads: int) -> None:
    n_chunks = max(n_rows // _CHUNK_ROWS, 1)
    chunks = [
        slice(*ends) for ends in pairwise(n_rows * k // n_chunks for k in range(n_chunks + 1))
    ]
    if min(n_threads, n_chunks) > 1:
        Parallel(n_threads, require="sharedmem")(delayed(fill)(rows) for rows in chunks)
    else:
        for rows in chunks:
            fill(rows)
