"""Each row of X gets its own y and weight, or the call is refused."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from hofd_sklearn import (
    ComponentDisplay,
    HOFDRegressor,
    LocalPolynomialSmoother,
    bootstrap_indices,
    classical_sobol_indices,
    decompose,
    shapley_effects,
)
from hofd_sklearn._dask.load import load_together
from hofd_sklearn._dask.partitions import Partitions

dask = pytest.importorskip("dask")
da, dd = pytest.importorskip("dask.array"), pytest.importorskip("dask.dataframe")
pytestmark = [
    pytest.mark.usefixtures("one_thread"),
    pytest.mark.filterwarnings("ignore:This function needs its rows in memory"),
]
N = 120
VALUES = np.random.default_rng(0).permutation(N) + 1.0
ROWS = pd.DataFrame({"x": VALUES, "y": VALUES, "key": VALUES % 7, "rank": VALUES})
# Older versions of Dask draw other divisions each time, and such partitions are refused.
DIVISIONS = [1.0, 40.0, 80.0, 120.0]
LOOKUP = pd.DataFrame({"key": np.arange(7.0), "extra": 1})

REORDERINGS = {
    "merge": lambda t: t.merge(dd.from_pandas(LOOKUP, 2), on="key", broadcast=False),
    "shuffle": lambda t: t.shuffle("key", ignore_index=True),
    "sort": lambda t: t.sort_values("key").reset_index(drop=True),
    "index": lambda t: t.set_index("key"),
}
APART = {
    "y as an array": lambda t: (t[["x"]], t.y.to_dask_array()),
    "X as an array": lambda t: (t[["x"]].to_dask_array(), t.y),
    "arrays": lambda t: (t[["x"]].to_dask_array(lengths=True), t.y.to_dask_array(lengths=True)),
    "persisted": lambda t: (t[["x"]].persist(), t.y.persist()),
    "y persisted": lambda t: (t[["x"]], t.y.persist()),
    "arrays persisted": lambda t: (t[["x"]].values.persist(), t.y.values.persist()),
    "y in memory": lambda t: (t[["x"]], t.y.compute()),
}


@pytest.fixture
def table():
    return dd.from_pandas(ROWS, 3)


@pytest.fixture(scope="module")
def model():
    return HOFDRegressor().fit(ROWS[["x"]], ROWS.y)


def assert_paired(X, y):
    def pairs(part):
        return [np.c_[np.asarray(part.X), np.asarray(part.y)]]

    found = np.vstack(Partitions.line_up(X, y=y).reduce(pairs, list.__add__))
    assert len(found) == N
    assert_array_equal(*found.T)


@pytest.mark.parametrize("reorder", REORDERINGS.values(), ids=REORDERINGS)
def test_columns_of_one_reordered_table_are_paired(table, reorder):
    table = reorder(table)
    assert_paired(table[["x"]], table.y)
    X, y = load_together(table[["x"]], table.y)
    assert_array_equal(X.x, y)
    table = table.persist()
    assert_paired(table[["x"]], table.y.to_dask_array())


@pytest.mark.parametrize("take", APART.values(), ids=APART)
@pytest.mark.parametrize("reorder", REORDERINGS.values(), ids=REORDERINGS)
def test_two_runs_of_a_shuffle_are_paired_or_refused(table, reorder, take):
    try:
        assert_paired(*take(reorder(table)))
    except ValueError as error:
        assert re.search("different orders|do not line up", str(error))


@pytest.mark.parametrize("take", APART.values(), ids=APART)
def test_two_runs_of_a_merge_are_refused_even_if_they_agree(table, take):
    with pytest.raises(ValueError, match="different orders"):
        assert_paired(*take(REORDERINGS["merge"](table)))


@pytest.mark.parametrize("take", APART.values(), ids=APART)
def test_a_table_as_it_was_read_may_be_taken_apart(table, take, tmp_path):
    assert_paired(*take(dd.read_csv(table.to_csv(tmp_path, index=False))))


def test_some_columns_of_parquet_files(tmp_path):
    pytest.importorskip("pyarrow")
    dd.from_pandas(ROWS, 6).to_parquet(tmp_path, write_index=False)
    table = dd.read_parquet(tmp_path, columns=["x", "y"])
    # Dask joins the small files for the array, and not for the table.
    assert_paired(table[["x"]], table.y.to_dask_array())
    kept = dd.from_delayed(table.to_delayed()).persist()
    assert_paired(kept[["x"]], kept.y)
    kept = table.persist()
    try:
        assert_paired(kept[["x"]], kept.y)
    except ValueError as error:
        assert "dd.from_delayed(table.to_delayed()).persist()" in str(error)


@pytest.mark.parametrize(
    "take",
    [
        lambda t: APART["persisted"](t),
        lambda t: APART["persisted"](t[t.x > 0]),
        lambda t: APART["persisted"](t.set_index("rank", divisions=DIVISIONS)),
        lambda t: APART["y as an array"](t.set_index("rank", divisions=DIVISIONS)),
        lambda t: APART["arrays"](t.merge(LOOKUP, on="key")),
        lambda t: APART["arrays"](t.shuffle("key", shuffle_method="tasks")),
        lambda t: (t[["x"]].values, t.y + t.shuffle("key").key.min()),
        lambda t: [(a := da.from_array(ROWS.to_numpy(), 50))[:, :1].persist(), a[:, 1].persist()],
    ],
)
def test_rows_whose_order_is_certain_are_paired(table, take):
    assert_paired(*take(table))


@pytest.mark.parametrize("chunks", [N, 7, 40, (0, 100, 0, 20, 0), (10, 100, 10)])
def test_other_chunks_are_cut_again(table, chunks):
    y = da.from_array(VALUES, (chunks,))
    assert_paired(da.from_array(VALUES[:, None], ((0, 50, 0, 70, 0), 1)), y)
    assert_paired(table[["x"]], y)
    assert_paired(table[["x"]], table.y.repartition(npartitions=y.npartitions))


@pytest.mark.parametrize(
    "call",
    [
        lambda m, t, v: m.score(t[["x"]], v),
        lambda m, t, v: m.score(t[["x"]], t.y, v),
        lambda m, t, v: m.score(t[["x"]].compute(), v),
        lambda m, t, v: HOFDRegressor().fit(t[["x"]], t.y, v),
        lambda m, t, v: HOFDRegressor().fit(t[["x"]], t.y, groups=v),
        lambda m, t, v: HOFDRegressor().fit(t[["x"]].compute(), v),
        lambda m, t, v: LocalPolynomialSmoother().fit(t[["x"]], v),
        lambda m, t, v: LocalPolynomialSmoother().fit_transform(t[["x"]], v),
        lambda m, t, v: bootstrap_indices(m, t[["x"]], v),
        lambda m, t, v: classical_sobol_indices(t[["x"]], v),
        lambda m, t, v: decompose(m, t[["x"]], sample_weight=v),
        lambda m, t, v: shapley_effects(m, t[["x"]], sample_weight=v),
        lambda m, t, v: ComponentDisplay.from_estimator(m, t[["x"]], v),
    ],
)
def test_every_function_and_argument_is_guarded(table, model, call):
    table = REORDERINGS["merge"](table)
    with pytest.raises(ValueError, match="different orders.*one Dask DataFrame"):
        call(model, table, table.y.to_dask_array())
