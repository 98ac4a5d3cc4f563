"""Inputs that give y away on some rows, where the prior alone keeps the link finite."""

from __future__ import annotations

import numpy as np
from scipy.special import betaln

from ..losses import Loss
from ..model.input import Input
from ..problem import Problem
from ..rows import FEW_VALUES
from ..spec import Array

#: The log odds against so clean a split arising by chance.
_SURPRISE = 9.0


def separating(problem: Problem, loss: Loss) -> tuple[int, ...]:
    """Return the inputs that have a level with one extreme outcome, or that split one off."""
    rows = problem.sample.rows
    strata = loss.strata(rows.y)
    extreme = np.arange(strata.max() + 1)[loss.boundary_strata]
    outcomes = [own for k in extreme if 0 < np.mean(own := strata == k) < 1]
    counts = rows.weight / rows.unit
    return tuple(
        j
        for j, x in problem.inputs.items()
        if any(_splits(x, rows.columns[j], outcome, counts) for outcome in outcomes)
    )


def _splits(x: Input, column: Array, outcome: Array, counts: Array) -> bool:
    inside, outside = counts @ outcome, counts @ ~outcome
    if x.scale.categorical or x.n_values <= FEW_VALUES:
        codes = np.searchsorted(x.scale.values, column)
        is_pure = np.bincount(codes, ~outcome) == 0
        largest = np.bincount(codes, counts)[is_pure].max(initial=0.0)
        if largest * np.log1p(outside / inside) > _SURPRISE + np.log(x.scale.size):
            return True
    if x.scale.categorical:
        return False
    own, others = column[outcome], column[~outcome]
    is_apart = own.max() < others.min() or others.max() < own.min()
    return bool(is_apart and -betaln(inside, outside) > _SURPRISE)
