"""What `coordinates` takes and refuses, in memory and on Dask."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.pipeline import make_pipeline

from hofd_sklearn import HOFDRegressor
from hofd_sklearn._inputs.coordinates import read_coordinates
from tests.near.support import drifting, idle_share

pytestmark = pytest.mark.filterwarnings("error")
DAYS, INPUTS = pd.date_range("2020", periods=4), ["x0", "x1", "x2"]


@pytest.mark.parametrize(
    "given",
    [
        DAYS,
        DAYS.to_numpy(),
        DAYS.to_frame(),
        DAYS.to_period(),
        DAYS.tz_localize("Asia/Tokyo").to_series(),
        list(DAYS.date),
        DAYS - DAYS[0],
        range(0, 4 * 86_400, 86_400),
    ],
)
def test_times_become_seconds(given):
    assert_allclose(np.diff(read_coordinates(given, 4), axis=0), np.full((3, 1), 86_400))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("time", "not its name"),
        ([1, 2, 3], "4 and 3 rows"),
        (np.zeros((4, 3)), r"shape \(4, 3\)"),
        ([[1, 2], [1], [2, 3], [3, 4]], "differ in length"),
        (list("abcd"), "neither numbers nor dates"),
        (pd.DataFrame({"day": DAYS, "site": 1}), "sites as groups"),
        ([1, 2, np.nan, np.inf], "in 2 of the rows"),
        ([*DAYS[:3], pd.NaT], "in 1 of the rows"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(ValueError, match=message):
        HOFDRegressor().fit(*drifting(n=4), coordinates=given)


@pytest.mark.parametrize("n", [2, 5, 60])
@pytest.mark.parametrize("place", [np.zeros, np.arange, lambda n: np.ones((n, 2))])
def test_few_rows_or_places(n, place):
    X, y = drifting(n=n)
    assert (
        np.isfinite(HOFDRegressor().fit(X, y, coordinates=place(n)).index_intervals()).all().all()
    )


def test_a_row_without_weight_needs_no_time():
    X, y = drifting()
    time = np.append(np.nan, np.arange(1499))
    assert idle_share(HOFDRegressor().fit(X, y, time >= 0, coordinates=time)) < 0.02


def test_an_index_with_a_missing_date_does_not_serve():
    X, y = drifting()
    index = pd.date_range("2020", periods=1499).insert(0, pd.NaT)
    with pytest.warns(UserWarning, match="coordinates"):
        HOFDRegressor(max_order=1).fit(pd.DataFrame(X, index), y)


def test_they_are_routed_on_request_only():
    X, y = drifting()
    with config_context(enable_metadata_routing=True):
        with pytest.raises(UnsetMetadataPassedError):
            make_pipeline(HOFDRegressor()).fit(X, y, coordinates=np.arange(1500))
        pipeline = make_pipeline(HOFDRegressor().set_fit_request(coordinates=True))
        assert idle_share(pipeline.fit(X, y, coordinates=np.arange(1500))[-1]) < 0.02


@pytest.fixture
def partitioned():
    dask, dd = pytest.importorskip("dask"), pytest.importorskip("dask.dataframe")
    with dask.config.set(scheduler="synchronous"):
        yield lambda rows: dd.from_pandas(rows, 3, sort=False)


def timed_table(n):
    X, y = drifting(n=n, rho=0.99)
    time = pd.date_range("2020", periods=n // 2, freq="s").repeat(2)
    return pd.DataFrame(X, columns=INPUTS).assign(y=y, time=time)


def test_partitions_get_the_fit_in_memory(partitioned):
    rows, model = timed_table(11_000), HOFDRegressor(max_order=1)
    expected = model.fit(rows[INPUTS], rows.y, coordinates=rows.time).index_intervals()
    table, indexed = partitioned(rows), partitioned(rows.set_index("time"))
    for source, given in (table, table.time), (table, rows.time), (indexed, None):
        found = model.fit(source[INPUTS], source.y, coordinates=given).index_intervals()
        assert_allclose(found, expected, atol=0.01)


def test_interleaved_partitions_are_refused_only_on_request(partitioned):
    table = partitioned(timed_table(11_000).sample(frac=1, random_state=0, ignore_index=True))
    model = HOFDRegressor(max_order=1)
    with pytest.raises(ValueError, match="must lie within one.*sort_values"):
        model.fit(table[INPUTS], table.y, coordinates=table.time)
    with pytest.warns(UserWarning, match="lie in different partitions"):
        model.set_params(exclude=["time"]).fit(table[[*INPUTS, "time"]], table.y)


def test_each_group_may_have_the_same_times(partitioned):
    rows = timed_table(900).assign(site=np.arange(900) // 100, time=np.arange(900) % 100)
    fits = [
        HOFDRegressor().fit(own[INPUTS], own.y, groups=own.site, coordinates=own.time)
        for own in (rows, partitioned(rows))
    ]
    assert_allclose(*(fit.index_intervals() for fit in fits), atol=1e-6)
