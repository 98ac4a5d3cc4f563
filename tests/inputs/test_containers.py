"""Less usual tables read as the pandas frame with the same content does."""

import datetime as dt

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from hofd_sklearn import HOFDRegressor, LocalPolynomialSmoother
from hofd_sklearn._inputs.schema import learn_schema
from hofd_sklearn._inputs.table import as_table

pytestmark = pytest.mark.filterwarnings("error")
CONTENT = {
    "count": [4, None, 6],
    "town": ["Ely", "Rye", None],
    "opened": [None, dt.datetime(2001, 1, 1), dt.datetime(2001, 1, 2)],
}


def learn(X, categorical=()):
    return learn_schema(as_table(X), np.arange(len(X)), set(categorical))


def masked_records():
    layout = [("count", "i4"), ("town", "U3"), ("opened", "M8[ns]")]
    rows = [(4, "Ely", "1970-01-01"), (-9, "Rye", "2001-01-01"), (6, "xxx", "2001-01-02")]
    return np.ma.array(np.array(rows, layout), mask=[(0, 0, 1), (1, 0, 0), (0, 1, 0)])


@pytest.mark.parametrize(
    "X",
    [
        masked_records(),
        pa.record_batch(CONTENT),
        pa.table(CONTENT),
        pl.DataFrame(CONTENT),
        pl.DataFrame(CONTENT, schema_overrides={"count": pl.Int128}),
    ],
    ids=["masked records", "record batch", "arrow table", "polars", "Int128"],
)
def test_the_same_schema_and_values(X):
    (schema, encoded), (expected, values) = learn(X), learn(pd.DataFrame(CONTENT))
    assert schema == expected
    assert_array_equal(encoded, values)


def test_wide_integers_stay_apart_as_levels():
    codes = [2**100, 2**100 + 1]
    schema, _ = learn(pl.DataFrame({"c": pl.Series(codes, dtype=pl.Int128)}), [0])
    assert schema.columns[0].levels == tuple(codes)


FAR = [dt.date(1500, 1, 13), None, dt.date(9999, 2, 1)]
FAR_TIMES = [day and dt.datetime.combine(day, dt.time()) for day in FAR]


@pytest.mark.parametrize(
    "values",
    [
        pd.Series(FAR),
        pd.Series(FAR_TIMES, dtype=object),
        pd.Series([time and time.replace(tzinfo=dt.UTC) for time in FAR_TIMES], dtype=object),
        pd.Series(FAR, dtype="date32[pyarrow]"),
        pd.Series(FAR_TIMES, dtype="timestamp[us][pyarrow]"),
        pd.Series(["1500-01-13", None, "9999-02-01"], dtype="period[D]"),
        pd.Series(["1500-01-13", None, "9999-02-01"]),
        pd.Series(["13/01/1500", None, "01/02/9999"]),
        pl.Series(FAR),
        pa.array(FAR),
    ],
    ids=[
        *["date", "datetime", "zone", "arrow date", "arrow time", "period", "text", "day first"],
        *["polars", "arrow table"],
    ],
)
def test_dates_beyond_the_range_of_nanoseconds(values):
    frames = {pd.Series: pd.DataFrame, pl.Series: pl.DataFrame}
    schema, (encoded,) = learn(frames.get(type(values), pa.table)({"c": values}))
    assert_array_equal(encoded, [0, np.nan, (FAR[2] - FAR[0]).total_seconds()])
    assert schema.columns[0].decode(encoded)[2].date() == FAR[2]


@pytest.mark.parametrize("make", [HOFDRegressor, LocalPolynomialSmoother])
@pytest.mark.parametrize("frame", [pl.DataFrame, pa.record_batch])
def test_names_are_kept(make, frame):
    a, b = np.random.default_rng(0).normal(size=(2, 50))
    model = make().fit(frame({"a": a, "b": b}), a + b)
    assert model.feature_names_in_.tolist() == ["a", "b"]
    if make is LocalPolynomialSmoother:
        assert model.get_feature_names_out().tolist() == ["a", "b"]


def test_dask_is_never_loaded_in_silence():
    X = pd.DataFrame({"a": np.arange(20.0)})
    with pytest.warns(UserWarning, match="Dask collection is being loaded whole"):
        found = LocalPolynomialSmoother().fit_transform(dd.from_pandas(X, npartitions=2), X.a)
    assert_array_equal(found, LocalPolynomialSmoother().fit_transform(X, X.a))
