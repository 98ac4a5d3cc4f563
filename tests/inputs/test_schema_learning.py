"""The schema is the same from counts as from rows, and from partitions as from the whole."""

import warnings
from functools import reduce

import numpy as np
import pandas as pd
import pytest

from hofd_sklearn._inputs import limits
from hofd_sklearn._inputs.observations import Observations
from hofd_sklearn._inputs.schema import Survey, learn_schema
from hofd_sklearn._inputs.table import as_table

pytestmark = pytest.mark.filterwarnings("error")


def learn(X, y, weight=None):
    """Return the schema, and whether it warned of an identifier."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        schema = learn_schema(as_table(X), y, set(), weight)[0]
    return schema, any("identifier" in str(warning.message) for warning in caught)


def shops(n):
    return pd.DataFrame({"shop": [f"s{k}" for k in range(n)]})


@pytest.mark.parametrize("n", [30, 500])
@pytest.mark.parametrize(("fewest", "most", "is_identifier"), [(5, 80, False), (1, 3, True)])
def test_whole_weights_are_repeats(n, fewest, most, is_identifier):
    rng = np.random.default_rng(0)
    X, y, counts = shops(n), rng.normal(size=n), rng.integers(fewest, most + 1, n)
    weighted = learn(X, y, counts.astype(float))
    assert weighted == learn(X.loc[X.index.repeat(counts)], y.repeat(counts))
    assert weighted[1] == is_identifier


def test_one_light_row_does_not_turn_counts_into_an_identifier():
    assert not learn(shops(30), np.arange(30.0), np.r_[1e-6, np.full(29, 40.0)])[1]


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_fractional_weights_do_not_hide_an_identifier(scale):
    assert learn(shops(50), np.arange(50.0), scale * np.random.default_rng(0).random(50))[1]


def test_copies_must_agree_in_every_output():
    X, same = pd.concat([shops(20)] * 2), np.tile(np.arange(20.0), 2)
    assert learn(X, np.c_[same, same])[1]
    assert not learn(X, np.c_[same, np.arange(40.0)])[1]


def survey(parts, categorical=()):
    surveys = (Survey.of(as_table(X), np.arange(len(X)), set(categorical)) for X in parts)
    return reduce(Survey.merge, surveys)


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0], [1, 2, 0]])
def test_unlike_partitions_give_the_schema_of_the_whole(order):
    X = pd.DataFrame(
        {
            "late number": [np.nan, np.nan, 1, 2, np.nan, np.nan],
            "empty": np.nan,
            "level": ["a", "a", "b", None, " a", "c"],
            "ordered": pd.Categorical(list("zzyyxx"), list("zxy")),
            "date": pd.to_datetime([None, None, 9, 8, 3, 4], unit="D", utc=True),
            "decimal comma": ["1,500", "2,250", None, None, "0,5", "7"],
            "day first": ["01/02/2024", "03/02/2024", "25/01/2024", None, None, None],
            "flag": [True, True, False, False, None, None],
            "code": [7, 7, 3, 3, 5, 7],
        }
    )
    found = survey([X[2 * k : 2 * k + 2] for k in order], [8]).schema()
    assert found == learn_schema(as_table(X), np.arange(6), {8})[0]


def test_an_identifier_is_judged_on_all_partitions():
    assert not survey([shops(20)] * 4).schema().columns[0].pooled
    with pytest.warns(UserWarning, match="'shop'.*identifier"):
        assert survey([shops(20)[k : k + 5] for k in range(0, 20, 5)]).schema().columns[0].pooled


def test_partitions_that_disagree_on_a_type():
    with pytest.raises(ValueError, match="'c' holds values of different types"):
        survey([pd.DataFrame({"c": [1.5]}), pd.DataFrame({"c": [pd.Timestamp(0)]})])


def test_a_survey_cannot_grow_with_the_table(monkeypatch):
    monkeypatch.setattr(limits, "MAX_DISTINCT", 15)
    with pytest.raises(ValueError, match="'shop' has over 15 distinct values"):
        survey([shops(20)[:10], shops(20)[10:]])


@pytest.mark.parametrize(("n", "error"), [(5_000, 0), (60_000, 0.03)])
def test_observations_are_counted_once_however_they_are_cut(n, error):
    rng = np.random.default_rng(0)
    positions, y = rng.integers(-1, 2, 2 * n), rng.integers(n, size=2 * n) / 7
    found = ["a", 1, None]
    whole = Observations.of(found, positions, y)
    parts = (Observations.of(["a", 1.0, None], positions[k::3], y[k::3]) for k in range(3))
    assert reduce(Observations.merge, parts).count == whole.count
    pairs = {pair for pair in zip(positions, y, strict=True) if pair[0] >= 0}
    assert whole.count == pytest.approx(len(pairs), rel=error)
