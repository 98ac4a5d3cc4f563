"""Numbers and times held as text are read as such, or the column is named."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.exceptions import DataConversionWarning

from hofd_sklearn._inputs.training import Training

pytestmark = pytest.mark.filterwarnings("error")
NAN = np.nan


def read(texts, dtype=object, categorical_features="auto"):
    X = pd.DataFrame({"c": pd.Series(texts, dtype=dtype)})
    schema, sample = Training.read(X, np.arange(len(X)), None).encode(categorical_features)
    return schema.columns[0], sample.columns[0]


@pytest.mark.parametrize(
    ("texts", "numbers"),
    [
        (["1.5", "1,5", " 2 ", "n/a"], [1.5, 1.5, 2, NAN]),
        (["1,5", "1.234,5", "1.234", "-,5", "1,5E+02"], [1.5, 1234.5, 1234, -0.5, 150]),
        (["1,234.5", "1,234", "12,34,567", ".5"], [1234.5, 1234, 1234567, 0.5]),
        (["1 234,5", "1\N{NARROW NO-BREAK SPACE}000", "1'234.5"], [1234.5, 1000, 1234.5]),
        (["$1,200.50", "-$3", "($4.25)", "\N{MINUS SIGN}2"], [1200.5, -3, -4.25, -2]),
        (["12.5%", "7 %"], [12.5, 7]),
        (["1.5-", "\uff10\uff0e\uff15"], [-1.5, 0.5]),
        (["0.5", "?", "-", "", " NA", "#DIV/0!", "NULL", "."], [0.5] + [NAN] * 7),
        (["0,5", 1.234, 2, None], [0.5, 1.234, 2, NAN]),
    ],
)
def test_numbers(texts, numbers):
    column, encoded = read(texts)
    assert column.kind == "number"
    assert_array_equal(encoded, numbers)


def test_the_notation_is_replayed_and_not_guessed_again():
    assert read(["1,5", "2,25"])[0].encode(np.array(["1,234"])) == 1.234
    assert read(["1,000.5", "2.25"])[0].encode(np.array(["1,234"])) == 1234
    column, _ = read(["31/01/2024", "15/03/2024"])
    assert column.decode(column.encode(np.array(["01/02/2024"])))[0] == pd.Timestamp("2024-02-01")


@pytest.mark.parametrize(
    ("texts", "numbers", "message"),
    [
        (["1,234", "987"], [1234, 987], "'c', '1,234' can be read in two ways"),
        (["10", "2"], [10, 2], "'c' holds whole numbers as text"),
        ([*map(str, np.arange(9) + 0.5), "<0.1"], [*(np.arange(9) + 0.5), NAN], "'c'.*'<0.1'"),
    ],
)
def test_doubtful_numbers_are_read_with_a_warning(texts, numbers, message):
    with pytest.warns(DataConversionWarning, match=message):
        assert_array_equal(read(texts)[1], numbers)


@pytest.mark.parametrize(
    ("texts", "dtype"),
    [
        (["1", "2", "3+"], object),
        (["01234", "75001"], object),
        (["1.5 kg", "2.5 kg"], object),
        ([f"{n} kg" for n in range(20)] * 5, object),
        (["1.5", "2.5"], "category"),
    ],
)
def test_numbers_are_never_silently_categories(texts, dtype):
    with pytest.warns(DataConversionWarning, match="'c' looks like numbers"):
        assert read(texts, dtype)[0].kind == "category"
    assert read(texts, dtype, ["c"])[0].n_levels == len(set(texts))


@pytest.mark.parametrize(
    "texts",
    [["g1", "g2"], ["18-25", "26-35"], ["May", "June"], ["1st", "2nd"], ["None", "NA", "-"]],
)
def test_names_are_categories(texts):
    assert read(texts)[0].levels == tuple(sorted(texts))


@pytest.mark.parametrize(
    "layout",
    [
        *["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y"],
        *["%d %b %Y", "%B %d, %Y", "%d-%b-%y", "%a, %d %b %Y", "%Y-%m-%dT%H:%M:%S"],
        *["%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p"],
    ],
)
def test_dates(layout):
    dates = pd.DatetimeIndex(["2024-02-01", "2024-01-31", None, "2023-05-12"])
    column, encoded = read(dates.strftime(layout))
    assert column.decode(encoded).tolist() == dates.tolist()


def test_dates_in_several_spellings():
    column, encoded = read(["2024-02-01", "13/02/2024", "3/2/2024", "4 March 2024", "2024/02/05"])
    days = column.decode(encoded).strftime("%m-%d").tolist()
    assert days == ["02-01", "02-13", "02-03", "03-04", "02-05"]


def test_dates_with_offsets_are_instants():
    _, encoded = read(["2024-01-01T00:00:00Z", "2024-01-01 03:00:00+02:00"])
    assert_array_equal(encoded, [0, 3600])


def test_short_years_are_read_with_a_warning():
    with pytest.warns(DataConversionWarning, match="'c'.*two-digit years"):
        column, encoded = read(["31/01/24", "01/02/24"])
    assert column.decode(encoded)[1] == pd.Timestamp("2024-02-01")


def test_durations_and_times_of_day():
    _, encoded = read(["1 days 02:00:00", "0:30", "12:15 AM", "1:00 pm", "36:00:01.5", "2 days"])
    assert_array_equal(encoded, [93_600, 1800, 900, 46_800, 129_601.5, 172_800])


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["01/02/2024", "03/04/2024"], "'c'.*day or the month"),
        (["13/02/2024", "02/13/2024"], "'c'.*day or the month"),
        (["$1.5", "2.5 €"], "'c'.*different units"),
        (["1.5", "inf"], "'c'.*infinity"),
    ],
)
def test_what_cannot_be_decided_is_refused(texts, message):
    with pytest.raises(ValueError, match=message):
        read(texts)


def test_levels_that_differ_in_case_are_reported():
    with pytest.warns(UserWarning, match="'c'.*'Yes' and 'yes'"):
        assert read(["Yes", "yes", "no"])[0].n_levels == 3
