"""The laws' samplers, densities and quadrature rules describe one distribution."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hofd_sklearn.datasets import (
    FrankCopula,
    GaussianMixtureLaw,
    IndependentBlocks,
    MorgensternCopula,
)

OMEGA = [[0.5, 0.4], [0.4, 0.5]]
LAWS = [
    (GaussianMixtureLaw(OMEGA), (-7, 7)),
    (GaussianMixtureLaw(OMEGA, alpha=0.6, mu=[1.0, -0.5]), (-7, 7)),
    (MorgensternCopula(0.8), (0, 1)),
    (MorgensternCopula(-1.0), (0, 1)),
    (FrankCopula(6.0), (0, 1)),
    (FrankCopula(-3.0), (0, 1)),
]


def cell_centres(low, high, n_cells=400):
    axis = low + (high - low) * (np.arange(n_cells) + 0.5) / n_cells
    return np.column_stack([np.repeat(axis, n_cells), np.tile(axis, n_cells)])


@pytest.mark.parametrize(("law", "box"), LAWS, ids=repr)
def test_sample_follows_density(law, box):
    n = 200_000
    counts = np.histogram2d(*law.sample(n, 0).T, bins=10, range=[box, box])[0]
    mass = law.density(cell_centres(*box)) * ((box[1] - box[0]) / 400) ** 2
    expected = n * mass.reshape(10, 40, 10, 40).sum(axis=(1, 3))
    assert mass.sum() == pytest.approx(1, abs=1e-4)
    assert np.all(abs(counts - expected) < 4.5 * np.sqrt(expected + 1))


@pytest.mark.parametrize(("law", "box"), LAWS, ids=repr)
def test_quadrature_follows_density(law, box):
    points = cell_centres(*box)
    expected = np.average(np.sin(points[:, 0]) * points[:, 1], weights=law.density(points))
    (first, second), mass = law.quadrature((0, 1))
    assert np.sin(first) @ mass @ second == pytest.approx(expected, abs=1e-5)
    assert_allclose(law.quadrature((1,))[1], mass.sum(axis=0), atol=1e-8)


@pytest.mark.parametrize("theta", [-300.0, -40.0, -2.0, 1e-6, 2.0, 40.0, 300.0])
def test_frank_density_is_smallest_at_a_corner(theta):
    law = FrankCopula(theta)
    corners = law.density([[0, 0], [0, 1], [1, 0], [1, 1]])
    assert_allclose([corners.min(), law.min_density], abs(theta) / np.expm1(abs(theta)), rtol=1e-9)
    assert law.density(cell_centres(0, 1, 50)).min() >= law.min_density
    assert law.meets_boundedness


@pytest.mark.parametrize("theta", [-300.0, 300.0])
def test_strong_frank_copula_keeps_uniform_margins(theta):
    second = FrankCopula(theta).sample(20_000, 0)[:, 1]
    levels = np.linspace(0, 1, 11)
    assert_allclose(np.quantile(second, levels), levels, atol=0.015)


def test_copula_density_is_zero_outside_the_square():
    assert_array_equal(FrankCopula(2.0).density([[-0.1, 0.5], [0.5, 1e9]]), 0)


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (GaussianMixtureLaw(OMEGA), True),
        (GaussianMixtureLaw([[1.0, 0.9], [0.9, 1.0]]), True),
        (GaussianMixtureLaw([[1.0, 0.9], [0.9, 1.0]], mu=[1.0, 1.0]), False),
        (GaussianMixtureLaw([[1.5, 0.4], [0.4, 1.5]]), False),
        (GaussianMixtureLaw(OMEGA, alpha=0.0), False),
        (GaussianMixtureLaw(2 * np.eye(2), alpha=0.0), True),
        (MorgensternCopula(0.9), True),
        (MorgensternCopula(-1.0), False),
    ],
    ids=repr,
)
def test_boundedness(law, expected):
    assert law.meets_boundedness is expected


def test_mixture_has_the_known_maximal_correlation():
    _, mass = GaussianMixtureLaw(OMEGA).quadrature((0, 1))
    scaled = mass / np.sqrt(np.outer(mass.sum(axis=1), mass.sum(axis=0)))
    assert np.linalg.svd(scaled, compute_uv=False)[1] == pytest.approx(0.5938, abs=1e-4)


def test_blocks_are_placed_and_independent():
    law = IndependentBlocks({(0, 2): MorgensternCopula(0.9), (1, 3): MorgensternCopula(-0.6)})
    expected = np.eye(4) + np.diag([0.3, -0.2], 2) + np.diag([0.3, -0.2], -2)
    assert_allclose(np.corrcoef(law.sample(100_000, 0).T), expected, atol=0.012)
    _, mass = law.quadrature((1, 2))
    assert_allclose(mass, np.outer(mass.sum(axis=1), mass.sum(axis=0)))


@pytest.mark.parametrize("seed", [int, np.random.default_rng, np.random.RandomState])
def test_seeds_repeat(seed):
    law = FrankCopula(2.0)
    assert_array_equal(law.sample(5, seed(1)), law.sample(5, seed(1)))
    assert not np.array_equal(law.sample(5, seed(1)), law.sample(5, seed(2)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GaussianMixtureLaw([[0.5, 0.8], [0.8, 0.5]]), "positive definite"),
        (lambda: GaussianMixtureLaw([1.0, 1.0]), "square matrix"),
        (lambda: GaussianMixtureLaw(OMEGA, alpha=1.5), "alpha must be"),
        (lambda: GaussianMixtureLaw(OMEGA, mu=[0, 0, 0]), "mu must be"),
        (lambda: MorgensternCopula(2.0), "from -1 to 1"),
        (lambda: FrankCopula(0.0), "not 0"),
        (lambda: FrankCopula(np.nan), "from -300 to 300"),
        (lambda: FrankCopula(1.0).sample(0), "positive integer"),
        (lambda: FrankCopula(1.0).density([0.5, 0.5]), "one column for each input"),
        (lambda: IndependentBlocks({(0, 2): FrankCopula(1.0)}), "each position"),
        (lambda: IndependentBlocks({(1, 0): FrankCopula(1.0)}), "increasing positions"),
    ],
)
def test_bad_input_names_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
