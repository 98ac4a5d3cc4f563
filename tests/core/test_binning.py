"""The fast ways of placing rows on a grid, against plain interpolation."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RegularGridInterpolator

from hofd_sklearn._core.component import Axis, Component
from hofd_sklearn._core.grids.binning import CompactBinning, SparseBinning
from hofd_sklearn._core.grids.margins import Margins
from hofd_sklearn._core.grids.nodes import transfer


def draw(kind, rng, n):
    """Return an axis, values on it, and where a plain interpolator finds nodes and values."""
    if kind == "levels":
        axis, x = Axis(np.arange(4.0), categorical=True), rng.integers(0, 4, n).astype(float)
        return axis, x, axis.nodes, x
    nodes = np.sort(rng.lognormal(0, 3, 9))
    x = np.where(rng.random(n) < 0.1, rng.choice(nodes, n), rng.lognormal(0, 3, n))
    inside = np.clip(x, nodes[0], nodes[-1])
    if kind == "numbers":
        return Axis(nodes), x, nodes, inside
    x[::7], inside[::7] = np.nan, nodes[-1] + 1
    return Axis(nodes, has_missing=True), x, np.append(nodes, nodes[-1] + 1), inside


@pytest.mark.parametrize("n", [50, 40_000])
@pytest.mark.parametrize(
    "kinds",
    [
        ["numbers"],
        ["levels"],
        ["gaps", "numbers"],
        ["levels", "gaps"],
        ["numbers", "levels", "gaps"],
    ],
)
def test_reading_interpolates_and_spreading_is_its_transpose(kinds, n):
    rng = np.random.default_rng(0)
    axes, columns, nodes, inside = zip(*(draw(kind, rng, n) for kind in kinds), strict=True)
    table, values = rng.normal(size=[axis.size for axis in axes]), rng.normal(size=n)
    expected = RegularGridInterpolator(nodes, table)(np.column_stack(inside))
    assert_allclose(Component(axes, table, table)(*columns), expected, atol=1e-12)
    # The compact form keeps each share in 16 bits.
    for binning, tol in (
        (SparseBinning(axes, columns), 1e-12),
        (CompactBinning(axes, columns, None), 1e-4),
    ):
        found = binning.read(table.ravel())
        assert_allclose(found, expected, atol=tol)
        assert binning.spread(values) @ table.ravel() == pytest.approx(values @ found)


def test_threads_change_no_bit():
    rng = np.random.default_rng(1)
    axis, x, *_ = draw("gaps", rng, 100_000)
    values = rng.normal(size=len(x))
    with ThreadPoolExecutor(2) as pool:
        threaded = CompactBinning([axis], [x], pool).spread(values)
    assert_array_equal(threaded, CompactBinning([axis], [x], None).spread(values))


def test_transfer_to_more_nodes_keeps_the_function():
    rng = np.random.default_rng(2)
    (a, x, *_), (b, z, *_) = draw("gaps", rng, 200), draw("numbers", rng, 200)
    finer = (
        Axis(np.union1d(a.nodes, [0.5, 2.0]), has_missing=True),
        Axis(np.union1d(b.nodes, [1.0])),
    )
    table = rng.normal(size=(a.size, b.size))
    moved = transfer(table, (a, b), finer)
    assert_allclose(Component(finer, moved, moved)(x, z), Component((a, b), table, table)(x, z))


@pytest.mark.parametrize("shape", [(4, 5), (3, 4, 2)])
def test_projection_on_margins_is_weighted_least_squares(shape):
    rng, margins = np.random.default_rng(3), Margins(shape)
    table, mass = rng.normal(size=np.prod(shape)), rng.uniform(0.1, 2, np.prod(shape))
    index = np.indices(shape).reshape(len(shape), -1)
    faces = [
        np.unique(np.delete(index, k, 0), axis=1, return_inverse=True)[1] for k in range(len(shape))
    ]
    design = np.hstack([np.eye(face.max() + 1)[face.ravel()] for face in faces])
    solution = np.linalg.lstsq(design * np.sqrt(mass)[:, None], table * np.sqrt(mass), rcond=None)
    assert_allclose(margins.read(margins.project(table, mass)), design @ solution[0], atol=1e-7)
