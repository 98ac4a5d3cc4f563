"""Making tables exactly monotone, by isotonic regression along each of their lines.

It changes a table only near where it falls, which smooth functions cannot do. But it sees one input
at a time, so no other input makes up for the change.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence, Set

import numpy as np
from scipy.optimize import isotonic_regression

from ..component import Axis
from ..grid import transfer
from ..spec import Array, Term
from .rises import Constraint, Family, Table

#: Mending a pair along one input can undo a little along the other, so both take some turns.
_TURNS = 3
#: The halvings that find a price. Only the sharing of a cost depends on it.
_BISECTIONS = 24


def repairs(
    tables: Sequence[Table],
    constraints: Sequence[Constraint],
    weights: Mapping[Term, Array],
    cyclic: Set[int] = frozenset(),
) -> dict[Term, Array]:
    """Return what the tables need added to keep the constraints. Their nodes have these weights."""
    mended = {table.term: table for table in tables}
    for constraint in [*constraints] * (_TURNS if len(constraints) > 1 else 1):
        mended |= {table.term: table for table in _interactions(constraint, mended, weights)}
    mended = {u: _joined_up(table, weights[u], cyclic) for u, table in mended.items()}
    # A main term moves along its own input only, so mending those last breaks nothing.
    for constraint in constraints:
        main = (constraint.position,)
        spare = constraint.least(constraint.families(mended.values()))
        mended[main] = _isotonic(constraint, mended[main], spare, weights[main])
    return {table.term: mended[table.term].values - table.values for table in tables}


def _interactions(
    constraint: Constraint, tables: Mapping[Term, Table], weights: Mapping[Term, Array]
) -> Iterator[Table]:
    """Yield the largest interactions, mended so that the main term can stay as it is."""
    j, families = constraint.position, constraint.families(tables.values())
    lack = -constraint.least(families)
    families = [family for family in families if family.partners]
    if not families or lack.max() <= 0:
        return
    tops = [tables[family.terms[0]] for family in families]
    shares = [
        _shares(constraint, family, top, weights[top.term])
        for family, top in zip(families, tops, strict=True)
    ]
    for family, top, floor in zip(families, tops, _floors(families, shares, lack), strict=True):
        cell, share = constraint.cells(top.axes[top.term.index(j)])
        spare = ((family.rises.T - floor) / share).T
        spare = np.minimum.reduceat(spare, np.flatnonzero(np.diff(cell, prepend=-1)))
        for k, (partner, fine) in enumerate(family.partners.items(), 1):
            spare = _least_near(spare, k, fine, top.axes[top.term.index(partner)])
        yield _isotonic(constraint, top, spare, weights[top.term])


def _joined_up(table: Table, weight: Array, cyclic: Set[int]) -> Table:
    """Give both ends of each cyclic axis their mean, which is as monotone as they are."""
    values = table.values.copy()
    for k in (k for k, j in enumerate(table.term) if j in cyclic):
        ends, lines = [0, len(table.axes[k].nodes) - 1], np.moveaxis(values, k, 0)
        lines[ends] = np.average(lines[ends], 0, [weight.take(end, k).sum() for end in ends])
    return table._replace(values=values)


def _shares(constraint: Constraint, family: Family, top: Table, weight: Array) -> Array:
    """Return how each cell's weight is spread over the partners' nodes."""
    k = top.term.index(constraint.position)
    cell, weight = constraint.cells(top.axes[k])[0], np.moveaxis(weight, k, 0)
    partners = top.axes[:k] + top.axes[k + 1 :], tuple(family.partners.values())
    weight = transfer(weight[cell] + weight[cell + 1], *partners).reshape(len(cell), -1)
    return np.asarray(weight / weight.sum(axis=1, keepdims=True))


def _floors(families: Sequence[Family], shares: Sequence[Array], lack: Array) -> Array:
    """Return the least that each family may rise, so that together they make up a lack.

    Raising a floor lifts the nodes below it. The squares of the lifts are least when each family's
    mean lift is the same: the price. So a family that falls only in a rare corner gives most.
    """
    sums = []
    for family, share in zip(families, shares, strict=True):
        rises = family.rises.reshape(share.shape) - family.least[:, None]
        order = rises.argsort(axis=1)
        sums.append(
            [np.take_along_axis(a, order, 1).cumsum(axis=1) for a in (rises * share, share)]
        )

    def raised(price: Array) -> Array:
        return np.array([((price[:, None] + total) / mass).min(axis=1) for total, mass in sums])

    low, high = np.zeros(len(lack)), np.maximum(lack, 0.0)
    for _ in range(_BISECTIONS if len(families) > 1 else 0):
        middle = (low + high) / 2
        is_enough = raised(middle).sum(axis=0) >= lack
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    lifts = raised(high)
    # What is to spare is shared evenly.
    lifts += (lack - lifts.sum(axis=0)) / len(families)
    return np.asarray(lifts + [family.least for family in families])


def _least_near(values: Array, k: int, fine: Axis, coarse: Axis) -> Array:
    """Return for each coarse node the least of the values along axis k that it has a part in."""
    if fine.size == coarse.size:
        return values
    reach = transfer(np.eye(coarse.size), (coarse,), (fine,)) > 0
    return np.stack([values.compress(near, k).min(axis=k) for near in reach], axis=k)


def _isotonic(constraint: Constraint, table: Table, spare: Array, weight: Array) -> Table:
    """Return the nearest table whose rise over each cell is less by at most what is spare."""
    k, spare = table.term.index(constraint.position), np.moveaxis(spare, 0, -1)
    values, count = table.values.copy(), spare.shape[-1] + 1
    lines, weights = (np.moveaxis(part, k, -1)[..., :count] for part in (values, weight))
    for at in map(tuple, np.argwhere((spare < 0).any(axis=-1))):
        ahead = np.append(0.0, np.cumsum(spare[at]))
        lines[at] += constraint.sign * (isotonic_regression(ahead, weights=weights[at]).x - ahead)
    return table._replace(values=values)
