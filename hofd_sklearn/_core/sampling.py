"""The first pass: the rows on which the model is sought, which are all those of a small table.

Of a large table, they are the distinct rows with the smallest hashes. That sample does not depend
on the order of the rows or on how they are cut into chunks, and it holds all copies of its rows.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .chunks import take
from .rows import Rows, distinct_rows, row_keys
from .spec import Array, Sample, Source

SAMPLE_ROWS = 10_000
_NO_CUT = np.iinfo(np.uint64).max


class Ends(NamedTuple):
    """The least and the greatest value, and then NaN if there is one, with a line for each."""

    columns: Array
    outputs: Array
    groups: Array


class Sampled(NamedTuple):
    """``n_rows`` is the table's effective number of rows. Only a sample of it has ``ends``."""

    rows: Rows
    n_rows: float
    ends: Ends | None


class _Summary(NamedTuple):
    """Rows with keys below ``cut``, and the total weight and ends of all that were seen."""

    sample: Sample
    keys: Array
    cut: int
    weight: float
    ends: Array


def sample_rows(source: Source) -> Sampled:
    """Make the pass."""
    found = _thinned(source.reduce(_summarise, _combine))
    rows = distinct_rows(found.sample, found.cut / _NO_CUT)
    if found.cut == _NO_CUT:
        return Sampled(rows, rows.total, None)
    places = len(rows.columns) + np.array([0, rows.y.size // len(rows)])
    return Sampled(rows, rows.factor * found.weight, Ends(*np.split(found.ends, places)))


def _summarise(chunk: Sample) -> _Summary:
    weight = np.ones(len(chunk.y)) if chunk.weight is None else chunk.weight
    lines = [*chunk.columns, *chunk.y.reshape(len(weight), -1).T]
    lines += [] if chunk.groups is None else [chunk.groups]
    ends = np.array([(np.fmin.reduce(x), np.fmax.reduce(x), x.max()) for x in lines])
    return _Summary(replace(chunk, weight=weight), row_keys(chunk), _NO_CUT, weight.sum(), ends)


def _combine(first: _Summary, second: _Summary) -> _Summary:
    cut = min(first.cut, second.cut)
    a, b = (_below(part, cut) for part in (first, second))
    joined = Sample(
        [np.append(x, z) for x, z in zip(a.sample.columns, b.sample.columns, strict=True)],
        a.sample.n_levels,
        np.concatenate([a.sample.y, b.sample.y]),
        np.r_[a.sample.weight, b.sample.weight],
        None if a.sample.groups is None else np.r_[a.sample.groups, b.sample.groups],
    )
    ends = [f(a.ends[:, k], b.ends[:, k]) for k, f in enumerate((np.fmin, np.fmax, np.maximum))]
    both = _Summary(joined, np.append(a.keys, b.keys), cut, a.weight + b.weight, np.transpose(ends))
    return _thinned(both) if len(both.keys) > 2 * SAMPLE_ROWS else both


def _below(summary: _Summary, cut: int) -> _Summary:
    if cut == summary.cut:
        return summary
    kept = np.flatnonzero(summary.keys < np.uint64(cut))
    return summary._replace(sample=take(summary.sample, kept), keys=summary.keys[kept], cut=cut)


def _thinned(summary: _Summary) -> _Summary:
    """Merge the copies, and keep the rows with the smallest keys."""
    keys, first, merged = np.unique(summary.keys, return_index=True, return_inverse=True)
    weight = np.bincount(merged, summary.sample.weight)[:SAMPLE_ROWS]
    sample = replace(take(summary.sample, first[:SAMPLE_ROWS]), weight=weight)
    cut = int(keys[SAMPLE_ROWS]) if len(keys) > SAMPLE_ROWS else summary.cut
    return summary._replace(sample=sample, keys=keys[:SAMPLE_ROWS], cut=cut)
