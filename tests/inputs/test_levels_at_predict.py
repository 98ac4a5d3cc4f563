"""A level is known by its value, whatever its type, and unknown ones are reported."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hofd_sklearn import HOFDRegressor
from hofd_sklearn._inputs.column import Column
from hofd_sklearn._inputs.schema import learn_schema
from hofd_sklearn._inputs.table import as_table

pytestmark = pytest.mark.filterwarnings("error")
DAYS = pd.Series(pd.date_range("2023-03-25", periods=3))
SHIFTS = DAYS.dt.tz_localize("America/Chicago")
RATES = pd.Series([0.1 + 0.2, 0.7, 1e3 / 3])
WAITS = pd.Series(pd.to_timedelta([30, 90, 2000], unit="min"))


def table(values):
    frame = pl.DataFrame if isinstance(values, pl.Series) else pd.DataFrame
    return as_table(frame({"c": values}))


def learn(values):
    return learn_schema(table(values), np.arange(len(values)), {0})[0]


EQUALS = {
    "zone": (SHIFTS, SHIFTS.dt.tz_convert("Asia/Kolkata")),
    "zone in polars": (SHIFTS, pl.from_pandas(SHIFTS.dt.tz_convert("UTC"))),
    "date": (DAYS, DAYS.dt.date),
    "date in polars": (DAYS.dt.date, pl.Series(DAYS.dt.date.tolist())),
    "date as text": (DAYS, DAYS.dt.strftime("%Y-%m-%dT%H:%M")),
    "period": (DAYS, DAYS.dt.to_period("D")),
    "float32": (RATES, RATES.astype("float32")),
    "float32 in polars": (RATES, pl.Series(RATES.tolist(), dtype=pl.Float32)),
    "timedelta": (WAITS, pd.Series([dt.timedelta(minutes=m) for m in (30, 90, 2000)], dtype="O")),
}


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("name", EQUALS)
def test_equal_levels_of_two_types(name, step):
    fitted, later = map(table, EQUALS[name][::step])
    schema, encoded = learn_schema(fitted, np.arange(3), {0})
    assert sorted(encoded[0]) == [0, 1, 2]
    assert_array_equal(schema.encode(later), encoded)


@pytest.mark.parametrize(
    ("fitted", "later"),
    [
        (RATES, [0.7 + 1e-9]),
        ([0.1, 0.1 + 1e-12], np.float32([0.1])),
        ([2**24], [2**24 + 1]),
        (DAYS, DAYS[:1].dt.tz_localize("UTC")),
        (DAYS, DAYS[:1] + pd.Timedelta(seconds=1)),
    ],
    ids=["close floats", "two candidates", "close integers", "gained a zone", "a second later"],
)
def test_levels_that_only_resemble_a_known_one(fitted, later):
    assert_array_equal(learn(fitted).encode(table(later), quiet=True), [[-1]])


def test_levels_as_format_1_stored_them():
    stored = Column("c", "category", ("2023-03-25 00:00:00-05:00", "2023-03-26 00:00:00-05:00"))
    assert_array_equal(stored.encode(SHIFTS[:2]), [0, 1])
    assert_array_equal(stored.encode(SHIFTS[:2].dt.tz_convert("UTC")), [0, 1])


def test_a_model_predicts_the_same_for_another_zone():
    X = pd.DataFrame({"shift": SHIFTS.repeat(20)})
    y = np.repeat([2.0, -1.0, 5.0], 20)
    model = HOFDRegressor(categorical_features=["shift"]).fit(X, y)
    assert_allclose(model.predict(X.assign(shift=X["shift"].dt.tz_convert("UTC"))), y, atol=0.05)


def test_a_warning_only_if_most_rows_are_unseen():
    schema = learn(["oak", "elm"])
    assert_array_equal(schema.encode(table(["oak", "ash", None, None])), [[1, -1, -1, -1]])
    with pytest.warns(UserWarning, match="2 of 3 rows, column 'c'.*never saw.*'OAK'.*'elm'"):
        schema.encode(table(["OAK", "ELM", "oak"]))
