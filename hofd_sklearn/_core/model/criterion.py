"""The one criterion: the marginal likelihood, with all other blocks integrated out.

It gives each of a block's priors, at every size, a weight. Their posteriors are averaged, and the
one Gaussian prior that gives that average stands for the block while the others are fitted.
Variances are in units of the noise.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..spec import Array
from .block import Block

#: The sizes tried, as the variance of the effect over that of a mean of all rows.
_SIZES = np.exp(np.arange(-1.0, 32.0))
#: Their prior is flat in the logarithm, and fades where no data could tell.
_SIZE_ODDS = np.log(_SIZES / (5 + _SIZES))
#: A prior with less weight than this is not tried again.
_RULED_OUT = 0.01
#: One with less than this share of the greatest weight has no part in the average.
_UNSEEN = 1e-4
#: Directions with a posterior mean square below this, in the units of the sizes, are dropped.
_NEGLIGIBLE = 0.1


class Hyperprior(NamedTuple):
    """What the marginal likelihood needs beside the cross-products.

    ``information`` is the sum of the working weights. The ``dispersion`` is None where it is
    integrated out, with ``dof`` degrees of freedom. Effects with a variance beyond ``largest``
    are unlikely, and ``odds`` are those of each size against none. ``sparsity`` is a further
    cost of the main effects that were not searched for.
    """

    information: float
    dof: float
    dispersion: float | None
    largest: float
    odds: float
    sparsity: float = 0.0

    def dispersion_from(self, squares: float) -> float:
        """Return the dispersion, given a penalised sum of squared residuals."""
        return self.dispersion or max(squares, 1e-300) / self.dof

    def cost(self, block: Block) -> float:
        """Return the log odds against a block."""
        return block.cost + self.sparsity * is_exchangeable(block)

    def mass(self, dispersion: float) -> float:
        """Return the prior odds of all sizes together, which the evidence includes."""
        return float(np.exp(_log_odds(_SIZES * dispersion / self.information, self)).sum())


class Estimate(NamedTuple):
    """The estimate of a block's prior.

    ``root`` is that of the one prior that stands for it, and ``evidence`` the log Bayes factor
    for it being there. ``weights`` are the posterior probabilities of its priors, if it is.
    ``cautious`` gives a wider root, which leans to the largest sizes that the rows allow.
    """

    root: Array
    evidence: float
    weights: Array
    cautious: Callable[[], Array] | None = None

    @classmethod
    def guess(cls, block: Block, size: float) -> Estimate:
        """Give a block its roughest prior at some size, with all its priors still open."""
        root = max((prior.root for prior in block.priors), key=lambda root: root.shape[1])
        return cls(size * root, 0.0, np.ones(len(block.priors)))

    def widened(self) -> Estimate:
        """Return the estimate with its cautious prior, which takes the block to be there."""
        return self._replace(root=self.cautious()) if self.cautious else self

    def reopened(self) -> Estimate:
        """Return the estimate with all its priors open again."""
        return self._replace(weights=np.ones_like(self.weights))


def is_exchangeable(block: Block) -> bool:
    """Tell whether a block is one of those that any input gets unasked."""
    return len(block.term) == 1 and not block.optional


def estimate_prior(
    block: Block, gram: Array, hyper: Hyperprior, last: Estimate | None = None
) -> Estimate:
    """Average a block's priors, given the cross-products of its functions and, last, of y.

    Priors that had next to no weight in the ``last`` estimate are passed over.
    """
    products, sums, squares = gram[:-1, :-1], gram[:-1, -1], gram[-1, -1]
    live = (
        np.arange(len(block.priors)) if last is None else np.flatnonzero(last.weights > _RULED_OUT)
    )
    strength, directions = _independent([block.priors[k].root for k in live.tolist()], products)
    observed = directions @ sums
    variance, log_odds = size_posterior(np.maximum(strength, 0.0), observed, squares, hyper)
    log_odds += block.log_odds[live, None]

    top = log_odds.max()
    weights = np.exp(log_odds - top)
    evidence = float(top + np.log(weights.sum()))
    weights /= weights.sum()
    by_prior = np.zeros(len(block.priors))
    by_prior[live] = weights.sum(axis=1)
    there = np.exp(-np.logaddexp(0.0, hyper.cost(block) - evidence))
    root_for = partial(_root, directions, strength, variance, gram, hyper)
    tilted = weights * np.sqrt(_SIZES[: weights.shape[1]])
    cautious = partial(root_for, tilted / tilted.sum())
    return Estimate(root_for(weights * there), evidence, by_prior, cautious)


def _independent(roots: Sequence[Array], products: Array) -> tuple[Array, Array]:
    """Return each prior's directions that the rows leave independent, after their strengths."""
    by_rank: dict[int, list[int]] = {}
    for k, root in enumerate(roots):
        by_rank.setdefault(root.shape[1], []).append(k)
    strength = np.zeros((len(roots), max(by_rank)))
    directions = np.zeros((*strength.shape, len(products)))
    for rank, alike in by_rank.items():
        stack = np.array([roots[k].T for k in alike])
        own = stack @ products @ stack.transpose(0, 2, 1)
        if rank > 1:
            own, vectors = np.linalg.eigh(own)
            stack = vectors.transpose(0, 2, 1) @ stack
        strength[alike, :rank], directions[alike, :rank] = own.reshape(-1, rank), stack
    return strength, directions


def _root(
    directions: Array,
    strength: Array,
    variance: Array,
    gram: Array,
    hyper: Hyperprior,
    weights: Array,
) -> Array:
    """Return the root of the prior whose posterior is the weighted mean of all."""
    spread = (weights[:, None] @ variance)[:, 0]
    # Priors with next to no weight would only make the matrices larger.
    shares = weights.sum(axis=1)
    used = (spread > 0) & (shares >= _UNSEEN * shares.max())[:, None]
    root, leverage = directions[used].T * np.sqrt(spread[used]), (spread * strength)[used]
    # One prior's directions are independent both before and after the rows.
    is_mixed = np.count_nonzero(used.any(axis=1)) > 1
    means = (gram[-1, :-1] @ root) ** 2
    dispersion = hyper.dispersion_from(gram[-1, -1] - means.sum())
    least = _NEGLIGIBLE / hyper.information
    if np.vdot(root, root) * (1 + means.sum() / dispersion) <= least:
        return root[:, :0]
    if is_mixed:
        root = _principal(root)
        means = (gram[-1, :-1] @ root) ** 2
    kept = (root**2).sum(axis=0) * (1 + means / dispersion) > least
    root = root[:, kept]
    if is_mixed:
        leverage, turn = np.linalg.eigh(root.T @ gram[:-1, :-1] @ root)
        root = root @ turn
    else:
        leverage = leverage[kept]
    return np.asarray(root / np.sqrt(np.maximum(1 - leverage, 1e-12)))


def _principal(root: Array) -> Array:
    """Return a root of the same covariance, with orthogonal columns."""
    if root.shape[1] < len(root):
        return np.asarray(root @ np.linalg.eigh(root.T @ root)[1])
    values, vectors = np.linalg.eigh(root @ root.T)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0.0)))


def size_posterior(
    strength: Array, observed: Array, squares: float, hyper: Hyperprior
) -> tuple[Array, Array]:
    """Return posterior variances by prior, size and direction, and log odds by prior and size.

    The directions are independent. Each has a sum of squares and a cross-product with y.
    """
    # No block explains more than all that is left, and a far larger size only costs evidence.
    seen = (observed**2 / (strength + 1e-9 * hyper.information)).sum(axis=-1).max()
    most = seen / hyper.dispersion_from(max(squares - seen, 1e-9 * squares))
    sizes = _SIZES[: _SIZES.searchsorted(1e4 * (most + 1))] / hyper.information
    inflation = 1 + sizes[:, None] * strength[:, None]
    variance = sizes[:, None] / inflation
    explained = np.minimum((variance @ observed[..., None] ** 2)[..., 0], squares * (1 - 1e-12))
    if hyper.dispersion:
        fit, effect = explained / hyper.dispersion, sizes * hyper.dispersion
    else:
        fit = -hyper.dof * np.log1p(-explained / squares)
        effect = sizes * (squares - explained) / hyper.dof
    likelihood = (fit - np.log(inflation).sum(axis=-1)) / 2
    return variance, likelihood + _log_odds(effect, hyper)


def _log_odds(effect: Array, hyper: Hyperprior) -> Array:
    """Return the prior log odds of the first sizes, at which the effect has these variances."""
    return _SIZE_ODDS[: effect.shape[-1]] + np.log(hyper.odds / (1 + effect / hyper.largest) ** 2)
