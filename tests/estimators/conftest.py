import pytest

from hofd_sklearn import HOFDRegressor, LocalPolynomialSmoother


@pytest.fixture(params=[HOFDRegressor, LocalPolynomialSmoother], ids=["regressor", "smoother"])
def make(request):
    """Each estimator's class in turn."""
    return request.param
