import pytest


@pytest.fixture
def one_thread():
    with pytest.importorskip("dask").config.set(scheduler="synchronous"):
        yield
