"""The code of the page on Dask runs, on files like the reader's."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

dd, distributed = pytest.importorskip("dask.dataframe"), pytest.importorskip("distributed")
pytest.importorskip("pyarrow")
PAGE = Path(__file__).parents[2] / "docs" / "dask.md"


def test_the_page_runs(tmp_path, monkeypatch):
    rng, n = np.random.default_rng(0), 600
    rows = pd.DataFrame(rng.uniform(size=(n, 4)), columns=["distance", "hour", "tip", "toll"])
    rows["borough"] = rng.choice([*"abcdefghijkl"], n)
    rows["fare"] = 3 * rows.distance + 0.05 * rng.normal(size=n)
    monkeypatch.chdir(tmp_path)
    dd.from_pandas(rows, 6).to_parquet("trips", write_index=False)

    # Workers in this process start sooner.
    options = {"n_workers": 1, "threads_per_worker": 2, "processes": False}
    options |= {"dashboard_address": None, "local_directory": tmp_path}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    cluster = distributed.LocalCluster
    monkeypatch.setattr("dask.distributed.LocalCluster", lambda **_: cluster(**options))

    first, *others = re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)
    names = {"__name__": "__main__"}
    exec(first, names)
    expected = names["model"].predict_contributions(rows[names["inputs"]])
    assert_allclose(pd.read_parquet("contributions"), expected)
    with distributed.Client(**options):
        for block in others:
            exec(block, names)
        assert len(names["table"]) == n
    assert names["model"].score(rows[names["inputs"]], rows.fare) > 0.99
