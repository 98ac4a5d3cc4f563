"""A second opinion for small tables: many weak, rough effects that share their settings.

With few rows, choosing terms and windows one by one is noisy, and misses effects that only
add up together. The diffuse fit gives every term a Brownian prior and learns just two
numbers. It is averaged in as far as it lowers the leave-one-out error.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np

from ..component import CHUNK
from ..grids.grid import Piece
from ..grids.nodes import node_values
from ..grids.scales import Scale
from ..spec import Array, Structure, Term
from .model import Model
from .selection import candidates

#: Its cost grows with the cube of the rows, and it can save only part of what the model's
#: degrees of freedom cost. So it is tried when these exceed rows**2 / _WORTH.
_MAX_ROWS, _WORTH = 3000, 50_000
#: The two numbers are learnt on this many rows.
_TUNING_ROWS = 600
#: The strongest inputs, among which every pair takes part.
_PAIR_INPUTS = 12
#: Prior variances tried: of all pairs, and of the noise, over that of all main terms.
_PAIR_SIZES, _NOISES = (0.0, 0.1, 0.4), np.geomspace(0.005, 10, 23)
#: Twice the log evidence that the fit must gain over no fit, and its pairs over no pairs.
_EVIDENCE, _PAIR_EVIDENCE = 4.0, 2.0
#: The searched model's degrees of freedom cost more than they count, having been chosen.
_SEARCH_COST = 2.3
#: A smaller share gains too little to be worth its terms.
_MIN_SHARE = 0.3
#: The weight of what the searched model found in an input's prior variance; the rest is equal.
_FOUND = 0.4


class _Kernel:
    """A centred Brownian covariance along one input's window; levels are all equally apart."""

    def __init__(self, scale: Scale, x: Array, weight: Array, variance: float) -> None:
        self._scale, self._x, self._share = scale, x, weight / weight.sum()
        self._window = scale.at(scale.window, x)
        self._remoteness = np.concatenate(
            [self._distance(x[b]) @ self._share for b in _blocks(len(x))]
        )
        self._mean = self._share @ self._remoteness
        self._factor = variance / (self._mean + 1e-12)

    def _distance(self, x: Array) -> Array:
        if self._scale.categorical:
            return (x[:, None] != self._x).astype(float)
        distance = np.abs(self._scale.at(self._scale.window, x)[:, None] - self._window)
        if self._scale.has_missing:
            distance += np.isnan(x)[:, None] != np.isnan(self._x)
        return distance

    def __call__(self, x: Array) -> Array:
        """Return the covariance between input values (lines) and the rows (columns)."""
        out = self._distance(x)
        out -= (out @ self._share - self._mean)[:, None]
        out -= self._remoteness
        out *= -self._factor
        return out


def _blocks(n_rows: int) -> list[slice]:
    """Cut the rows so that a block of a covariance matrix fits the cache."""
    step = max(1, 4 * CHUNK // n_rows)
    return [slice(start, start + step) for start in range(0, n_rows, step)]


def blended(model: Model, structure: Structure) -> dict[Term, Piece] | None:
    """Return the terms averaged with the diffuse fit, or None if that does not pay."""
    space, rows = model.space, model.space.rows
    affordable = 20 <= len(rows) <= _MAX_ROWS and model.df > len(rows) ** 2 / _WORTH
    # Its leave-one-out error removes whole rows, and its prior knows no noiseless data.
    if not affordable or rows.unit is not rows.weight or model.error < _NOISES[0] * rows.total:
        return None
    sizes = _input_sizes(model)
    kernels = {
        j: _Kernel(space.scales[j], rows.columns[j], rows.weight, s) for j, s in sizes.items()
    }
    pairs = _pairs(model, structure, list(sizes))
    mains, products = _covariances(kernels, pairs, list(rows.columns))
    scale = {1: 1 / mains.diagonal().mean(), 2: 1 / (products.diagonal().mean() + 1e-300)}
    some = np.arange(len(rows))[rows.evenly(_TUNING_ROWS)]
    block = np.ix_(some, some)
    deviance, noise, pair_size = min(
        (
            *_evidence(
                scale[1] * mains[block] + size * scale[2] * products[block],
                rows.weight[some],
                rows.y[some],
                size,
            ),
            size,
        )
        for size in (_PAIR_SIZES if pairs else _PAIR_SIZES[:1])
    )
    if deviance > -_EVIDENCE:
        return None
    covariance = scale[1] * mains + pair_size * scale[2] * products + np.diag(noise / rows.weight)
    precision = np.linalg.inv(covariance)
    dual = precision @ rows.y
    share = _share(model, dual / precision.diagonal())
    if share < _MIN_SHARE:
        return None

    pieces = {u: Piece(fit.grid, (1 - share) * fit.table) for u, fit in model.fits.items()}
    for term in [(j,) for j in kernels] + (pairs if pair_size else []):
        # The fit is rough, so its pairs need the nodes of the main terms.
        axes = tuple(model.fits[j,].grid.axes[0] for j in term)
        first, *second = (kernels[j](node_values(a)) for j, a in zip(term, axes, strict=True))
        table = (
            share
            * scale[len(term)]
            * (pair_size * (first * dual) @ second[0].T if second else first @ dual)
        )
        grid = space.grid(term) if term not in pieces else pieces[term].grid
        searched = pieces.get(term, Piece(grid, np.zeros(len(grid.mass))))
        pieces[term] = searched.plus([(axes, table)], space.scales)
    return pieces


def _input_sizes(model: Model) -> dict[int, float]:
    """Return prior variances, largest first."""
    squares = {u[0]: 0.0 for u in model.space.in_order(model.fits) if len(u) == 1}
    for term, fit in model.fits.items():
        for j in term:
            squares[j] += fit.grid.mass @ fit.table**2
    mean = np.sqrt(list(squares.values())).mean() + 1e-12
    order = sorted(squares, key=lambda j: -squares[j])
    return {j: 1 + _FOUND * np.sqrt(squares[j]) / mean for j in order if model.space.scales[j].size > 1}


def _pairs(model: Model, structure: Structure, inputs: list[int]) -> list[Term]:
    pairs = [u for u in model.fits if len(u) == 2 and set(u) <= set(inputs)]
    if structure.interactions == "auto" and structure.max_order > 1:
        strong = set(combinations(sorted(inputs[:_PAIR_INPUTS]), 2))
        pairs += [u for u in candidates(model, structure, 2) if u in strong]
    return sorted(pairs)


def _covariances(
    kernels: dict[int, _Kernel], pairs: list[Term], columns: list[Array]
) -> tuple[Array, Array]:
    """Return the covariances between the rows of all main terms, and of all pairs."""
    mains, products = np.zeros((2, len(columns[0]), len(columns[0])))
    for block in _blocks(len(mains)):
        parts = {j: kernel(columns[j][block]) for j, kernel in kernels.items()}
        mains[block] = sum(parts.values())
        products[block] = sum(parts[a] * parts[b] for a, b in pairs)
    return mains, products


def _evidence(covariance: Array, weight: Array, y: Array, pair_size: float) -> tuple[float, float]:
    """Return the least deviance, relative to fitting nothing, and the noise that gives it."""
    root = np.sqrt(weight)
    strength, directions = np.linalg.eigh(root[:, None] * covariance * root)
    along, spread = directions.T @ (root * y), np.maximum(strength, 0.0) + _NOISES[:, None]
    deviance = len(y) * np.log((along**2 / spread).sum(axis=1) / (along @ along))
    deviance += np.log(spread).sum(axis=1) + _PAIR_EVIDENCE * (pair_size > 0)
    return deviance.min(), _NOISES[deviance.argmin()]


def _share(model: Model, left_out: Array) -> float:
    """Return the diffuse fit's weight in the average with the least estimated error."""
    rows = model.space.rows
    plain, searched = (max(1 - cost * model.df / rows.total, 0.05) for cost in (1, _SEARCH_COST))
    apart = rows.weight @ (model.residual / plain - left_out) ** 2
    advantage = model.squares / searched**2 - rows.weight @ left_out**2
    return float(np.clip(0.5 + advantage / (2 * apart + 1e-300), 0.0, 1.0))
