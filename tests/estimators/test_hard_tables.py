"""Wide tables, groups with a link, maps and nearly tied inputs."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from hofd_sklearn import HOFDClassifier, HOFDRegressor
from hofd_sklearn._core.grid import Points
from hofd_sklearn._core.model.basis import Basis, PairedBasis
from tests.core.support import sample, started
from tests.noise.support import idle_share, inputs, link_of, rms

pytestmark = pytest.mark.filterwarnings("error")

DRAWS = {
    "squared_error": lambda rng, eta: rng.normal(eta),
    "poisson": lambda rng, eta: rng.poisson(np.exp(eta)),
    "gamma": lambda rng, eta: rng.gamma(3, np.exp(eta) / 3),
    "tweedie": lambda rng, eta: rng.gamma(rng.poisson(np.exp(eta / 2)), np.exp(eta / 2)),
    "log_loss": lambda rng, eta: rng.random(len(eta)) < expit(eta),
}


def estimator(loss):
    return HOFDClassifier() if loss == "log_loss" else HOFDRegressor(loss=loss)


@pytest.mark.parametrize("loss", DRAWS)
def test_more_inputs_than_rows_of_noise(loss):
    rng = np.random.default_rng(61)
    tables = [(rng.normal(size=(100, 120)), DRAWS[loss](rng, np.zeros(100))) for _ in range(2)]
    residuals = [estimator(loss).fit(*own).sensitivity_indices_.S["residual"] for own in tables]
    assert np.mean(residuals) > 0.85


def test_two_real_effects_among_more_inputs_than_rows():
    rng = np.random.default_rng(62)
    X = rng.normal(size=(70, 160))
    model = HOFDRegressor().fit(X, rng.normal(X[:, 5] - X[:, 150], 0.5))
    assert model.sensitivity_indices_.S[["x5", "x150"]].min() > 0.25
    assert idle_share(model, "x5", "x150") < 0.03


@pytest.mark.parametrize("loss", ["poisson", "gamma", "tweedie", "log_loss"])
def test_groups_with_a_link_keep_the_mean(loss):
    rng = np.random.default_rng(63)
    X, groups = inputs(rng, 1200, 2), rng.integers(80, size=1200)
    y = DRAWS[loss](rng, 0.6 * X[:, 0] - 1.5 + rng.normal(0, 1.1, 80)[groups])
    model = estimator(loss).fit(X, y, groups=groups)
    if loss == "log_loss":
        predicted, inverse = model.predict_proba(X)[:, 1], expit
    else:
        predicted, inverse = model.predict(X), np.exp
    assert_allclose(predicted.mean(), y.mean(), rtol=0.02)
    assert_allclose(inverse(link_of(model, X)), predicted, rtol=1e-6)


def test_spots_on_a_map():
    rng = np.random.default_rng(64)
    X, centres = rng.uniform(size=(8000, 2)), rng.uniform(0.1, 0.9, (6, 2))
    mean = np.exp(-((X[:, None] - centres) ** 2).sum(axis=2) / (2 * 0.02**2)).sum(axis=1)
    mean += 0.5 * np.sin(5 * X[:, 0]) * np.cos(6 * X[:, 1])
    model = HOFDRegressor().fit(X[:4000], rng.normal(mean[:4000], 0.1))
    assert "spots" in set(model.search_results_.query("kept").kind)
    assert rms(model.predict(X[4000:]) - mean[4000:]) < 0.03


def test_paired_functions_are_the_diagonal_of_all_products():
    rng, data = np.random.default_rng(65), sample(200, grouped=False)
    first, second = started(data).inputs.values()
    axes, points = (first.axis(9), second.axis(6)), Points(data.columns)
    factors = tuple(rng.normal(size=(3, axis.size)) for axis in axes)
    paired, dense = PairedBasis((0, 1), axes, factors), Basis((0, 1), axes, factors)
    diagonal, coefficients = np.eye(9)[:, ::4], rng.normal(size=(3, 2))
    assert len(paired) == 3
    assert_allclose(paired.at(points), dense.at(points)[::4])
    assert_allclose(paired.tables(coefficients), dense.tables(diagonal @ coefficients))
    finer = first.axis(17), second.axis(11)
    assert_allclose(paired.on(finer).at(points), dense.on(finer).at(points)[::4])


@pytest.mark.filterwarnings("ignore:The split is not identified")
@pytest.mark.parametrize("loss", ["squared_error", "gamma"])
def test_a_pair_among_nearly_tied_inputs(loss):
    rng = np.random.default_rng(66)
    a, b = rng.uniform(-1, 1, (2, 1000))
    X, eta = np.c_[a, b, a + b + rng.normal(0, 0.08, 1000)], 0.5 * a + a * b
    y = rng.normal(eta, 0.2) if loss == "squared_error" else rng.gamma(25, np.exp(eta) / 25)
    model = HOFDRegressor(loss=loss).fit(X, y)
    assert model.terms_[3:] == [(0, 1)]
    assert idle_share(model, "x0", "x0:x1") < 0.05
    untied = np.c_[a, b, rng.permutation(X[:, 2])]
    assert np.abs(link_of(model, untied)).max() < 1.5 * np.abs(eta).max()


def test_the_record_of_a_real_search():
    rng = np.random.default_rng(67)
    X = rng.uniform(-1, 1, (1000, 4))
    model = HOFDRegressor().fit(X, rng.normal(X[:, 0] * X[:, 1] + (X[:, 2] > 0.3), 0.3))
    table = model.search_results_
    assert list(table) == ["term", "kind", "evidence", "cost", "kept"]
    kept = table[table.kept]
    assert set(kept.term) == set(model.sensitivity_indices_.index) - {"residual"}
    for found in kept[kept.term == "x0:x1"], kept[(kept.term == "x2") & (kept.kind == "jump")]:
        assert len(found)
        assert (found.evidence > found.cost).all()
    assert (table.evidence < table.cost)[~table.kept].all()


def test_two_jumps_do_not_enclose_one_large_residual():
    rng = np.random.default_rng(4)
    X = rng.uniform(-1, 1, (3000, 2))
    y = X[:, 0] + rng.standard_t(3, 3000)
    y[np.abs(X[:, 1] - 0.3).argmin()] += 40
    with warnings.catch_warnings(action="ignore"):
        assert HOFDRegressor().fit(X, y).sensitivity_indices_.S_var["x1"] < 0.01
