"""Whether each row shares noise with the next, beyond what the model allows for."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..data.base import Data
from ..data.batch import Batch
from ..model.joint import Fit, JointModel
from ..near.places import series_of
from ..spec import Array

#: The least correlation between neighbours' residuals, by itself and in standard errors.
_PLAIN, _SIGNIFICANT = 0.3, 5.0
#: A table is sorted by y, as a whole or in runs, if this share of its steps go one way.
_SORTED = 0.8
#: A stretch is sorted by y if it goes one way for this share of the rows.
_LONG_RUN = 0.1
#: With fewer steps than this, runs of one class are a table sorted by class.
_FEWEST_STEPS = 30
#: A residual with less than this share of the variance cannot mislead.
_MATERIAL = 0.05
#: A grid in its natural order moves one of its inputs alone in at least this share of its steps.
_ON_GRID = 0.5


class Steps(NamedTuple):
    """Sums over the steps from one row to the next."""

    n_steps: int
    products: float
    squares: float
    rises: int
    falls: int


class _Reasons(NamedTuple):
    """Of the steps, those that move one input, and the correlations that the model has."""

    n_steps: int
    on_grid: int
    allowed: Array


def steps(residual: Array, y: Array) -> Steps:
    """Sum over rows in their given order. Copies and sorted stretches make no steps."""
    rises, falls = y[1:] > y[:-1], y[1:] < y[:-1]
    counts = (residual[1:] != residual[:-1]) & ~_in_long_run(rises) & ~_in_long_run(falls)
    # Signed roots keep a few large residuals from deciding.
    tamed = np.sign(residual) * np.sqrt(np.abs(residual))
    tamed -= tamed[1:] @ counts / max(counts.sum(), 1)
    first, second = tamed[:-1] * counts, tamed[1:] * counts
    squares = float(first @ first + second @ second) / 2
    moves = (int(np.count_nonzero(own & counts)) for own in (rises, falls))
    return Steps(int(counts.sum()), float(first @ second), squares, *moves)


def share_noise(
    found: Sequence[Steps], residual_shares: Sequence[float], model: JointModel, data: Data
) -> bool:
    """Tell whether neighbours plainly share some output's noise. Only a suspect costs a pass."""
    excess = np.array(list(map(_excess, found, residual_shares)))
    if not (excess > 0).any():
        return False
    reasons = data.sum(partial(_reasons, model.fit))
    # On a grid, neighbours share the interactions that the model lacks.
    is_grid = reasons.on_grid >= _ON_GRID * reasons.n_steps
    return not is_grid and bool((excess > reasons.allowed / reasons.n_steps).any())


def _in_long_run(breaks: Array) -> Array:
    """Flag the steps of long stretches without a break."""
    run = np.cumsum(breaks)
    return np.asarray(np.bincount(run)[run] > _LONG_RUN * len(run))


def _excess(found: Steps, residual_share: float) -> float:
    """Return how far the neighbours' correlation lies beyond doubt, or 0 if it is harmless."""
    changes = found.rises + found.falls
    is_sorted = changes < _FEWEST_STEPS or max(found.rises, found.falls) > _SORTED * changes
    if is_sorted or residual_share < _MATERIAL or not found.squares:
        return 0.0
    return float(
        found.products / found.squares - max(_PLAIN, _SIGNIFICANT / np.sqrt(found.n_steps))
    )


def _reasons(fit: Fit, batch: Batch) -> _Reasons:
    rows, columns = batch.in_order(np.arange(len(batch.y))), batch.points.columns
    moved = sum((x[rows[1:]] != x[rows[:-1]] for x in columns), np.zeros(len(rows) - 1))
    on_grid = np.count_nonzero(moved == 1) if len(columns) > 1 else 0
    allowed = np.zeros(len(fit.likelihood.correlations) or 1)
    for k, correlation in enumerate(fit.likelihood.correlations):
        if correlation and batch.coordinates is not None:
            distances = np.linalg.norm(np.diff(batch.coordinates[rows], axis=0), axis=1)
            is_one_series = np.diff(series_of(batch, fit.levels)[rows]) == 0
            allowed[k] = correlation.at(distances) @ is_one_series
    return _Reasons(len(moved), int(on_grid), allowed)
