"""Gaussian process regression with a Brownian covariance for each main term and pair."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..component import CHUNK
from ..grids.rows import Rows
from ..grids.scales import Scale
from ..spec import Array, Term

#: Prior variances tried: of all pairs, and of the noise, over that of all main terms.
_PAIR_SIZES, NOISES = (0.0, 0.1, 0.4), np.geomspace(0.005, 10, 23)
#: The rows on which those two are chosen.
_TUNING_ROWS = 400
#: Twice the log evidence that the pairs must gain over no pairs.
_PAIR_COST = 2.0


class BrownianFit:
    """The posterior mean, given each input's prior ``variances`` and the ``pairs`` to try.

    ``evidence`` is twice its log evidence over fitting nothing, and ``left_out`` holds its
    leave-one-out residuals. ``noise`` and ``pair_size`` are the variances that it learnt.
    """

    def __init__(
        self, rows: Rows, scales: Sequence[Scale], variances: dict[int, float], pairs: list[Term]
    ) -> None:
        self._kernels = {
            j: _Kernel(scales[j], rows.columns[j], rows.weight, v) for j, v in variances.items()
        }
        mains, products = self._covariances(rows, pairs)
        main_factor, pair_factor = (
            1 / (part.diagonal().mean() + 1e-100) for part in (mains, products)
        )
        mains *= main_factor
        products *= pair_factor
        some = np.arange(len(rows))[rows.evenly(_TUNING_ROWS)]
        block, tried = np.ix_(some, some), []
        for size in _PAIR_SIZES if pairs else _PAIR_SIZES[:1]:
            evidence, noise = _best_noise(
                mains[block] + size * products[block], rows.weight[some], rows.y[some]
            )
            tried.append((evidence - _PAIR_COST * (size > 0), noise, size))
        self.evidence, self.noise, self.pair_size = max(tried)
        noise, size = self.noise, self.pair_size
        precision = np.linalg.inv(mains + size * products + np.diag(noise / rows.weight))
        self._dual = precision @ rows.y
        self._factors = {1: main_factor, 2: size * pair_factor}
        self.left_out = self._dual / precision.diagonal()
        self.terms = [(j,) for j in variances] + (pairs if size else [])

    def table(self, term: Term, values: Sequence[Array]) -> Array:
        """Return a term at every combination of some values of its inputs."""
        first, *others = (self._kernels[j](x) for j, x in zip(term, values, strict=True))
        table = (first * self._dual) @ others[0].T if others else first @ self._dual
        return self._factors[len(term)] * table

    def _covariances(self, rows: Rows, pairs: list[Term]) -> tuple[Array, Array]:
        """Return the covariances between the rows of all main terms, and of all pairs."""
        mains, products = np.zeros((2, len(rows), len(rows)))
        for block in _blocks(len(rows)):
            parts = {j: kernel(rows.columns[j][block]) for j, kernel in self._kernels.items()}
            mains[block] = sum(parts.values())
            products[block] = sum(parts[a] * parts[b] for a, b in pairs)
        return mains, products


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


def _best_noise(covariance: Array, weight: Array, y: Array) -> tuple[float, float]:
    """Return twice the highest log evidence over fitting nothing, and the noise that gives it."""
    root = np.sqrt(weight)
    strength, directions = np.linalg.eigh(root[:, None] * covariance * root)
    along, spread = directions.T @ (root * y), np.maximum(strength, 0.0) + NOISES[:, None]
    deviance = len(y) * np.log((along**2 / spread).sum(axis=1) / (along @ along))
    deviance += np.log(spread).sum(axis=1)
    return -deviance.min(), NOISES[deviance.argmin()]
