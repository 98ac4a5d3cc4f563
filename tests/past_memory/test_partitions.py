"""A Dask table gives the fit of the same rows in memory, however they are cut."""

import pickle
from contextlib import nullcontext
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.exceptions import DataConversionWarning

from hofd_sklearn import HOFDClassifier, HOFDRegressor, decompose
from tests.estimators.support import gaussians, mixed_problem

dask = pytest.importorskip("dask")
da, dd = pytest.importorskip("dask.array"), pytest.importorskip("dask.dataframe")
pytestmark = [pytest.mark.usefixtures("one_thread"), pytest.mark.filterwarnings("error")]
INPUTS = ["size", "colour", "flag", "day", "price", "kind"]


def cut(frame, ends):
    """Return partitions with categories of their own, which Dask does not know."""
    parts = [frame.iloc[a:b] for a, b in zip([0, *ends], [*ends, len(frame)], strict=True)]
    parts = [part.astype({"kind": "category"}) for part in parts]
    return dd.from_map(lambda k: parts[k], range(len(parts)), meta=parts[-1][:0]).astype(
        {"kind": "category"}
    )


@pytest.fixture(scope="module")
def frame():
    """Sorted rows: the last alone have missing sizes, and the first a kind of their own."""
    X, y = mixed_problem(900)
    rng = np.random.default_rng(1)
    X["day"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.uniform(0, 99, 900), unit="D")
    X["price"] = [f"{price:.2f}" for price in rng.uniform(0, 2, 900)]
    X = X.assign(y=y, count=rng.poisson(np.exp(y / 3)), w=rng.uniform(0.5, 2, 900))
    X = X.sort_values("size", ignore_index=True)
    X["kind"] = np.where(X.index < 30, "rare", rng.choice(["this", "that"], 900))
    X["label"] = np.where(X.index < 100, "first", np.where(X.y + X.w > 2, "high", "low"))
    X.loc[300:349, "w"] = 0
    return X


@pytest.fixture(scope="module")
def lazy(frame):
    # Two partitions are empty, one has a single row, one no weight, and one no size at all.
    return cut(frame, [0, 100, 101, 300, 300, 350, 600, 890])


@pytest.fixture(scope="module")
def model(frame):
    return HOFDRegressor().fit(frame[INPUTS], frame.y)


@pytest.mark.parametrize(
    ("estimator", "target"),
    [
        (HOFDRegressor(), "y"),
        (HOFDRegressor(), ["y", "count"]),
        (HOFDRegressor(loss="poisson"), "count"),
        (HOFDRegressor(loss="tweedie"), "count"),
        (HOFDClassifier(), "label"),
    ],
    ids=["one output", "two outputs", "counts", "tweedie", "classes"],
)
def test_unlike_partitions_give_the_fit_in_memory(frame, lazy, estimator, target):
    X, y = frame[INPUTS].astype({"kind": "category"}), frame[target]
    # The rows of the rare kind all have the first label.
    doubt = partial(pytest.warns, match="give y away") if target == "label" else nullcontext
    with doubt():
        expected = pickle.loads(pickle.dumps(estimator.fit(X, y, frame.w)))
    with doubt():
        found = estimator.fit(lazy[INPUTS], lazy[target], lazy.w)
    assert found._schema.columns[:-1] == expected._schema.columns[:-1]
    assert set(found._schema.columns[-1].levels) == {"rare", "that", "this"}
    assert found._output_names == expected._output_names
    assert list(found.feature_names_in_) == INPUTS
    assert_frame_equal(found.index_intervals(), expected.index_intervals(), atol=2e-3)
    assert_array_equal(found.predict(lazy[INPUTS]).compute(), found.predict(X))
    assert found.score(lazy[INPUTS], lazy[target], lazy.w) == pytest.approx(
        found.score(X, y, frame.w)
    )


def test_predictions_are_lazy(frame, lazy, model):
    def refuse(*args, **kwargs):
        raise AssertionError("computed")

    def ask(X):
        parts = model.predict_components(X, return_std=True)
        return *model.predict(X, return_std=True), *parts, model.predict_contributions(X)

    with dask.config.set(scheduler=refuse):
        results = ask(lazy[INPUTS])
    for found, expected in zip(results, ask(frame[INPUTS]), strict=True):
        if isinstance(expected, pd.DataFrame):
            assert_frame_equal(found.compute(), expected)
        else:
            assert_array_equal(found.compute(), expected)
    with pytest.raises(ValueError, match="same order"), dask.config.set(scheduler=refuse):
        model.predict(lazy[INPUTS[::-1]])


def test_arrays_cut_both_ways():
    X = gaussians(600, 0.5 + 0.5 * np.eye(3))
    y = np.digitize(X[:, 0] + np.random.default_rng(1).normal(size=600), [-1, 1])
    lazy_X = da.from_array(X, chunks=((250, 0, 350), (2, 1)))
    model = HOFDClassifier().fit(lazy_X, da.from_array(y, chunks=((250, 0, 350),)))
    probabilities, parts = model.predict_proba(lazy_X), model.predict_components(lazy_X)
    assert probabilities.shape == (600, 3)
    assert_frame_equal(parts.compute(), model.predict_components(X))
    expected = HOFDClassifier().fit(X, y).predict_proba(X)
    # What was asked of a model is not changed by its next fit.
    model.fit(X, y == 0)
    assert_allclose(probabilities.compute(), expected, atol=2e-3)


def test_a_target_in_memory_or_in_one_column(frame, lazy, model):
    expected = model.sensitivity_indices_
    found = HOFDRegressor().fit(lazy[INPUTS], frame.y.tolist(), sample_weight=1)
    assert_frame_equal(found.sensitivity_indices_, expected, atol=2e-3)
    with pytest.warns(DataConversionWarning, match="column-vector") as caught:
        found.fit(lazy[INPUTS], lazy[["y"]])
    assert len(caught) == 1
    assert_frame_equal(found.sensitivity_indices_, expected, atol=2e-3)


def test_a_small_table_is_read_twice_and_only_after_the_parameters(frame):
    reads = []

    def read(k):
        reads.append(k)
        return frame[["size", "y"]].iloc[k::3]

    table = dd.from_map(read, range(3), meta=frame[["size", "y"]][:0])
    with pytest.raises(ValueError, match="bandwidth"):
        HOFDRegressor(bandwidth=-1).fit(table[["size"]], table.y)
    assert not reads
    HOFDRegressor().fit(table[["size"]], table.y)
    assert sorted(reads) == [0, 0, 1, 1, 2, 2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: {"y": t.y.partitions[:2]}, "900 and 600 rows"),
        (lambda t: {"y": t.y[t.index != 5]}, "line up: partition 0 has 300 rows of X and 299"),
        (lambda t: {"y": t.y.map_partitions(lambda s: s[::-1])}, "line up.*different index"),
        (lambda t: {"sample_weight": t.w[t.w > 0]}, "X and sample_weight do not line up"),
        (lambda t: {"y": np.zeros(7)}, "900 and 7 rows"),
        (lambda t: {"y": t.y.mask(t["size"].isna())}, "In partition 2: Input y contains NaN"),
        (lambda t: {"y": t.price}, "numeric type"),
        (lambda t: {"y": None}, "requires y"),
        (lambda t: {"sample_weight": -t.w}, "sample_weight is negative"),
        (lambda t: {"sample_weight": 0 * t.w}, "zero for all rows"),
        (lambda t: {"X": t[["size"]] * np.inf}, "'size' of X contains infinity"),
        (lambda t: {"X": t["size"]}, "to_frame"),
        (lambda t: {"groups": t.kind}, "A group has rows in several partitions"),
        (lambda t: {"groups": t["size"]}, "In partition 2: Input groups contains NaN"),
        (
            lambda t: {"X": da.ones((9, 1), chunks=5), "y": da.ones(8, chunks=6)},
            "9 and 8 rows",
        ),
    ],
)
def test_bad_partitions(frame, change, message):
    table, model = dd.from_pandas(frame, npartitions=3), HOFDRegressor()
    with pytest.raises(ValueError, match=message):
        model.fit(**{"X": table[["size"]], "y": table.y} | change(table))
    assert vars(model) == vars(HOFDRegressor())


def test_y_is_judged_on_all_partitions(lazy):
    with pytest.raises(ValueError, match="non-negative"):
        HOFDRegressor(loss="poisson").fit(lazy[["size"]], lazy.y)
    with pytest.raises(ValueError, match="only one class"):
        HOFDClassifier().fit(lazy[["size"]], lazy.y > 99)


def test_rows_that_change_between_passes():
    passes = iter("ab")

    def read(_):
        return pd.DataFrame({"kind": next(passes), "y": np.arange(9.0)})

    table = dd.from_map(read, [0], meta={"kind": str, "y": float})
    with pytest.raises(ValueError, match="changed between two passes"):
        HOFDRegressor().fit(table[["kind"]], table.y)


def test_decompose_says_that_it_loads_the_table():
    X = gaussians(200, 0.0)
    with pytest.warns(UserWarning, match="loaded whole"):
        explained = decompose(lambda X: X[:, 0], da.from_array(X, chunks=100))
    assert explained.score(X, X[:, 0]) > 0.99
