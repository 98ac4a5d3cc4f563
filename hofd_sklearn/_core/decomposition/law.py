"""A smooth first guess at the joint law of a term's inputs: a copula on its grid."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import combinations

import numpy as np
from scipy.special import ndtri

from ..component import Axis
from ..spec import Array
from .mixture import mixture_densities

#: Beyond this a Gaussian ridge would fall between the nodes.
_MAX_CORRELATION = 0.995
#: The copula has nearly the right margins already, so few passes rescale it.
_BALANCING_PASSES = 6
#: An axis with fewer nodes cannot show the shape of a mixture.
_FEW_NODES = 8
#: The log evidence that a mixture must gain, over the logarithm of the rows.
_MIXTURE_COST = 1.25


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


def smooth_law(
    axes: Sequence[Axis],
    share: Array,
    scores: Sequence[Array],
    n_rows: float,
    blocks: Sequence[int] | None,
) -> Array:
    """Return probabilities with the margins of ``share``, joined by a smooth copula.

    It is Gaussian, or a mixture of two Gaussians as far as the rows favour that. Inputs in
    different ``blocks`` are independent.
    """
    z = np.stack(np.meshgrid(*scores, indexing="ij")).reshape(len(axes), -1)
    precision = _gaussian_precision(axes, share, scores, n_rows, blocks)
    law = _with_margins(-0.5 * ((precision @ z) * z).sum(axis=0), z, share)
    coarse = any(axis.categorical or len(axis.nodes) < _FEW_NODES for axis in axes)
    if coarse or (blocks is not None and len(set(blocks)) > 1):
        return law
    densities = mixture_densities(z, share.ravel(), n_rows)
    laws = [law, *(_with_margins(density, z, share) for density in densities)]
    evidence = n_rows * np.log(np.array(laws) + 1e-300).reshape(len(laws), -1) @ share.ravel()
    evidence[1:] -= _MIXTURE_COST * np.log(n_rows)
    probability = np.exp(evidence - evidence.max())
    return np.tensordot(probability / probability.sum(), laws, 1)


def _gaussian_precision(
    axes: Sequence[Axis],
    share: Array,
    scores: Sequence[Array],
    n_rows: float,
    blocks: Sequence[int] | None,
) -> Array:
    """Return the inverse covariance of the normal scores, with doubtful correlations shrunk."""
    spreads = np.sqrt([_margin(share, k) @ z**2 + 1e-12 for k, z in enumerate(scores)])
    correlation = np.eye(len(axes))
    for a, b in combinations(range(len(axes)), 2):
        if blocks is None or blocks[a] == blocks[b]:
            rho = scores[a] @ _margin(share, a, b) @ scores[b] / (spreads[a] * spreads[b])
            searched = sum(max(axes[k].size - 2, 0) for k in (a, b) if axes[k].categorical)
            correlation[a, b] = correlation[b, a] = rho * _is_real(
                n_rows * rho**2, n_rows, searched
            )
    strength, directions = np.linalg.eigh(correlation)
    directions /= spreads[:, None]
    return (directions / np.maximum(strength, 1 - _MAX_CORRELATION)) @ directions.T


def _with_margins(log_density: Array, z: Array, share: Array) -> Array:
    """Turn a density of normal scores into probabilities, rescaled to the observed margins."""
    margins = [_margin(share, k) for k in range(share.ndim)]
    copula = np.exp(np.clip(log_density + 0.5 * (z * z).sum(axis=0), -30, 30))
    law = reduce(np.multiply.outer, margins) * copula.reshape(share.shape)
    for _ in range(_BALANCING_PASSES):
        for k, margin in enumerate(margins):
            law *= (margin / (_margin(law, k) + 1e-300)).reshape([-1] + [1] * (share.ndim - k - 1))
    return law


def _is_real(statistic: float, n_rows: float, searched: int) -> float:
    """Return the probability that a correlation is real, by Schwarz's approximation.

    Ordering levels to suit the data has used up ``searched`` degrees of freedom.
    """
    log_odds = (statistic - np.log(n_rows) - 2 * searched) / 2
    return float(0.5 + 0.5 * np.tanh(log_odds / 2))
