"""The first pass: the rows on which the model is sought, which are all those of a small table.

Of a large table, they are the distinct rows with the smallest hashes, and further ones of any
outcome that is rare. That sample does not depend on the order of the rows or on how they are cut
into chunks, and it holds all copies of its rows.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..chunks import take
from ..losses import loss_class
from ..losses.base import by_output
from ..rows import Rows, distinct_rows, row_keys
from ..spec import Array, Sample, Source, Target

SAMPLE_ROWS = 10_000
#: The most rows whose given order is remembered, where few of them are distinct.
_ORDERED_ROWS = 1_000_000
_NO_CUT = np.iinfo(np.uint64).max


class Extremes(NamedTuple):
    """For each variable, the least and the greatest value, and then NaN if there is one."""

    columns: Array
    outputs: Array
    groups: Array


class Sampled(NamedTuple):
    """The rows, each of which stands for ``inflation`` rows of the table.

    ``n_rows`` is the table's effective number of rows.
    """

    rows: Rows
    inflation: Array
    n_rows: float
    extremes: Extremes
    is_whole: bool


class _Summary(NamedTuple):
    """The rows whose keys lie below their stratum's cut, and totals over all that were seen.

    ``totals`` is the weight in each stratum. ``one_row`` is the weights' own weighted mean.
    ``given`` has the keys in their given order and with their copies, until rows are cut.
    """

    sample: Sample
    keys: Array
    strata: Array
    cuts: Array
    totals: Array
    one_row: float
    extremes: Array
    given: Array


def sample_rows(source: Source, target: Target) -> Sampled:
    """Make the pass."""
    strata_of, n_strata = loss_class(target).strata, max(target.n_classes, 2)
    found = _thinned(source.reduce(partial(_summarise, strata_of, n_strata), _combine))
    one_row = found.one_row if target.weight_type == "relative" else 1.0
    share = float(found.cuts[found.strata].min() / _NO_CUT)
    rows = distinct_rows(found.sample, share, target.weight_type, one_row)
    places = len(rows.columns) + np.array([0, rows.y.size // len(rows)])
    extremes = Extremes(*np.split(found.extremes, places))
    if share == 1:
        rows = replace(rows, place=rows.place[np.searchsorted(found.keys, found.given)])
        return Sampled(rows, np.ones(len(rows)), rows.total, extremes, is_whole=True)

    strata, totals = strata_of(rows.y), rows.factor * found.totals
    inflation = totals[strata] / np.bincount(strata, rows.weight)[strata]
    # The rows that were added for rare outcomes tell little more of the table's law.
    rows = replace(rows, weight=rows.weight * inflation / inflation.max())
    return Sampled(rows, inflation, float(totals.sum()), extremes, is_whole=False)


def _summarise(strata_of: Callable[[Array], Array], n_strata: int, chunk: Sample) -> _Summary:
    weight = np.ones(len(chunk.y)) if chunk.weight is None else chunk.weight
    chunk = replace(chunk, columns=list(map(np.ascontiguousarray, chunk.columns)), memo=None)
    variables = [*chunk.columns, *by_output(chunk.y)]
    variables += [] if chunk.groups is None else [chunk.groups]
    strata, keys = strata_of(chunk.y), row_keys(chunk)
    return _Summary(
        replace(chunk, weight=weight),
        keys,
        strata,
        np.full(n_strata, _NO_CUT, np.uint64),
        np.bincount(strata, weight, n_strata),
        float(np.average(weight, weights=weight / weight.max())),
        np.array([(np.fmin.reduce(x), np.fmax.reduce(x), x.max()) for x in variables]),
        keys,
    )


def _combine(first: _Summary, second: _Summary) -> _Summary:
    cuts = np.minimum(first.cuts, second.cuts)
    a, b = _below(first, cuts), _below(second, cuts)
    first_share = a.totals.sum() / (a.totals.sum() + b.totals.sum())
    outer = enumerate((np.fmin, np.fmax, np.maximum))
    both = _Summary(
        _joined(a.sample, b.sample),
        np.append(a.keys, b.keys),
        np.append(a.strata, b.strata),
        cuts,
        a.totals + b.totals,
        first_share * a.one_row + (1 - first_share) * b.one_row,
        np.transpose([pick(a.extremes[:, k], b.extremes[:, k]) for k, pick in outer]),
        np.append(a.given, b.given[: max(_ORDERED_ROWS - len(a.given), 0)]),
    )
    return _thinned(both) if len(both.keys) > 2 * SAMPLE_ROWS else both


def _joined(a: Sample, b: Sample) -> Sample:
    def join(first: Array | None, second: Array | None) -> Array | None:
        return None if first is None or second is None else np.concatenate([first, second])

    return Sample(
        [np.append(x, z) for x, z in zip(a.columns, b.columns, strict=True)],
        a.n_levels,
        np.concatenate([a.y, b.y]),
        join(a.weight, b.weight),
        join(a.groups, b.groups),
        join(a.coordinates, b.coordinates),
    )


def _below(summary: _Summary, cuts: Array) -> _Summary:
    if np.array_equal(cuts, summary.cuts):
        return summary
    kept = np.flatnonzero(summary.keys < cuts[summary.strata])
    return summary._replace(
        sample=take(summary.sample, kept),
        keys=summary.keys[kept],
        strata=summary.strata[kept],
        cuts=cuts,
    )


def _thinned(summary: _Summary) -> _Summary:
    """Merge the copies, and keep the smallest keys of the table and of each stratum."""
    keys, first, merged = np.unique(summary.keys, return_index=True, return_inverse=True)
    strata, quota = summary.strata[first], SAMPLE_ROWS // (2 * len(summary.cuts))
    own_cuts = [_cut(keys[strata == k], quota) for k in range(len(summary.cuts))]
    cuts = np.minimum(summary.cuts, np.maximum(own_cuts, _cut(keys, SAMPLE_ROWS)))
    kept = keys < cuts[strata]
    weight = np.bincount(merged, summary.sample.weight)[kept]
    sample = replace(take(summary.sample, first[kept]), weight=weight)
    given = summary.given if (cuts == _NO_CUT).all() else keys[:0]
    return summary._replace(
        sample=sample, keys=keys[kept], strata=strata[kept], cuts=cuts, given=given
    )


def _cut(keys: Array, count: int) -> np.uint64:
    """Return the bound below which there are ``count`` of some sorted keys."""
    return np.uint64(keys[count] if len(keys) > count else _NO_CUT)
