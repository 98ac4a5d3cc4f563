"""Known effects on the inputs of a real table, whose rows are the population."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from sklearn.preprocessing import SplineTransformer

from hofd_sklearn._core.spec import Array, Term, term_order

from .real_tables import read_table

#: An effect's standard deviation, and its shape as a function of the columns' own values.
Effect = tuple[float, Callable[..., Array]]

#: The size of the space of one input's functions, to which a pair is orthogonal.
N_KNOTS = 25
#: Heavy tails are Student's, with the fewest whole degrees of freedom that give a variance.
HEAVY_DEGREES = 3
#: Uneven noise is this many times as wide at the largest signal as at the smallest.
UNEVEN_RATIO = 8.0


@dataclass(frozen=True, eq=False)
class PlantedModel:
    """A response made up for real inputs, with the interface of ``AnalyticModel``.

    Samples draw complete rows with replacement, so they keep the table's ties, zeros, skew and
    dependence. ``numbers`` and ``categories`` list columns, and a key of ``effects`` names one
    or two of them, all separated by spaces. ``noise`` is the noise's share of V(Y), and
    ``noise_law`` its kind.
    """

    source: tuple[str, str]
    numbers: str
    categories: str
    effects: Mapping[str, Effect]
    noise: float
    noise_law: Literal["gaussian", "heavy", "uneven"] = "gaussian"

    @property
    def columns(self) -> list[str]:
        """The inputs' names, numbers first."""
        return self.numbers.split() + self.categories.split()

    @property
    def categorical(self) -> tuple[int, ...]:
        """The positions of the categories, which are coded from 0 in alphabetical order."""
        return tuple(range(len(self.numbers.split()), len(self.columns)))

    @property
    def terms(self) -> list[Term]:
        """The terms whose components are not zero."""
        return list(self._components)

    @cached_property
    def population(self) -> Array:
        """The table's complete rows."""
        table = read_table(*self.source)[self.columns].dropna()
        codes = {name: table[name].astype("category").cat.codes for name in self.categories.split()}
        return table.assign(**codes).to_numpy(float)

    def sample(self, n_samples: int, random_state: int) -> tuple[Array, Array]:
        """Draw rows and their noisy responses."""
        generator = np.random.default_rng(random_state)
        rows = generator.choice(len(self.population), n_samples)
        noise = np.sqrt(self._noise_variance) * self._unit_noise(rows, generator)
        return self.population[rows], self._signal[rows] + noise

    def exact_components(self, X: Array) -> dict[Term, Array]:
        """Look up the components at rows of the population."""
        distinct, first = np.unique(self.population, axis=0, return_index=True)
        found = pd.MultiIndex.from_arrays(distinct.T).get_indexer(pd.MultiIndex.from_arrays(X.T))
        if (found < 0).any():
            raise ValueError("The components are known only at the table's own rows.")
        return {term: values[first[found]] for term, values in self._components.items()}

    def exact_indices(self) -> pd.DataFrame:
        """Return S for each of ``terms`` and, last, the noise."""
        parts = [np.mean(values * self._signal) for values in self._components.values()]
        shares = np.array([*parts, self._noise_variance])
        labels = [":".join(f"x{j}" for j in term) for term in self.terms] + ["residual"]
        return pd.DataFrame({"S": shares / shares.sum()}, index=labels)

    def _unit_noise(self, rows: Array, generator: np.random.Generator) -> Array:
        """Draw noise for some rows. Over the population it has mean 0 and variance 1."""
        if self.noise_law == "heavy":
            variance = HEAVY_DEGREES / (HEAVY_DEGREES - 2)
            return generator.standard_t(HEAVY_DEGREES, len(rows)) / np.sqrt(variance)
        noise = generator.standard_normal(len(rows))
        if self.noise_law == "uneven":
            spread = UNEVEN_RATIO ** pd.Series(self._signal).rank(pct=True).to_numpy()
            noise *= spread[rows] / np.sqrt(np.mean(spread**2))
        return noise

    @cached_property
    def _components(self) -> dict[Term, Array]:
        components: dict[Term, Array] = defaultdict(lambda: np.zeros(len(self.population)))
        for names, (spread, shape) in self.effects.items():
            inputs = [self.columns.index(name) for name in names.split()]
            values = np.asarray(shape(*self.population.T[inputs]), dtype=float)
            if len(inputs) == 2:
                lower = self._additive_part(values, inputs)
                values = values - sum(lower.values())
            else:
                lower = {}
            # Scaling what is left gives a pair a known strength, however much of it moved down.
            for term, part in {**lower, tuple(sorted(inputs)): values}.items():
                components[term] += (part - part.mean()) * spread / values.std()
        return {term: components[term] for term in sorted(components, key=term_order)}

    def _additive_part(self, values: Array, inputs: list[int]) -> dict[Term, Array]:
        """Regress a pair's effect on functions of each of its inputs."""
        bases = [_functions_of(self.population[:, j], j in self.categorical) for j in inputs]
        solution = np.linalg.lstsq(np.hstack(bases), values, rcond=1e-8)[0]
        weights = np.split(solution, [bases[0].shape[1]])
        return {(j,): basis @ w for j, basis, w in zip(inputs, bases, weights, strict=True)}

    @cached_property
    def _signal(self) -> Array:
        return np.sum(list(self._components.values()), axis=0)

    @cached_property
    def _noise_variance(self) -> float:
        return float(self._signal.var() * self.noise / (1 - self.noise))


def _functions_of(x: Array, is_category: bool) -> Array:
    """Return indicators of few values, or else splines with knots at the quantiles."""
    levels, codes = np.unique(x, return_inverse=True)
    if is_category or len(levels) <= N_KNOTS:
        return np.eye(len(levels))[codes]
    knots = np.unique(np.quantile(x, np.linspace(0, 1, N_KNOTS)))
    return SplineTransformer(knots=knots[:, None]).fit_transform(x[:, None])
