"""The rule for new rows that break a near relation between inputs.

Components that cancel on the training rows no longer do so there, and a log link turns what is
left into a factor.
"""

from __future__ import annotations

import numpy as np

from ..losses import Loss
from ..spec import Array

#: Two components cancel if their correlation is below this, and each has this share of V(y).
_CANCELLING, _MATERIAL = -0.8, 0.02


def ceiling(loss: Loss, covariance: Array, largest_y: float) -> float | None:
    """Return the greatest value of the link, if the terms with these covariances need one."""
    large = np.flatnonzero(covariance.diagonal()[:-1] > _MATERIAL)
    deviations = np.sqrt(covariance.diagonal()[large])
    correlations = covariance[np.ix_(large, large)] / np.outer(deviations, deviations)
    return loss.ceiling(largest_y) if (correlations < _CANCELLING).any() else None
