"""A fit on worker processes that read Parquet, one of which dies on the way."""

import os
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from hofd_sklearn import HOFDRegressor
from tests.estimators.support import mixed_problem

dd, distributed = pytest.importorskip("dask.dataframe"), pytest.importorskip("distributed")
pytest.importorskip("pyarrow")


def test_a_cluster_reads_parquet_and_outlives_a_worker(tmp_path):
    def die_on_the_second_pass(part, folder, partition_info=None):
        """End this worker's process, with the summaries that it holds, the second time."""
        if partition_info["number"] == 4:
            log = Path(folder, "reads")
            with log.open("a") as file:
                print(os.getpid(), file=file)
            if len(log.read_text().split()) == 2:
                os._exit(1)
        return part

    X, y = mixed_problem(60_000)
    rows = X.assign(y=y).sort_values("y", ignore_index=True)
    dd.from_pandas(rows, npartitions=6).to_parquet(
        tmp_path / "rows", compute_kwargs={"scheduler": "sync"}
    )
    inputs = list(X)
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster),
    ):
        table = dd.read_parquet(tmp_path / "rows")
        model = HOFDRegressor().fit(table[inputs], table.y)
        predictions = model.predict(table[inputs]).compute()
        fatal = table.map_partitions(die_on_the_second_pass, str(tmp_path), meta=rows[:0])
        survivor = HOFDRegressor().fit(fatal[inputs], fatal.y)

    readers = (tmp_path / "reads").read_text().split()
    assert readers[1] not in [*readers[2:], str(os.getpid())]
    assert len(readers) > 2
    assert_frame_equal(survivor.index_intervals(), model.index_intervals(), check_exact=True)
    assert_array_equal(predictions, model.predict(rows[inputs]))
    expected = HOFDRegressor().fit(rows[inputs], rows.y).sensitivity_indices_
    assert_frame_equal(model.sensitivity_indices_, expected, atol=0.005)


def persisted(collection):
    """On Python 3.11, Dask can deadlock if a table is used while the scheduler reads its graph."""
    kept = collection.persist()
    distributed.wait(kept, timeout=60)
    return kept


@pytest.mark.parametrize("reorder", ["merge", "shuffle"])
def test_a_cluster_pairs_the_rows_of_its_own_shuffles(reorder, tmp_path):
    X, y = mixed_problem(300)
    rows = X[["size"]].assign(y=y, key=X.index % 9)
    expected = HOFDRegressor().fit(rows[["size"]], y).sensitivity_indices_
    options = {"processes": False, "dashboard_address": None, "local_directory": tmp_path}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(n_workers=1, threads_per_worker=2, **options) as client:
        table = dd.from_pandas(rows, 3)
        if reorder == "merge":
            lookup = dd.from_pandas(rows[["key"]][:9], 2)
            table = table.merge(lookup, on="key", broadcast=False)
        else:
            table = table.shuffle("key").reset_index(drop=True)
        X, y, kept = persisted(table[["size"]]), persisted(table.y), persisted(table)
        for apart in [(table[["size"]], table.y.values), (X, y)]:
            with pytest.raises(ValueError, match="different orders"):
                HOFDRegressor().fit(*apart)
        kept = kept.map_partitions(lambda t, k: t, client.scatter(0.0), meta=rows[:0])
        for whole in (table, kept):
            found = HOFDRegressor().fit(whole[["size"]], whole.y)
            assert_frame_equal(found.sensitivity_indices_, expected, atol=1e-6)
