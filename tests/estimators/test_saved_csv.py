"""A CSV as people save it gives the clean result, or a message that names the column."""

import io

import numpy as np
import pandas as pd
import pytest

from tests.estimators.support import assert_same_fit, mixed_problem

pytestmark = pytest.mark.filterwarnings("error")


def table():
    X, y = mixed_problem(200)
    days = np.random.default_rng(1).integers(0, 300, len(y))
    return X.assign(
        colour=X.colour.replace("green", "grün"),
        day=pd.Timestamp("2024-01-01") + pd.to_timedelta(days, unit="D"),
        price=(y + days / 100).round(4),
    )


def saved(frame=None, *, edit=str, encoding="utf-8", read=None, **options):
    text = edit((table() if frame is None else frame).to_csv(index=False, **options))
    return pd.read_csv(io.BytesIO(text.encode(encoding)), **read or {})


def split(frame):
    return frame.iloc[:, :-1], frame.iloc[:, -1]


FILES = {
    "plain": saved,
    "byte-order mark": lambda: saved(encoding="utf-8-sig", lineterminator="\r\n"),
    "utf-16": lambda: saved(encoding="utf-16", read={"encoding": "utf-16"}),
    "wrong code page": lambda: saved(read={"encoding": "cp1252"}),
    "decimal commas": lambda: saved(sep=";", decimal=",", read={"sep": ";"}),
    "blank lines": lambda: saved(lineterminator="\n\n"),
    "stray spaces": lambda: saved(edit=lambda text: text.replace(",", " , ")),
    "question marks": lambda: saved(na_rep="?"),
    "all as text": lambda: saved(read={"dtype": str, "keep_default_na": False}),
    "day first": lambda: saved(date_format="%d.%m.%Y"),
    "month first": lambda: saved(date_format="%m/%d/%Y"),
    "month names": lambda: saved(date_format="%b %d, %Y"),
    "arrow": lambda: saved(read={"engine": "pyarrow", "dtype_backend": "pyarrow"}),
}


@pytest.mark.parametrize("name", FILES)
def test_the_clean_result(make, name):
    (X, y), (clean, target) = split(FILES[name]()), split(table())
    assert_same_fit(make().fit(X, y), X, make().fit(clean, target), clean)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text + ",,,,\n", "'price'.*NaN in 1 of 201 rows, first at position 200"),
        (lambda text: text + text, "'price'.*must hold numbers, but holds 'price'"),
    ],
    ids=["row of commas", "header twice"],
)
def test_a_message_names_the_column(make, edit, message):
    with pytest.raises(ValueError, match=message):
        make().fit(*split(saved(edit=edit)))
