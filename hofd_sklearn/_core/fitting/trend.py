"""The trend block: one joint ridge regression, with a penalty learnt for each feature."""

from __future__ import annotations

import numpy as np

from ..grids.rows import weighted_gram
from ..spec import Array

#: A feature stays when its squared t statistic is above about the first number, plus the
#: second times the logarithm of how many are tried for each that is kept.
_RELEVANCE, _SPARSITY = 1.5, 2.0
_ROUNDS = 8


class TrendDesign:
    """Features at the rows, one per line, and the widest prior spread of each coefficient.

    They were picked from ``n_offered`` candidates.
    """

    def __init__(self, features: Array, weight: Array, widest: Array, n_offered: int) -> None:
        self.features, self.weight, self.widest = features, weight, widest
        self.n_offered = n_offered
        self.gram = weighted_gram(features, weight)

    def gradient(self, residual: Array) -> Array:
        """Return each feature's weighted inner product with a residual."""
        return self.features @ (self.weight * residual).astype(self.features.dtype, copy=False)


class TrendBlock:
    """Bayesian linear regression that prunes its features by relevance.

    The penalties maximise the evidence (MacKay's updates), for the response that leaves
    ``residual`` at the coefficients ``start``. ``other_df`` is spent by the rest of the model.
    """

    def __init__(self, design: TrendDesign, start: Array, residual: Array, other_df: float) -> None:
        self.design, self.importance = design, np.ones(len(start))
        self._inverse, self.df = _learn_penalties(design, start, residual, other_df)

    def refit(self, coefficients: Array, residual: Array) -> Array:
        """Return the coefficients that fit the current trend plus the residual."""
        return self._inverse @ (self.design.gram @ coefficients + self.design.gradient(residual))

    def read(self, coefficients: Array) -> Array:
        """Return the trend at the rows."""
        features = self.design.features
        return coefficients.astype(features.dtype, copy=False) @ features


def _learn_penalties(
    design: TrendDesign, start: Array, residual: Array, other_df: float
) -> tuple[Array, Array]:
    """Return the penalised inverse of the Gram matrix, and each feature's degrees of freedom."""
    gram, gradient, squares = design.gram, design.gradient(residual), design.weight @ residual**2
    size, free = len(gram), max(design.weight.sum() - other_df, 1.0)
    target = gram @ start + gradient
    smallest = 1e-10 * gram.diagonal().max(initial=0.0)
    live, penalty = np.arange(size), np.full(size, size * squares / free + smallest)
    for round_ in range(_ROUNDS + 1):
        inverse = np.linalg.inv(gram[live[:, None], live] + np.diag(penalty))
        df = 1 - penalty * inverse.diagonal()
        if round_ == _ROUNDS:
            break
        coefficients = inverse @ target[live]
        change = -start
        change[live] += coefficients
        left = squares + change @ (gram @ change - 2 * gradient)
        noise = max(left, 1e-14 * squares) / max(free - df.sum(), 0.1 * free)
        # The fewer of the candidates that matter, the more of the large t's are chance.
        relevance = _RELEVANCE + _SPARSITY * np.log((design.n_offered + 1) / (df.sum() + 1))
        precision = relevance * np.maximum(df, 0.0) / (coefficients**2 + 1e-200)
        penalty = noise * np.maximum(precision, design.widest[live] ** -2.0) + smallest
        # The first rounds are too rough to drop a feature for being nearly shrunk away.
        keep = (df > 0.02 * (round_ > 1)) & (penalty < 1e12)
        live, penalty = live[keep], penalty[keep]
    full, all_df = np.zeros_like(gram), np.zeros(size)
    full[live[:, None], live], all_df[live] = inverse, df
    return full, all_df
