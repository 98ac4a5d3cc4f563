"""The trend block: one joint ridge regression, with a penalty learnt for each feature."""

from __future__ import annotations

import numpy as np

from ..grids.rows import weighted_gram
from ..spec import Array

#: A feature stays when its squared t statistic is above about this.
RELEVANCE = 2.0
_ROUNDS = 8


class TrendBlock:
    """Bayesian linear regression on ``features`` (one per row), pruned by relevance.

    The penalties maximise the evidence (MacKay's updates), starting from coefficients
    ``start`` that leave ``residual``. ``other_df`` is spent by the rest of the model.
    No coefficient's prior spread exceeds its entry in ``largest``.
    """

    def __init__(
        self, features: Array, weight: Array, largest: Array, start: Array, residual: Array, other_df: float
    ) -> None:
        self._features, self._weight = features, weight
        self.importance = np.ones(len(features))
        self._gram = weighted_gram(features, weight)
        self._inverse, self.df = _learn_penalties(
            self._gram,
            largest,
            self._project(residual),
            start,
            weight @ residual**2,
            weight.sum() - other_df,
        )

    def _project(self, residual: Array) -> Array:
        return self._features @ (self._weight * residual).astype(self._features.dtype, copy=False)

    def refit(self, coefficients: Array, residual: Array) -> Array:
        """Return the coefficients that fit the current trend plus the residual."""
        return self._inverse @ (self._gram @ coefficients + self._project(residual))

    def read(self, coefficients: Array) -> Array:
        """Return the trend at the rows."""
        return coefficients.astype(self._features.dtype, copy=False) @ self._features


def _learn_penalties(
    gram: Array, largest: Array, gradient: Array, start: Array, squares: float, free: float
) -> tuple[Array, Array]:
    """Return the penalised inverse of ``gram``, and each feature's degrees of freedom."""
    size, free = len(gram), max(free, 1.0)
    target = gram @ start + gradient
    # Among many candidates and few rows, chance alone gives large t statistics.
    relevance = RELEVANCE + 2 * np.log1p(4 * size / free)
    smallest = 1e-10 * gram.diagonal().max(initial=0.0)
    live, penalty = np.arange(size), np.full(size, max(size, 1.0) * squares / free + smallest)
    for round_ in range(_ROUNDS + 1):
        inverse = np.linalg.inv(gram[np.ix_(live, live)] + np.diag(penalty))
        df = 1 - penalty * inverse.diagonal()
        if round_ == _ROUNDS:
            break
        coefficients = inverse @ target[live]
        change = -start
        change[live] += coefficients
        left = squares + change @ (gram @ change - 2 * gradient)
        noise = max(left, 1e-14 * squares) / max(free - df.sum(), 0.1 * free)
        precision = relevance * np.maximum(df, 0.0) / (coefficients**2 + 1e-200)
        penalty = noise * np.maximum(precision, largest[live] ** -2.0) + smallest
        keep = (df > 0.02 * (round_ > 1)) & (penalty < 1e12)
        live, penalty = live[keep], penalty[keep]
    full, all_df = np.zeros_like(gram), np.zeros(size)
    full[np.ix_(live, live)], all_df[live] = inverse, df
    return full, all_df
