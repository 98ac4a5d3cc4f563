"""`shapley_effects` as users call it."""

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from benchmarks.problems.shapley import CASES, chain, gaussian
from benchmarks.problems.shapley_laws import linear_worth, measures
from hofd_sklearn import HOFDClassifier, HOFDRegressor, shapley_effects

#: Rounding: the regressions run in single precision.
SAME = {"atol": 1e-4}


def linear_shares(correlation, slopes):
    return measures(linear_worth(chain(len(slopes), correlation), np.array(slopes)), len(slopes))


def chained_rows(n_rows, n_inputs, correlation):
    return gaussian(chain(n_inputs, correlation)).sample(n_rows, np.random.default_rng(0))


@pytest.fixture(scope="module")
def X():
    return pd.DataFrame(chained_rows(2000, 3, 0.6), columns=["a", "b", "c"])


@pytest.fixture(scope="module")
def y(X):
    return X["a"] + X["c"] + np.random.default_rng(1).normal(0, 0.5, len(X))


@pytest.fixture(scope="module")
def model(X, y):
    return HOFDRegressor().fit(X, y)


@pytest.mark.parametrize(
    ("name", "noise"),
    [("linear_3", 0), ("linear_5", 0.2), ("categories", 0.2), ("missing", 0), ("parabola", 0.2)],
)
def test_every_entry_is_near_the_exact_value(name, noise):
    case = CASES[name]
    X, y = case.sample(4000, seed=0, noise=noise)
    table = shapley_effects(HOFDRegressor(categorical_features=case.categories).fit(X, y), X)
    np.testing.assert_allclose(table, [*case.exact * (1 - noise), [noise] * 3], atol=0.035)


def test_ishigami_has_its_published_effects():
    X, y = CASES["ishigami"].sample(4000, seed=0)
    table = shapley_effects(HOFDRegressor().fit(X, y), X).drop("residual")
    published = [[0.3139, 0.5576, 0.4358], [0.4424, 0.4424, 0.4424], [0, 0.2437, 0.1218]]
    np.testing.assert_allclose(table, published, atol=0.035)
    np.testing.assert_allclose(CASES["ishigami"].exact, published, atol=2e-4)


def test_the_table_shares_out_what_the_model_explains(model, X, capsys):
    before = X.copy()
    table = shapley_effects(model, X)
    assert list(table.index) == ["a", "b", "c", "residual"]
    assert list(table.columns) == ["first_order", "total", "shapley"]
    assert table["shapley"].sum() == pytest.approx(1)
    assert (table >= 0).all(axis=None)
    np.testing.assert_allclose(table.loc["residual"], model.sensitivity_indices_["S"]["residual"])
    assert X.equals(before)
    assert capsys.readouterr() == ("", "")


def test_idle_inputs_get_nothing_unless_they_depend_on_a_used_one():
    rng = np.random.default_rng(0)
    X = np.hstack([chained_rows(3000, 2, 0.8), rng.normal(size=(3000, 28))])
    table = shapley_effects(HOFDRegressor().fit(X, X[:, 0] + rng.normal(0, 0.1, 3000)), X)
    np.testing.assert_allclose(table[:2], linear_shares(0.8, [1, 0]), atol=0.035)
    assert table[2:30].max(axis=None) < 1e-4


def test_the_law_is_that_of_the_rows_passed(model, X):
    shuffled = X.apply(np.random.default_rng(0).permutation)
    table = shapley_effects(model, shuffled)
    explained = 1 - table["shapley"]["residual"]
    np.testing.assert_allclose(table[:3] / explained, linear_shares(0, [1, 0, 1]), atol=0.035)


def test_a_group_counts_as_one_input(model, X):
    table = shapley_effects(model, X, groups={"front": ["a", "b"]})
    assert list(table.index) == ["front", "c", "residual"]
    worth = linear_worth(chain(3, 0.6), np.array([1, 0, 1]))
    exact = measures(lambda players: worth([(0, 1), (2,)][players[0]]), 2)
    explained = 1 - table["shapley"]["residual"]
    np.testing.assert_allclose(table[:2], exact * explained, atol=0.035)
    whole = shapley_effects(model, X, groups={"all": ["a", "b", "c"]})
    np.testing.assert_allclose(whole.loc["all"], explained)


def test_sampled_sets_depend_on_the_seed_alone():
    X = chained_rows(500, 7, 0.5)
    model = HOFDRegressor(max_order=1).fit(X, X.sum(axis=1))
    first, parallel, other = (
        shapley_effects(model, X, n_subsets=30, **options)
        for options in ({}, {"n_jobs": 2}, {"random_state": np.random.default_rng(1)})
    )
    pd.testing.assert_frame_equal(first, parallel, check_exact=True)
    assert not first["shapley"].equals(other["shapley"])
    pd.testing.assert_frame_equal(first.drop(columns="shapley"), other.drop(columns="shapley"))


def test_a_large_table_is_sampled(model, X):
    many = pd.DataFrame(chained_rows(50_000, 3, 0.6), columns=X.columns)
    table = shapley_effects(model, many, max_samples=4000)
    explained = 1 - table["shapley"]["residual"]
    np.testing.assert_allclose(table[:3], linear_shares(0.6, [1, 0, 1]) * explained, atol=0.035)


def test_weights_are_repeats_in_any_order_and_at_any_scale(model, X):
    weight = np.where(X["a"] * X["c"] < 0, 4, np.arange(len(X)) % 2)
    weighted = shapley_effects(model, X, sample_weight=weight)
    repeated = X.loc[X.index.repeat(weight)].sample(frac=1, random_state=0)
    np.testing.assert_allclose(shapley_effects(model, repeated), weighted, **SAME)
    np.testing.assert_allclose(
        shapley_effects(model, X, sample_weight=weight * 1e-9), weighted, **SAME
    )
    assert (weighted - shapley_effects(model, X)).abs().max(axis=None) > 0.1


def test_a_pipeline_transforms_the_rows_first(model, X, y):
    steps = [StandardScaler().set_output(transform="pandas"), FunctionTransformer(np.negative)]
    pipeline = make_pipeline(*steps, HOFDRegressor()).fit(X, y)
    pd.testing.assert_frame_equal(
        shapley_effects(pipeline, X), shapley_effects(model, X), atol=0.005
    )


@pytest.mark.filterwarnings("ignore:The split is not identified")
def test_text_constant_empty_and_wild_columns(X, y):
    wild = X["b"].mask(X.index == 0, 1e12)
    table = X.assign(b=wild, sign=np.where(X["a"] > 0, "up", "down"), residual=1.0, empty=np.nan)
    effects = shapley_effects(HOFDRegressor().fit(table, y), table)
    explained = 1 - effects["shapley"]["residual"]
    first_order = linear_shares(0.6, [1, 0, 1])[:, 0]
    expected = [*first_order, first_order[0] * 2 / np.pi]
    np.testing.assert_allclose(effects["first_order"][:4] / explained, expected, atol=0.035)
    assert effects["total"]["sign"] < 0.005
    assert effects.loc[["`residual`", "empty"]].max(axis=None) < 1e-9


def test_outputs_are_pooled_by_their_variances():
    X = np.random.default_rng(0).normal(size=(8000, 2))
    a, b = X.T
    model = HOFDRegressor().fit(X, pd.DataFrame({"u": a + b + a * b, "v": 2 * a + b + 3 * a * b}))
    pooled, second = shapley_effects(model, X), shapley_effects(model, X, output="v")
    np.testing.assert_allclose(pooled[:2], np.array([[5, 15, 10], [2, 12, 7]]) / 17, atol=0.035)
    np.testing.assert_allclose(second[:2], np.array([[4, 13, 8.5], [1, 10, 5.5]]) / 14, atol=0.035)


def test_a_classifier_shares_out_the_log_odds():
    X = chained_rows(8000, 2, 0.6)
    labels = np.where(2 * X[:, 0] + np.random.default_rng(1).logistic(size=8000) > 0, "yes", "no")
    explained = 4 / (4 + np.pi**2 / 3)
    exact = [*linear_shares(0.6, [1, 0]) * explained, [1 - explained] * 3]
    table = shapley_effects(HOFDClassifier().fit(X, labels), X)
    np.testing.assert_allclose(table, exact, atol=0.035)


def test_three_classes_pool_their_centred_logits():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(6000, 2))
    scores = np.column_stack([2 * X[:, 0], X[:, 1], np.zeros(6000)]) + rng.gumbel(size=(6000, 3))
    model = HOFDClassifier().fit(X, np.array(["p", "q", "r"])[scores.argmax(axis=1)])
    for output, exact in {None: [0.8, 0.2], "p": [16 / 17, 1 / 17], "q": [0.5, 0.5]}.items():
        effects = shapley_effects(model, X, output=output)["shapley"][:2]
        np.testing.assert_allclose(effects / effects.sum(), exact, atol=0.05)


def test_one_input_takes_all_that_is_explained(X, y):
    table = shapley_effects(HOFDRegressor().fit(X[["a"]], y), X[["a"]])
    np.testing.assert_allclose(table.sum(), 1)


def test_without_variance_all_is_residual(model, X):
    with pytest.warns(UserWarning, match="constant"):
        constant = HOFDRegressor().fit(X, np.full(len(X), 192.53))
    assert shapley_effects(constant, X)["shapley"].tolist() == [0, 0, 0, 1]
    with pytest.warns(UserWarning, match="the same for all rows"):
        assert shapley_effects(model, X[:1])["shapley"].tolist() == [0, 0, 0, 1]


def test_verbose_counts_the_sets(model, X, capsys):
    shapley_effects(model, X, verbose=1)
    assert "6/6" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": [0, 1, 1]}, "groups must map names to inputs"),
        ({"groups": {"g": ["a", "b"], "h": ["b"]}}, "overlap"),
        ({"groups": {"g": ["d"]}}, "unknown input 'd'"),
        ({"n_subsets": 0}, "n_subsets"),
        ({"max_samples": 0.5}, "max_samples"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"random_state": "seed"}, "random_state"),
        ({"output": "other"}, "output must be one of"),
        ({"sample_weight": [1, 2]}, "sample_weight"),
    ],
)
def test_bad_arguments_are_named(model, X, options, message):
    with pytest.raises(ValueError, match=message):
        shapley_effects(model, X, **options)


def test_other_models_and_other_columns_are_refused(model, X, y):
    with pytest.raises(NotFittedError):
        shapley_effects(HOFDRegressor(), X)
    with pytest.raises(TypeError, match="decompose"):
        shapley_effects(LinearRegression().fit(X, y), X)
    with pytest.raises(ValueError, match="feature names"):
        shapley_effects(model, X[["c", "b", "a"]])


def test_too_many_inputs_are_refused_with_the_limit():
    X = np.random.default_rng(0).normal(size=(150, 101))
    with pytest.raises(ValueError, match="at most 100 inputs.*feature_importances_"):
        shapley_effects(HOFDRegressor(max_order=1).fit(X, X[:, 0]), X)
