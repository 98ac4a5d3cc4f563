"""The one criterion: the marginal likelihood, with all other blocks integrated out.

A block's priors, at every size, are weighed by it. Their posteriors are averaged, and the one
Gaussian prior that gives that average stands for the block while the others are fitted.
Variances are in units of the noise.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..spec import Array
from .block import Block
import os

#: The sizes tried, as the variance of the effect over that of a mean of all rows.
_SIZES = np.exp(np.arange(-1.0, 32.0, 1.0))
#: The prior probability of each: flat in the logarithm, and fading where no data could tell.
_SIZE_ODDS = np.log(float(os.environ.get("SO", 0.1)) * _SIZES / (float(os.environ.get("S0", 1)) + _SIZES))
_RULED_OUT, _HEADROOM = float(os.environ.get("RO", 1e-2)), 1e4
#: Directions of a prior with less variance than this, in the units of the sizes, are dropped.
_NEGLIGIBLE = float(os.environ.get("NG", 0.01))


class Noise(NamedTuple):
    """What the likelihood needs beside the cross-products.

    ``information`` is the sum of the working weights. ``rows`` is None where the noise is known
    to be 1. Effects with a variance beyond ``largest`` are unlikely.
    """

    information: float
    rows: float | None
    largest: float


class Belief(NamedTuple):
    """The outcome for a block.

    ``root`` is that of the prior that stands for it, and ``evidence`` the log Bayes factor for
    it being there. ``weights`` are the posterior probabilities of its priors, if it is.
    ``scatter`` is the covariance of the posterior mean from one prior and size to another.
    """

    root: Array
    evidence: float
    weights: Array
    scatter: Callable[[], Array]


def weigh(block: Block, gram: Array, noise: Noise, last: Belief | None = None) -> Belief:
    """Weigh a block's priors, given the cross-products of its functions and, last, of y.

    Priors that had next to no weight in the ``last`` belief are passed over.
    """
    products, sums, squares = gram[:-1, :-1], gram[:-1, -1], gram[-1, -1]
    live = np.arange(len(block.priors)) if last is None else np.flatnonzero(last.weights > _RULED_OUT)
    roots = [block.priors[k].root for k in live]
    rank = max(root.shape[1] for root in roots)
    strength, directions = np.zeros((len(live), rank)), np.zeros((len(live), rank, block.size))
    for k, root in enumerate(roots):
        own = root.T @ products @ root
        if len(own) == 1:
            strength[k, 0], directions[k, 0] = own[0, 0], root[:, 0]
        else:
            values, vectors = np.linalg.eigh(own)
            strength[k, : len(own)], directions[k, : len(own)] = values, (root @ vectors).T
    observed = directions @ sums
    variance, log_odds = size_posterior(np.maximum(strength, 0.0), observed, squares, noise)
    log_odds += block.log_odds[live, None]

    top = log_odds.max()
    weights = np.exp(log_odds - top)
    evidence = float(top + np.log(weights.sum()))
    weights /= weights.sum()
    by_prior = np.zeros(len(block.priors))
    by_prior[live] = weights.sum(axis=1)
    weights *= np.exp(-np.logaddexp(0.0, block.cost - evidence))
    flat, spread = directions.reshape(-1, block.size), (weights[:, None] @ variance).ravel()
    if len(live) == 1:
        # One prior's directions are independent both before and after the rows.
        kept = spread * (flat**2).sum(axis=1) > _NEGLIGIBLE / noise.information
        root, leverage = flat[kept].T * np.sqrt(spread[kept]), (spread * strength[0])[kept]
    else:
        values, vectors = np.linalg.eigh((flat.T * spread) @ flat)
        kept = values > _NEGLIGIBLE / noise.information
        root = vectors[:, kept] * np.sqrt(values[kept])
        leverage, turn = np.linalg.eigh(root.T @ products @ root)
        root = root @ turn
    # This turns the root of a posterior covariance into that of the prior which gives it.
    root /= np.sqrt(np.maximum(1 - leverage, 1e-12))
    return Belief(root, evidence, by_prior, partial(_scatter, weights, variance * observed[:, None], directions))


def _scatter(weights: Array, means: Array, directions: Array) -> Array:
    means = (means @ directions).reshape(weights.size, -1)
    centre = weights.ravel() @ means
    return np.asarray((means.T * weights.ravel()) @ means - np.outer(centre, centre))


def size_posterior(
    strength: Array, observed: Array, squares: float, noise: Noise
) -> tuple[Array, Array]:
    """Return posterior variances by prior, size and direction, and log odds by prior and size.

    The directions are independent. Each has a sum of squares and a cross-product with y.
    """
    # No block explains more than all that is left, and a far larger size only costs evidence.
    seen = (observed**2 / (strength + 1e-9 * noise.information)).sum(axis=-1).max()
    most = seen if noise.rows is None else noise.rows * seen / max(squares - seen, 1e-9 * squares)
    count = _SIZES.searchsorted(_HEADROOM * (most + 1))
    sizes = _SIZES[:count] / noise.information
    inflation = 1 + sizes[:, None] * strength[:, None]
    variance = sizes[:, None] / inflation
    explained = np.minimum((variance @ observed[..., None] ** 2)[..., 0], squares * (1 - 1e-12))
    if noise.rows is None:
        fit, effect = explained, sizes
    else:
        fit = -noise.rows * np.log1p(-explained / squares)
        effect = sizes * (squares - explained) / noise.rows
    likelihood = (fit - np.log(inflation).sum(axis=-1)) / 2
    return variance, likelihood + _SIZE_ODDS[:count] - 2 * np.log1p(effect / noise.largest)
