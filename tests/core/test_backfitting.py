"""Gauss-Seidel against a direct solve, and the solvers against each other."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hofd_sklearn import HOFDRegressor
from hofd_sklearn._core.diffuse.brownian import BrownianFit
from hofd_sklearn._core.fitting.backfit import backfit
from hofd_sklearn._core.fitting.finish import apply_requests, exact_block
from hofd_sklearn._core.fitting.search import search
from hofd_sklearn._core.fitting.workspace import Workspace
from hofd_sklearn._core.grids.rows import prepare
from hofd_sklearn._core.grids.scales import learn_scales
from hofd_sklearn._core.spec import Sample, Smoothing, Solver, Structure


def problem(n, rho):
    rng = np.random.default_rng(0)
    X = np.sqrt(1 - rho) * rng.normal(size=(n, 2)) + np.sqrt(rho) * rng.normal(size=(n, 1))
    return X, np.sin(2 * X[:, 0]) + X[:, 1] * np.tanh(X[:, 0]) + rng.normal(0, 0.2, n)


def rows_and_scales(n, rho):
    X, y = problem(n, rho)
    rows = prepare(Sample(list(X.T), [0, 0], y))
    return rows, learn_scales(rows, rows, adaptive=True)


@pytest.mark.parametrize("rho", [0.5, 0.99])
@pytest.mark.parametrize("algorithm", ["exact", "binned"])
def test_backfitting_equals_a_direct_solve(algorithm, rho):
    rows, scales = rows_and_scales(100, rho)
    space = Workspace(rows, scales, Smoothing(bandwidth=0.45, degree=1), Solver())
    model = search(space, Structure(interactions=[(0, 1)]))
    apply_requests(model)
    local = [
        exact_block(model, f) if algorithm == "exact" else f.block for f in model.fits.values()
    ]
    blocks = [model.trend_block()[0], *local]
    start = [np.zeros(len(block.importance)) for block in blocks]

    def refit_all(coefficients, y):
        parts = np.split(coefficients, np.cumsum([len(part) for part in start])[:-1])
        residual = y - sum(block.read(part) for block, part in zip(blocks, parts, strict=True))
        return np.concatenate(
            [b.refit(part, residual) for b, part in zip(blocks, parts, strict=True)]
        )

    # The solution is the fixed point of this affine map, whose matrix is built by columns.
    identity = np.eye(sum(map(len, start)))
    matrix = np.column_stack([refit_all(unit, 0 * rows.y) for unit in identity])
    direct = np.linalg.solve(identity - matrix, refit_all(0 * identity[0], rows.y))
    solution = backfit(blocks, start, rows.y, tol=1e-11, max_iter=500)
    assert solution.converged
    assert_allclose(np.concatenate(solution.coefficients), direct, atol=1e-6)
    fitted = sum(b.read(part) for b, part in zip(blocks, solution.coefficients, strict=True))
    assert_allclose(solution.residual, rows.y - fitted, atol=1e-9)


@pytest.mark.parametrize("params", [{}, {"bandwidth": 0.5, "degree": 1, "adaptive": False}])
def test_the_binned_regressor_is_close_to_the_exact_one(params):
    X, y = problem(500, 0.5)
    binned, exact = (HOFDRegressor(algorithm=a, **params).fit(X, y) for a in ("binned", "exact"))
    assert (binned.predict_components(X) - exact.predict_components(X)).std().max() < 0.01 * y.std()


def test_the_diffuse_fit_leaves_rows_out_in_closed_form():
    rows, scales = rows_and_scales(60, 0.5)
    fit = BrownianFit(rows, scales, {0: 1.0, 1: 2.0}, [(0, 1)])
    assert fit.terms == [(0,), (1,), (0, 1)]
    centring = np.eye(60) - 1 / 60
    kernels = []
    for scale, x, variance in zip(scales, rows.columns, (1, 2), strict=True):
        window = scale.at(scale.window, x)
        kernel = -centring @ np.abs(window[:, None] - window) @ centring
        kernels.append(variance * kernel / kernel.diagonal().mean())
    mains, pair = sum(kernels), kernels[0] * kernels[1]
    prior = mains / mains.diagonal().mean() + fit.pair_size * pair / pair.diagonal().mean()
    noisy = prior + fit.noise * np.eye(60)
    for i in range(60):
        rest = np.arange(60) != i
        refit = prior[i, rest] @ np.linalg.solve(noisy[rest][:, rest], rows.y[rest])
        assert fit.left_out[i] == pytest.approx(rows.y[i] - refit)
    tables = [fit.table(u, [rows.columns[j] for j in u]) for u in fit.terms]
    assert_allclose(
        tables[0] + tables[1] + tables[2].diagonal(), prior @ np.linalg.solve(noisy, rows.y)
    )
