"""Find the sums that are constant up to the rounding of their parts, such as whole percents.

Rounding can blur a sum more than noise blurs a mere near relation. What tells it apart is that,
counted in rounding steps, each part is simply added or subtracted, and adds 1/12 to the variance.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..spec import Array
from .column import EXCEPTIONS, Column, Relation
from .design import Design

#: Rounding errors are at most this share of the largest part's variance. Flags have more.
_COARSEST = 0.25


def rounded_sums(design: Design, tied: set[int]) -> Iterator[Relation]:
    """Yield sums of three or more numbers, read off a design's linear regressions."""
    inputs = [j for j in design.lines if not design.columns[j].categorical]
    first, numbers = [design.lines[j].start for j in inputs], [design.columns[j] for j in inputs]
    precision = design.precision[np.ix_(first, first)]
    if not np.any(precision.diagonal() * _COARSEST > 1):
        return
    counts = np.array([_in_steps(column) for column in numbers])
    spread = np.nansum(counts * design.functions[first] * design.weight, axis=1).clip(1e-9)
    spare = numbers[0].mass.sum() - len(design.owner)
    for k in np.flatnonzero(_COARSEST * spread**2 > 3 / 12):
        if inputs[k] in tied or precision[k, k] * _COARSEST < 1:
            continue
        signs = np.rint(precision[k] / precision[k, k] * spread[k] / spread)
        # A part counts if its partial correlation is three standard errors from zero.
        signs *= precision[k] ** 2 / (precision[k, k] * precision.diagonal()) * spare > 9
        parts = np.flatnonzero(signs)
        variance = len(parts) / 12
        if len(parts) < 3 or np.abs(signs).max() > 1 or variance > _COARSEST * spread[k] ** 2:
            continue
        total = signs[parts] @ counts[parts]
        known = total[~np.isnan(total)]
        if len(known) <= 2 * len(parts):
            continue
        # Each part is off by half a step at most.
        holds = np.abs(total - np.median(known)) <= len(parts) / 2 + 0.01
        group = tuple(inputs[part] for part in parts)
        n = design.n_points(group, inputs[k], holds)
        enough = holds.sum() >= (1 - EXCEPTIONS) * len(known) and n > 2 * len(parts) + 9
        if enough and total[holds].var() <= variance * (1.1 + 4 / np.sqrt(n)):
            yield Relation(group, holds, float(variance / np.sum(spread[parts] ** 2)))


def _in_steps(column: Column) -> Array:
    """Return a number at the rows, in units of the least distance between its values."""
    values = column.values - column.values[len(column.values) // 2]
    with np.errstate(over="ignore"):
        steps = (values / np.diff(column.values).min()).clip(-1e100, 1e100)
    return np.append(steps, np.nan)[column.index]
