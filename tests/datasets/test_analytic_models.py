"""The exact decompositions agree with values obtained in other ways."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hofd_sklearn.datasets import (
    AnalyticModel,
    FrankCopula,
    GaussianMixtureLaw,
    bilinear_model,
    ishigami_model,
    linear_model,
)

# Rounding to four decimals, and the quasi-random error of each side.
TOLERANCE = 3e-4


def gaussian_pair(rho):
    return GaussianMixtureLaw([[1.0, rho], [rho, 1.0]], alpha=0.0)


def test_correlated_bilinear_model():
    table = bilinear_model().exact_indices()
    assert list(table.index) == ["x0", "x1", "x0:x1", "residual"]
    assert list(table.columns) == ["order", "S", "S_var", "S_cov"]
    main, pair = [1, 0.4227, 0.2772, 0.1455], [2, 0.1547, 0.1547, 0]
    assert_allclose(table, [main, main, pair, [0, 0, 0, 0]], atol=TOLERANCE)


def test_uncorrelated_bilinear_model():
    assert_allclose(bilinear_model(0).exact_indices()["S"], [0.375, 0.375, 0.25, 0], atol=TOLERANCE)


def test_linear_model():
    table = linear_model().exact_indices()
    assert_allclose(table["S"], [0.4069, 0.2986, 0.2096, 0.0848, 0], atol=TOLERANCE)
    assert_allclose(table["S_var"], [0.3083, 0.2499, 0.1110, 0.0362, 0], atol=TOLERANCE)


@pytest.mark.parametrize(
    ("a", "expected"),
    [
        (3, [0.1499, 0.8347, 0, 0.0154]),
        (5, [0.0604, 0.9334, 0, 0.0062]),
        (7, [0.0318, 0.9649, 0, 0.0033]),
        (9, [0.0195, 0.9785, 0, 0.0020]),
    ],
)
def test_ishigami_model(a, expected):
    S = ishigami_model(a).exact_indices()["S"]
    assert_allclose(S[["x0", "x1", "x2", "x0:x2"]], expected, atol=TOLERANCE)


@pytest.mark.parametrize("rho", [-0.7, 0.5, 0.95])
def test_product_of_gaussians_has_the_closed_form(rho):
    """The formula is that of Benard (2025)."""
    model = AnalyticModel(gaussian_pair(rho), {(0, 1): np.multiply})
    X, y = model.sample(500, 0)
    k = rho / (1 + rho**2)
    components = model.exact_components(X)
    # Linear interpolation of k x^2 between nodes 0.05 apart errs by up to 3.2e-4.
    assert_allclose(components[(1,)], k * (X[:, 1] ** 2 - 1), atol=4e-4)
    assert_allclose(components[(0, 1)], y - k * (X**2).sum(axis=1) + k * (1 - rho**2), atol=8e-4)


def test_jump_stays_sharp():
    model = AnalyticModel(gaussian_pair(0.0), {(0, 1): lambda a, b: (a > 0) * b**2})
    main = model.exact_components([[-1e-6, 0.0], [1e-6, 0.0]])[(0,)]
    assert_allclose(main, [-0.5, 0.5], atol=1e-6)


def test_interaction_is_orthogonal_to_its_inputs_under_a_copula():
    model = AnalyticModel(FrankCopula(5.0), {(0, 1): np.minimum})
    X, _ = model.sample(200_000, 0)
    pair = model.exact_components(X)[(0, 1)]
    for probe in [*X.T, *np.cos(6 * X.T), *(X.T > 0.8)]:
        assert abs(np.corrcoef(pair, probe)[0, 1]) < 4 / np.sqrt(len(X))


def test_noise_is_the_residual():
    model = AnalyticModel(gaussian_pair(0.3), {(1,): np.positive}, noise=2.0)
    assert_allclose(model.exact_indices()["S"], [0.2, 0.8], atol=TOLERANCE)
    X, y = model.sample(20_000, 0)
    assert np.std(y - model(X)) == pytest.approx(2, abs=0.04)


@pytest.mark.parametrize("make", [bilinear_model, linear_model, ishigami_model])
def test_models_survive_pickling(make):
    copy = pickle.loads(pickle.dumps(make()))
    assert_array_equal(copy.sample(5, 0)[1], make().sample(5, 0)[1])


@pytest.mark.parametrize("term", [0, (), (1, 0), (0, 0), (2,), (0, 1, 2), ("a",)])
def test_bad_term_is_named(term):
    with pytest.raises(ValueError, match="increasing positions below 2"):
        AnalyticModel(gaussian_pair(0.0), {term: np.sin})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: AnalyticModel(gaussian_pair(0.0), {}), "effects is empty"),
        (lambda: AnalyticModel(gaussian_pair(0.0), {(0,): np.sin}, noise=-1), "noise must be"),
        (lambda: bilinear_model(0.8), "For a correlation r"),
        (lambda: bilinear_model()(np.zeros((4, 3))), "one column for each input"),
        (lambda: ishigami_model(a=np.nan).exact_indices(), r"effect \(1,\) is not finite"),
    ],
)
def test_bad_input_names_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
