"""Uneven, heavy, skewed and overdispersed noise invent nothing, and the fit is of the mean."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning

from hofd_sklearn import HOFDClassifier, HOFDRegressor
from tests.noise.support import idle_share, inputs, link_of, rms

pytestmark = pytest.mark.filterwarnings("error")

NOISES = {
    "uneven": lambda rng, X: 0.4 * np.exp(X[:, 2]) * rng.normal(size=len(X)),
    "by level": lambda rng, X: np.where(X[:, 2] > 1, 3, 0.3) * rng.normal(size=len(X)),
    "heavy": lambda rng, X: 0.5 * rng.standard_t(2.2, len(X)),
    "skewed": lambda rng, X: rng.gamma(0.4, 1.5, len(X)) - 0.6,
}


@pytest.mark.parametrize("law", NOISES)
def test_learning_the_noise_beats_ignoring_it(law):
    errors = {"auto": [], "constant": []}
    for seed in range(2):
        rng = np.random.default_rng([21, seed])
        X = inputs(rng, 800)
        mean = X[:, 0] + np.sin(1.5 * X[:, 1])
        y = mean + NOISES[law](rng, X)
        models = {noise: HOFDRegressor(noise=noise).fit(X, y) for noise in errors}
        for noise, model in models.items():
            errors[noise].append(model.predict(X) - mean)
        assert idle_share(models["auto"], "x0", "x1") < 0.01
        assert models["constant"].spread_ is None
    assert rms(errors["auto"]) < 0.9 * rms(errors["constant"])


def test_skewed_noise_of_uneven_size_leaves_the_mean(fit):
    rng = np.random.default_rng(22)
    X = rng.uniform(-1, 1, (5000, 2))
    y = X[:, 0] + np.exp(X[:, 1]) * (rng.exponential(size=5000) - 1)
    # The median falls by 0.5 between these two.
    low, high = fit(HOFDRegressor(), X, y).predict([[0, -0.8], [0, 0.8]])
    assert_allclose([low, high], 0, atol=0.1)


@pytest.mark.usefixtures("small_sample")
@pytest.mark.parametrize("seed", range(2))
def test_skewed_noise_has_the_mean_of_the_table_and_not_of_its_sample(seed):
    rng = np.random.default_rng([24, seed])
    X = rng.uniform(size=(30_000, 2))
    y = X[:, 0] + rng.lognormal(size=30_000)
    assert_allclose(HOFDRegressor().fit(X, y).predict(X).mean(), y.mean(), atol=0.01)


def test_overdispersed_counts(fit):
    rng = np.random.default_rng(23)
    X = inputs(rng, 3000)
    eta = 2 + X[:, 0]
    y = rng.negative_binomial(1.5, 1.5 / (1.5 + np.exp(eta)))
    model = fit(HOFDRegressor(loss="poisson"), X, y)
    assert idle_share(model, "x0") < 0.005
    assert rms(link_of(model, X) - eta) < 0.06
    is_above = y > model.predict_quantiles(X, 0.9)[:, 0]
    assert_allclose([is_above[eta < 2].mean(), is_above[eta > 3].mean()], 0.09, atol=0.04)


DRAWS = {
    "gaussian": ("squared_error", lambda rng, eta: rng.normal(eta)),
    "laplace": ("squared_error", lambda rng, eta: rng.laplace(eta, np.exp(0.5 * eta) / 2)),
    "student": ("squared_error", lambda rng, eta: eta + 0.7 * rng.standard_t(3, len(eta))),
    "pareto": ("squared_error", lambda rng, eta: eta + 2 * rng.pareto(4, len(eta)) - 2 / 3),
    "classes": ("log_loss", lambda rng, eta: rng.random(len(eta)) < expit(eta)),
    "counts": ("poisson", lambda rng, eta: rng.geometric(1 / (1 + np.exp(eta))) - 1),
    "amounts": ("gamma", lambda rng, eta: rng.gamma(2, np.exp(eta) / 2)),
    "claims": (
        "tweedie",
        lambda rng, eta: rng.gamma(rng.poisson(np.exp(eta / 2)), np.exp(eta / 2)),
    ),
}


@pytest.mark.usefixtures("small_sample")
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", DRAWS)
def test_a_random_linear_problem_is_fitted_as_one(kind, seed):
    rng, (loss, draw) = np.random.default_rng([seed, *kind.encode()]), DRAWS[kind]
    n, p = int(rng.choice([500, 900, 3000])), int(rng.integers(3, 12))
    X = inputs(rng, 2 * n, p, rng.uniform(0, 0.8))
    eta = rng.uniform(-1, 1) + X[:, :2] @ rng.uniform(0.3, 0.7, 2)
    X[:, 2::3] = np.exp(X[:, 2::3])
    model = HOFDClassifier() if loss == "log_loss" else HOFDRegressor(loss=loss)
    with warnings.catch_warnings(action="ignore"):
        warnings.simplefilter("error", ConvergenceWarning)
        model.fit(X[:n], draw(rng, eta[:n]))
    assert idle_share(model, "x0", "x1") < 0.05
    total = eta.var() + (np.pi**2 / 3 if loss == "log_loss" else 1)
    assert np.mean((link_of(model, X[n:]) - eta[n:]) ** 2) < 0.05 * total
