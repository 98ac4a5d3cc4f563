"""Cross-products that hold as much evidence as the rows do, given the noise that they share.

The blocks' scores have the curvature H and the variance V, and so the normal likelihood of the
cross-products H V^-1 H (Hansen's method of moments). Without priors, its mode is still the plain
fit. Whitening the rows would be more precise, but it finds the effect of a change from one row to
the next, which is not the conditional mean if an input acts with a delay or is measured roughly.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular

from ..model.cross_products import CrossProducts
from ..spec import Array

#: Directions with less than this share of the functions' mean square are rounding.
_RIDGE = 1e-5
#: The residuals are taken to keep at least this share of the noise.
_LEAST_UNFITTED = 0.1


def discounted(
    gram: Array, products: CrossProducts, fits: Sequence[Array], sizes: Array, dof: float
) -> Array:
    """Return the discounted cross-products of the blocks and, last, of y.

    ``gram`` has those of the constant first, and the others centred. ``fits`` are their
    regressions on the effects of many levels, which it has absorbed.
    """
    means = gram[0, 1:] / gram[0, 0]
    centred = gram[1:, 1:].copy()
    excess = _absorbed(products.shared[0], [fit[:, :-1] for fit in fits])
    taken = excess[0, 0] / gram[0, 0]
    for k, size in enumerate(sizes):
        own, shared = (x.overlaps[k][k].diagonal() for x in (products, products.shared[0]))
        taken += np.sum(shared / (own + 1 / size))
    excess = excess[1:] - np.outer(means[:-1], excess[0])
    excess = excess[:, 1:] - np.outer(excess[:, 0], means[:-1])

    ridge = _RIDGE * (products.gram.diagonal()[1:] + products.gram[0, 0])
    root = np.linalg.cholesky(centred[:-1, :-1] + np.diag(ridge))
    inverse = solve_triangular(root, np.eye(len(root)), lower=True) if len(root) else root
    ratios, directions = np.linalg.eigh(inverse @ excess @ inverse.T)
    # No direction counts as better known than among independent rows.
    lost = np.maximum(ratios, 0.0) / (1 + np.maximum(ratios, 0.0))
    scores = directions.T @ (inverse @ centred[:-1])
    left = max(centred[-1, -1] - scores[:, -1] @ scores[:, -1], 0.0)
    scores *= np.sqrt(lost)[:, None]
    centred -= scores.T @ scores
    # The plain fit takes more of the noise than it would of independent noise.
    centred[-1, -1] += left / np.clip(1 - (taken + ratios.sum()) / dof, _LEAST_UNFITTED, 1) - left
    return np.asarray(centred)


def _absorbed(products: CrossProducts, fits: Sequence[Array]) -> Array:
    """Return the products of what the effects of many levels leave of the functions."""
    gram = products.gram
    for fit, sums, overlaps in zip(fits, products.sums, products.overlaps, strict=True):
        fitted = sum(overlap @ other for overlap, other in zip(overlaps, fits, strict=True))
        half = fit.T @ (sums - fitted / 2)
        gram = gram - half - half.T
    return gram
