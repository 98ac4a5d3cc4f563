"""Models whose exact decomposition follows from quadrature."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import qmc

from .._core.spec import Array, Term, subsets, term_order
from ._law import InputLaw, Seed, check_rows, make_generator

_MAX_SWEEPS = 20_000
#: 2**20 quasi-random points in all, in chunks that keep the memory small.
_N_CHUNKS, _CHUNK_ROWS = 32, 2**15


class AnalyticModel:
    """A sum of known effects of one or two inputs, plus Gaussian noise.

    The decomposition is linear in the response, and that of one effect depends only on the
    law of its own inputs. So each effect is decomposed alone, by quadrature.

    Parameters
    ----------
    law : InputLaw
        The joint law of the inputs.
    effects : mapping from tuple of int to callable
        One or two increasing positions, and a vectorised function of those inputs. The
        effects need not be centred or orthogonal.
    noise : float, default=0.0
        The standard deviation of the noise.

    Attributes
    ----------
    terms : list of tuple of int
        The effects' terms and their subsets, by order then position. Every other
        component is zero.

    Examples
    --------
    >>> from hofd_sklearn.datasets import AnalyticModel, GaussianMixtureLaw
    >>> law = GaussianMixtureLaw([[1.0, 0.9], [0.9, 1.0]], alpha=0.0)
    >>> model = AnalyticModel(law, {(0,): lambda x: x, (1,): lambda x: -x / 2})
    >>> model.exact_indices()["S"].round(2).tolist()
    [1.57, -0.57, 0.0]
    """

    def __init__(
        self, law: InputLaw, effects: Mapping[Term, Callable[..., Array]], noise: float = 0.0
    ) -> None:
        if not effects:
            raise ValueError("effects is empty. Give at least one, such as {(0,): numpy.sin}.")
        for term in effects:
            valid = isinstance(term, tuple) and len(term) in (1, 2)
            if not valid or list(term) != [j for j in range(law.n_features) if j in term]:
                raise ValueError(
                    "Each key of effects must be a tuple of one or two increasing positions "
                    f"below {law.n_features}; got {term!r}."
                )
        if not 0 <= noise < np.inf:
            raise ValueError(f"noise must be a standard deviation, 0 or more; got {noise!r}.")
        self.law, self.effects, self.noise = law, dict(effects), noise
        self.terms = sorted({u for term in effects for u in subsets(term)}, key=term_order)

    def __repr__(self) -> str:
        return f"<AnalyticModel of {list(self.effects)} with noise {self.noise} on {self.law}>"

    def __call__(self, X: ArrayLike) -> Array:
        """Return the response without noise at the rows of X."""
        rows = check_rows(X, self.law.n_features)
        return np.sum([f(*rows[:, list(term)].T) for term, f in self.effects.items()], axis=0)

    def sample(self, n_samples: int = 1000, random_state: Seed = None) -> tuple[Array, Array]:
        """Draw inputs and their responses.

        Parameters
        ----------
        n_samples : int, default=1000
            The number of rows.
        random_state : int, Generator, RandomState or None, default=None
            An integer gives the same rows every time.

        Returns
        -------
        X : ndarray of shape (n_samples, n_features)
            The inputs.
        y : ndarray of shape (n_samples,)
            The responses, noise included.
        """
        generator = make_generator(random_state)
        X = self.law.sample(n_samples, generator)
        return X, self(X) + generator.normal(scale=self.noise, size=n_samples)

    def exact_components(self, X: ArrayLike) -> dict[Term, Array]:
        """Evaluate the exact components.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            The points.

        Returns
        -------
        components : dict from tuple of int to ndarray of shape (n_samples,)
            One entry for each of `terms`.
        """
        rows = check_rows(X, self.law.n_features)
        components: dict[Term, Array] = defaultdict(lambda: np.zeros(len(rows)))
        for term, (mean, tables) in self._lower_parts.items():
            components[term] += self.effects[term](*rows[:, list(term)].T) - mean
            for j, table in tables.items():
                moved = np.interp(rows[:, j], *table)
                components[term] -= moved
                components[(j,)] += moved
        return {term: components[term] for term in self.terms}

    def exact_indices(self) -> pd.DataFrame:
        """Return the exact indices, to about 1e-4 for light tails.

        Returns
        -------
        indices : DataFrame
            Laid out like ``HOFDRegressor.sensitivity_indices_``, with one row for each of
            `terms`. The residual is the noise.
        """
        shares = self._covariance / self._covariance.sum()
        S, S_var = shares.sum(axis=1), np.diag(shares)
        return pd.DataFrame(
            {"order": [*map(len, self.terms), 0], "S": S, "S_var": S_var, "S_cov": S - S_var},
            index=[":".join(f"x{j}" for j in term) for term in self.terms] + ["residual"],
        ).rename_axis("term")

    @cached_property
    def _lower_parts(self) -> dict[Term, tuple[float, dict[int, tuple[Array, Array]]]]:
        """Each effect's mean and, for a pair, a table of what belongs to each input."""
        parts = {}
        for term, effect in self.effects.items():
            nodes, mass = self.law.quadrature(term)
            values = effect(*np.meshgrid(*nodes, indexing="ij"))
            if not np.isfinite(values).all():
                raise ValueError(
                    f"The effect {term} is not finite for every input that the law can give. "
                    "Define it on the law's whole range."
                )
            mean = float(np.vdot(mass, values))
            tables = {}
            if len(term) == 2:
                first, second = _additive_projection(values - mean, mass)
                tables = {term[0]: (nodes[0], first), term[1]: (nodes[1], second)}
            parts[term] = mean, tables
        return parts

    @cached_property
    def _covariance(self) -> Array:
        """The covariances of the components and, last, the noise."""
        # Two pairs involve four inputs, which is too many for a grid.
        covariance = np.zeros((len(self.terms) + 1,) * 2)
        for rows in _quasi_random_rows(self.law):
            values = np.array(list(self.exact_components(rows).values()))
            covariance[:-1, :-1] += values @ values.T / (_N_CHUNKS * _CHUNK_ROWS)
        covariance[-1, -1] = self.noise**2
        return covariance


def _quasi_random_rows(law: InputLaw) -> Iterator[Array]:
    sequence = qmc.Sobol(law.n_uniforms, bits=64, seed=0)
    for _ in range(_N_CHUNKS):
        yield law.from_uniform(sequence.random(_CHUNK_ROWS))


def _additive_projection(values: Array, mass: Array) -> tuple[Array, Array]:
    """Project a centred table on sums of a row effect and a column effect.

    This is the paper's Procedure 1 with exact conditional expectations.
    """
    # Where the density underflows, the effect is left at zero.
    row_mass, column_mass = (np.maximum(mass.sum(axis=k), 1e-300) for k in (1, 0))
    weighted = mass * values
    row_total, column_total = weighted.sum(axis=1), weighted.sum(axis=0)
    tolerance = 1e-10 * np.sqrt(np.vdot(weighted, values))
    second = np.zeros(len(column_mass))
    for _ in range(_MAX_SWEEPS):
        first = (row_total - mass @ second) / row_mass
        previous, second = second, (column_total - first @ mass) / column_mass
        if np.sqrt(column_mass @ (second - previous) ** 2) <= tolerance:
            return first, second
    raise ValueError(
        "The exact decomposition of a pair did not converge, because one input is almost a "
        "function of the other. Weaken the dependence."
    )
