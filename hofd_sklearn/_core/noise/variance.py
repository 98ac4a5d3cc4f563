"""Choosing among a loss's variance functions, such as those of overdispersed counts."""

from __future__ import annotations

import numpy as np

from ..losses import Loss
from ..spec import Array

#: The log likelihood that another variance function must gain.
_EVIDENCE = 2.0


def best_variant(loss: Loss, y: Array, eta: Array, weight: Array) -> Loss:
    """Return the variant of a loss with the best Gaussian pseudo-likelihood, if it is clear."""
    if not (variants := loss.variants()):
        return loss
    share, fits, scatters = weight / weight.sum(), [], []
    for variant in (loss, *variants):
        precision, residual, _ = variant.working(y, eta)
        pearson = precision * residual**2 + 1e-300
        dispersion = pearson @ share
        fits.append(np.sum(np.log(precision) @ share - np.log(dispersion)))
        scatters.append(np.mean((pearson / dispersion[:, None] - 1) ** 2 @ share))
    best = int(np.argmax(fits))
    # Gaussian squares have the variance 2. Those of counts scatter more, and tell less.
    gain = weight.sum() * (fits[best] - fits[0]) / max(scatters[best], 2.0)
    return variants[best - 1] if gain > _EVIDENCE else loss
