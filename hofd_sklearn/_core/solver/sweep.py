"""Gauss-Seidel over the blocks, on their cross-products.

A visit smooths the partial residual of one block, as in the paper's Procedure 1. Plain sweeps
crawl where inputs are dependent, because the other blocks hold still meanwhile. Here they are
eliminated instead, so they give way at once, and the block's window is judged on what only it can
explain. Halving the list of blocks again and again makes a sweep cost about one factorisation.
"""

from __future__ import annotations

from collections.abc import Sequence, Set

import numpy as np

from ..model.block import Block, slices
from ..model.criterion import Estimate, Hyperprior, estimate_prior
from ..model.posterior import Priors, reduced
from ..spec import Array


def sweep(
    blocks: Sequence[Block], gram: Array, priors: Priors, hyper: Hyperprior, visit: Set[Block]
) -> dict[Block, Estimate]:
    """Estimate the priors of the blocks to ``visit``, the last first. y is last in ``gram``."""
    found = {block: priors[block] for block in blocks if block in priors}
    if visited := [block for block in blocks if block in visit]:
        _visit_halves(visited, left_by_others(blocks, gram, found, visit), found, hyper)
    return found


def _visit_halves(
    blocks: Sequence[Block], gram: Array, priors: dict[Block, Estimate], hyper: Hyperprior
) -> None:
    if len(blocks) == 1:
        priors[blocks[0]] = estimate_prior(blocks[0], gram, hyper, priors.get(blocks[0]))
        return
    # Halves of equal size, not of equal count, let a large block be eliminated only once.
    ends = np.cumsum([block.size for block in blocks])
    half = int(np.abs(ends[:-1] - ends[-1] / 2).argmin())
    older, newer, cut = blocks[: half + 1], blocks[half + 1 :], int(ends[half])

    cross = reduced(older, priors, gram[:cut])
    left = _eliminated(gram[cut:, cut:], cross[:, cut:], reduced(older, priors, cross.T))
    _visit_halves(newer, left, priors, hyper)

    cross, kept = reduced(newer, priors, gram[cut:]), np.append(np.arange(cut), -1)
    own = reduced(newer, priors, cross.T[cut:])
    left = _eliminated(gram.take(kept, 0).take(kept, 1), cross.take(kept, 1), own)
    _visit_halves(older, left, priors, hyper)


def left_by_others(
    blocks: Sequence[Block], gram: Array, priors: Priors, visit: Set[Block]
) -> Array:
    """Return the cross-products of the blocks to visit and y, with the others integrated out."""
    if all(block in visit for block in blocks):
        return gram
    others = {block: prior for block, prior in priors.items() if block not in visit}
    places = zip(blocks, slices([block.size for block in blocks]), strict=True)
    kept = np.concatenate([*(np.arange(at.start, at.stop) for b, at in places if b in visit), [-1]])
    cross = reduced(blocks, others, gram)
    own = reduced(blocks, others, cross.T)
    return _eliminated(gram.take(kept, 0).take(kept, 1), cross.take(kept, 1), own)


def _eliminated(kept: Array, cross: Array, own: Array) -> Array:
    """Return what is left of some cross-products when other directions are integrated out."""
    own.flat[:: len(own) + 1] += 1.0
    return kept - cross.T @ np.linalg.solve(own, cross) if len(own) else kept
