"""What near rows add to the variance of a sum, from sums over cells of a fitting size."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from ..spec import Array
from .cells import Cells

#: The standard errors by which the rows of a cell must agree.
_PLAIN = 3.5
#: Cells lose the pairs that their borders part. So they are this many doublings larger than those
#: in which the rows agree most clearly, as long as about so many are left.
_DOUBLINGS, _FEWEST_CELLS = 2, 7.0
#: Few cells give a rough variance, so it is widened as Student's quantile at this level is.
_LEVEL = 0.975


class LongRun(NamedTuple):
    """For each variable, the sum of its covariances over pairs of rows, and the cells it took.

    Where the rows seem independent, these are 0 and infinite.
    """

    covariances: Array
    n_cells: Array


def long_run(cells: Cells, values: Array) -> LongRun:
    """Measure some centred variables."""
    levels = [level for level in cells.levels(values) if level.n_cells >= _FEWEST_CELLS]
    if not levels:
        return LongRun(np.zeros(len(values)), np.full(len(values), np.inf))
    significance = np.array([level.significance for level in levels])
    is_plain = significance.max(axis=0) > _PLAIN
    chosen = np.minimum(significance.argmax(axis=0) + _DOUBLINGS, len(levels) - 1)
    products = np.array([level.products for level in levels])[chosen, np.arange(len(values))]
    n_cells = np.array([level.n_cells for level in levels])[chosen]
    # Centring takes one cell's worth from the sum.
    products = np.maximum(products * n_cells + (values**2).sum(axis=1), 0.0) / (n_cells - 1)
    products *= (stdtrit(n_cells - 1, _LEVEL) / ndtri(_LEVEL)) ** 2
    return LongRun(products * is_plain, np.where(is_plain, n_cells, np.inf))
