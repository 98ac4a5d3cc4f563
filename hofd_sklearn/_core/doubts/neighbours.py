"""Whether each row shares noise with the next, though nothing says that they are near."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..spec import Array

#: The least correlation between neighbours' residuals, by itself and in standard errors.
_PLAIN, _SIGNIFICANT = 0.3, 5.0
#: A table is sorted by y, as a whole or in runs, if this share of its steps go one way.
_SORTED = 0.8
#: With fewer steps than this, runs of one class are a table sorted by class.
_FEWEST_STEPS = 30
#: A residual with less than this share of the variance cannot mislead.
_MATERIAL = 0.05


class Steps(NamedTuple):
    """Sums over the steps from one row to the next."""

    count: int
    products: float
    squares: float
    rises: int
    falls: int


def steps(residual: Array, y: Array) -> Steps:
    """Sum over rows in their given order. A row and its copy make no step."""
    differs, change = residual[1:] != residual[:-1], y[1:] / 2 - y[:-1] / 2
    # Signed roots keep a few large residuals from deciding.
    tamed = np.sign(residual) * np.sqrt(np.abs(residual))
    tamed -= tamed.mean()
    first, second = tamed[:-1] * differs, tamed[1:] * differs
    squares = float(first @ first + second @ second) / 2
    rises, falls = np.count_nonzero(change > 0), np.count_nonzero(change < 0)
    return Steps(np.count_nonzero(differs), float(first @ second), squares, rises, falls)


def share_noise(found: Steps, residual_share: float) -> bool:
    """Tell whether neighbours plainly share noise, in a table that is not merely sorted."""
    changes = found.rises + found.falls
    if changes < _FEWEST_STEPS or max(found.rises, found.falls) > _SORTED * changes:
        return False
    least = max(_PLAIN, _SIGNIFICANT / np.sqrt(found.count + 1))
    return bool(found.products > least * found.squares and residual_share > _MATERIAL)
