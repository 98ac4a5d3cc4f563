"""Effects with a coefficient for each of very many levels: groups, and wide categories.

Their own cross-products are diagonal, so they are absorbed into those of the blocks in time and
memory proportional to the levels, as in a mixed model.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array

from ..grid import Axes, shape_of, transfer
from ..spec import Array, Term
from .criterion import Hyperprior, size_posterior

if TYPE_CHECKING:
    from ..data.batch import Batch

#: Gauss-Seidel sweeps among several such effects.
_SWEEPS = 20


@dataclass(frozen=True, eq=False)
class Levels:
    """For each cell of a term's categories, a multiple of one function of its numbers.

    ``function`` is a table that has length 1 along the categories. Groups have no term, and what
    they share counts as noise.
    """

    term: Term
    axes: Axes
    function: Array
    n_groups: int = 0
    #: The name of its kind.
    kind: str = "groups"

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.n_groups or prod(self._shape)

    @property
    def _shape(self) -> list[int]:
        return [axis.size if axis.categorical else 1 for axis in self.axes]

    def at(self, batch: Batch) -> csr_array:
        """Return the functions at some rows."""
        points, cells, values = batch.points, self.cells(batch), np.ones(len(batch.y))
        if numbers := tuple(j for j in self.term if not self._is_level(j)):
            axes = tuple(axis for axis in self.axes if not axis.categorical)
            values = points.read(numbers, axes, self.function.reshape(shape_of(axes)))
        return csr_array((values, (cells, np.arange(len(points)))), shape=(self.size, len(points)))

    def cells(self, batch: Batch) -> Array:
        """Return the coefficient that each row has."""
        if not self.term:
            return np.asarray(batch.groups)
        codes = [batch.points.columns[j].astype(np.intp) for j in self.term if self._is_level(j)]
        return np.asarray(np.ravel_multi_index(codes, [a.size for a in self.axes if a.categorical]))

    def table(self, coefficients: Array, axes: Axes, power: int = 1) -> Array:
        """Return the effect on a grid; or its variance, from the coefficients' with power 2."""
        return transfer(coefficients.reshape(self._shape) * self.function**power, self.axes, axes)

    def _is_level(self, j: int) -> bool:
        return self.axes[self.term.index(j)].categorical


def regress(
    overlaps: Sequence[Sequence[csr_array]], sums: list[Array], sizes: Array
) -> list[Array]:
    """Return the penalised regression of some functions on the effects, from cross-products."""
    fits = [np.zeros_like(part) for part in sums]
    for _ in range(_SWEEPS if len(sums) > 1 else 1):
        for k, line in enumerate(overlaps):
            rest = sums[k] - sum(line[i] @ fit for i, fit in enumerate(fits) if i != k)
            fits[k] = rest / (line[k].diagonal() + 1 / sizes[k])[:, None]
    return fits


def level_size(
    effect: Array, variance: Array, size: float, squares: float, hyper: Hyperprior
) -> float:
    """Return the size that the levels' posteriors call for.

    Taking its prior out of a level's posterior leaves what the rows say of it.
    """
    strength, observed = np.maximum(1 / variance - 1 / size, 0.0), effect / variance
    seen = strength > 0
    squares += float(effect @ observed)
    posterior, log_odds = size_posterior(strength[None, seen], observed[None, seen], squares, hyper)
    weights = np.exp(log_odds[0] - log_odds.max())
    leverage = weights @ posterior[0] / weights.sum() * strength[seen]
    return max(float(leverage.sum() / (strength[seen] @ (1 - leverage) + 1e-300)), 1e-12)
