"""Find the sums that are constant up to the rounding of their parts, such as whole percents.

Rounding can blur a sum more than noise blurs a mere near relation. What tells it apart is that,
counted in rounding steps, each part is simply added or subtracted, and adds 1/12 to the variance.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..spec import Array
from .column import EXCEPTIONS, HUGE, TINY, Column, Relation
from .design import Design

#: The variance of an error of rounding, in squared steps.
_STEP_VARIANCE = 1 / 12
#: Rounding errors are at most this share of the largest part's variance. Flags have more.
_COARSEST = 0.25
#: Two numbers that agree up to rounding cannot be told from two that are strongly correlated.
_FEWEST_PARTS = 3
#: An input is a part if its partial correlation is so many standard errors from zero.
_SIGNIFICANT = 3
#: Each part is off by half a step at most. The rest allows for single precision.
_HALF_STEP = 0.501
#: The sum's variance may exceed that of rounding by this factor, plus the second number over the
#: root of the points, which is about three standard errors of a variance.
_EXCESS, _SAMPLING_ERROR = 1.1, 4


def rounded_sums(design: Design, tied: set[int]) -> Iterator[Relation]:
    """Yield sums of three or more numbers, read off a design's linear regressions."""
    inputs = np.array([j for j in design.lines if not design.columns[j].categorical])
    if len(inputs) < _FEWEST_PARTS:
        return
    first = [design.lines[j].start for j in inputs]
    precision = design.precision[np.ix_(first, first)]
    counts = np.array([_in_steps(design.columns[j]) for j in inputs])
    spread = np.nansum(counts * design.functions[first] * design.weight, axis=1).clip(TINY)
    spare = design.columns[0].mass.sum() - len(design.owner)
    for k, j in enumerate(inputs.tolist()):
        slopes = precision[k] / precision[k, k] * spread[k] / spread
        squared_correlations = precision[k] ** 2 / (precision[k, k] * precision.diagonal())
        signs = np.rint(slopes) * (squared_correlations * spare > _SIGNIFICANT**2)
        parts = np.flatnonzero(signs)
        variance = len(parts) * _STEP_VARIANCE
        is_sum = len(parts) >= _FEWEST_PARTS and np.abs(signs).max() == 1
        if j in tied or not is_sum or variance > _COARSEST * spread[k] ** 2:
            continue
        group = tuple(inputs[parts].tolist())
        holds = _constant_rows(design, group, j, signs[parts] @ counts[parts])
        if holds is not None:
            yield Relation(group, holds, float(variance / np.sum(spread[parts] ** 2)))


def _constant_rows(design: Design, group: tuple[int, ...], j: int, total: Array) -> Array | None:
    """Flag the rows where a sum is constant, or return None if rounding cannot explain it."""
    known = total[~np.isnan(total)]
    if not len(known):
        return None
    holds = np.abs(total - np.median(known)) <= _HALF_STEP * len(group)
    if holds.sum() < (1 - EXCEPTIONS) * len(known):
        return None
    n_points = design.n_points(group, j, holds)
    allowed = len(group) * _STEP_VARIANCE * (_EXCESS + _SAMPLING_ERROR / np.sqrt(n_points))
    return holds if total[holds].var() <= allowed else None


def _in_steps(column: Column) -> Array:
    """Return a number at the rows, in units of the least distance between its values."""
    values = column.values - column.values[len(column.values) // 2]
    with np.errstate(over="ignore"):
        steps = (values / np.diff(column.values).min()).clip(-HUGE, HUGE)
    return np.append(steps, np.nan)[column.index]
