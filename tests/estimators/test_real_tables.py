"""Categories, gaps, dates, containers and weights give the right fit."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hofd_sklearn import HOFDRegressor, LocalPolynomialSmoother
from tests.estimators.support import assert_same_fit, mixed_problem, numeric_problem, output, rmse

pytestmark = pytest.mark.filterwarnings("error")


def with_colour(change):
    return lambda X: X.assign(colour=change(X.colour))


def read_only(X):
    array = X.to_numpy(dtype=object, copy=True)
    array.flags.writeable = False
    return array


FORMS = {
    "object": with_colour(lambda c: c.astype(object)),
    "string": with_colour(lambda c: c.astype("string")),
    "category": with_colour(lambda c: pd.Categorical(c, ["red", "never", "green", "blue"])),
    "relabelled": with_colour(lambda c: c.map({"blue": "z", "green": "y", "red": "x"})),
    "missing as a level": with_colour(lambda c: c.where(c != "blue")),
    "numbers as text": lambda X: X.assign(size=X["size"].map(" {:.4f} ".format)),
    "decimal commas": lambda X: X.assign(
        size=X["size"].map(lambda x: "n/a" if np.isnan(x) else str(x).replace(".", ","))
    ),
    "nullable": lambda X: X.convert_dtypes(),
    "arrow dtypes": lambda X: X.convert_dtypes(dtype_backend="pyarrow"),
    "arrow table": pa.Table.from_pandas,
    "polars": pl.from_pandas,
    "lists": lambda X: X.to_numpy().tolist(),
    "read-only objects": read_only,
    "float32": lambda X: X.astype({"size": "float32"}),
    "integer names": lambda X: X.set_axis([7, 3, 5], axis=1),
    "numpy string names": lambda X: X.set_axis(pd.Index(map(np.str_, X), dtype=object), axis=1),
    "shuffled index": lambda X: X.set_axis(np.random.default_rng(0).permutation(len(X))),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_table(make, form):
    X, y = mixed_problem()
    other = FORMS[form](X)
    assert_same_fit(make().fit(other, y), other, make().fit(X, y), X)


def test_categories_interact_with_numbers():
    X, y = mixed_problem(4000)
    y = y[X["size"].notna()]
    indices = HOFDRegressor().fit(X.dropna(), y).sensitivity_indices_.S
    variances = {"size": 4 / 3, "colour": 2 / 3, "flag": 0.24, "size:colour": 8 / 9}
    assert list(indices.index) == [*variances, "residual"]
    exact = np.array([*variances.values(), 0.04])
    assert_allclose(indices, exact / exact.sum(), atol=0.025)


def test_dependent_categories_are_hierarchically_orthogonal():
    rng = np.random.default_rng(0)
    a = rng.integers(0, 3, 5000)
    b = np.where(rng.random(5000) < 0.5, a, rng.integers(0, 3, 5000))
    X = pd.DataFrame({"a": a, "b": b})
    model = HOFDRegressor(categorical_features=[True, True]).fit(
        X, a * b + rng.normal(0, 0.1, 5000)
    )
    pair = model.predict_components(X)["a:b"]
    assert pair.std() > 0.3
    assert_allclose([pair.groupby(a).mean(), pair.groupby(b).mean()], 0, atol=0.01)


def test_rare_levels_are_shrunk(make):
    rng = np.random.default_rng(0)
    level = rng.integers(0, 200, 600)
    effect = rng.normal(0, 0.5, 200)[level]
    X, y = pd.DataFrame({"shop": [f"s{k}" for k in level]}), effect + rng.normal(size=600)
    raw_means = pd.Series(y).groupby(level).transform("mean")
    assert rmse(output(make().fit(X, y), X), effect) < 0.75 * rmse(raw_means, effect)


@pytest.mark.parametrize("unseen", ["purple", None])
def test_an_unseen_level(unseen):
    X, y = mixed_problem()
    new = X.copy()
    new.loc[:99, "colour"] = unseen
    model = HOFDRegressor().fit(X, y)
    expected = model.predict_components(X)
    expected.loc[:99, expected.columns.str.contains("colour")] = 0.0
    pd.testing.assert_frame_equal(model.predict_components(new), expected)
    assert_allclose(LocalPolynomialSmoother().fit(X, y).transform(new)[:100, 1], y.mean())


def test_a_warning_if_most_levels_are_unseen(make):
    X, y = mixed_problem()
    model = make().fit(X, y)
    with pytest.warns(UserWarning, match="'colour' has a level that fit never saw"):
        output(model, X.assign(colour=X.colour.str.upper()))


@pytest.mark.parametrize("copies", [1, 2])
def test_an_identifier(make, copies):
    X, y = numeric_problem()
    named = X.assign(customer=[f"c{i}" for i in range(len(X))])
    with pytest.warns(UserWarning, match="'customer'.*identifier"):
        model = make().fit(pd.concat([named] * copies), np.tile(y, copies))
    expected = output(make().fit(X, y), X)
    assert_allclose(output(model, named)[:, : expected.shape[1]], expected, atol=0.01)
    assert_array_equal(output(model, named), output(model, named.assign(customer="c0")))


def test_missing_is_a_level_of_its_own(make):
    rng = np.random.default_rng(0)
    x = np.where(rng.random(2000) < 0.2, np.nan, rng.uniform(-1, 1, 2000))
    model = make().fit(x[:, None], np.nan_to_num(x, nan=5) + rng.normal(0, 0.1, 2000))
    assert_allclose(output(model, [[None], [np.nan], [0.5]])[:, 0], [5, 5, 0.5], atol=0.03)
    if make is HOFDRegressor:
        assert model.sensitivity_indices_.S["x0"] > 0.99


@pytest.mark.parametrize(
    "convert",
    [
        lambda spans: spans,
        lambda spans: spans.dt.as_unit("s"),
        lambda spans: (pd.Timestamp("2024-01-01") + spans).dt.as_unit("ns"),
        lambda spans: pd.Timestamp("2024-01-01", tz="America/New_York") + spans,
        lambda spans: (pd.Timestamp("2024-01-01") + spans).dt.strftime("%d/%m/%Y %H:%M"),
    ],
    ids=["duration", "seconds", "date", "zone", "text"],
)
def test_times_are_numbers(make, convert):
    X, y = numeric_problem()
    X["a"] = (X.a * 100_000).round()
    timed = X.assign(a=convert(pd.to_timedelta(X.a, unit="min")))
    assert_same_fit(make().fit(timed, y), timed, make().fit(X, y), X)


def test_the_row_index_is_kept():
    X, y = mixed_problem()
    X.index = pd.Index([f"row {i // 2}" for i in range(len(X))][::-1], name="key")
    smoother = LocalPolynomialSmoother(cv=3).set_output(transform="pandas")
    assert HOFDRegressor().fit(X, y).predict_components(X).index.identical(X.index)
    assert smoother.fit_transform(X, y).index.identical(X.index)


def test_awkward_names_stay_unique():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 6)))
    X.columns = ["a", "b", "a:b", "residual", "$x", "<b>"]
    labels = ["a", "b", "`a:b`", "`residual`", "$x", "<b>"]
    model = HOFDRegressor(interactions=[("a", "b"), ("a:b", "residual")]).fit(X, X.a * X.b)
    pairs = ["a:b", "`a:b`:`residual`"]
    assert list(model.sensitivity_indices_.index) == [*labels, *pairs, "residual"]
    assert list(LocalPolynomialSmoother().fit(X, X.a).get_feature_names_out()) == labels


@pytest.mark.parametrize("total", [None, 1, 1e6])
def test_weights_are_repeats_whatever_their_scale(make, total):
    X, y = mixed_problem()
    counts = np.random.default_rng(0).integers(0, 4, len(y))
    weights = counts if total is None else counts * total / counts.sum()
    repeated = make().fit(X.loc[X.index.repeat(counts)], y.repeat(counts))
    assert_same_fit(make().fit(X, y, sample_weight=weights), X, repeated, X)


def test_rows_without_weight_leave_no_trace(make):
    X, y = mixed_problem()
    junk = pd.DataFrame({"size": [1e9], "colour": ["purple"], "flag": [True]})
    model = make().fit(pd.concat([X, junk]), [*y, 1e9], sample_weight=[1] * len(y) + [0])
    both = pd.concat([X, junk])
    assert_same_fit(model, both, make().fit(X, y), both)


def test_nothing_is_changed_or_printed(make, capsys):
    X, y = mixed_problem()
    arguments = (X.assign(colour=" " + X.colour), y, np.arange(len(y), dtype=float))
    model = make(bandwidth={"size": [0.3]}, categorical_features=["flag"])
    before = pickle.dumps((arguments, model.get_params()))
    output(model.fit(*arguments), arguments[0])
    assert pickle.dumps((arguments, model.get_params())) == before
    assert capsys.readouterr() == ("", "")


def test_verbose_shows_sweeps(capsys):
    HOFDRegressor(verbose=1).fit(*numeric_problem())
    printed = capsys.readouterr()
    assert "sweep" in printed.err
    assert not printed.out
