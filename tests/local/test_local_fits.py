"""Local polynomial fits against statsmodels, plain least squares, refitting and each other."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import LeaveOneOut
from statsmodels.nonparametric.kernel_regression import KernelReg

from hofd_sklearn import LocalPolynomialSmoother
from hofd_sklearn._core.component import Axis
from hofd_sklearn._core.kernels import KERNELS
from hofd_sklearn._core.local.binned import BinnedSmoother, Grid
from hofd_sklearn._core.local.cross_validation import CrossValidation
from hofd_sklearn._core.scales import learn_scale


def problem(n, p, seed=0):
    rng = np.random.default_rng(seed)
    X = 0.8 * rng.normal(size=(n, p)) + 0.6 * rng.normal(size=(n, 1))
    return X, np.sin(2 * X[:, 0]) + X[:, 0] * X[:, -1] + rng.normal(0, 0.3, n)


def smoother(p, **params):
    return LocalPolynomialSmoother(terms=[tuple(range(p))], **params)


def plain_fit(X, y, at, bandwidth, degree, kernel):
    """One weighted least-squares polynomial about a point."""
    root = np.sqrt(KERNELS[kernel]((X - at) / bandwidth).prod(axis=1))
    powers = [e for e in product(range(degree + 1), repeat=X.shape[1]) if sum(e) <= degree]
    design = np.prod((X - at)[:, None] ** np.array(powers), axis=2)
    return np.linalg.lstsq(design * root[:, None], y * root, rcond=None)[0][0]


@pytest.mark.parametrize("name", KERNELS)
def test_kernels_have_unit_variance(name):
    d = np.linspace(-8, 8, 20_001)
    assert np.average(d**2, weights=KERNELS[name](d)) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(("p", "bandwidth"), [(1, 0.15), (1, 0.5), (2, 0.4), (3, 0.7)])
def test_exact_equals_statsmodels(p, bandwidth):
    X, y = problem(200, p)
    at = np.vstack([X, 1.05 * problem(40, p, seed=1)[0]])
    model = smoother(p, bandwidth=bandwidth, degree=1, adaptive=False, algorithm="exact").fit(X, y)
    peer = KernelReg(y, X, "c" * p, "ll", bw=bandwidth * X.std(axis=0))
    assert_allclose(model.transform(at)[:, 0], peer.fit(at)[0], atol=1e-6)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("degree", range(4))
def test_exact_is_weighted_least_squares(kernel, degree):
    X, y = problem(300, 2)
    params = {"bandwidth": 0.8, "degree": degree, "kernel": kernel, "adaptive": False}
    found = smoother(2, algorithm="exact", **params).fit(X, y).transform(X[:20] / 2)[:, 0]
    expected = [plain_fit(X, y, at, 0.8 * X.std(axis=0), degree, kernel) for at in X[:20] / 2]
    assert_allclose(found, expected, atol=1e-7)


@pytest.mark.parametrize(("p", "bandwidth", "degree"), [(1, 0.2, 1), (1, 0.5, 3), (2, 0.4, 1)])
def test_leave_one_out_equals_refitting(p, bandwidth, degree):
    X, y = problem(150, p)
    params = {"bandwidth": bandwidth, "degree": degree, "adaptive": False, "cv": LeaveOneOut()}
    width = bandwidth * X.std(axis=0)
    expected = [
        plain_fit(np.delete(X, i, 0), np.delete(y, i), X[i], width, degree, "gaussian")
        for i in range(len(y))
    ]
    for algorithm, tol in (("exact", 1e-6), ("binned", 0.01 * y.std())):
        found = smoother(p, algorithm=algorithm, **params).fit_transform(X, y)[:, 0]
        assert_allclose(found, expected, atol=tol)


@pytest.mark.parametrize("adaptive", [False, True])
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    ("p", "bandwidth", "degree"),
    [(1, 0.05, 1), (1, 0.3, 0), (1, 0.3, 3), (2, 0.2, 1), (2, 0.5, 2), (3, 0.7, 1)],
)
def test_binned_is_close_to_exact(p, bandwidth, degree, kernel, adaptive):
    X, y = problem(600, p)
    params = {"bandwidth": bandwidth, "degree": degree, "kernel": kernel, "adaptive": adaptive}
    binned, exact = (
        smoother(p, algorithm=a, **params).fit_transform(X, y) for a in ("binned", "exact")
    )
    assert np.sqrt(np.mean((binned - exact) ** 2)) < 0.01 * y.std()


@pytest.mark.parametrize("algorithm", ["binned", "exact"])
def test_adaptive_windows_keep_straight_lines_on_skewed_inputs(algorithm):
    X = np.random.default_rng(0).lognormal(size=(400, 1))
    found = smoother(1, bandwidth=0.3, degree=1, algorithm=algorithm).fit_transform(X, 2 * X[:, 0])
    assert_allclose(found, 2 * X, atol=1e-3)


def test_the_grids_criterion_is_leave_one_out_when_rows_lie_on_nodes():
    rng = np.random.default_rng(0)
    x, ones = rng.integers(0, 12, 200).astype(float), np.ones(200)
    X, y = x[:, None], np.sin(x) + rng.normal(0, 0.5, 200)
    scales = [learn_scale(x, ones, 0, adaptive=False)]
    grid = Grid(scales, [Axis(np.arange(12.0))], [x], ones)
    fit = BinnedSmoother(grid, "gaussian", [0.3], [1], (1e-12, 1e-12))
    found = CrossValidation(scales, [x], y, ones, ones).errors(fit, np.zeros(1), gamma=1)
    refits = [
        plain_fit(np.delete(X, i, 0), np.delete(y, i), X[i], 0.3 * x.std(), 1, "gaussian")
        for i in range(200)
    ]
    assert found.item() == pytest.approx(((y - refits) ** 2).sum(), rel=1e-4)
