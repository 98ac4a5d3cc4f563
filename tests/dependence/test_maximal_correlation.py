"""Estimated maximal correlations against exact values and a plain computation."""

import numpy as np
import pytest
from scipy.linalg import subspace_angles
from scipy.stats import rankdata

from hofd_sklearn._core.dependence import analyse_dependence
from hofd_sklearn._core.dependence.correlation import without_bias


def correlation(*columns, n_levels=None, weight=None):
    columns = [np.asarray(x, dtype=float) for x in columns]
    return analyse_dependence(columns, n_levels or [0] * len(columns), weight).correlation


def gaussian_pair(rho, n, seed=0):
    a, noise = np.random.default_rng(seed).normal(size=(2, n))
    return a, rho * a + np.sqrt(1 - rho**2) * noise


@pytest.mark.parametrize("rho", [0.2, -0.5, 0.9, 0.99])
def test_gaussian_pair_under_monotone_transforms(rho):
    a, b = gaussian_pair(rho, 16_000)
    assert correlation(np.exp(3 * a), -(b**3))[0, 1] == pytest.approx(abs(rho), abs=0.02)


def test_the_papers_mixture():
    rng = np.random.default_rng(0)
    narrow = np.sqrt(0.5) * np.array(gaussian_pair(0.8, 16_000, seed=1))
    a, b = np.where(rng.random(16_000) < 0.2, rng.normal(size=(2, 16_000)), narrow)
    assert correlation(a, b)[0, 1] == pytest.approx(0.594, abs=0.02)


def test_dependence_without_correlation():
    a, noise = np.random.default_rng(0).normal(size=(2, 2000))
    assert correlation(a, a**2 + 0.05 * noise)[0, 1] > 0.95


@pytest.mark.parametrize("n", [200, 500, 5000])
def test_independent_inputs_of_every_kind_are_near_zero(n):
    rng = np.random.default_rng(n)
    numbers = [*rng.normal(size=(4, n)), rng.standard_cauchy(n), rng.poisson(0.2, n)]
    numbers.append(np.where(rng.random(n) < 0.3, np.nan, rng.random(n)))
    sizes = [2, 5, 12, 40, 3000]
    found = correlation(
        *numbers, *(rng.integers(k, size=n) for k in sizes), n_levels=[0] * 7 + sizes
    )
    off_diagonal = found[~np.eye(12, dtype=bool)]
    assert off_diagonal.mean() < 0.01
    assert off_diagonal.max() < 4 / np.sqrt(n)


def test_many_levels():
    rng = np.random.default_rng(0)
    level = rng.integers(100, size=8000)
    number = rng.normal(size=100)[level]
    number = number / number.std() + rng.normal(size=8000)
    copied = np.where(rng.random(8000) < 0.8, level % 20, rng.integers(20, size=8000))
    found = correlation(level, number, copied, n_levels=[100, 0, 20])
    assert found[0, 1] == pytest.approx(np.sqrt(0.5), abs=0.03)
    assert found[0, 2] == pytest.approx(0.8, abs=0.05)


def test_levels_of_a_small_table_are_not_pooled():
    level = np.arange(60) % 8
    number = np.sin(3 * level) + np.random.default_rng(0).normal(0, 0.2, 60)
    assert correlation(level, number, n_levels=[8, 0])[0, 1] > 0.85


def test_equals_plain_canonical_correlation():
    a, b = gaussian_pair(0.7, 500)
    b = np.abs(b)

    def basis(x):
        u = (rankdata(x) - 0.5) / len(x)
        functions = u[:, None] ** np.arange(1, 6)
        return functions - functions.mean(axis=0)

    squared = np.cos(subspace_angles(basis(a), basis(b)).min()) ** 2
    assert correlation(a, b)[0, 1] == pytest.approx(without_bias(squared, 5, 5, 500.0))
    assert correlation(a, b)[0, 1] > 0.3


def test_invariance_and_weights():
    rng = np.random.default_rng(0)
    a, b = gaussian_pair(0.6, 900)
    a[:50] = np.nan
    level = np.clip(np.round(2 * b + rng.normal(size=900)) + 5, 0, 9).astype(int)
    base = correlation(a, b, level, n_levels=[0, 0, 10])
    changed = correlation(rng.permutation(10)[level], 1e3 - b, 1e-9 * a, n_levels=[10, 0, 0])
    np.testing.assert_allclose(changed[::-1, ::-1], base, atol=1e-8)
    counts = rng.integers(1, 4, 900)
    weighted = correlation(a, b, level, n_levels=[0, 0, 10], weight=counts.astype(float))
    repeated = correlation(*(np.repeat(x, counts) for x in (a, b, level)), n_levels=[0, 0, 10])
    np.testing.assert_allclose(weighted, repeated, atol=1e-8)


@pytest.mark.parametrize("n", [1, 2, 3, 50])
def test_constant_and_empty_columns(n):
    found = correlation(
        np.arange(n), np.ones(n), np.full(n, np.nan), np.zeros(n), n_levels=[0, 0, 0, 1]
    )
    np.testing.assert_array_equal(found, np.eye(4))


def test_very_wide_table():
    X = np.random.default_rng(0).normal(size=(1600, 200))
    X[1] += X[0]
    found = correlation(*X)
    assert found[0, 1] == pytest.approx(np.sqrt(0.5), abs=0.1)
    assert np.mean(found[2:, :2]) < 0.01
