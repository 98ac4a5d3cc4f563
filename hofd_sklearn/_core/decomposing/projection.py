"""The part of an interaction that belongs to its subsets, under the inputs' law.

Projecting under the sample's own law is a noisy regression, worst in the tails. So the
projection is made under a smooth guess at the law, and the sample corrects it only as far as
it disagrees beyond its noise. With many rows the correction is complete.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.linalg import block_diag

from ..component import Axis
from ..grids.grid import Grid
from ..grids.margins import Margins
from ..spec import Array
from .law import normal_scores, smooth_law

#: In normal scores, how far a correction stays alike, and where it stops growing.
_LENGTH, _FAR = 1.0, 3.0
#: Prior variances of the correction, relative to the interaction's own variance there.
_SIZES = np.geomspace(1e-4, 1e2, 25)
#: The prior probability that the guessed law needs no correction.
_TRUST = 0.1
#: The noise is judged mostly under the law: one row is a poor estimate of its own variance.
_SAMPLE_SHARE = 0.2
#: Nowhere is the noise taken to be less than this share of its mean.
_LEAST_NOISE = 0.05


def project(grid: Grid, table: Array, blocks: Sequence[int] | None) -> tuple[Margins, Array]:
    """Return the faces of a grid, and a flat table's coefficients on them."""
    margins, total = Margins(grid.shape), grid.mass.sum()
    share = (grid.mass / total).reshape(grid.shape)
    scores = normal_scores(grid.axes, share)
    law = smooth_law(grid.axes, share, scores, total, blocks).ravel()
    coefficients = margins.project(table, law)
    if blocks is None or len(set(blocks)) < len(blocks):
        pure = table - margins.read(coefficients)
        coefficients += _correction(grid, margins, pure, law * total, scores)
    return margins, coefficients


def _correction(
    grid: Grid, margins: Margins, pure: Array, law: Array, scores: list[Array]
) -> Array:
    """Return the posterior mean of what ``pure`` still has on the faces.

    Its sums on the faces would be zero but for noise, if the law were right. They are the
    data of a Gaussian process regression whose prior variance is averaged over.
    """
    size = grid.mass @ pure**2 / grid.mass.sum()
    if size < 1e-20:
        return np.zeros(margins.size)
    mass = _SAMPLE_SHARE * grid.mass + (1 - _SAMPLE_SHARE) * law
    variance = mass * (pure**2 + _LEAST_NOISE * size)
    noise, gram = margins.gram(variance), margins.gram(grid.mass)
    noise[np.diag_indices(margins.size)] += 1e-3 * noise.diagonal() + 1e-9 * size
    amplitude = np.sqrt(margins.sums(variance) / (margins.sums(mass) + 1e-12))
    kernels = [_kernel(axis, z) for axis, z in zip(grid.axes, scores, strict=True)]
    prior = block_diag(*(reduce(np.kron, [kernels[k] for k in face]) for face in margins.faces))
    gain = (amplitude[:, None] * prior * amplitude) @ gram
    # SciPy's generalised solver would wake a second BLAS thread pool, which is far slower.
    whiten = np.linalg.inv(np.linalg.cholesky(noise))
    signal, directions = np.linalg.eigh(whiten @ (gram @ gain) @ whiten.T)
    directions = whiten.T @ directions
    observed = directions.T @ margins.sums(grid.mass * pure)
    return gain @ (directions @ (_averaged_gain(np.maximum(signal, 0.0), observed) * observed))


def _averaged_gain(signal: Array, observed: Array) -> Array:
    """Average size / (1 + size * signal) over the sizes, given data with unit noise."""
    sizes = np.append(_SIZES, 0.0)
    spread = 1 + sizes[:, None] * signal
    evidence = -0.5 * (np.log(spread) + observed**2 / spread).sum(axis=1)
    belief = np.exp(evidence - evidence.max())
    belief *= np.where(sizes > 0, (1 - _TRUST) / len(_SIZES), _TRUST)
    return (belief * sizes / belief.sum()) @ (1 / spread)


def _kernel(axis: Axis, scores: Array) -> Array:
    """Return a Matern 3/2 covariance between an axis's nodes; levels stand alone."""
    if axis.categorical:
        return np.eye(len(scores))
    distance = np.abs(scores[:, None] - scores) * (np.sqrt(3) / _LENGTH)
    kernel = (1 + distance) * np.exp(-distance)
    if axis.has_missing:
        kernel[-1, :-1] = kernel[:-1, -1] = 0.0
    # A fitted law is least to be trusted in its tails.
    growth = 1 + np.minimum(np.abs(scores), _FAR) ** 4 / 4
    return growth[:, None] * kernel * growth
