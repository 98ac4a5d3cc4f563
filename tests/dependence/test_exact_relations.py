"""Which inputs are reported as tied, and which are not."""

import numpy as np
import pytest
from sklearn.datasets import load_diabetes

from hofd_sklearn._core.dependence import analyse_dependence
from hofd_sklearn._core.dependence.functional import scatter


def groups(*columns, categorical=(), weight=None):
    columns = [np.asarray(x, dtype=float) for x in columns]
    n_levels = [int(x.max()) + 1 if j in categorical else 0 for j, x in enumerate(columns)]
    return analyse_dependence(columns, n_levels, weight).unidentified


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


@pytest.mark.parametrize("n", [200, 3000])
@pytest.mark.parametrize(
    "function", [np.negative, np.exp, np.square, np.abs, np.round, np.sign, np.cos]
)
def test_one_number_a_function_of_another(function, n, rng):
    a, other = rng.normal(size=(2, n))
    assert groups(a, other, function(a)) == [(0, 2)]
    assert groups(function(a), a) == [(0, 1)]


def test_a_straight_line_needs_few_rows(rng):
    a, other = rng.normal(size=(2, 10))
    assert groups(a, 3 - 2 * a, other) == [(0, 1)]


def test_categories(rng):
    a, other = rng.normal(size=(2, 1000))
    band = rng.permutation(4)[np.digitize(a, [-1, 0, 0.5])]
    city = rng.integers(60, size=1000)
    height = rng.normal(size=60)[city]
    found = groups(a, band, other, city, city % 7, height, categorical=(1, 3, 4))
    assert found == [(0, 1), (3, 4, 5)]


def test_weights_are_evidence_for_discrete_inputs():
    assert groups([0, 1, 2], [2, 0, 1], weight=np.full(3, 100.0)) == [(0, 1)]
    assert groups(*np.eye(3), weight=np.full(3, 100.0)) == [(0, 1, 2)]
    assert groups([0, 1, 2], [2, 0, 1]) == []


@pytest.mark.parametrize("n", [40, 2000])
@pytest.mark.parametrize("k", [3, 12])
def test_shares_that_sum_to_one(n, k, rng):
    shares = rng.dirichlet(np.ones(k), n).T
    assert groups(*shares, rng.normal(size=n)) == [tuple(range(k))]


def test_rounded_percentages_and_an_outlier(rng):
    shares = np.round(100 * rng.dirichlet(np.ones(4), 500).T, 1)
    shares[0, 0] = 1e12
    assert groups(rng.normal(size=500), *shares) == [(1, 2, 3, 4)]


def test_dummy_columns(rng):
    level = rng.choice(5, size=1000, p=[0.6, 0.2, 0.1, 0.09, 0.01])
    dummies = np.eye(5)[level].T
    assert groups(*dummies, rng.normal(size=1000), categorical=(0, 1)) == [(0, 1, 2, 3, 4)]
    assert groups(*dummies[1:], rng.normal(size=1000)) == []


def test_additive_function_of_several(rng):
    a, b, c, d, e, f = rng.uniform(-2, 2, size=(6, 1500))
    total = np.sin(a) + b**2 + c
    assert groups(a, b, c, d, total, e, f, e + f) == [(0, 1, 2, 4), (5, 6, 7)]


def test_heavy_tailed_total(rng):
    parts = rng.lognormal(sigma=2, size=(3, 1000))
    assert groups(*parts, parts.sum(axis=0), rng.normal(size=1000)) == [(0, 1, 2, 3)]


def test_diabetes_in_any_units_and_order():
    X = load_diabetes(scaled=False).data.T
    assert groups(*X) == [(4, 5, 6, 8)]
    assert groups(*(1e3 - 1e-3 * X[::-1])) == [(1, 3, 4, 5)]


@pytest.mark.parametrize("n", [10, 30, 100, 2000])
@pytest.mark.parametrize("p", [2, 6])
def test_strong_correlation_is_no_relation(n, p, rng):
    X = np.sqrt(0.99) * rng.normal(size=n) + 0.1 * rng.normal(size=(p, n))
    assert groups(*X) == []
    assert groups(*np.exp(2 * X)) == []


@pytest.mark.parametrize("n", [100, 3000])
def test_shared_extremes_and_clusters_are_no_relation(n, rng):
    X = rng.normal(size=(4, n))
    assert groups(*(X / rng.normal(size=n))) == []
    assert groups(*(X + 1000 * rng.integers(2, size=n))) == []
    X[:, :2] = [1e12, -1e6]
    assert groups(*X) == []


@pytest.mark.parametrize("share", [0.5, 0.9, 0.99])
@pytest.mark.parametrize("filler", [0.0, np.nan])
@pytest.mark.parametrize("n", [300, 3000])
def test_shared_zeros_or_gaps_are_no_relation(share, filler, n, rng):
    X = np.vstack(
        [rng.normal(100, 1, (2, n)), rng.exponential(size=(2, n)), rng.integers(1, 4, (2, n))]
    )
    X[:, : int(share * n)] = filler
    assert groups(*X, rng.normal(size=n)) == []


@pytest.mark.parametrize("shape", [(3, 10), (8, 10), (12, 150), (100, 30), (40, 50), (300, 100)])
def test_noise_is_no_relation(shape, rng):
    assert groups(*rng.normal(size=shape)) == []
    assert groups(*rng.integers(2, size=shape)) == []
    assert groups(*(rng.random(shape) < 0.05)) == []


def test_replicates_and_identifiers_are_no_relation(rng):
    assert groups(*np.repeat(rng.normal(size=(8, 40)), 20, axis=1)) == []
    assert groups(np.arange(500), *rng.normal(size=(2, 500)), categorical=(0,)) == []


@pytest.mark.parametrize("n", [60, 3000])
@pytest.mark.parametrize("k", [3, 5, 10])
@pytest.mark.parametrize("evenness", [0.5, 2, 15])
def test_shares_that_sum_to_one_up_to_rounding(n, k, evenness, rng):
    shares = rng.dirichlet(np.full(k, evenness), n).T
    others = rng.normal(size=n), rng.integers(2, size=n), rng.integers(30, size=n)
    for rounded in (shares.round(2), np.floor(100 * shares), shares.round(2).astype("f")):
        assert groups(*rounded, *others) == [tuple(range(k))]


def test_a_rounded_total_in_other_units_with_faulty_rows(rng):
    parts = rng.gamma(4, 2, size=(4, 1000))
    parts, total = parts.round(), parts.sum(axis=0).round()
    parts[0, :20], parts[1, 20] = np.nan, 1e12
    assert groups(*parts, 5 - total / 7, rng.normal(size=1000)) == [(0, 1, 2, 3, 4)]


@pytest.mark.parametrize("n", [100, 3000])
@pytest.mark.parametrize("decimals", [0, 1, 12])
def test_near_sums_and_ratios_are_no_relation(n, decimals, rng):
    a, b, c = rng.uniform(20, 60, size=(3, n))
    for exact in (a + b, a + b - c, 40 * a / b):
        near = exact + 0.05 * exact.std() * rng.normal(size=n)
        assert groups(*np.round([a, b, c, near], decimals)) == []


@pytest.mark.parametrize("steps_per_sd", [1, 2, 5, 100])
@pytest.mark.parametrize("p", [3, 10])
def test_rounding_does_not_make_strong_correlation_a_relation(steps_per_sd, p, rng):
    X = np.sqrt(0.99) * rng.normal(size=1000) + 0.1 * rng.normal(size=(p, 1000))
    assert groups(*np.round(steps_per_sd * X)) == []


def test_a_function_must_agree_among_replicates(rng):
    a, free = rng.normal(size=(2, 1000))
    # The two agree wherever the first is positive, but its zeros say nothing of the second.
    assert groups(np.maximum(a, 0), np.where(a > 0, a, free)) == []


def test_levels_of_three_rows_determine_a_category(rng):
    fine = rng.permutation(900) // 3
    assert groups(fine, rng.integers(6, size=300)[fine], categorical=(0, 1)) == [(0, 1)]


def test_a_product_and_a_sum_of_bent_functions(rng):
    a, b, c = rng.normal(size=(3, 1000))
    assert groups(*np.exp([a / 2, b / 2, (a + b) / 2]), c) == [(0, 1, 2)]
    assert groups(a, b, c, np.cos(a) + b**2 + np.abs(c) ** 3) == [(0, 1, 2, 3)]


def test_a_noisy_count_of_flags_is_no_relation(rng):
    flags = rng.random((5, 1000)) < 0.4
    assert groups(*flags, flags.sum(axis=0) + np.round(0.7 * rng.normal(size=1000))) == []


def test_the_scatter_equals_the_double_loop(rng):
    x, weight = rng.integers(9, size=60), rng.uniform(1, 2, 60)
    expected = weight @ np.abs(x[:, None] - x) @ weight / weight.sum()
    assert scatter(np.bincount(x, weight)) == pytest.approx(expected)
