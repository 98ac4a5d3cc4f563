"""Rows that are not a plain random sample, and effects that few rows carry."""

import warnings
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import hadamard
from scipy.stats import qmc

from hofd_sklearn import HOFDRegressor
from tests.estimators.support import SAME, mixed_problem, numeric_problem


def fit(X, y, sample_weight=None, groups=None, **params):
    """Return the model, and the text of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = HOFDRegressor(**params).fit(X, y, sample_weight, groups)
    return model, " ".join(str(warning.message) for warning in caught)


def indices(*arguments, **params):
    return fit(*arguments, **params)[0].sensitivity_indices_["S"]


def patients(n_patients, most_visits):
    """Visits in shuffled order. Of what describes a patient, only the age acts."""
    rng = np.random.default_rng(n_patients)
    who = rng.permutation(np.arange(n_patients).repeat(rng.integers(3, most_visits, n_patients)))
    traits = pd.DataFrame(rng.uniform(-1, 1, (n_patients, 3)), columns=["age", "height", "income"])
    X = traits.iloc[who].assign(dose=rng.uniform(-1, 1, len(who)))
    shared = rng.normal(0, 0.8, n_patients)[who]
    signal = np.sin(2 * X.dose) + 1.5 * X.age
    return X, signal + shared + rng.normal(0, 0.2, len(who)), signal, who


@pytest.mark.parametrize("size", [(60, 25), (200, 7)])
def test_what_a_group_shares_is_residual(size):
    X, y, signal, who = patients(*size)
    model, _ = fit(X, y, groups=[f"p{k}" for k in who])
    assert model.feature_indices_["share"][["height", "income"]].abs().sum() < 0.04
    residual = model.sensitivity_indices_["S"]["residual"]
    assert residual == pytest.approx((y - signal).var() / y.var(), abs=0.06)


@pytest.mark.parametrize("size", [(60, 25), (200, 7)])
def test_a_panel_without_groups_is_right_or_says_so(size):
    model, said = fit(*patients(*size)[:2])
    assert "groups" in said or model.feature_indices_["share"][["height", "income"]].sum() < 0.06


@pytest.mark.parametrize(("n_inputs", "n_base"), [(6, 256), (10, 128)])
def test_a_design_that_repeats_coordinates(n_inputs, n_base):
    # Saltelli's scheme: two samples, and the first with each column in turn from the second.
    a, b = np.hsplit(2 * qmc.Sobol(2 * n_inputs, seed=5).random(n_base) - 1, 2)
    X = np.vstack([a, b, *(np.where(np.arange(n_inputs) == j, b, a) for j in range(n_inputs))])
    beyond_pairs = 4 * X[:, 1] * X[:, 2] * X[:, 3]
    y = np.sin(np.pi * X[:, 0]) + X[:, 1] + beyond_pairs
    model, _ = fit(X, y)
    residual = model.sensitivity_indices_["S"]["residual"]
    assert residual == pytest.approx(beyond_pairs.var() / y.var(), abs=0.08)
    assert model.feature_indices_["share"].iloc[4:].abs().sum() < 0.04


@pytest.mark.parametrize(("cycles", "rows_each"), [(24, 12), (52, 7), (100, 15)])
@pytest.mark.parametrize("dated", [True, False])
def test_many_cycles(cycles, rows_each, dated):
    rng, n = np.random.default_rng(cycles), cycles * rows_each
    time = np.arange(n) if dated else rng.uniform(0, n, n)
    wave, other = 1.5 * np.cos(2 * np.pi * time / rows_each + 1), rng.uniform(-1, 1, n)
    X = pd.DataFrame({"time": pd.to_datetime(time, unit="D") if dated else time, "other": other})
    y = wave + other + rng.normal(0, 0.3, n)
    assert indices(X, y)["time"] == pytest.approx(wave.var() / y.var(), abs=0.08)


@pytest.mark.parametrize(
    "effect",
    [
        lambda x: 1 / (1.002 - x),
        lambda x: (x + 0.0005) ** -0.5,
        lambda x: 1.0 * (x < 0.004),
        lambda x: 1.0 * (x > 0.993),
    ],
    ids=["pole above", "root pole below", "low threshold", "high threshold"],
)
def test_an_effect_at_the_edge(effect):
    X = np.random.default_rng(3).random((5000, 3))
    assert indices(X, effect(X[:, 1]))["x1"] == pytest.approx(1, abs=0.03)


def test_a_ratio():
    X = qmc.scale(qmc.Sobol(2, seed=4).random(4096), [1, 0.01], [3, 1])
    # The mean of x0 is 2 and its variance 1/3; 1 / x1 has these moments.
    mean, square = np.log(100) / 0.99, 100
    parts = np.array([mean**2 / 3, 4 * (square - mean**2), (square - mean**2) / 3])
    assert_allclose(indices(X, X[:, 0] / X[:, 1]), [*parts / parts.sum(), 0], atol=0.03)


@pytest.mark.parametrize(
    "X",
    [
        np.array(list(product([-1.0, 1.0], repeat=3))),
        np.array(list(product([0.0, 1, 2, 3], [10, 20, 30]))),
        hadamard(8)[:, 1:6].astype(float),
        np.vstack([np.zeros(4), np.eye(4), -np.eye(4)]),
    ],
    ids=["2 x 2 x 2", "4 x 3", "orthogonal array", "one at a time"],
)
def test_a_tiny_design_is_exact_or_says_so(X):
    effects = X / X.std(axis=0) * np.arange(1, X.shape[1] + 1)
    model, said = fit(X, effects.sum(axis=1))
    exact = effects.var(axis=0) / effects.var(axis=0).sum()
    assert "rows" in said or np.allclose(model.feature_indices_["main"], exact, atol=0.02)


@pytest.mark.parametrize(("total", "decimals", "n_parts"), [(100, 0, 4), (100, 1, 3), (1, 2, 5)])
def test_rounded_shares_of_a_whole(total, decimals, n_parts):
    rng = np.random.default_rng(n_parts)
    shares = rng.dirichlet(np.full(n_parts, 3), 800)
    _, said = fit((total * shares).round(decimals), shares[:, 1] + rng.normal(0, 0.02, 800))
    assert "not identified" in said


@pytest.mark.parametrize("bandwidth", [1e-4, 0.01, 0.05])
def test_a_narrow_bandwidth_keeps_the_indices(bandwidth):
    X, y = numeric_problem(1000)
    X["week"] = np.random.default_rng(2).choice([1, 2, 4, 13, 52], len(y))
    y = y + np.log(X.week)
    narrow, auto = (
        fit(X, y, bandwidth=b)[0].feature_indices_["share"] for b in (bandwidth, "auto")
    )
    assert_allclose(narrow, auto, atol=0.06)


def ratings(n=150):
    rng = np.random.default_rng(7)
    X = pd.DataFrame({"grade": rng.integers(1, 5, n), "shop": rng.choice(list("abc"), n)})
    return X, rng.binomial(2, 0.15 * X.grade + 0.2 * (X.shop == "a"))


@pytest.mark.parametrize("counts", [np.full(150, 4), np.arange(150) % 7], ids=["equal", "unequal"])
def test_whole_weights_on_discrete_rows_are_repeats(counts):
    X, y = ratings()
    repeated = indices(X.loc[X.index.repeat(counts)], y.repeat(counts))
    pd.testing.assert_series_equal(indices(X, y, counts), repeated, atol=SAME)


@pytest.mark.parametrize("problem", [ratings, mixed_problem])
@pytest.mark.parametrize("light", [1e-9, 0.02])
def test_a_light_row_is_nearly_a_dropped_one(problem, light):
    X, y = problem()
    near, dropped = (
        fit(X, y, np.where(X.index % 50, 1, w))[0].feature_indices_["share"] for w in (light, 0)
    )
    assert_allclose(near, dropped, atol=0.01)


@pytest.mark.parametrize("n_groups", [30, 500])
def test_group_means_with_their_counts(n_groups):
    rng = np.random.default_rng(n_groups)
    X = pd.DataFrame({"school": [f"school {k}" for k in range(n_groups)]})
    means, pupils = rng.gamma(3, size=n_groups), rng.integers(8, 30, n_groups)
    model, said = fit(X, means, pupils)
    found = model.sensitivity_indices_["S"]
    assert "identifier" not in said
    assert found["school"] > 0.99
    assert_allclose(found, indices(X.loc[X.index.repeat(pupils)], means.repeat(pupils)), atol=SAME)


def test_a_counted_pair_with_a_large_category():
    rng = np.random.default_rng(0)
    store, price = rng.integers(0, 400, 5000), rng.uniform(-1, 1, 5000)
    X = pd.DataFrame({"store": pd.Categorical(store), "price": price, "idle": rng.random(5000)})
    assert indices(X, rng.normal(size=400)[store] * price, interactions=1)["store:price"] > 0.8


def test_a_huge_category_in_a_pair_is_refused_with_the_limit():
    rows = np.arange(120_000)
    with pytest.raises(ValueError, match="1,200,000 cells; the limit is 1,000,000"):
        fit(np.c_[rows // 4, rows], rows, interactions=[(0, 1)], categorical_features=[0])
