"""Find the relations f_1(x_1) + ... + f_k(x_k) = 0 that hold on nearly all rows.

Each input is regressed on functions of all the others: first straight lines, then splines.
The few that fit well are refitted without the rows that break the relation.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..spec import Array
from .column import FEW_VALUES, Column, Relation, whitener
from .splines import smooth_functions, standardised

#: The typical residual, over the input's spread, of a relation and of a first fit that is
#: worth refining. A Gaussian pair gives 0.14 at correlation 0.99, and 0.045 at 0.999.
_TOLERANCE = 0.02
_PROMISING = 0.08
#: The share of the rows that may break a relation.
_EXCEPTIONS = 0.05
#: Bounds on the work: the rows, the functions of one input and of all, the refits.
_LINE_ROWS, _SPLINE_ROWS = 3000, 1200
_SPLINE_WIDTH = 7
_MAX_WIDTH = 800
_MAX_FAILURES = 4
_MAX_RELATIONS = 60
#: Keeps the normal equations solvable when relations are exact.
_RIDGE = 1e-10


@dataclass(frozen=True)
class _Design:
    """Functions of the inputs at the rows, orthonormal within an input, one in each row.

    ``owner`` is each function's input. Its first function is a line, or a level's indicator.
    """

    functions: Array
    owner: Array
    weight: Array
    gram: Array


def additive_relations(
    columns: Sequence[Column], weight: Array, correlation: Array, known: list[Relation]
) -> list[Relation]:
    """Return the relations that tie inputs which the ``known`` ones leave free."""
    n = weight.sum()
    # Of two inputs, with enough rows, the correlation tells whether to look at all.
    if len(columns) == 2 and n > 30 and correlation[0, 1] < 0.9:
        return []
    tied = {j for relation in known for j in relation.inputs}
    splines = min(int(min(n / 4, _MAX_WIDTH) / len(columns)), _SPLINE_WIDTH)
    found = []
    for width, enough in ((1, _LINE_ROWS), (splines, _SPLINE_ROWS))[: 1 + (splines > 2)]:
        step = -(-len(weight) // max(enough, 5 * width * len(columns)))
        fewer = [column.every(step, weight) for column in columns]
        for relation in _search(fewer, weight[::step], width, tied):
            holds = np.zeros(len(weight), dtype=bool)
            holds[::step] = relation.holds
            found.append(Relation(relation.inputs, holds))
    return found


def _search(columns: Sequence[Column], weight: Array, width: int, tied: set[int]) -> list[Relation]:
    """Find relations with ``width`` functions for each number, and add their inputs to ``tied``."""
    usable = {
        j: column
        for j, column in enumerate(columns)
        if len(column.values) > 1 and (column.size <= FEW_VALUES or not column.categorical)
    }
    if len(usable) < 2 or tied >= usable.keys():
        return []
    design = _design(usable, weight, width)
    if design is None:
        return []
    found, failures = [], 0
    for j, target in _promising_targets(design, columns, tied):
        if j in tied:
            continue
        relation = _refine(design, columns, j, target)
        if relation is not None:
            found.append(relation)
            tied.update(relation.inputs)
        failures += relation is None
        if failures == _MAX_FAILURES or len(found) == _MAX_RELATIONS:
            break
    return found


def _design(columns: dict[int, Column], weight: Array, width: int) -> _Design | None:
    """Evaluate ``width`` functions of each number, unless there is no room for them all."""
    sizes = [c.size - 1 if c.categorical else min(width, c.size - 1) for c in columns.values()]
    if sum(sizes) > min(weight.sum() - 4, _MAX_WIDTH):
        return None
    # Scaling a row keeps every exact relation, and stops extreme rows from faking one.
    extremity = np.ones(len(weight))
    for column in columns.values():
        if not column.categorical:
            distance = np.append(np.abs(standardised(column.values)), 0.0) / 3
            np.maximum(extremity, distance[column.index], out=extremity)
    weight = weight / extremity**2
    weight /= weight.sum()
    blocks = []
    for column in columns.values():
        table, mass = _table(column, width), np.bincount(column.index, weight)
        table -= mass @ table
        table /= np.sqrt(np.maximum(mass @ table**2, 1e-300))
        first, rest = table[:, :1], table[:, 1:]
        if rest.size:
            rest = rest - first * ((mass * first.T) @ rest)
            transform = whitener((mass * rest.T) @ rest)
            rest = rest @ transform[:, transform.any(axis=0)]
        blocks.append(np.hstack([first, rest]).T.take(column.index, axis=1))
    functions = np.vstack(blocks)
    scaled = functions * np.sqrt(weight)
    owner = np.repeat(list(columns), [len(block) for block in blocks])
    return _Design(functions, owner, weight, scaled @ scaled.T)


def _table(column: Column, width: int) -> Array:
    """Tabulate functions of an input at its distinct values, one in each column."""
    if column.categorical:
        return np.eye(column.size)[:, :-1]
    known = len(column.values)
    table = smooth_functions(column.values, width, margin=known // 200)
    if known < column.size:
        table = np.pad(table, (0, 1))
        table[-1, -1] = 1.0
    return table


def _solve(gram: Array, right: Array) -> Array:
    """Solve normal equations, taking the smallest solution where there are many."""
    ridge = _RIDGE * max(gram.diagonal().max(), 1.0) * np.eye(len(gram))
    return np.linalg.solve(gram + ridge, right)


def _promising_targets(
    design: _Design, columns: Sequence[Column], tied: set[int]
) -> list[tuple[int, Array]]:
    """List the inputs, each with a function of it, that the others fit well: best first.

    The functions tried are the input itself and the one that the others fit best.
    """
    precision = _solve(design.gram, np.eye(len(design.gram)))
    scored = []
    for j in sorted(set(design.owner.tolist()) - tied):
        own = np.flatnonzero(design.owner == j)
        inverse_variance, directions = np.linalg.eigh(precision[np.ix_(own, own)])
        if inverse_variance[-1] < 10:
            continue
        unexplained = directions / inverse_variance @ directions.T
        for mix in [np.eye(len(own))[0], directions[:, -1]][: len(own)]:
            if mix @ unexplained @ mix < 0.1:
                target = mix @ design.functions[own]
                residual = precision[:, own] @ (unexplained @ mix) @ design.functions
                scored.append((_misfit(columns[j], target, residual), j, target))
    scored.sort(key=lambda entry: entry[0])
    return [(j, target) for misfit, j, target in scored if misfit < _PROMISING]


def _telling_rows(column: Column) -> Array:
    """Flag the rows off a dominant value and not missing: inputs may merely share those."""
    mass = column.mass[: len(column.values)]
    second, first = np.partition(mass, -2)[-2:]
    telling = np.arange(column.size) < len(mass)
    telling[np.argmax(mass)] = first <= 2 * second
    return np.asarray(telling[column.index])


def _misfit(column: Column, target: Array, residual: Array, quantile: float = 0.68) -> float:
    """Return a quantile of the residuals' size over the spread of a function of an input.

    The spread comes from the median step between the function's quantiles, so a function
    that only tells clusters, zeros or extreme rows from the rest has none.
    """
    table = np.empty(column.size)
    table[column.index] = target
    distinct = table[: len(column.values)]
    n_steps = min(len(distinct) - 1, 8)
    cuts = np.quantile(distinct, np.linspace(0, 1, n_steps + 1))
    # The last factor makes this the standard deviation for a Gaussian input.
    spread = np.sort(np.diff(cuts))[(n_steps - 1) // 2] * n_steps / 2.9
    error = np.quantile(np.abs(residual[_telling_rows(column)]), quantile)
    return float(error / spread) if spread > 1e-3 else np.inf


def _refine(design: _Design, columns: Sequence[Column], j: int, target: Array) -> Relation | None:
    """Refit a function of input j without the exceptions and the inputs that play no part."""
    used = np.flatnonzero(design.owner != j)
    holds = np.ones(len(target), dtype=bool)
    telling = _telling_rows(columns[j])
    for attempt in range(6):
        coefficients, residual = _fit(design, used, target, holds)
        noise = max(np.quantile(np.abs(residual[telling]), 0.68), 1e-5)
        bulk = np.quantile(np.abs(residual), 1 - _EXCEPTIONS)
        holds = np.abs(residual) <= max(4 * noise, bulk)
        if 2 <= attempt < 5:
            used = used[_sizes(design, columns, used, coefficients) > 5 * noise]
            if not len(used):
                return None
    inputs = tuple(sorted({j, *design.owner[used].tolist()}))
    spare = _n_points([columns[k] for k in inputs], columns[j], telling & holds) - len(used) - 1
    # With few rows to spare, or few per function, a close fit comes by chance.
    tolerance = _TOLERANCE * min(spare / 50, 1) * spare / (abs(spare) + len(used))
    if spare < 3 or _misfit(columns[j], target, residual, 0.9) > 1.645 * tolerance:
        return None
    return Relation(inputs, holds)


def _sizes(design: _Design, columns: Sequence[Column], used: Array, coefficients: Array) -> Array:
    """Return, for each function in use, the size of its input's part in the fit."""
    owner = design.owner[used]
    size = np.sqrt(np.bincount(owner, coefficients**2))
    for k in np.unique(owner):
        if columns[k].categorical and columns[k].size > 2:
            # Rare levels that only soak up exceptions do not count.
            part = coefficients[owner == k] @ design.functions[used[owner == k]]
            size[k] = np.quantile(np.abs(part - np.median(part)), 1 - _EXCEPTIONS)
    return np.asarray(size[owner])


def _fit(design: _Design, used: Array, target: Array, rows: Array) -> tuple[Array, Array]:
    """Return the coefficients and all the residuals of least squares on some of the rows."""
    weight = design.weight * rows
    left_out = design.functions[:, ~rows][used] * np.sqrt(design.weight[~rows])
    mean = (design.functions @ weight)[used] / weight.sum()
    gram = design.gram[np.ix_(used, used)] - left_out @ left_out.T
    gram -= weight.sum() * np.outer(mean, mean)
    target = target - weight @ target / weight.sum()
    coefficients = np.zeros(len(design.owner))
    coefficients[used] = _solve(gram, (design.functions @ (weight * target))[used])
    return coefficients[used], target - coefficients @ design.functions + mean @ coefficients[used]


def _n_points(group: list[Column], column: Column, rows: Array) -> float:
    """Count the evidence on some rows, where replicates of a continuous point count once."""
    if all(member.discrete for member in group):
        share = np.bincount(column.index, rows) / np.bincount(column.index)
        # A rare indicator is confirmed by the rows on which it is off, too.
        weight = share @ column.mass
        return float(column.mass.sum() if column.size == 2 and weight >= 10 else weight)
    point = np.zeros(rows.sum(), dtype=np.intp)
    for member in group:
        point = np.unique(point * member.size + member.index[rows], return_inverse=True)[1]
    return float(point.max(initial=-1) + 1)
