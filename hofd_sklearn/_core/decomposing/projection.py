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

from ..grids.grid import Grid
from ..grids.margins import Margins
from ..spec import Array
from .law import smooth_law, normal_scores

#: In normal scores, how far a correction stays alike.
LENGTH = 1.0
POWER = 0.5
TAIL = 1.0
CAP = 9
OBS = 0.2
FL = 0.05
LOW = 0
#: Prior variances of the correction, relative to that of the interaction.
_SIZES = np.geomspace(1e-4, 1e2, 25)
#: The prior probability that the guessed law needs no correction.
TRUST = 0.2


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
    # One row's own value is a poor estimate of its variance, so the law has a say.
    mass = OBS * grid.mass + (1 - OBS) * law
    size = grid.mass @ pure**2 / grid.mass.sum()
    if size < 1e-20:
        return np.zeros(margins.size)
    variance = pure**2 + FL * size
    noise = margins.gram(mass * variance)
    noise[np.diag_indices(margins.size)] += 1e-3 * noise.diagonal() + 1e-9 * size
    amplitude = (
        margins.sums(mass * variance) / (margins.sums(mass) + 1e-12) / size
    ) ** POWER * np.sqrt(size)
    kernels = [
        _kernel(z, axis.categorical, axis.has_missing)
        for z, axis in zip(scores, grid.axes, strict=True)
    ]
    prior = block_diag(*(reduce(np.kron, [kernels[k] for k in face]) for face in margins.faces))
    gram = margins.gram(grid.mass)
    gain = (amplitude[:, None] * prior * amplitude) @ gram
    # SciPy's generalised solver would wake a second BLAS thread pool, which is far slower.
    whiten = np.linalg.inv(np.linalg.cholesky(noise))
    signal, directions = np.linalg.eigh(whiten @ (gram @ gain) @ whiten.T)
    directions = whiten.T @ directions
    observed = directions.T @ margins.sums(grid.mass * pure)
    spread = 1 + _SIZES[:, None] * np.maximum(signal, 0.0)
    evidence = -0.5 * (np.log(spread) + observed**2 / spread).sum(axis=1)
    none = -0.5 * observed @ observed
    belief = np.exp(np.append(evidence, none) - max(evidence.max(), none))
    belief *= np.append(np.full(len(_SIZES), (1 - TRUST) / len(_SIZES)) * (_SIZES > LOW), TRUST)
    factors = (belief[:-1] * _SIZES / belief.sum()) @ (1 / spread)
    return gain @ (directions @ (factors * observed))


def _kernel(scores: Array, categorical: bool, has_missing: bool) -> Array:
    """Return a Matern 3/2 covariance between an axis's nodes; levels stand alone."""
    if categorical:
        return np.eye(len(scores))
    distance = np.abs(scores[:, None] - scores) * (np.sqrt(3) / LENGTH)
    kernel = (1 + distance) * np.exp(-distance)
    if has_missing:
        kernel[-1, :-1] = kernel[:-1, -1] = 0.0
    growth = (1 + np.minimum(scores**2, CAP) ** 2 / 4) ** TAIL
    return growth[:, None] * kernel * growth
