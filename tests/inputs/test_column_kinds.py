"""Each type of column is learnt as the right kind, encoded, replayed and decoded."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from hofd_sklearn._core.component import Axis
from hofd_sklearn._inputs.table import as_table
from hofd_sklearn._inputs.training import Training

pytestmark = pytest.mark.filterwarnings("error")
NAN = np.nan
DAY = 86_400.0
DATES = [dt.datetime(2024, 3, 30), None, dt.datetime(2024, 4, 1)]
SPANS = [dt.timedelta(hours=1), None, dt.timedelta(seconds=1.5)]


def frame(values):
    return pl.DataFrame({"c": values}) if isinstance(values, pl.Series) else values.to_frame("c")


def learn(values, categorical_features="auto"):
    training = Training.read(frame(values), np.arange(len(values)), None)
    schema, sample = training.encode(categorical_features)
    assert_array_equal(schema.encode(training.table)[0], sample.columns[0])
    return schema.columns[0], sample.columns[0]


@pytest.mark.parametrize(
    "values",
    [
        *(
            pd.Series([1, None, 3], dtype=dtype)
            for dtype in ["float32", "Int8", "UInt64", "Float64", "int64[pyarrow]", object]
        ),
        pd.Series([1, pd.NA, 3.0], dtype=object),
        pd.Series([Decimal(1), None, Decimal(3)]),
        pd.Series([Decimal(1), None, Decimal(3)], dtype=pd.ArrowDtype(pa.decimal128(5, 2))),
        pd.Series([1, NAN, 3], dtype="Sparse[float]"),
        pl.Series([1, None, 3]),
        pl.Series([Decimal(1), None, Decimal(3)]),
    ],
    ids=lambda values: str(values.dtype),
)
def test_numbers(values):
    column, encoded = learn(values)
    assert column.kind == "number"
    assert_array_equal(encoded, [1, NAN, 3])


@pytest.mark.parametrize(
    "values",
    [
        *(pd.Series(DATES, dtype=f"datetime64[{unit}]") for unit in ["s", "ms", "us", "ns"]),
        pd.Series(DATES, dtype=object),
        pd.Series([d and d.date() for d in DATES]),
        pd.Series([d and d.date() for d in DATES], dtype="date32[pyarrow]"),
        pd.Series(DATES, dtype="timestamp[us][pyarrow]"),
        pd.Series(DATES).dt.to_period("D"),
        pl.Series(DATES),
        pl.Series(DATES).dt.date(),
    ],
    ids=lambda values: str(values.dtype),
)
def test_dates(values):
    column, encoded = learn(values)
    assert column.kind == "date"
    assert_array_equal(encoded, [0, NAN, 2 * DAY])
    assert column.decode(encoded).tolist() == [DATES[0], pd.NaT, DATES[2]]


PARIS = pd.Series(DATES).dt.tz_localize("Europe/Paris")


@pytest.mark.parametrize(
    "values",
    [
        PARIS,
        PARIS.astype(pd.ArrowDtype(pa.timestamp("us", "Europe/Paris"))),
        pl.Series(DATES).dt.replace_time_zone("Europe/Paris"),
    ],
    ids=["pandas", "arrow", "polars"],
)
def test_dates_with_a_zone_are_instants(values):
    column, encoded = learn(values)
    assert_array_equal(encoded, [0, NAN, 2 * DAY - 3600])  # the clocks went forward
    assert_array_equal(column.encode(PARIS.dt.tz_convert("Asia/Tokyo")), encoded)
    assert str(column.decode(encoded)[2]) == "2024-04-01 00:00:00+02:00"


def test_nanoseconds_survive():
    _, encoded = learn(pd.Series(pd.Timestamp("2024-01-01") + pd.to_timedelta([0, 1, 3], "ns")))
    assert_array_equal(encoded, [0, 1e-9, 3e-9])


@pytest.mark.parametrize(
    "values",
    [
        *(pd.Series(SPANS, dtype=t) for t in ["m8[ms]", "m8[ns]", "duration[us][pyarrow]", object]),
        pd.Series([dt.time(1), None, dt.time(0, 0, 1, 500_000)]),
        pl.Series(SPANS),
    ],
    ids=lambda values: str(values.dtype),
)
def test_durations(values):
    column, encoded = learn(values)
    assert column.kind == "duration"
    assert_array_equal(encoded, [3600, NAN, 1.5])
    assert column.decode(encoded).tolist() == [SPANS[0], pd.NaT, SPANS[2]]


@pytest.mark.parametrize(
    "values",
    [
        *(
            pd.Series(["b", None, "a", "b"], dtype=dtype)
            for dtype in [object, "string", "category", pd.ArrowDtype(pa.string())]
        ),
        pd.Series(["b", None, "a", "b"]),
        pd.Series(
            pd.arrays.ArrowExtensionArray(pa.array(["b", None, "a", "b"]).dictionary_encode())
        ),
        pd.Series([" b", "  ", "a\N{NO-BREAK SPACE}", "b "]),
        pd.Series([b"b", None, b"a", b"b"]),
        pd.Series(pd.Categorical(["b", None, "a", "b"], ["a", "unused", "b"])),
        pl.Series(["b", None, "a", "b"]),
        pl.Series(["b", None, "a", "b"], dtype=pl.Categorical),
        pl.Series(["b", None, "a", "b"], dtype=pl.Enum(["a", "b"])),
    ],
    ids=lambda values: str(values.dtype),
)
def test_text(values):
    column, encoded = learn(values)
    assert column.levels == ("a", "b", None)
    assert_array_equal(encoded, [1, 2, 0, 1])
    assert_array_equal(column.encode(np.array(["a", "new", NAN], dtype=object)), [0, -1, 2])


@pytest.mark.parametrize(
    "values",
    [
        *(pd.Series([True, None, False], dtype=t) for t in [object, "boolean", "bool[pyarrow]"]),
        pd.Series(["TRUE", None, "false"]),
        pl.Series([True, None, False]),
    ],
    ids=lambda values: str(values.dtype),
)
def test_booleans(values):
    column, encoded = learn(values)
    assert column.levels == (False, True, None)
    assert_array_equal(encoded, [1, 2, 0])


def test_a_level_has_many_spellings():
    column, encoded = learn(pd.Series([1, 1.0, "1", np.int8(1), 2.5, "2.5", "x"]), ["c"])
    assert column.levels == (1, 2.5, "x")
    assert_array_equal(encoded, [0, 0, 0, 0, 1, 1, 2])
    assert_array_equal(column.encode(np.array([2.5, 1.0, 7, NAN])), [1, 0, -1, -1])


def test_declared_order_is_kept_and_levels_are_built_in():
    column, _ = learn(pd.Series(pd.cut([50, 5, 500], [0, 9, 99, 999])))
    assert column.levels == ("(0, 9]", "(9, 99]", "(99, 999]")


def test_an_empty_column_takes_anything_later():
    column, encoded = learn(pd.Series([NAN, NAN]))
    assert_array_equal(encoded, [0, 0])
    assert_array_equal(column.encode(pd.Series(["text", None])), [-1, 0])


def test_an_identifier_keeps_only_its_common_levels():
    with pytest.warns(UserWarning, match="'c'.*identifier"):
        column, encoded = learn(pd.Series([f"id{i}" for i in range(50)] + ["guest"] * 5 + [None]))
    assert column.decode(np.arange(column.n_levels)).tolist() == ["guest", None, "(rare)"]
    assert_array_equal(encoded, [2] * 50 + [0] * 5 + [1])


def test_node_values_end_with_missing():
    column, _ = learn(pd.Series(DATES))
    nodes = column.node_values(Axis(np.array([0, DAY / 2]), has_missing=True))
    assert nodes.tolist() == [DATES[0], pd.Timestamp("2024-03-30 12:00"), pd.NaT]


@pytest.mark.parametrize(
    ("fitted", "later", "message"),
    [
        (pd.Series(DATES), pd.Series([1.0]), "'c' held dates.*now holds numbers"),
        (pd.Series([1.0, 2.0]), pd.Series(SPANS), "'c' held numbers.*now holds durations"),
        (PARIS, pd.Series(DATES), "with a time zone.*without a time zone"),
        (pd.Series([1.0, 2.0]), pd.Series(["tall"]), "'c' holds numbers.*'tall'"),
        (pd.Series(DATES), pd.Series(["01/02/2024"]), "'c' holds dates.*'01/02/2024'"),
    ],
)
def test_a_column_cannot_change_kind(fitted, later, message):
    with pytest.raises(ValueError, match=message):
        learn(fitted)[0].encode(later)


@pytest.mark.parametrize("values", [pd.Series([[1], [2]]), pl.Series([[1], [2]])])
def test_containers_are_refused(values):
    with pytest.raises(TypeError, match="'c' holds lists"):
        learn(values)


def test_float_arrays_are_not_copied():
    X = np.arange(12.0).reshape(4, 3)
    schema, sample = Training.read(X, X[:, 0], None).encode("auto")
    assert all(np.shares_memory(X, c) for c in [*sample.columns, *schema.encode(as_table(X))])


def test_masked_values_are_missing():
    X = np.ma.masked_equal([[1], [-999], [3]], -999)
    assert_array_equal(Training.read(X, [1, 2, 3], None).encode("auto")[1].columns[0], [1, NAN, 3])
