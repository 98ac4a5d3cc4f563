"""The pooled kernel and the discounted cross-products, against dense matrices."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from hofd_sklearn._core.near import kernel
from hofd_sklearn._core.near.cells import Cells
from hofd_sklearn._core.near.correlation import Correlation, Field
from hofd_sklearn._core.near.kernel import Kernel
from hofd_sklearn._core.solver.solve import systems
from tests.core.support import sample, started


def dense_kernel(coordinates, series, weight, length):
    same, root = series[:, None] == series, np.sqrt(weight)
    return np.exp(-cdist(coordinates, coordinates) / length) * same * np.outer(root, root)


@pytest.mark.parametrize("n_axes", [1, 2])
@pytest.mark.parametrize("length", [0.01, 0.1, 1.0])
def test_the_kernel_gives_the_variance_of_slow_and_quick_functions(n_axes, length):
    rng = np.random.default_rng(0)
    rows = rng.random((800, n_axes)).round(3), rng.integers(2, size=800), rng.uniform(0.5, 2, 800)
    functions = np.cos(np.outer([0, 3, 10, 30, 100, 300], rows[0][:, 0]))
    found = Kernel.fine(*rows, length)
    pooled, own = found.pooling @ functions.T, (functions**2).sum(axis=1)
    fast = (pooled * (found.matrix @ pooled)).sum(axis=0)
    plain = (functions @ dense_kernel(*rows, length) * functions).sum(axis=1)
    # Pooling may miss about as much as independent noise gives.
    assert (np.abs(fast - plain) < 0.1 * plain + own).all()


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("loss", ["squared_error", "poisson"])
def test_the_discount_is_that_of_the_dense_sandwich(monkeypatch, grouped, loss):
    monkeypatch.setattr(kernel, "_MOST_HIDDEN", 1e-9)
    monkeypatch.setattr(kernel, "_FARTHEST", 50.0)
    data = sample(300, loss, grouped)
    view = started(replace(data, coordinates=data.columns[0].round(1)[:, None]), loss)
    rows, fields = view.problem.sample, (Field(0.5, 1.0), Field(0.3, 0.1))
    likelihood = replace(view.model.likelihood, correlations=(Correlation(fields),))
    model = replace(view.model, likelihood=likelihood)
    # The last block's products are added to those that are known.
    known = rows.expand(replace(model, blocks=model.blocks[:-1])).expansion
    model = rows.expand(replace(model, expansion=known))
    root = np.sqrt(model.expansion.weights[0])
    design = rows.design(model.blocks).functions.T * root[:, None]

    series, shared = rows.groups if grouped else np.zeros(300), np.eye(300)
    if grouped:
        (size,) = model.predictors[0].sizes.values()
        shared += size * (series[:, None] == series) * np.outer(root, root)
    left = np.linalg.solve(shared, design)
    left = left[:, 1:] - np.outer(left[:, 0], design[:, 0] @ left[:, 1:]) / (root @ left[:, 0])
    excess = sum(
        own.share * (dense_kernel(rows.coordinates, series, rows.weight, own.length) - np.eye(300))
        for own in fields
    )
    values, vectors = np.linalg.eigh(design[:, 1:].T @ left)
    half = vectors[:, values > 1e-2] * np.sqrt(values[values > 1e-2])
    inverse = np.linalg.pinv(half)
    ratios, turn = np.linalg.eigh(inverse @ left.T @ excess @ left @ inverse.T)
    plain = (half @ turn) / (1 + np.maximum(ratios, 0)) @ (half @ turn).T

    fast = next(systems(model, rows)).gram.among(model.blocks, {})[0][:-1, :-1]
    assert ratios.max() > 1
    # The two drop the directions that are nearly rounding in different ways.
    assert_allclose(fast, plain, atol=0.03 * plain.max())


@pytest.mark.parametrize("n_axes", [1, 2])
def test_cells_run_from_single_places_to_whole_groups(n_axes):
    rng = np.random.default_rng(0)
    places, groups = 1.0 * rng.integers(6, size=(200, n_axes)), rng.integers(3, size=200)
    values = rng.normal(size=200)
    pairs = np.outer(values, values) * (groups[:, None] == groups) * (1 - np.eye(200))
    first, *_, last = Cells(places, groups).levels(values[None])
    assert_allclose(first.products, pairs[cdist(places, places) == 0].sum())
    assert_allclose([*last.products, *last.chance], [pairs.sum(), 2 * (pairs**2).sum()])
