"""Cross-products that hold as much evidence as the rows do, given the noise that they share.

The blocks' scores have the curvature H and the variance V, and so the normal likelihood of the
cross-products H V^-1 H (Hansen's method of moments). Without priors, its mode is still the plain
fit. Whitening the rows would be more precise, but it finds the effect of a change from one row to
the next, which is not the conditional mean if an input acts with a delay or is measured roughly.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..model.cross_products import CrossProducts
from ..model.factor import inverse_factor
from ..spec import Array

#: Directions with less than this share of the functions' mean square are rounding.
_RIDGE = 1e-5
#: The residuals are taken to keep at least this share of the noise.
_LEAST_UNFITTED = 0.1


def discounted(
    centred: Array,
    means: Array,
    total: float,
    products: CrossProducts,
    fits: Sequence[Array],
    sizes: Array,
    dof: float,
) -> Array:
    """Return the discounted cross-products of the blocks and, last, of y.

    They were ``centred`` on these ``means`` under a ``total`` weight. ``fits`` are their
    regressions on the effects of many levels, which have been absorbed.
    """
    excess = _absorbed(products.shared[0], [fit[:, :-1] for fit in fits])
    taken = excess[0, 0] / total
    for k, size in enumerate(sizes):
        own, shared = (x.overlaps[k][k].diagonal() for x in (products, products.shared[0]))
        taken += np.sum(shared / (own + 1 / size))
    excess = excess[1:] - np.outer(means[:-1], excess[0])
    excess = excess[:, 1:] - np.outer(excess[:, 0], means[:-1])

    ridge = _RIDGE * (products.gram.diagonal()[1:] + products.gram[0, 0])
    inverse = inverse_factor(centred[:-1, :-1] + np.diag(ridge))
    ratios, directions = np.linalg.eigh(inverse @ excess @ inverse.T)
    # No direction counts as better known than among independent rows.
    worse = ratios > 0
    lost = directions[:, worse] * np.sqrt(ratios[worse] / (1 + ratios[worse]))
    scores = lost.T @ inverse @ centred[:-1]
    left = max(centred[-1, -1] - np.sum((inverse @ centred[:-1, -1]) ** 2), 0.0)
    centred = centred - scores.T @ scores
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
