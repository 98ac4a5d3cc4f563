"""Gross errors: a few values beyond a gap that the tail inside it does not lead up to.

In a tail of index xi, the logarithm of the ratio between the k-th and the next largest distance
from the centre is exponential with the mean xi / k (Renyi). Hill's estimate of xi comes from the
values inside the gap, so a tail that is merely heavy is left alone.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy.special import rel_entr

from ..model.input import Input
from ..rows import Rows
from ..spec import Array

#: The least ratio across a gap, and the log odds against it being chance.
_GAP, _SURPRISE = 4.0, 7.0
#: The greatest share of the rows that can be errors.
_MOST_SHARE = 0.1
#: Hill's estimate takes so many values, and at least so many. No tail counts as lighter than this.
_HILL_VALUES, _FEWEST_VALUES, _LIGHTEST = 20, 4, 0.2
#: The ends tried for the stretch of an input in which far values gather.
_CUTS = 25


def fences(values: Array, rows: Rows, inputs: Iterable[Input], growth: float = 1.0) -> Array:
    """Return the lowest and the highest value that is no gross error.

    Far values that an input explains are signal. The fences also serve a table with ``growth``
    times as many rows.
    """
    # Halves cannot overflow in a difference.
    centre, found = np.median(values / 2), []
    for side in (-1, 1):
        distance = side * (values / 2 - centre)
        reach = _reach(distance, growth)
        is_far = distance > reach
        if is_far.any() and any(_gathers(is_far, x, rows) for x in inputs):
            reach = np.inf
        with np.errstate(over="ignore"):
            found.append(2 * (centre + side * reach))
    return np.array(found)


def _reach(distance: Array, growth: float) -> float:
    """Return the greatest distance that belongs to the tail."""
    distinct, counts = np.unique(distance[distance > 0], return_counts=True)
    if len(distinct) <= _FEWEST_VALUES:
        return np.inf
    logs, beyond = np.log(distinct[::-1]), np.cumsum(counts[::-1])
    gaps = -np.diff(logs)
    is_wide = (gaps > np.log(_GAP)) & (beyond[:-1] <= max(_MOST_SHARE * len(distance), 1))
    # The innermost gap goes first: errors of several sizes would hide each other.
    for k in np.flatnonzero(is_wide[: len(logs) - _FEWEST_VALUES])[::-1]:
        if beyond[k] * gaps[k] > _SURPRISE * (index := _tail_index(logs[k + 1 :])):
            return _fence(logs[k + 1], max(gaps[k] / 2, index * np.log(growth)))
    return _fence(logs[0], np.log(_GAP) + _tail_index(logs) * (_SURPRISE + np.log(growth)))


def _tail_index(logs: Array) -> float:
    top = logs[: max(min(_HILL_VALUES, len(logs) // 2), 2)]
    return max(float(np.mean(top[:-1] - top[-1])), _LIGHTEST)


def _fence(log_distance: float, margin: float) -> float:
    with np.errstate(over="ignore"):
        return float(np.exp(log_distance + margin))


def _gathers(is_far: Array, x: Input, rows: Rows) -> bool:
    """Tell whether far rows gather in one level or stretch of an input, by a scan statistic."""
    codes = np.searchsorted(x.scale.values, rows.columns[x.position][is_far])
    cuts, count = np.unique(codes), len(codes)
    if x.scale.categorical:
        inside, expected = np.bincount(codes)[cuts], x.mass[cuts]
    else:
        cuts = cuts[np.unique(np.linspace(0, len(cuts) - 1, _CUTS).astype(np.intp))]
        low, high = (cuts[ends] for ends in np.triu_indices(len(cuts)))
        seen = np.cumsum([0, *np.bincount(codes, minlength=len(x.mass))])
        mass = np.cumsum([0, *x.mass])
        inside, expected = seen[high + 1] - seen[low], mass[high + 1] - mass[low]
    share, expected = inside / count, np.minimum(expected, 1.0)
    divergence = rel_entr(share, expected) + rel_entr(1 - share, 1 - expected + 1e-12)
    # One of the rows only says where to look.
    surprise = np.where(share > expected, count * divergence * (inside - 1) / inside, 0.0)
    return bool(surprise.max() > _SURPRISE + np.log(len(rows.columns) * len(surprise)) / 2)
