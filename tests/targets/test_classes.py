"""The classifier recovers known logits, and takes labels of any kind."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, softmax

from hofd_sklearn import HOFDClassifier
from tests.estimators.support import gaussians, mixed_problem

pytestmark = pytest.mark.filterwarnings("error")


def small_problem(n=200):
    X = gaussians(n, 0.3)
    return X, np.digitize(2 * X[:, 0] + np.random.default_rng(1).logistic(size=n), [-1, 1])


@pytest.mark.parametrize("seed", [4, 6])
def test_a_product_of_lines_is_followed_where_the_classes_are_all_but_certain(seed):
    X = gaussians(20_000, 0.5)
    logit = X[:, 0] + 0.5 * X[:, 1] + X[:, 0] * X[:, 1]
    model = HOFDClassifier().fit(X, np.random.default_rng(seed).random(len(X)) < expit(logit))
    assert np.mean((model.decision_function(X) - logit) ** 2) < 0.01


def test_indices_of_a_logit_model_with_dependent_inputs():
    rho, X = 0.5, gaussians(20_000, 0.5)
    logit = X[:, 0] + 0.5 * X[:, 1] + X[:, 0] * X[:, 1]
    model = HOFDClassifier().fit(X, np.random.default_rng(1).random(len(X)) < expit(logit))
    # Each input takes rho / (1 + rho^2) (x^2 - 1) from the product.
    taken = 2 * rho**2 / (1 + rho**2)
    parts = [1 + 0.5 * rho + taken, 0.25 + 0.5 * rho + taken, 1 + rho**2 - 2 * taken, np.pi**2 / 3]
    assert_allclose(model.sensitivity_indices_.S, parts / np.sum(parts), atol=0.025)
    assert model.intercept_ == pytest.approx(rho, abs=0.07)
    total = model.intercept_ + model.predict_components(X).sum(axis=1)
    assert_allclose(model.decision_function(X), total, atol=1e-10)
    assert_allclose(model.predict_proba(X)[:, 1], expit(total), atol=1e-10)


def test_indices_of_three_classes():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(10_000, 2))
    slopes = np.array([[1.5, 0.0], [-0.5, 1.0], [-1.0, -1.0]])
    y = np.array(["a", "b", "c"])[(X @ slopes.T + rng.gumbel(size=(len(X), 3))).argmax(axis=1)]
    model = HOFDClassifier().fit(X, y)
    # The three classes share the noise (K - 1) pi^2 / 6 equally.
    parts = np.c_[slopes**2, np.full(3, np.pi**2 / 9)]
    assert_allclose(model.sensitivity_indices_.S, parts.sum(axis=0) / parts.sum(), atol=0.025)
    for label, own in zip("abc", parts, strict=True):
        assert_allclose(model.output_indices_.loc[label].S, own / own.sum(), atol=0.04)

    logits = model.decision_function(X)
    assert_allclose(logits.sum(axis=1), 0, atol=1e-6)
    assert_allclose(model.predict_proba(X), softmax(logits, axis=1))
    assert_allclose(
        model.intercept_[1] + model.predict_components(X)["b"].sum(axis=1), logits[:, 1]
    )
    assert_allclose(model.components_["x0"]([1.0]), [slopes[:, 0]], atol=0.12)


@pytest.mark.parametrize("cuts", [[0], [-0.5, 0.5]])
def test_separable_classes_have_finite_logits(cuts):
    X = gaussians(400, 0.3)
    y = np.digitize(X[:, 0], cuts)
    with pytest.warns(UserWarning, match="give y away on some rows: 'x0'"):
        model = HOFDClassifier().fit(X, y)
    assert np.isfinite(model.decision_function(100 * X)).all()
    assert np.isfinite(model.index_intervals()).all(axis=None)
    assert model.score(X, y) > 0.97
    assert model.sensitivity_indices_.S["x0"] > 0.85


@pytest.mark.parametrize("n_common", [1, 2])
def test_a_class_of_one_row(n_common):
    X = gaussians(500, 0.3)
    y = np.arange(500) % n_common
    y[7] = 9
    model = HOFDClassifier().fit(X, y)
    assert model.classes_[-1] == 9
    rare = model.predict_proba(gaussians(2000, 0.3, seed=1))[:, -1]
    assert rare.min() > 0
    assert 0.5 < 500 * rare.mean() < 2


@pytest.mark.parametrize("n_classes", [2, 4])
def test_labels_of_pure_noise_leave_all_in_the_residual(n_classes):
    rng = np.random.default_rng(0)
    model = HOFDClassifier().fit(rng.normal(size=(600, 6)), rng.integers(n_classes, size=600))
    assert model.sensitivity_indices_.S["residual"] > 0.96
    assert max(map(len, model.terms_)) == 1


def test_categories_and_missing_values():
    X, y = mixed_problem(1000)
    model = HOFDClassifier().fit(X, y > 0.5)
    X_new, y_new = mixed_problem(1000, seed=1)
    assert (0, 1) in model.terms_
    assert model.score(X_new, y_new > 0.5) > 0.9


@pytest.mark.parametrize(
    "labels",
    [
        np.array(["high", "low", "mid"]),
        np.array([-5.0, 2.0, 40.0]),
        np.array([1, 2, 30], dtype=object),
        np.array(["a", 1, 2.5], dtype=object),
        np.array(["2020-01-01", "2021-01-01", "2022-01-01"], dtype="M8[ns]"),
        pd.array([1, 2, 3], dtype="Int64"),
        pd.array(["a", "b", "c"], dtype="string"),
        pd.Categorical(["a", "b", "c"], categories=["c", "unused", "b", "a"]),
    ],
    ids=["text", "floats", "objects", "mixed", "dates", "nullable", "string", "category"],
)
def test_labels_of_any_kind(labels):
    X, codes = small_problem()
    model, plain = HOFDClassifier().fit(X, labels[codes]), HOFDClassifier().fit(X, codes)
    assert list(model.classes_) == list(labels)
    assert list(model.predict(X)) == list(labels[plain.predict(X)])
    assert_array_equal(model.predict_proba(X), plain.predict_proba(X))
    second = model.index_intervals(output=model.classes_[1])
    assert_array_equal(second, plain.index_intervals(output=1))


def test_a_class_without_weight_goes_with_its_rows():
    X, y = small_problem()
    model, dropped = HOFDClassifier().fit(X, y, y != 1), HOFDClassifier().fit(X[y != 1], y[y != 1])
    assert model.classes_.tolist() == [0, 2]
    assert_allclose(model.predict_proba(X), dropped.predict_proba(X), atol=1e-8)


@pytest.mark.parametrize(
    ("y", "weight", "message"),
    [
        (["a"] * 4, None, "only one class, 'a'"),
        ([0, 1, 0, 1], [0, 1, 0, 2], "only one class, 1, among the rows that have a weight"),
        ([0.5, 1, 2, 3], None, "continuous.*HOFDRegressor"),
        (["a", None, "b", "a"], None, "missing label in 1 of 4 rows"),
        ([0, 1, np.inf, 1], None, "infinity"),
        (np.eye(4), None, "4 columns"),
        ([0, 1, 0], None, "4 and 3 rows"),
    ],
)
def test_bad_labels(y, weight, message):
    model = HOFDClassifier()
    with pytest.raises(ValueError, match=message):
        model.fit(np.eye(4), y, weight)
    assert vars(model) == vars(HOFDClassifier())
