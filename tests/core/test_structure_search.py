"""What the search finds: jumps, kinks, interactions, and more of them as rows grow."""

from threading import get_ident

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hofd_sklearn import HOFDRegressor
from hofd_sklearn._core.chunks import Chunks
from hofd_sklearn._core.spec import Sample


def gaussians(n, p, rho=0.5, seed=0):
    rng = np.random.default_rng(seed)
    return np.sqrt(1 - rho) * rng.normal(size=(n, p)) + np.sqrt(rho) * rng.normal(size=(n, 1))


def fit(function, n, p=3, noise=0.3, rho=0.5, **params):
    X = gaussians(n, p, rho)
    return HOFDRegressor(**params).fit(
        X, function(X.T) + np.random.default_rng(1).normal(0, noise, n)
    )


def error(model, function, rho=0.5):
    X = gaussians(20_000, model.n_features_in_, rho, seed=2)
    return np.mean((model.predict(X) - function(X.T)) ** 2)


def interactions(model):
    return [term for term in model.terms_ if len(term) > 1]


@pytest.mark.parametrize(
    ("function", "tolerance"),
    [
        (lambda x: 2.0 * (x[0] > 0.37) + np.sin(x[0]), 0.003),
        (lambda x: np.clip(np.floor(x[0] + 0.2), -2, 1), 0.003),
        (lambda x: 3 * np.abs(x[1] - 0.6), 0.001),
        (lambda x: 2 * np.sign(x[0] + 0.3) * x[2], 0.01),
    ],
    ids=["jump on a curve", "staircase", "kink", "jump in a slope"],
)
def test_breaks_are_followed(function, tolerance):
    # One bandwidth for the whole input leaves several times these errors.
    assert error(fit(function, 3000), function) < tolerance


@pytest.mark.parametrize("rho", [0.0, 0.5, 0.9])
@pytest.mark.parametrize(
    "pair",
    [lambda a, b: a * b, lambda a, b: np.sin(3 * a) * np.sin(3 * b), lambda a, b: np.abs(a - b)],
    ids=["product", "waves", "ridge"],
)
def test_the_true_pair_is_found_and_not_its_imitations(pair, rho):
    model = fit(lambda x: x[0] ** 2 + pair(x[1], x[4]), 3000, p=6, rho=rho)
    assert interactions(model) == [(1, 4)]


def test_an_exact_trend_stops_the_search():
    model = fit(lambda x: x[0] - 2 * x[1] + x[0] * x[2], 200, noise=0, tol=1e-7)
    assert interactions(model) == [(0, 2)]
    X = gaussians(200, 3)
    assert_allclose(model.predict(X), X[:, 0] - 2 * X[:, 1] + X[:, 0] * X[:, 2], atol=1e-6)


def with_a_faint_pair(x):
    return np.sin(3 * x[0]) + (x[1] > 0.2) + x[0] * x[1] + 0.011 * x[2] * x[3]


@pytest.fixture(scope="module")
def large():
    return fit(with_a_faint_pair, 300_000, p=4)


def test_all_rows_show_what_a_sample_of_them_cannot(large):
    small = fit(with_a_faint_pair, 12_000, p=4)
    assert interactions(small) == [(0, 1)]
    assert interactions(large) == [(0, 1), (2, 3)]
    assert error(large, with_a_faint_pair) < error(small, with_a_faint_pair) / 5


@pytest.mark.parametrize("powers", [[0.005, 0, 0], [0.002, 0, -0.012, 0, 0]], ids=["2", "4"])
def test_a_curve_too_faint_for_the_sample_is_not_taken_for_breaks(powers):
    model = fit(lambda x: x[0] + np.polyval(powers, x[1]), 200_000, p=2, rho=0.0)
    assert set(model.search_results_.query("kept and term == 'x1'").kind) == {"line", "curve"}


def test_threads_give_the_same_fit(large):
    X = gaussians(1000, 4, seed=3)
    assert_array_equal(fit(with_a_faint_pair, 300_000, p=4, n_jobs=2).predict(X), large.predict(X))


@pytest.mark.parametrize(("blas_threads", "is_shared"), [(1, True), (2, False)])
def test_chunks_go_only_to_threads_that_blas_leaves(blas_threads, is_shared, monkeypatch):
    threadpoolctl = pytest.importorskip("threadpoolctl")
    pools = [{"user_api": "blas", "num_threads": blas_threads}]
    monkeypatch.setattr(threadpoolctl, "threadpool_info", lambda: pools)
    chunks = Chunks(Sample([], [], np.zeros(100_000)), n_threads=2)
    threads = chunks.reduce(lambda chunk: {get_ident()}, set.union)
    assert (get_ident() not in threads) == is_shared


def test_many_rows_in_another_order_give_the_same_fit(large):
    X = gaussians(300_000, 4)
    y = with_a_faint_pair(X.T) + np.random.default_rng(1).normal(0, 0.3, len(X))
    shuffled = HOFDRegressor().fit(X[::-1], y[::-1])
    assert_allclose(shuffled.sensitivity_indices_, large.sensitivity_indices_, atol=1e-5)


def test_many_rows_resolve_the_tails():
    X = gaussians(400_000, 1)
    y = np.sin(6 * X[:, 0]) + np.random.default_rng(1).normal(0, 0.1, len(X))
    tails = np.concatenate([np.linspace(-3.8, -3.2, 200), np.linspace(3.2, 3.8, 200)])
    # 12,000 of the rows have about eight values on each of these stretches.
    assert_allclose(HOFDRegressor().fit(X, y).predict(tails[:, None]), np.sin(6 * tails), atol=0.1)


def test_all_rows_show_a_jump_that_a_sample_of_them_cannot():
    def function(x):
        return np.sin(6 * x[0]) + 0.06 * (x[0] > 0.37)

    sides = np.array([[0.368], [0.372]])
    predicted = fit(function, 1_000_000, p=1).predict(sides)
    assert_allclose(np.diff(predicted), np.diff(function(sides.T)), atol=0.02)


def test_a_straight_line_goes_on_far_along_a_heavy_tail():
    x = np.exp(gaussians(400, 1))
    model = HOFDRegressor().fit(x, 2 * x[:, 0] + np.random.default_rng(1).normal(0, 0.3, 400))
    assert model.predict([[6 * x.max()]]) == pytest.approx(12 * x.max(), rel=0.05)


def test_a_bounded_pair_stays_bounded_along_moderate_tails():
    def function(x):
        return 2 * np.tanh(x[0]) * np.tanh(x[1])

    rng, errors = np.random.default_rng(0), []
    fresh = rng.standard_t(5, (20_000, 2))
    for _ in range(4):
        X = rng.standard_t(5, (2000, 2))
        model = HOFDRegressor().fit(X, function(X.T) + rng.normal(0, 0.3, len(X)))
        errors.append(np.mean((model.predict(fresh) - function(fresh.T)) ** 2))
    # An error this small needs the local fit to follow what the trend's prior holds back.
    assert np.mean(errors) < 0.015
