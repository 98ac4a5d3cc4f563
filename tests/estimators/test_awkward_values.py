"""Extreme scales, degenerate columns, repeats and small samples."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_diabetes
from sklearn.exceptions import ConvergenceWarning

from hofd_sklearn import HOFDRegressor, LocalPolynomialSmoother
from tests.estimators.support import (
    assert_same_fit,
    assert_same_indices,
    gaussians,
    mixed_problem,
    numeric_problem,
    output,
    rmse,
)

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(("scale", "shift"), [(1, 1e9), (1e-12, 0), (-1e12, 0)])
def test_units_of_y(make, scale, shift):
    X, y = numeric_problem()
    model, reference = make().fit(X, y * scale + shift), make().fit(X, y)
    assert_same_indices(model, reference)
    assert_allclose((output(model, X) - shift) / scale, output(reference, X), atol=0.01)


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1, 1e9), (-1, 0), (1e12, 0)])
def test_units_of_an_input(make, scale, shift):
    X, y = numeric_problem()
    moved = X.assign(a=X.a * scale + shift)
    assert_same_fit(make().fit(moved, y), moved, make().fit(X, y), X)


def test_constant_y(make):
    X, y = mixed_problem()
    with pytest.warns(UserWarning, match="y is constant"):
        model = make().fit(X, np.full_like(y, 192.53))
    assert_allclose(output(model, X), 192.53, rtol=1e-14)
    if make is HOFDRegressor:
        assert model.sensitivity_indices_.S.tolist() == [0, 0, 0, 1]
        assert model.feature_importances_.tolist() == [0, 0, 0]


@pytest.mark.parametrize("value", [0.1, "same", np.nan, pd.Timestamp("2024-01-01")])
def test_constant_column(value):
    X, y = numeric_problem()
    wide = X.assign(c=value)
    model = HOFDRegressor().fit(wide, y)
    assert_array_equal(model.predict_components(wide)["c"], 0)
    assert_allclose(model.predict(wide), HOFDRegressor().fit(X, y).predict(X), atol=0.01)
    assert_allclose(LocalPolynomialSmoother().fit_transform(wide, y)[:, 2], y.mean())


@pytest.mark.parametrize("function", [np.negative, np.exp, np.square, lambda a: a > 0])
def test_one_input_a_function_of_another(function):
    X, y = numeric_problem()
    tied = X.assign(twin=function(X.a))
    with pytest.warns(UserWarning, match="not identified.*: 'a', 'twin'\\."):
        model = HOFDRegressor().fit(tied, y)
    assert rmse(model.predict(tied), y) < 0.35  # the noise is 0.3
    assert model.sensitivity_indices_.S_var.max() < 1


def test_inputs_that_sum_to_a_constant():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.dirichlet([2, 2, 2], 1000), columns=["sand", "silt", "clay"])
    X["rain"] = rng.normal(size=1000)
    with pytest.warns(UserWarning, match="not identified.*: 'sand', 'silt', 'clay'\\."):
        model = HOFDRegressor().fit(X, X.sand + rng.normal(0, 0.02, 1000))
    # Among the slopes (1 + t, t, t), all of which fit, t = -1/3 gives the smallest components.
    slopes = [np.diff(model.components_[name]([0.2, 0.5]))[0] / 0.3 for name in X.columns[:3]]
    assert_allclose(slopes, [2 / 3, -1 / 3, -1 / 3], atol=0.05)


def test_diabetes_has_an_additive_relation():
    X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    with pytest.warns(UserWarning, match="not identified.*'s1', 's2', 's3'.*'s5'"):
        model = HOFDRegressor().fit(X, y)
    assert model.sensitivity_indices_.S_var.drop("residual").max() < 0.25
    assert model.score(X, y) > 0.48


def test_correlation_099_converges():
    X = gaussians(2000, 0.99)
    model = HOFDRegressor().fit(X, 2 * X[:, 0] + X[:, 1])
    exact = np.array([4 + 1.98, 1 + 1.98]) / 8.96
    assert_allclose(model.sensitivity_indices_.S[["x0", "x1"]], exact, atol=0.01)


def test_too_few_sweeps_warn():
    with pytest.warns(ConvergenceWarning, match="max_iter=1"):
        assert HOFDRegressor(max_iter=1).fit(*numeric_problem()).n_iter_ == 1


@pytest.mark.parametrize("shape", [(200, 1), (10, 3), (12, 30), (2, 2)])
def test_small_tables(make, shape):
    X = np.random.default_rng(0).normal(size=shape)
    model = make().fit(X, 3 * X[:, 0])
    assert np.isfinite(output(model, X + 0.5)).all()
    if shape[0] >= 10:
        assert rmse(output(model, X)[:, 0], 3 * X[:, 0]) < 0.3
    if make is HOFDRegressor:
        assert model.sensitivity_indices_.S.sum() == pytest.approx(1)
        assert np.isfinite(model.feature_indices_.to_numpy()).all()
        assert np.isfinite(model.dependence_.to_numpy()).all()


def test_one_row(make):
    with pytest.warns(UserWarning, match="y is constant"):
        assert_array_equal(output(make().fit([[1.0, "a"]], [3.0]), [[2.0, "b"]]), 3)


@pytest.mark.parametrize(
    ("draw", "effect"),
    [
        (lambda rng: rng.integers(0, 3, 2000), lambda x: np.array([0.0, 2, -1])[x]),
        (lambda rng: rng.integers(1, 100, 2000) * (rng.random(2000) < 0.1), lambda x: x**0.5 / 3),
        (lambda rng: rng.integers(1990, 2025, 2000), lambda x: np.sin(x / 4)),
    ],
    ids=["three values", "mostly zeros", "years"],
)
def test_discrete_numbers(make, draw, effect):
    rng = np.random.default_rng(0)
    x = draw(rng)
    X, y = x[:, None], effect(x) + rng.normal(0, 0.2, len(x))
    found = output(make().fit(X, y), X)
    assert rmse(found, effect(x)) < 0.04
    assert_array_equal(found, output(make().fit(X.astype(float), y), X))


@pytest.mark.parametrize("far", [1e12, -1e12])
def test_one_wild_input_value(make, far):
    X, y = numeric_problem(1000)
    wild = X.copy()
    wild.loc[0, "a"] = far
    found, expected = output(make().fit(wild, y), X[1:]), output(make().fit(X, y), X[1:])
    assert rmse(found, expected) < 0.05 * y.std()


def test_a_gap_in_the_support(make):
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, 1000)
    X = (x + 1000 * (x > 0))[:, None]
    model = make().fit(X, np.sin(2 * x) + rng.normal(0, 0.2, 1000))
    assert rmse(output(model, X), np.sin(2 * x)) < 0.05
    assert np.abs(output(model, [[250.0], [500.0], [750.0]])).max() < 1.5


def test_every_row_twice(make):
    X, y = numeric_problem()
    assert_same_fit(make().fit(pd.concat([X, X]), np.tile(y, 2)), X, make().fit(X, y), X)


def test_replicated_runs_with_noise(make):
    rng = np.random.default_rng(0)
    X = np.repeat(rng.uniform(-2, 2, (200, 1)), 3, axis=0)
    model = make().fit(X, np.sin(2 * X[:, 0]) + rng.normal(0, 0.5, 600))
    # Interpolating the means of the replicates would err by 0.5 / sqrt(3) = 0.29.
    assert rmse(output(model, X), np.sin(2 * X)) < 0.1


@pytest.mark.parametrize("categorical", ["auto", [0]])
@pytest.mark.parametrize("binary", [False, True])
def test_repeats_of_few_rows_are_evidence(make, binary, categorical):
    rng = np.random.default_rng(0)
    x = rng.integers(0, 3, 1000)
    y = np.array([0.2, 0.9, 0.4])[x]
    y = rng.random(1000) < y if binary else y
    model = make(categorical_features=categorical).fit(x[:, None], y)
    means = [y[x == level].mean() for level in range(3)]
    assert_allclose(output(model, [[0], [1], [2]])[:, 0], means, atol=0.01)


def test_pure_noise():
    rng = np.random.default_rng(0)
    fits = [
        HOFDRegressor().fit(rng.normal(size=(150, 12)), rng.normal(size=150)) for _ in range(10)
    ]
    assert np.mean([fit.sensitivity_indices_.S["residual"] for fit in fits]) > 0.93
    assert [len(fit.terms_) for fit in fits] == [12] * 10


def test_rows_outside_the_training_range(make):
    X = np.linspace(0, 1, 200)[:, None]
    model = make().fit(X, 2 * X[:, 0])
    far = np.array([[-1e300], [-0.1], [0.5], [1.1], [1.25], [7.0]])
    together = output(model, far)
    # A component's line goes on for half the range. A conditional mean is flat at once.
    expected = [-1, -0.2, 1, 2.2, 2.5, 3] if make is HOFDRegressor else [0, 0, 1, 2, 2, 2]
    assert_allclose(together[:, 0], expected, atol=0.01)
    assert_array_equal(together, np.vstack([output(model, [row]) for row in far]))


@pytest.mark.parametrize("algorithm", ["binned", "exact"])
@pytest.mark.parametrize("kernel", ["gaussian", "epanechnikov"])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_bandwidth_far_too_small(make, kernel, algorithm):
    X, y = numeric_problem(100)
    model = make(bandwidth=1e-9, degree=3, kernel=kernel, algorithm=algorithm).fit(X, y)
    assert np.abs(output(model, X + 0.01)).max() < 10 * np.abs(y).max()
