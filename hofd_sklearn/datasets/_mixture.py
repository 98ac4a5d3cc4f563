"""The paper's Gaussian mixture."""

from __future__ import annotations

from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri
from scipy.stats import multivariate_normal

from .._core.spec import Array, Term
from ._law import InputLaw, Quadrature, check_rows, node_rows, normal_nodes


class GaussianMixtureLaw(InputLaw):
    """The law ``alpha N(0, I) + (1 - alpha) N(mu, omega)``.

    Parameters
    ----------
    omega : array-like of shape (n_features, n_features)
        The covariance matrix of the dependent part.
    alpha : float, default=0.2
        The weight of the independent part. 0 gives a plain Gaussian law.
    mu : float or array-like of shape (n_features,), default=0.0
        The mean of the dependent part.

    Examples
    --------
    >>> from hofd_sklearn.datasets import GaussianMixtureLaw
    >>> law = GaussianMixtureLaw([[0.5, 0.4], [0.4, 0.5]])
    >>> law.sample(1000, random_state=0).shape
    (1000, 2)
    >>> law.density([[0.0, 0.0]]).round(3)
    array([0.456])
    >>> law.meets_boundedness
    True
    >>> GaussianMixtureLaw([[0.5, 0.4], [0.4, 0.5]], alpha=0.0).meets_boundedness
    False
    """

    def __init__(self, omega: ArrayLike, alpha: float = 0.2, mu: ArrayLike = 0.0) -> None:
        self.omega = _check_covariance(omega)
        self.n_features = len(self.omega)
        self.n_uniforms = self.n_features + 1
        if not 0 <= alpha < 1:
            raise ValueError(f"alpha must be at least 0 and below 1; got {alpha!r}.")
        self.alpha = alpha
        mean = np.asarray(mu, dtype=float)
        if mean.shape not in [(), (self.n_features,)] or not np.isfinite(mean).all():
            raise ValueError(f"mu must be one finite number, or {self.n_features}; got {mu!r}.")
        self.mu = np.full(self.n_features, mean)

    def __repr__(self) -> str:
        omega, mu = self.omega.tolist(), self.mu.tolist()
        return f"GaussianMixtureLaw({omega}, alpha={self.alpha}, mu={mu})"

    @property
    def meets_boundedness(self) -> bool:
        """Whether the paper's criterion shows that its boundedness condition holds.

        The condition is ``p(x) >= M p(x_u) p(x_rest)`` for some ``M > 0`` and every split
        of the inputs. It holds when, on either side of any split, the tails of the
        independent part cover those of the other. It is sufficient for the decomposition
        to exist, and not necessary: a correlated Gaussian law fails it.
        """
        p = self.n_features
        if self.alpha == 0 or p == 1:
            return bool(np.count_nonzero(self.omega) == p)
        widest = max(
            np.linalg.eigvalsh(self.omega[np.ix_(side, side)])[-1]
            for side in combinations(range(p), p - 1)
        )
        # Tails of equal width cover each other only if they have the same centre.
        return bool(widest < 1 if self.mu.any() else widest <= 1 + 1e-12)

    def density(self, X: ArrayLike) -> Array:
        """Evaluate the joint density.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The points.

        Returns
        -------
        density : ndarray of shape (n_samples,)
            With respect to Lebesgue measure.
        """
        return self._marginal_density(check_rows(X, self.n_features), list(range(self.n_features)))

    def from_uniform(self, uniform: Array) -> Array:
        """Choose the part by the first variable, and the point by the others."""
        normal = ndtri(uniform[:, 1:])
        dependent = self.mu + normal @ np.linalg.cholesky(self.omega).T
        return np.where(uniform[:, :1] < self.alpha, normal, dependent)

    def quadrature(self, inputs: Term) -> Quadrature:
        """Lay nodes over both parts."""
        unit = normal_nodes()
        nodes = []
        for j in inputs:
            low, high = self.mu[j] + np.sqrt(self.omega[j, j]) * unit[[0, -1]]
            if self.alpha > 0:
                low, high = min(low, unit[0]), max(high, unit[-1])
            nodes.append(np.interp(unit, unit[[0, -1]], [low, high]))
        mass = self._marginal_density(node_rows(nodes), list(inputs))
        return nodes, mass / mass.sum()

    def _marginal_density(self, rows: Array, inputs: list[int]) -> Array:
        independent = multivariate_normal(np.zeros(len(inputs))).pdf(rows)
        dependent = multivariate_normal(self.mu[inputs], self.omega[np.ix_(inputs, inputs)])
        return np.atleast_1d(self.alpha * independent + (1 - self.alpha) * dependent.pdf(rows))


def _check_covariance(omega: ArrayLike) -> Array:
    matrix = np.array(omega, dtype=float)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise ValueError(f"omega must be a square matrix; got shape {matrix.shape}.")
    symmetric = np.isfinite(matrix).all() and np.allclose(matrix, matrix.T)
    if not symmetric or np.linalg.eigvalsh(matrix)[0] <= 0:
        raise ValueError(
            "omega must be symmetric and positive definite. Its entries off the diagonal are "
            "covariances: multiply a correlation by the two standard deviations."
        )
    return matrix
