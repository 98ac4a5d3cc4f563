"""Interactions are orthogonal to functions of their subsets, on rows that the fit never saw."""

import numpy as np
import pytest

from hofd_sklearn import HOFDRegressor


def gaussian(rng, n):
    return 0.6 * rng.normal(size=(n, 2)) + 0.8 * rng.normal(size=(n, 1))


def ring(rng, n):
    angle = rng.uniform(0, 1.5 * np.pi, n)
    return np.column_stack([np.cos(angle), np.sin(angle)]) + rng.uniform(-0.4, 0.4, (n, 2))


def triangle(rng, n):
    return 3 * rng.dirichlet([1, 1, 1], n)[:, :2]


def counts(rng, n):
    first = rng.poisson(2.0, n)
    return np.column_stack([first, rng.poisson(1.0 + first % 3)]) / 2


def explained(values, *inputs):
    """Return the share of the variance that means over bins of the inputs explain."""
    bins = [np.searchsorted(np.quantile(x, np.arange(1, 8) / 8), x) for x in inputs]
    cell = np.ravel_multi_index(bins, [8] * len(bins))
    sums, sizes = np.bincount(cell, values), np.bincount(cell)
    return (sums**2 / np.maximum(sizes, 1)).sum() / (values**2).sum()


@pytest.mark.parametrize("law", [gaussian, ring, triangle, counts])
def test_a_pair_has_no_part_in_either_input(law):
    rng = np.random.default_rng(0)
    X, new = law(rng, 10_000), law(rng, 200_000)
    model = HOFDRegressor().fit(X, np.sin(X[:, 0]) * X[:, 1] + rng.normal(0, 0.1, len(X)))
    pair = model.components_[0, 1](*new.T)
    assert max(explained(pair, x) for x in new.T) < 0.005


def test_a_triple_has_no_part_in_any_pair():
    rng = np.random.default_rng(0)
    X, new = (
        np.tanh(rng.normal(size=(n, 3)) + 0.7 * rng.normal(size=(n, 1))) for n in (10_000, 200_000)
    )
    model = HOFDRegressor(max_order=3).fit(X, X.prod(axis=1) + rng.normal(0, 0.1, len(X)))
    triple = model.components_[0, 1, 2](*new.T)
    assert max(explained(triple, *np.delete(new, k, 1).T) for k in range(3)) < 0.005
