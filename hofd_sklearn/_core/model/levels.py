"""Effects with a coefficient for each of very many levels: groups, and wide categories.

Their own cross-products are diagonal, so they are absorbed into those of the blocks in time and
memory proportional to the levels, as in a mixed model.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement
from math import prod
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.sparse import block_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu
from scipy.special import softmax

from ..conjugate import solve_columns
from ..grid import Axes, shape_of, transfer
from ..spec import Array, Term
from .block import slices
from .criterion import Hyperprior, size_posterior

if TYPE_CHECKING:
    from ..data.base import Data
    from ..data.batch import Batch

#: The sizes tried are a factor e apart. As one's weight crosses this range, the rows tell more.
_SHARP = (0.7, 0.9)
#: Where rows link no more levels than this, as in nested effects, a factorisation stays sparse.
_FEW_LINKED = 500
#: A size is two standard errors from zero where the squared leverages sum to this.
_CLEAR = 8.0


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
    #: The cells that have rows and a coefficient, in order. None stands for all.
    occupied: Array | None = None

    @property
    def size(self) -> int:
        """The number of coefficients."""
        if self.occupied is not None:
            return len(self.occupied)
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
        cells = _cell_of_rows(self.term, self.axes, batch)
        return cells if self.occupied is None else np.searchsorted(self.occupied, cells)

    def table(self, coefficients: Array, axes: Axes, power: int = 1, empty: float = 0.0) -> Array:
        """Return the effect on a grid; or its variance, from the coefficients' with power 2.

        ``empty`` stands for the coefficient of a cell that has none.
        """
        values = np.full(self._shape, empty)
        values.flat[slice(None) if self.occupied is None else self.occupied] = coefficients
        return transfer(values * self.function**power, self.axes, axes)

    def _is_level(self, j: int) -> bool:
        return self.axes[self.term.index(j)].categorical


def occupied_cells(term: Term, axes: Axes, data: Data) -> Array | None:
    """Return the cells that have rows, if the cells outnumber the rows."""
    size = prod(axis.size for axis in axes if axis.categorical)
    if size <= data.n_rows:
        return None
    return np.flatnonzero(data.sum(partial(_count_rows, term, axes, size)))


def _count_rows(term: Term, axes: Axes, size: int, batch: Batch) -> Array:
    return np.bincount(_cell_of_rows(term, axes, batch), minlength=size)


def _cell_of_rows(term: Term, axes: Axes, batch: Batch) -> Array:
    sizes = {j: axis.size for j, axis in zip(term, axes, strict=True) if axis.categorical}
    codes = [batch.points.columns[j].astype(np.intp) for j in sizes]
    return np.asarray(np.ravel_multi_index(codes, list(sizes.values())))


def regress(
    overlaps: Sequence[Sequence[csr_array]], sums: list[Array], sizes: Array
) -> list[Array]:
    """Return the penalised regression of some functions on the effects, from cross-products."""
    diagonals = [line[k].diagonal() + 1 / sizes[k] for k, line in enumerate(overlaps)]
    if len(sums) <= 1:
        return [own / diagonal[:, None] for own, diagonal in zip(sums, diagonals, strict=True)]
    lengths = list(map(len, sums))
    matrix = block_array(overlaps, format="csr") + diags_array(np.repeat(1 / sizes, lengths))
    if np.bincount(connected_components(matrix, directed=False)[1]).max() <= _FEW_LINKED:
        fits = splu(matrix.tocsc()).solve(np.concatenate(sums, dtype=float))
    else:
        fits = solve_columns(matrix.dot, np.concatenate(diagonals), np.concatenate(sums))
    return [fits[own] for own in slices(lengths)]


def level_variances(overlaps: Sequence[Sequence[csr_array]], sizes: Array) -> list[Array]:
    """Return each level's posterior variance, with what the other effects leave open as noise.

    It is exact where the other effects' cells are single rows, or split a level evenly.
    """
    weights = [line[k].diagonal() for k, line in enumerate(overlaps)]
    alone = [1 / (weight + 1 / size) for weight, size in zip(weights, sizes, strict=True)]
    found = []
    for k, (line, weight) in enumerate(zip(overlaps, weights, strict=True)):
        taken = (line[i].power(2) @ own for i, own in enumerate(alone) if i != k)
        noise = 1 + sum(part / np.maximum(weight - part, 1e-9 * weight + 1e-300) for part in taken)
        found.append(1 / (weight / noise + 1 / sizes[k]))
    return found


def error_dof(shrinkages: Sequence[Array]) -> float:
    """Return the degrees of freedom with which the rows tell the size of some effects."""
    return max(sum(float(np.sum((1 - own) ** 2)) for own in shrinkages), 1.0)


def noise_taken(shrinkage: Array) -> float:
    """Return the rows' worth of noise that an effect takes, less the signal that it leaves.

    A level of leverage h takes 2 h - h^2. If the size is right, it leaves h (1 - h).
    """
    leverage, trust = 1 - shrinkage, max(1 - _CLEAR / error_dof([shrinkage]), 0.0)
    return float(np.sum(1 - shrinkage**2) - trust * leverage @ shrinkage)


def level_size(
    effect: Array, variance: Array, size: float, squares: float, hyper: Hyperprior
) -> float:
    """Return the size that the levels' posteriors call for.

    Taking its prior out of a level's posterior leaves what the rows say of it.
    """
    strength, observed = np.maximum(1 / variance - 1 / size, 0.0), effect / variance
    squares += float(effect @ observed)
    strength, observed = strength[strength > 0], observed[strength > 0]
    posterior, log_odds = size_posterior(strength[None], observed[None], squares, hyper)
    weights = softmax(log_odds[0])
    leverage = weights @ posterior[0] * strength
    size = max(float(leverage.sum() / (strength @ (1 - leverage) + 1e-300)), 1e-12)
    if weights.max() <= _SHARP[0]:
        return size
    likeliest = _likeliest(size, strength, observed, squares, hyper)
    return float(np.interp(weights.max(), _SHARP, [size, likeliest]))


def damped(old: Array, new: Array, overlaps: Sequence[Sequence[csr_array]]) -> Array:
    """Move each size less, the more that other effects can imitate it.

    Each new size takes the others as fixed, so two that explain the same would swing for ever.
    """
    if len(old) <= 1:
        return new
    inverses = [1 / np.maximum(line[k].diagonal(), 1e-100) for k, line in enumerate(overlaps)]
    shared = np.zeros((len(old), len(old)))
    for i, k in combinations_with_replacement(range(len(old)), 2):
        shared[i, k] = shared[k, i] = inverses[i] @ (overlaps[i][k].power(2) @ inverses[k])
    scale = np.sqrt(shared.diagonal()) + 1e-100
    length = 1 / np.maximum(shared @ (1 / scale) / scale, 1.0)
    return np.where(new > old, old + length * (new - old), old * (new / old) ** length)


def _likeliest(
    near: float, strength: Array, observed: Array, squares: float, hyper: Hyperprior
) -> float:
    """Return the size with the greatest marginal likelihood, within a factor e of another."""

    def deviance(shift: float) -> float:
        size = near * np.exp(shift)
        explained = size * observed @ (observed / (1 + size * strength))
        left = max(squares - explained, 1e-12 * squares)
        misfit = left / hyper.dispersion if hyper.dispersion else hyper.dof * np.log(left)
        return float(misfit + np.log1p(size * strength).sum())

    return float(near * np.exp(minimize_scalar(deviance, bounds=(-1, 1)).x))
