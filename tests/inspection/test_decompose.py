"""Decomposing other models."""

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.multioutput import MultiOutputClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from hofd_sklearn import decompose


@pytest.fixture
def X():
    return np.random.default_rng(0).normal(size=(1500, 3))


def test_product_of_correlated_gaussians():
    X = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 30_000)
    explained = decompose(lambda X: X[:, 0] * X[:, 1], X)
    for j in (0, 1):
        error = explained.components_[j](X[:, j]) - 0.4 * (X[:, j] ** 2 - 1)
        assert np.mean(error**2) < 0.005


def test_total_indices_of_the_ishigami_function():
    def ishigami(X):
        return np.sin(X[:, 0]) * (1 + 0.1 * X[:, 2] ** 4) + 7 * np.sin(X[:, 1]) ** 2

    first, second = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8
    joint = 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    exact = np.array([first + joint, second, joint]) / (first + second + joint)
    X = np.random.default_rng(0).uniform(-np.pi, np.pi, (10_000, 3))
    np.testing.assert_allclose(decompose(ishigami, X).feature_indices_["total"], exact, atol=0.02)


def test_residual_is_what_the_terms_miss(X):
    explained = decompose(lambda X: X[:, 0] + X[:, 1] * X[:, 2], X, max_order=1)
    assert explained.sensitivity_indices_.loc["residual", "S"] == pytest.approx(0.5, abs=0.05)


def test_pipeline_on_a_mixed_frame(X):
    frame = pd.DataFrame({"size": X[:, 0], "kind": np.where(X[:, 1] > 0, "a", "b")})
    encode = make_column_transformer((OneHotEncoder(), ["kind"]), remainder="passthrough")
    model = make_pipeline(encode, LinearRegression()).fit(frame, X[:, 0] + 3 * (X[:, 1] > 0))
    explained = decompose(model, frame)
    assert np.subtract(*explained.components_["kind"](["a", "b"])) == pytest.approx(3, abs=0.02)
    np.testing.assert_allclose(explained.predict(frame), model.predict(frame), atol=0.02)


def test_classifier_responses(X):
    labels = np.where(X[:, 0] + X[:, 1] > 0.5, "yes", "no")
    logistic, bayes = LogisticRegression(C=0.01).fit(X, labels), GaussianNB().fit(X[:, :1], labels)
    assert decompose(logistic, X).score(X, logistic.decision_function(X)) > 0.999
    probable = decompose(logistic, X, response_method="predict_proba")
    assert probable.score(X, logistic.predict_proba(X)[:, 1]) > 0.98
    x = X[:, :1]
    assert decompose(bayes, x).score(x, bayes.predict_proba(x)[:, 1]) > 0.99
    assert decompose(bayes, x, response_method="predict").score(x, bayes.predict(x) == "yes") > 0.9


def test_weights_and_column_output(X):
    weight = (X[:, 0] > 0).astype(float)
    explained = decompose(lambda X: X[:, :1], X, sample_weight=weight)
    assert explained.intercept_ == pytest.approx(np.average(X[:, 0], weights=weight), abs=0.01)


def test_models_that_cannot_be_explained(X):
    with pytest.raises(NotFittedError, match="Call 'fit'"):
        decompose(make_pipeline(LinearRegression()), X)
    with pytest.raises(ValueError, match="several outputs"):
        decompose(MultiOutputClassifier(GaussianNB()).fit(X, X[:, :2] > 0), X)
    with pytest.raises(ValueError, match=r"gave shape \(1500, 3, 3\)"):
        decompose(lambda X: np.dstack([X] * 3), X)
    with pytest.raises(ValueError, match="has no predict_proba"):
        decompose(LinearRegression().fit(X, X[:, 0]), X, response_method="predict_proba")
    with pytest.raises(ValueError, match="response_method must be"):
        decompose(np.sum, X, response_method="score")
    with pytest.raises(ValueError, match="NaN or infinity for 1500 rows"):
        decompose(lambda X: X[:, 0] * np.nan, X)
    with pytest.raises(ValueError, match="must return numbers"):
        decompose(lambda X: ["a"] * len(X), X)
    with pytest.raises(TypeError, match="fitted instance"):
        decompose(LinearRegression, X)
    with pytest.raises(TypeError, match="predict method or be a function"):
        decompose(X, X)
