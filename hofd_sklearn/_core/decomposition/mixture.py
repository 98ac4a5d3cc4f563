"""Mixtures of two Gaussians, fitted to the weighted nodes of a grid."""

from __future__ import annotations

import numpy as np

from ..spec import Array

#: Stopping EM early keeps the components broad, which serves the tails better.
_STEPS = 8
#: Rows' worth of a standard normal in each component, so that none collapses.
_PRIOR_ROWS = 2.0


def mixture_densities(z: Array, share: Array, n_rows: float) -> Array:
    """Return log densities at the points ``z`` (one per column), from two starts of EM.

    One start splits the centre from the tails, and the other one end from the other.
    """
    points = np.concatenate([np.ones((1, z.shape[1])), z])
    products = (points[:, None] * points).reshape(-1, z.shape[1])
    strength, directions = np.linalg.eigh((z * share) @ z.T)
    white = (directions / np.sqrt(np.maximum(strength, 1e-3))).T @ z
    odds = np.array([(white**2).sum(axis=0) - 1.5 * len(z), 2 * white[-1]])
    weighted, prior = (products * share).T, np.eye(len(points)) * _PRIOR_ROWS / n_rows
    for _ in range(_STEPS):
        lean = np.tanh(odds / 2) / 2
        moments = (np.array([0.5 + lean, 0.5 - lean]) @ weighted).reshape(
            2, 2, *prior.shape
        ) + prior
        # With a leading 1 in each point, the inverse moments hold the mean and the precision.
        size = moments[..., 0, 0]
        scaled = moments / size[..., None, None]
        level = np.log(size) - 0.5 * np.linalg.slogdet(scaled)[1] + 0.5
        logs = level[..., None] - 0.5 * np.linalg.inv(scaled).reshape(2, 2, -1) @ products
        odds = logs[0] - logs[1]
    return np.logaddexp(*logs)
