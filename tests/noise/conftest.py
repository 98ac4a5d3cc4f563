import pytest

from hofd_sklearn._core.data import sampling
from tests.noise.support import SAMPLE_ROWS, fit_in_memory, fit_on_dask


@pytest.fixture
def small_sample(monkeypatch):
    """Let a few thousand rows take the path of a large table."""
    monkeypatch.setattr(sampling, "SAMPLE_ROWS", SAMPLE_ROWS)


@pytest.fixture(params=["whole", "sampled", "dask"])
def fit(request):
    """Each way to fit in turn: all rows at once, a large table, and a large one on Dask."""
    if request.param != "whole":
        request.getfixturevalue("small_sample")
    return fit_on_dask if request.param == "dask" else fit_in_memory
