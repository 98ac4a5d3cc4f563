"""Reading and spreading tables on grids, beside SciPy and dense matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RegularGridInterpolator

from hofd_sklearn._core.component import Axis
from hofd_sklearn._core.data.bins import BinnedPoints, Bins
from hofd_sklearn._core.decomposition.margins import Margins
from hofd_sklearn._core.grid import Points, merged, shape_of, transfer


def grid(order, rng):
    """Return skewed axes, a table on them, and enough rows for the search by buckets."""
    axes = tuple(Axis(np.sort(np.exp(3 * rng.normal(size=9 + k)))) for k in range(order))
    columns = [np.interp(rng.uniform(-1, 12, 3000), range(a.size), a.nodes) for a in axes]
    return axes, rng.normal(size=shape_of(axes)), columns


@pytest.mark.parametrize("order", [1, 2, 3])
def test_reading_is_multilinear_and_spreading_is_its_transpose(order):
    rng = np.random.default_rng(order)
    (axes, table, columns), term = grid(order, rng), tuple(range(order))
    points, values = Points(columns), rng.normal(size=3000)
    expected = RegularGridInterpolator([a.nodes for a in axes], table)(np.transpose(columns))
    assert_allclose(points.read(term, axes, table), expected, atol=1e-10)
    assert np.vdot(points.spread(term, axes, values), table) == pytest.approx(values @ expected)

    finer = tuple(merged(a, Axis(x[:5])) for a, x in zip(axes, columns, strict=True))
    assert_allclose(points.read(term, finer, transfer(table, axes, finer)), expected, atol=1e-10)


def test_binned_rows_act_as_rows_at_the_nearest_centres():
    rng = np.random.default_rng(0)
    axes, table, columns = grid(2, rng)
    fine = {j: Axis(np.unique(x[:200])) for j, x in enumerate(columns)}
    nearest = [
        fine[j].nodes[np.abs(x[:, None] - fine[j].nodes).argmin(axis=1)]
        for j, x in enumerate(columns)
    ]
    binned, plain, values = BinnedPoints(columns, Bins(fine)), Points(nearest), rng.random(3000)
    assert_allclose(binned.read((0, 1), axes, table), plain.read((0, 1), axes, table))
    assert_allclose(binned.along(1, axes[1], table), plain.along(1, axes[1], table))
    assert_allclose(binned.totals(0, axes[0], values), plain.totals(0, axes[0], values))
    for term in (0,), (0, 1):
        own = axes[: len(term)]
        assert_allclose(binned.spread(term, own, values), plain.spread(term, own, values))


def test_missing_values_have_their_own_bin():
    bins = Bins({0: Axis(np.array([1.0, 2.0, 4.0]), has_missing=True)})
    assert_array_equal(bins.codes(0, np.array([np.nan, 1.0, 2.9, 3.1])), [3, 0, 1, 2])


@pytest.mark.parametrize("shape", [(3, 4), (2, 3, 4)])
def test_margins_equal_their_dense_matrix(shape):
    faces, rng = Margins(shape), np.random.default_rng(0)
    dense, mass = faces.read(np.eye(faces.size)), rng.random(np.prod(shape))
    covariance = np.cov(rng.normal(size=(faces.size, 50)))
    assert_allclose(faces.sums(mass), dense @ mass)
    assert_allclose(faces.sums(dense, mass), (dense * mass) @ dense.T)
    assert_allclose(faces.gram(mass), (dense * mass) @ dense.T)
    assert_allclose(faces.variance(covariance), np.diag(dense.T @ covariance @ dense))


def test_remembered_bins_serve_only_the_same_nodes():
    x, memo = np.random.default_rng(0).random(500), {}
    for count in 300, 300, 7:
        bins = Bins({0: Axis(np.linspace(0, 1, count))})
        rounded = BinnedPoints([x], bins, memo).along(0, bins.axes[0], bins.axes[0].nodes)
        assert_allclose(rounded, np.rint(x * (count - 1)) / (count - 1))
