"""Small problems with known answers, and one way to read either estimator."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from hofd_sklearn import HOFDRegressor

#: Two fits of the same problem may stop a sweep apart, so they agree to the solver's tolerance.
SAME = 2e-3
EFFECTS = {"blue": 1.0, "green": -1.0, "red": 0.0}


def gaussians(n, correlation, seed=0):
    """Draw unit Gaussians with a correlation matrix, or a pair with one correlation."""
    if np.ndim(correlation) == 0:
        correlation = [[1, correlation], [correlation, 1]]
    normal = np.random.default_rng(seed).normal(size=(n, len(correlation)))
    return normal @ np.linalg.cholesky(correlation).T


def numeric_problem(n=500, seed=0):
    """Two correlated inputs with an interaction, and noise."""
    X = pd.DataFrame(gaussians(n, 0.5, seed), columns=["a", "b"])
    noise = np.random.default_rng(seed + 1).normal(scale=0.3, size=n)
    return X, (np.sin(2 * X.a) + X.b + 0.7 * X.a * X.b + noise).to_numpy()


def mixed_problem(n=600, seed=0):
    """A number with gaps, a colour that changes its slope, and a flag."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(
        {
            "size": rng.uniform(-2, 2, n).round(3),
            "colour": rng.choice(list(EFFECTS), n),
            "flag": rng.random(n) < 0.4,
        }
    )
    y = X.colour.map(EFFECTS) * (1 + X["size"]) + X["size"] + X.flag + rng.normal(0, 0.2, n)
    X.loc[rng.random(n) < 0.05, "size"] = np.nan
    return X, y.to_numpy()


def with_law(model, law, spread=None):
    """Give a fitted model another law of the noise, and the model of its spread."""
    outputs = [replace(each, law=law) for each in model._model.outputs]
    model._model = replace(model._model, outputs=outputs, spread=spread and spread._model)
    return model


def output(model, X):
    """Return the predictions or the transformed columns, as a matrix."""
    if isinstance(model, HOFDRegressor):
        return model.predict(X)[:, None]
    return np.asarray(model.transform(X))


def rmse(found, expected):
    return np.sqrt(np.mean((np.ravel(found) - np.ravel(expected)) ** 2))


def assert_same_indices(model, reference):
    if isinstance(model, HOFDRegressor):
        assert model.terms_ == reference.terms_
        assert_allclose(model.sensitivity_indices_, reference.sensitivity_indices_, atol=SAME)


def assert_same_fit(model, X, reference, X_reference):
    assert_same_indices(model, reference)
    expected = output(reference, X_reference)
    assert_allclose(output(model, X), expected, atol=5 * SAME * expected.std())
