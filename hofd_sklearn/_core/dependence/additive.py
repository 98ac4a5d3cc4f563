"""Find the relations f_1(x_1) + ... + f_k(x_k) = 0 that hold on nearly all rows.

Each input is regressed on functions of all the others: first straight lines, then splines.
The few that fit well are refitted without the rows that break the relation.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtri

from ..spec import Array
from .column import EXCEPTIONS, TINY, TOLERANCE, Column, Relation, evenly
from .design import Design
from .rounded import rounded_sums

#: Bounds on the work: the rows, the functions of one input and of all, the refits in vain.
_MAX_ROWS, _WIDTH, _MAX_FUNCTIONS, _MAX_FAILURES = 2000, 7, 800, 4
#: With fewer rows for each spline, near relations would pass for exact ones.
_ROWS_PER_FUNCTION = 4
#: Only to save work, an input is skipped unless its variance inflation factors add up to the usual
#: mark of collinearity, and its first fit, which the exceptions blur, is this close.
_COLLINEAR, _FIRST_TOLERANCE = 10, 4 * TOLERANCE
#: The share of a Gaussian within one standard deviation, and the deviations that hold all but
#: the exceptions.
_WITHIN_ONE_SD, _SDS_TO_EXCEPTIONS = 0.68, ndtri(1 - EXCEPTIONS / 2)
#: A row within so many standard deviations of the noise is no exception.
_OUTLYING = 4
#: Less noise than this, in standard deviations of the input, is the arithmetic's own.
_LEAST_NOISE = 1e-5
#: At each refit, the parts below so many times the noise are dropped. The first fit is blurred by
#: the exceptions, so it drops only the smallest.
_PRUNING = (0.5, 5, 5)
#: With few residual degrees of freedom, a close fit comes by chance. Below this number, the
#: tolerance shrinks in proportion.
_AMPLE_SPARE = 50
#: An input's spread is read from so many steps between its quantiles. For a Gaussian input, that
#: many median steps span the second number of standard deviations.
_STEPS, _GAUSSIAN_SPAN = 8, 2.9


def additive_relations(columns: Sequence[Column], weight: Array, tied: set[int]) -> list[Relation]:
    """Return the relations that hold an input which is not yet ``tied``."""
    n_rows, rows = len(weight), evenly(len(weight), _MAX_ROWS)
    if len(rows) < n_rows:
        weight = weight[rows]
        columns = [column.at(rows, weight) for column in columns]
    width = min(int(weight.sum() / _ROWS_PER_FUNCTION / len(columns)), _WIDTH)
    design = Design.of(columns, weight, width, min(weight.sum(), _MAX_FUNCTIONS))
    if design is None:
        return []
    lines, found = design.linear_part(), []
    # These are lazy, so that each search skips what the earlier ones have tied.
    searches = [_search(lines, tied), rounded_sums(lines, tied)]
    if not design.linear.all():
        searches.append(_search(design, tied))
    for search in searches:
        for relation in search:
            tied.update(relation.inputs)
            holds = np.zeros(n_rows, dtype=bool)
            holds[rows] = relation.holds
            found.append(Relation(relation.inputs, holds, relation.rounding))
    return found


def _search(design: Design, tied: set[int]) -> Iterator[Relation]:
    """Refine the most promising regressions, until a few have failed."""
    failures = 0
    for j, combination in _promising(design, tied):
        if j not in tied and failures < _MAX_FAILURES:
            relation = _refine(design, j, combination)
            failures += relation is None
            if relation:
                yield relation


def _promising(design: Design, tied: set[int]) -> list[tuple[int, Array]]:
    """List the inputs that the others fit well, best first, with the residual's coefficients.

    The functions tried of an input are itself and the one that the others fit best.
    """
    tried = []
    for j, own in design.lines.items():
        precision = design.precision[own, own]
        if j not in tied and precision.trace() > _COLLINEAR:
            inverse_variance, directions = np.linalg.eigh(precision)
            unexplained = directions / inverse_variance @ directions.T
            for mix in [np.eye(len(precision))[0], directions[:, -1]][: len(precision)]:
                tried.append((j, design.precision[:, own] @ (unexplained @ mix)))
    residuals = np.reshape([c for _, c in tried], (-1, len(design.owner))) @ design.functions
    misfits = [
        _quantile(residual[design.telling_rows(j)], _WITHIN_ONE_SD)
        / _spread(design, j, combination)
        for (j, combination), residual in zip(tried, residuals, strict=True)
    ]
    return [tried[k] for k in np.argsort(misfits, kind="stable") if misfits[k] < _FIRST_TOLERANCE]


def _quantile(residual: Array, level: float) -> float:
    """Return a quantile of the residuals' size."""
    return float(np.sort(np.abs(residual))[round(level * (len(residual) - 1))])


def _spread(design: Design, j: int, combination: Array) -> float:
    """Return the spread of an input's part, from the median step between its quantiles.

    A function that only tells clusters, zeros or extreme rows from the rest then has none.
    """
    column, own = design.columns[j], design.lines[j]
    table = np.empty(column.size)
    table[column.index] = combination[own] @ design.functions[own]
    table = np.sort(table[: len(column.values)])
    n_steps = min(len(table) - 1, _STEPS)
    places = np.arange(n_steps + 1) * (len(table) - 1) / n_steps
    cuts = np.interp(places, np.arange(len(table)), table)
    median_step = np.sort(np.diff(cuts))[(n_steps - 1) // 2]
    return max(float(median_step * n_steps / _GAUSSIAN_SPAN), TINY)


def _refine(design: Design, j: int, combination: Array) -> Relation | None:
    """Refit input j's part without the exceptions, and without the inputs that play no part."""
    own, telling = design.lines[j], design.telling_rows(j)
    target, residual = combination[own] @ design.functions[own], combination @ design.functions
    used = np.flatnonzero(design.owner != j)
    coefficients = combination[used]
    for least in _PRUNING:
        noise = max(_quantile(residual[telling], _WITHIN_ONE_SD), _LEAST_NOISE)
        holds = np.abs(residual) <= max(_OUTLYING * noise, _quantile(residual, 1 - EXCEPTIONS))
        used = used[_sizes(design, used, coefficients) > least * noise]
        if not len(used):
            return None
        coefficients, residual = design.fit(used, target, holds)
    inputs = tuple(sorted({j, *design.owner[used].tolist()}))
    spare = design.n_points(inputs, j, telling & holds) - len(used) - 1
    tolerance = TOLERANCE * min(spare / _AMPLE_SPARE, 1)
    error = _quantile(residual[telling], 1 - EXCEPTIONS) / _SDS_TO_EXCEPTIONS
    close = spare > 0 and error <= tolerance * _spread(design, j, combination)
    return Relation(inputs, holds) if close else None


def _sizes(design: Design, used: Array, coefficients: Array) -> Array:
    """Return, for each function in use, the size of its input's part in the fit."""
    owner = design.owner[used]
    size = np.sqrt(np.bincount(owner, coefficients**2))
    for k in set(owner.tolist()):
        if design.columns[k].categorical and np.count_nonzero(owner == k) > 1:
            # Rare levels that only soak up exceptions do not count.
            part = np.sort(coefficients[owner == k] @ design.functions[design.lines[k]])
            size[k] = _quantile(part - part[len(part) // 2], 1 - EXCEPTIONS)
    return size[owner]
