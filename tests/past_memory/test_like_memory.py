"""Columns, groups, labels and lazy results on Dask are what they are in memory."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from hofd_sklearn import ComponentDisplay, HOFDClassifier, HOFDRegressor

dask, dd = pytest.importorskip("dask"), pytest.importorskip("dask.dataframe")
pytestmark = [pytest.mark.usefixtures("one_thread"), pytest.mark.filterwarnings("error")]
INPUTS = ["a", "b"]


@pytest.fixture(scope="module")
def rows():
    rng = np.random.default_rng(0)
    site = rng.integers(30, size=300)
    a, b = rng.normal(size=(2, 300))
    y = a + rng.normal(size=30)[site] + 0.1 * rng.normal(size=300)
    label = np.digitize(y, [-0.5, 0.5])
    return pd.DataFrame({"a": a, "b": b, "site": [f"s{k}" for k in site], "y": y, "label": label})


@pytest.fixture(scope="module")
def classifier(rows):
    return HOFDClassifier(max_order=1).fit(rows[INPUTS], rows.label)


@pytest.mark.parametrize(("kind", "target"), [(HOFDRegressor, "y"), (HOFDClassifier, "label")])
def test_copies_in_other_partitions_do_not_hide_an_identifier(rows, kind, target):
    # The last partitions lack the first class, so their codes of y differ.
    once = rows.assign(name=[f"n{k}" for k in range(len(rows))])
    table = dd.from_pandas(pd.concat([once, once.sort_values("label")], ignore_index=True), 6)
    with pytest.warns(UserWarning, match="'name'.*identifier"):
        model = kind(max_order=1).fit(table[["a", "name"]], table[target])
    assert model.sensitivity_indices_.S["name"] == 0


def test_text_in_one_partition_of_numbers(rows):
    mixed = rows.assign(b=[*rows.b[:-1], "n/a"])
    expected = HOFDRegressor(max_order=1).fit(mixed[INPUTS], mixed.y)
    with dask.config.set({"dataframe.convert-string": False}):
        table = dd.from_pandas(mixed, 3)
        found = HOFDRegressor(max_order=1).fit(table[INPUTS], table.y)
    assert found._schema == expected._schema


def test_groups_within_partitions_give_the_fit_in_memory(rows):
    rows = rows.assign(weight=1.0 * (rows.site != "s3"))
    expected = HOFDRegressor().fit(rows[INPUTS], rows.y, rows.weight, rows.site).index_intervals()
    table = dd.from_pandas(rows, 4)
    with pytest.raises(ValueError, match="several partitions.*shuffle"):
        HOFDRegressor().fit(table[INPUTS], table.y, groups=table.site)
    table = table.shuffle("site")
    found = HOFDRegressor().fit(table[INPUTS], table.y, table.weight, table.site)
    assert_frame_equal(found.index_intervals(), expected, atol=1e-6)

    table = table.persist()
    found.fit(table[INPUTS], table.y, table.weight, table.site.compute().tolist())
    assert_frame_equal(found.index_intervals(), expected, atol=1e-6)


def test_arrow_arguments_in_memory(rows):
    arrow = pytest.importorskip("pyarrow").table(rows.assign(weight=rows.label + 1))
    X = dd.from_pandas(rows[INPUTS], 3)
    model = HOFDRegressor(max_order=1).fit(X, arrow["y"], arrow["weight"])
    expected = model.score(rows[INPUTS], rows.y)
    assert model.score(X, arrow["y"]) == pytest.approx(expected)


@pytest.mark.parametrize(
    "convert",
    [
        lambda y: pd.to_datetime(y, unit="D").dt.tz_localize("CET"),
        lambda y: pd.cut(y, 3),
        lambda y: y.astype("Int8"),
        lambda y: y.map("class {}".format).astype("category"),
    ],
)
def test_score_takes_the_labels_of_fit(rows, classifier, convert):
    table = dd.from_pandas(rows.assign(label=convert(rows.label)), 3)
    model = HOFDClassifier(max_order=1).fit(table[INPUTS], table.label)
    expected = classifier.score(rows[INPUTS], rows.label, rows.label + 1)
    assert model.score(table[INPUTS], table.label, rows.label + 1) == pytest.approx(expected)


def test_predictions_of_a_slice(rows, classifier):
    X = dd.from_pandas(rows, 4).loc[20:280][INPUTS]
    expected = classifier.predict_proba(rows.loc[20:280, INPUTS])
    assert_allclose(classifier.predict_proba(X).compute(), expected)


def test_columns_by_class_go_to_parquet(rows, classifier, tmp_path):
    pytest.importorskip("pyarrow")
    expected = classifier.predict_contributions(rows[INPUTS])
    lazy = classifier.predict_contributions(dd.from_pandas(rows[INPUTS], 3))
    lazy.to_parquet(tmp_path)
    assert_frame_equal(lazy.compute(), expected)
    written = pd.read_parquet(tmp_path)
    assert list(written)[:3] == ["0/a", "0/b", "1/a"]
    assert_allclose(written, expected)


def test_partial_residuals_load_the_table(rows, classifier):
    plt = pytest.importorskip("matplotlib.pyplot")
    table = dd.from_pandas(rows, 3)
    with pytest.warns(UserWarning, match="loaded whole") as caught:
        found = ComponentDisplay.from_estimator(classifier, table[INPUTS], table.label)
    expected = ComponentDisplay.from_estimator(classifier, rows[INPUTS], rows.label)
    plt.close("all")
    assert len(caught) == 1
    assert_allclose(found.panels[0].points, expected.panels[0].points)
