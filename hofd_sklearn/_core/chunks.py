"""A table in memory, as a source of chunks."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from .near.cells import near_order
from .spec import Array, Sample, T

#: Rows in a chunk: enough to repay each call's set-up, few enough for the processor's cache.
CHUNK_ROWS = 32_768


@dataclass(frozen=True)
class Chunks:
    """Cuts a sample, which must have rows, into chunks. Threads do not change the result."""

    sample: Sample
    n_threads: int = 1

    def reduce(self, summarise: Callable[[Sample], T], combine: Callable[[T, T], T]) -> T:
        """Summarise each chunk, and combine the summaries in a fixed order."""
        if self._n_workers == 1:
            return reduce(combine, map(summarise, self._chunks))
        with ThreadPoolExecutor(self._n_workers) as pool:
            return reduce(combine, pool.map(summarise, self._chunks))

    @cached_property
    def _n_workers(self) -> int:
        """BLAS's own threads count too: beyond the processors, workers slow a pass by half."""
        if self.n_threads == 1 or len(self._chunks) == 1:
            return 1
        return max(self.n_threads // _blas_threads(), 1)

    @cached_property
    def _chunks(self) -> list[Sample]:
        starts = range(0, len(self.sample.y), CHUNK_ROWS)
        return [replace(take(self.sample, slice(k, k + CHUNK_ROWS)), memo={}) for k in starts]

    def by_coordinates(self) -> Chunks:
        """Return the same rows, in chunks that hold near ones. Only unsorted rows are copied."""
        assert self.sample.coordinates is not None
        order = near_order(self.sample.coordinates, self.sample.groups)
        is_sorted = (np.diff(order) == 1).all()
        return self if is_sorted else replace(self, sample=take(self.sample, order))


def _blas_threads() -> int:
    try:
        from threadpoolctl import threadpool_info
    except ImportError:
        return 1
    pools = (pool for pool in threadpool_info() if pool["user_api"] == "blas")
    return max((pool["num_threads"] for pool in pools), default=1)


def take(sample: Sample, rows: Array | slice) -> Sample:
    """Return some rows."""
    return Sample(
        [x[rows] for x in sample.columns],
        sample.n_levels,
        sample.y[rows],
        None if sample.weight is None else sample.weight[rows],
        None if sample.groups is None else sample.groups[rows],
        None if sample.coordinates is None else sample.coordinates[rows],
    )
