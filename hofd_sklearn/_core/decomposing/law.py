"""A smooth first guess at the joint law of a term's inputs: a Gaussian copula on its grid."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from ..component import Axis
from ..spec import Array

_MAX_CORRELATION = 0.995
_BALANCING_PASSES = 10


def _margin(mass: Array, *axes: int) -> Array:
    return mass.sum(axis=tuple(k for k in range(mass.ndim) if k not in axes))


def _slice_means(share: Array) -> Array:
    """Cut a normal law into slices with these probabilities, and return their means."""
    edges = ndtri(np.clip(np.concatenate([[0.0], np.cumsum(share)]), 1e-15, 1 - 1e-15))
    means = -np.diff(np.exp(-0.5 * edges**2)) / np.sqrt(2 * np.pi) / np.maximum(share, 1e-15)
    return np.clip(means, edges[:-1], edges[1:])


def normal_scores(axes: Sequence[Axis], share: Array) -> list[Array]:
    """Return a latent normal value for each node of each axis; 0 for missing.

    Levels have no order of their own, so they take the one that the other inputs suggest.
    """
    margins = [_margin(share, k) for k in range(len(axes))]
    scores = []
    for axis, margin in zip(axes, margins, strict=True):
        score, present = np.zeros(axis.size), margin[: len(axis.nodes)]
        if not axis.categorical and present.sum() > 0:
            score[: len(present)] = _slice_means(present / present.sum())
        scores.append(score)
    numeric = [k for k, axis in enumerate(axes) if not axis.categorical]
    for k, axis in enumerate(axes):
        if axis.categorical and numeric:
            joint = _margin(share, k, numeric[0])
            means = (
                (joint if k < numeric[0] else joint.T) @ scores[numeric[0]] / (margins[k] + 1e-15)
            )
            order = np.argsort(means)
            scores[k][order] = _slice_means(margins[k][order])
    return scores


def copula_law(
    axes: Sequence[Axis],
    share: Array,
    scores: Sequence[Array],
    n_rows: float,
    blocks: Sequence[int] | None,
) -> Array:
    """Return probabilities with the margins of ``share``, joined by a Gaussian copula.

    Inputs in different ``blocks`` are independent.
    """
    order = len(axes)
    margins = [_margin(share, k) for k in range(order)]
    correlation = np.eye(order)
    for a, b in combinations(range(order), 2):
        if blocks is None or blocks[a] == blocks[b]:
            variances = (margins[a] @ scores[a] ** 2) * (margins[b] @ scores[b] ** 2) + 1e-15
            covariance = scores[a] @ _margin(share, a, b) @ scores[b]
            searched = sum(axes[k].size - 2 for k in (a, b) if axes[k].categorical)
            belief = _belief(n_rows * covariance**2 / variances, n_rows, max(searched, 0))
            # Dividing by both variances undoes the loss from coarse slices.
            correlation[a, b] = correlation[b, a] = belief * covariance / variances
    strength, directions = np.linalg.eigh(correlation)
    precision = (directions / np.maximum(strength, 1 - _MAX_CORRELATION)) @ directions.T - np.eye(
        order
    )
    z = np.stack(np.meshgrid(*scores, indexing="ij"), axis=-1)
    exponent = -0.5 * ((z @ precision) * z).sum(axis=-1)
    law = reduce(np.multiply.outer, margins) * np.exp(np.clip(exponent, -30, 30))
    for _ in range(_BALANCING_PASSES):
        for k, margin in enumerate(margins):
            law *= (margin / (_margin(law, k) + 1e-300)).reshape([-1] + [1] * (order - k - 1))
    return law


def _belief(statistic: float, n_rows: float, searched: int) -> float:
    """Return the probability that a correlation is real, by Schwarz's approximation."""
    log_odds = (statistic - np.log(n_rows) - 2 * searched) / 2
    return float(0.5 + 0.5 * np.tanh(log_odds / 2))
